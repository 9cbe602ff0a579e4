"""EPANET files, against values worked out from its manual, and against WNTR."""

from pathlib import Path

import pytest

import pipeline
from pipeline import InputError, InputWarning, load_network
from pipeline.networks.formats.epanet import inp
from tests.support.files import CASE, INP, assert_reads_back, folder_of

TOWN = """[JUNCTIONS]
 a 0 4
 b 0 1 mill
[RESERVOIRS]
 r 50
[PIPES]
 pa r a 100 200 100
 pb a b 100 200 100
[PATTERNS]
 mill 10 20 60
 half 0.25 0.75
[OPTIONS]
 Units LPS
"""


@pytest.fixture
def town(tmp_path):
    def load(more="", text=TOWN, **settings):
        return load_network(
            "files", folder_of(tmp_path, water_inp=f"{text}{more}\n[END]"), **settings
        )

    return load


def test_the_rules_for_epanet(tmp_path):
    network = load_network("files", folder_of(tmp_path, water_inp=INP), max_velocity=2)
    assert {n.id: n.supply for n in network.nodes} == {
        "j1": -2,
        "j2": -3,
        "lake": 5,
        "tower": 0,
        "lift": 0,
    }
    links = [(k.source, k.target, k.one_way) for k in network.links]
    assert links == [
        ("j1", "j2", True),
        ("j2", "tower", False),
        ("lake", "lift", True),
        ("lift", "j1", True),
    ]
    assert (network.links[0].length, network.links[0].capacity) == pytest.approx((1.5, 62.83185))
    assert {node.surplus_penalty for node in network.nodes} == {0}


@pytest.mark.parametrize(
    ("more", "demands"),
    [
        ("", [4, 30]),
        ("Demand Multiplier 2.5", [10, 75]),
        ("Pattern half", [2, 30]),
        ("[PATTERNS]\n1 3", [12, 30]),  # the default pattern, unless another is named
        ("[DEMANDS]\na 1 mill\na 6 half", [33, 30]),  # these replace the junction's own
        ("Units CMH", [4 / 3.6, 30 / 3.6]),
        ("Units GPM", [4 * 0.0630902, 30 * 0.0630902]),
    ],
)
@pytest.mark.slow
def test_a_junction_asks_for_its_mean_demand(town, more, demands):
    assert -town(more).supply[:2] == pytest.approx(demands, rel=1e-4)


@pytest.mark.parametrize(("valve", "one_way"), [("PRV", True), ("PSV", True), ("TCV", False)])
def test_pressure_valves_pass_water_one_way(town, valve, one_way):
    network = town(f"[JUNCTIONS]\nc 0 0\n[VALVES]\nv b c 100 {valve} 30")
    assert (network.links[-1].kind, network.links[-1].one_way) == ("valve", one_way)


RULE = "[RULES]\nRULE 1\nIF SYSTEM CLOCKTIME >= 6 AM\nTHEN PIPE {} STATUS IS {}\n"


@pytest.mark.parametrize(
    ("more", "in_service"),
    [
        ("", False),
        ("[CONTROLS]\nLINK pb OPEN AT TIME 1", True),
        ("[CONTROLS]\nLINK pb CLOSED AT TIME 1", False),
        ("[CONTROLS]\nLINK pb OPEN AT TIME 1 DISABLED", False),
        (RULE.format("pb", "OPEN"), True),
        (RULE.format("pb", "CLOSED"), False),
        (RULE.format("pa", "OPEN") + "ELSE PIPE pb STATUS IS OPEN", True),
    ],
)
@pytest.mark.slow
def test_a_closed_pipe_is_out_unless_something_opens_it(town, more, in_service):
    assert ("pb" in [k.id for k in town(f"[STATUS]\npb Closed\n{more}").links]) == in_service


@pytest.mark.parametrize(
    "more",
    [
        "BACKFLOW ALLOWED YES\n[LEAKAGE]\npa 1 0",
        "[TIMES]\nSTATISTIC AVERAGE",
        "[PIPES]\npc r b 100 200 100 CV",
        "[TITLE]\n" + "long " * 900,
    ],
)
def test_what_epanet_opens_is_read(town, more):
    assert town(more).demand.tolist() == [34]


