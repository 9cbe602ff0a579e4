"""What a plan says of service, against figures worked out by hand."""

import pandas as pd
import pytest

from pipeline import InputError, InputWarning, load_network
from pipeline.model.volumes import Volume
from pipeline.tabular.times import read_step
from tests.support.commands import ROOT
from tests.support.files import assert_reads_back, folder_of

NODES = """layer,id,supply (MW),surplus_penalty,customers,critical,name,kind
power,plant,1000,0,,,,
power,hub,0,,,,,substation
power,mill,-900,,10,,,
power,homes,-50,,2000,,,
power,ward,-0.5,,,yes,St Anne's,hospital
"""
LINKS = """layer,id,source,target,kind,name
power,A,plant,mill,line,
power,B,plant,homes,cable,High Street
power,C,plant,hub,line,
power,D,hub,ward,line,
power,E,mill,homes,line,
"""
DAMAGE = "layer,link,duration\npower,A,1\npower,B,1\npower,C,3\npower,D,2\npower,E,1\n"
TABLES = {"nodes": NODES, "links": LINKS}


def test_it_leads_with_service_in_units_and_dates(planner):
    ordinary = NODES.replace(",yes,", ",,")
    plan = planner(DAMAGE, "step=6 hours", "start=2027-02-01T06:00", nodes=ordinary, links=LINKS)
    # The mill is out for 6 hours, the homes for 12, and the ward for 42.
    assert f"outage: {900 * 6 + 50 * 12 + 21:,} MWh not delivered" in plan.said
    assert "power | 0% | 90% | Mon 1 Feb, 12:00" in plan.rows
    assert "normal | Wed 3 Feb, 00:00" in plan.rows
    assert "2,010 of 2,010 now, 2,000 in 6 hours, 0 in 12 hours; 1,002 customer-days" in plan.said
    assert "Mon 1 Feb, 06:00 to Mon 1 Feb, 12:00 power crew 1: power line A" in plan.said
    assert "power cable B (High Street)" in plan.said
    assert plan.said.index("When service") < plan.said.index("Repairs") < plan.said.index("cost")
    service = pd.read_csv(plan.folder / "service.csv")
    assert service.customers_out[:3].tolist() == [2010, 2000, 0]
    assert service.undelivered[:3].tolist() == pytest.approx([950.5, 50.5, 0.5])


def test_a_small_critical_site_comes_first_and_names_just_what_it_waits_for(planner):
    plan = planner(DAMAGE, "step=1 day", **TABLES)
    assert sorted(plan.work["power crew 1"][:2]) == ["C", "D"]
    sites = plan.said.split("Critical sites")[1].split("Repairs")[0]
    assert "power hospital ward (St Anne's) | 0% | in 5 days" in plan.rows
    assert sites.count("waits for") == 2 and "line C" in sites and "line D" in sites
    assert "100 times" in sites


def test_a_critical_site_with_a_penalty_of_its_own_keeps_it(planner):
    nodes = NODES.replace(",kind\n", ",kind,deficit_penalty\n").replace("hospital", "hospital,5")
    with pytest.warns(InputWarning, match="no higher than ordinary"):
        plan = planner(DAMAGE, "repair=paying", "horizon=3", nodes=nodes, links=LINKS)
    assert plan.work["power crew 1"][0] == "A"
    assert "not within the horizon" in plan.said and "line D, not planned" in plan.said


def test_the_new_columns_are_checked_and_survive_an_export(tmp_path):
    net = folder_of(tmp_path / "net", nodes_csv=NODES, links_csv=LINKS)
    assert_reads_back(network := load_network("files", net), tmp_path / "book.xlsx")
    again = load_network("files", tmp_path / "book.xlsx")
    assert [(n.name, n.customers, n.critical) for n in again.nodes] == [
        (n.name, n.customers, n.critical) for n in network.nodes
    ]
    folder_of(net, nodes_csv=NODES.replace("yes", "maybe").replace("2000", "-1"))
    with pytest.raises(InputError, match=r"(?s)row 5, column customers.*row 6, column critical"):
        load_network("files", net)


def test_a_name_in_an_unclear_encoding_refuses_nothing(tmp_path):
    net = folder_of(tmp_path / "net", links_csv=LINKS)
    (net / "nodes.csv").write_bytes(NODES.replace("St Anne's", "Больница").encode("cp1251"))
    with pytest.warns(InputWarning, match="row 6: a name is garbled"):
        load_network("files", net)


@pytest.mark.parametrize(
    ("unit", "step", "volume"),
    [
        ("L/s", "1 day", (86.4, "m³")),
        ("mgd", "12 hours", (500_000, "gal")),
        ("kW", "1 week", (168, "kWh")),
        ("MWh", "1 day", (1, "MWh")),
        ("mcf", "2 days", (2, "mcf-days")),
        ("MW", None, (1, "MW-steps")),
    ],
)
def test_units_of_outage(unit, step, volume):
    assert Volume.of(unit, read_step(step)) == (pytest.approx(volume[0]), volume[1])


def test_dates_need_a_step(planner):
    with pytest.raises(InputError, match="step=1 day"):
        planner(DAMAGE, "start=2027-02-01", **TABLES)


def test_what_is_whole_but_unfed_is_not_live(planner):
    plan = planner("layer,link,duration\npower,C,3\n", **TABLES)
    assert plan.data["plans"][0]["live"] == dict.fromkeys(
        ["1", "4", "7", "8"], 3
    )  # hub, ward, C, D


def test_waits_and_the_use_of_resources(planner):
    resources = "resource,amount,kind,from\ncrane,1,equipment,1\npoles,2,stock,6\n"
    damage = (
        "layer,link,duration,needs crane,needs poles,crew\n"
        "power,A,2,1,,Ada\npower,C,1,1,,Bo\npower,D,1,,2,\n"
    )
    nodes, crews = NODES.replace(",yes,", ",,"), "crew,layer\nAda,power\nBo,power\n"
    links = LINKS.replace("power,E,mill,homes,line,\n", "")
    plan = planner(damage, nodes=nodes, links=links, resources=resources, crews=crews)
    assert "Bo: power line C; waits for crane, in use elsewhere" in plan.said
    assert "line D; waits for a delivery of poles" in plan.said
    crane, poles = plan.data["plans"][0]["resources"]
    assert (max(crane["used"]), crane["used"][-1], poles["used"][-1]) == (1, 0, 2)
    assert dict(zip(poles["steps"], poles["amount"], strict=True))[6] == 2 > poles["amount"][0]


def test_under_physics_it_knows_full_lines_and_low_pressure(planner):
    damage = "layer,link,leak_area\npower,1-3,\nwater,P7,900\n"
    plan = planner(damage, "methods=[td_indp]", "certify=0", net=ROOT / "docs/town")
    network, drawn = load_network("files", ROOT / "docs/town"), plan.data["plans"][0]
    # All of the town's load now hangs on 1-2 and then 2-4, which takes only 12 MW.
    assert "2-4" in {network.components[int(c)].id for c, at in drawn["full"].items() if at[0] == 0}
    shelter = str(network.node_index["water", "J10"])
    assert drawn["unserved"][shelter][0] == 0 and shelter not in drawn["live"]