@pytest.mark.parametrize(
    ("more", "message"),
    [
        ("[JUNCTIONS]\n a 0 4", "row 15: .*duplicate ID label a"),
        ("[PIPES]\npc a z 1 1 1", "row 15: .*undefined node z"),
        (RULE.format("px", "OPEN"), "row 17: .*undefined link"),
        ("[JUNCTIONS]\nc 0 inf\n[PIPES]\npc a c 1 1 1", "demand of c|row 15"),
        ("[JUNCTIONS]\n" + "x 0 1\n" * 100_000, "over the limit"),
        (" " * 1020 + "Units LPS " + "x" * 1020, "row 14: this is too long"),
    ],
    ids=range(6),
)
@pytest.mark.slow
def test_what_it_refuses_is_refused_with_the_reason_and_row(town, more, message):
    with pytest.raises(InputError, match=message):
        town(more)


def test_a_file_that_may_be_cut_short_gets_a_note(tmp_path):
    with pytest.warns(InputWarning, match="may be cut short"):
        load_network("files", folder_of(tmp_path, water_inp=TOWN))


@pytest.mark.parametrize(
    "line",
    [
        "HYDRAULICS USE {}",
        "hydr save {}",
        '"HYDRAULICS" USE {}',
        "MAP {}",
        '"[REPORT]"\n FILE {}',
    ],
)
def test_epanet_never_sees_a_line_that_names_a_file(town, tmp_path, monkeypatch, line):
    monkeypatch.chdir(tmp_path)
    line = line.format(tmp_path / "other")
    passed = dict(inp._statements(Path(), TOWN + line))
    assert "other" not in " ".join(passed.values()) and passed[13] == "Units LPS"
    assert town(line).demand.tolist() == [34]
    assert [file.name for file in tmp_path.iterdir()] == ["water.inp"]


@pytest.mark.parametrize(("name", "encoding"), [("é" * 2 + "x" * 29, "cp1252"), ("Дом", "cp1251")])
def test_ids_keep_their_letters(tmp_path, name, encoding):
    (tmp_path / "a.inp").write_bytes(TOWN.replace(" b ", f" {name} ").encode(encoding))
    assert load_network("files", tmp_path, encoding=encoding).nodes[1].id == name


def test_an_id_that_a_pump_shares_with_a_junction_must_say_which(town, tmp_path):
    def depends(name):
        rows = f"layer,node,supplier_layer,supplier\nwater,{name},power,2\n"
        folder_of(tmp_path, power_m=CASE, dependencies_csv=rows)
        return town("[PUMPS]\nb r a POWER 5")

    with pytest.raises(InputError, match=r"row 2.*b is ambiguous.*pump:b names the pump"):
        depends("b")
    assert depends("pump:b").dependencies[0].node == "pump:b"
    network = depends("node:b")
    assert network.dependencies[0].node == "b"
    with pytest.warns(InputWarning, match="b is ambiguous"):
        pipeline.given_damage(network, [("water", "b")])
    assert_reads_back(network, tmp_path.parent / "clash.xlsx")


def test_a_missing_library_gives_the_install_command(town, monkeypatch):
    monkeypatch.setattr(inp, "find_library", lambda: None)
    with pytest.raises(InputError, match="uv sync --extra epanet"):
        town()


@pytest.mark.slow
@pytest.mark.parametrize(("name", "published"), [("Net3", 691), ("ky4", 66), ("latin1", 69)])
def test_samples_equal_wntrs_own_reading(shared, tmp_path, name, published):
    import wntr

    path = shared / f"data/epanet/{name}.inp"
    (tmp_path / "copy.inp").write_text(path.read_text("latin-1"), "utf-8")
    model = wntr.network.WaterNetworkModel(str(tmp_path / "copy.inp"))
    network = load_network("files", path)
    assert len(network.nodes) == model.num_nodes + model.num_pumps
    assert len(network.links) + len(network.out_of_service) == model.num_links + model.num_pumps
    theirs = 1000 * wntr.metrics.average_expected_demand(model)
    ours = {node.id: -node.supply for node in network.nodes if node.kind == "junction"}
    assert ours == pytest.approx(theirs.to_dict(), rel=1e-4) and round(theirs.sum()) == published
    assert_reads_back(network, tmp_path / "back")
