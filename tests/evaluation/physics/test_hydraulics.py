"""Pressure-driven hydraulics, against hand-worked networks."""

import math

import pandas as pd
import pytest

import pipeline
from pipeline import InputError, InputWarning, export, given_damage, load_network, price_plan
from pipeline.evaluation.physics import hydraulics, toolkit
from pipeline.evaluation.physics.convergence import Attempt
from tests.support.files import folder_of

# The pipes are so wide and short that they lose no head.
TOWN = """[JUNCTIONS]
 low 0 10
 high 16.5 4
[RESERVOIRS]
 lake 20
[PIPES]
 main lake low 1 2000 140
 riser low high 1 2000 140
[OPTIONS]
 Units LPS
[END]
"""


def town(tmp_path, text=TOWN, **more):
    return load_network(
        "files", folder_of(tmp_path / "town", water_inp=text), physics="auto", **more
    )


def unserved(network, *rows):
    damage = pd.DataFrame(rows, columns=["link", "leak_area"]) if rows else []
    return price_plan(given_damage(network, damage), []).steps.deficit_cost[0] / 1e6


def test_a_junction_gets_the_square_root_of_its_share_of_the_pressure(tmp_path):
    assert unserved(town(tmp_path)) == pytest.approx(4 * (1 - math.sqrt(3.5 / 14)), rel=1e-3)
    assert unserved(town(tmp_path, pressure=3)) == 0
    assert unserved(town(tmp_path), ("riser", None)) == pytest.approx(4)


def test_a_leak_draws_water_through_the_pipes_before_it(tmp_path):
    text = TOWN.replace("main lake low 1 2000", "main lake low 500 100").replace("16.5 4", "0 0")
    lost = unserved(town(tmp_path, text), ("riser", 20))
    pressure = 14 * (1 - lost / 10) ** 2
    flow = (10 - lost) / 1000 + 0.75 * 20e-4 * math.sqrt(2 * 9.81 * pressure)
    hazen_williams = 10.667 * 500 * flow**1.852 / (140**1.852 * 0.1**4.871)
    assert lost > 1 and 20 - pressure == pytest.approx(hazen_williams, rel=2e-3)


def test_without_hydraulics_a_leak_loses_nothing(tmp_path):
    network = load_network("files", folder_of(tmp_path / "town", water_inp=TOWN))
    with pytest.warns(InputWarning, match="without hydraulics a leak loses nothing"):
        assert unserved(network, ("main", 500)) == 0


def test_a_tank_stores_nothing_unless_there_is_no_reservoir(tmp_path):
    tank = "[TANKS]\n tower 40 2 1 5 10 0\n[PIPES]\n feed tower high 1 2000 140\n"
    text = TOWN.replace("[PIPES]\n", tank)
    assert unserved(town(tmp_path, text), ("main", None)) == pytest.approx(14)
    alone = text.replace(" lake 20\n", "").replace(" main lake low 1 2000 140\n", "")
    assert unserved(town(tmp_path, alone)) == 0


@pytest.mark.parametrize(
    "riser",
    [
        " riser low high 1 2000 140 0 CV\n",
        "[VALVES]\n riser low high 2000 GPV flat\n[CURVES]\n flat 0 0\n flat 1000 0.01\n",
        "[VALVES]\n riser low high 2000 PRV 0.875\n",
        "[VALVES]\n riser low high 2000 PRV 9\n[STATUS]\n riser Closed\n"
        "[CONTROLS]\n LINK riser 0.875 AT TIME 5\n",
        " riser low high 1 2000 140 0 Closed\n[RULES]\nRULE 1\nIF SYSTEM TIME > 5\n"
        "THEN PIPE riser STATUS IS OPEN\n",
    ],
)
def test_any_link_can_break_and_works_as_before_once_repaired(tmp_path, riser):
    text = TOWN.replace(" riser low high 1 2000 140\n", " by low high 1e5 10 100\n" + riser)
    scenario = given_damage(town(tmp_path, text), pd.DataFrame({"link": ["riser"]}))
    lost = price_plan(scenario, pd.DataFrame({"link": ["riser"], "step": [1]})).steps.deficit_cost
    assert lost.tolist() == pytest.approx([4e6, 3e6 if "PRV" in riser else 2e6], rel=5e-3)


PUMPED = TOWN.replace(" riser low high 1 2000 140", "[PUMPS]\n lift low high POWER 2")
POWER = "layer,id,supply\npower,plant,1\npower,sub,-1\n"


@pytest.mark.parametrize(("supplier", "lost"), [(None, 4), ("whole", 0)])
def test_a_pump_stops_when_its_substation_has_no_power(tmp_path, supplier, lost):
    folder_of(
        tmp_path / "town",
        nodes_csv=POWER,
        links_csv="layer,source,target\npower,plant,sub\n",
        dependencies_csv="layer,node,supplier_layer,supplier\nwater,lift,power,sub\n",
    )
    scenario = given_damage(town(tmp_path, PUMPED, supplier=supplier), [("power", "plant", "sub")])
    steps = price_plan(scenario, []).steps.query("layer == 'water'")
    assert steps.deficit_cost.iloc[0] == pytest.approx(lost * 1e6)


@pytest.mark.slow
@pytest.mark.parametrize("output", ["copy/town.xlsx", "copy", "town/town.xlsx"])
def test_an_edited_workbook_keeps_the_hydraulics(tmp_path, output):
    before = unserved(town(tmp_path))
    arguments = ["network=files", f"network.path={tmp_path}/town", f"output={tmp_path}/{output}"]
    assert export.main(arguments) == 0
    if output.endswith(".xlsx"):
        sheets = pd.read_excel(tmp_path / output, None, engine="openpyxl")
        sheets["nodes"]["deficit_penalty"] = 3e6
        with pd.ExcelWriter(tmp_path / output) as book:
            for name, sheet in sheets.items():
                sheet.to_excel(book, sheet_name=name, index=False)
    folder = tmp_path / output.partition("/")[0]
    for path in {tmp_path / output, folder}:
        network = load_network("files", path, physics="auto")
        assert unserved(network) == pytest.approx(before * (3 if "xlsx" in output else 1))
    (folder / "water.inp").unlink()
    with pytest.raises(InputError, match=r"Put water\.inp in the same folder"):
        load_network("files", tmp_path / output, physics="auto")


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"links_csv": "layer,source,target\nwater,lake,high\n"}, "has no such link"),
        ({"links_csv": "layer,id,one_way\nwater,main,yes\n"}, "its direction differ"),
        ({"nodes_csv": "layer,id\nwater,new\n"}, "has no such node"),
    ],
)
def test_tables_cannot_change_the_pipework(tmp_path, table, message):
    folder_of(tmp_path / "town", **table)
    with pytest.raises(InputError, match=rf"{message}.*physics=none"):
        town(tmp_path)


def test_a_table_may_raise_a_demand(tmp_path):
    folder_of(tmp_path / "town", nodes_csv="layer,id,demand\nwater,high,40\n")
    assert unserved(town(tmp_path)) == pytest.approx(20, rel=1e-3)


def test_a_state_that_does_not_converge_serves_nothing_and_is_counted(tmp_path, monkeypatch):
    scenario = given_damage(town(tmp_path), pd.DataFrame({"link": ["main"]}))
    monkeypatch.setattr(hydraulics, "ATTEMPTS", (Attempt(False, 1, 1e-4),))
    with pytest.warns(InputWarning, match="did not converge in 1 step"):
        result = price_plan(scenario, pd.DataFrame({"link": ["main"], "step": [1]}))
    assert result.outcomes.unsolved_steps[0] == 1 and result.steps.demand_served.tolist() == [0, 0]


def test_a_missing_library_and_the_solver_are_refused(tmp_path, monkeypatch):
    scenario = given_damage(town(tmp_path), pd.DataFrame({"link": ["main"]}))
    with pytest.raises(InputError, match="engine=milp cannot be used: water follows hydraulics"):
        pipeline.solve(scenario, settings={"engine": "milp"})
    monkeypatch.setattr(toolkit, "find_library", lambda: None)
    with pytest.raises(InputError, match="--extra epanet"):
        pipeline.solve(scenario)


def test_an_error_inside_the_search_is_raised(tmp_path, monkeypatch):
    scenario = given_damage(town(tmp_path), pd.DataFrame({"link": ["main", "riser"]}))
    monkeypatch.setattr(hydraulics.Hydraulics, "solve", lambda *_: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        pipeline.solve(scenario, "td_indp")


@pytest.mark.parametrize(("area", "message"), [(0, "0 is no leak"), (-1, "out of range")])
def test_a_bad_leak_is_refused(tmp_path, area, message):
    with pytest.raises(InputError, match=rf"row 2, column leak_area: .*{message}"):
        unserved(town(tmp_path), ("main", area))


@pytest.mark.slow
def test_hazus_samples_four_leaks_to_a_break_and_leaves_the_breaks_as_they_were(tmp_path):
    text = TOWN.replace(" 1 2000 140", " 100 200 140").replace(
        "[END]", "[COORDINATES]\n lake 0 0\n low 100 0\n high 200 0\n[END]"
    )
    folder = folder_of(tmp_path / "town", water_inp=text)
    (tmp_path / "map.csv").write_text("x,y,pga,pgv\n0,0,0.5,60\n0.2,0,0.5,60\n")
    (tmp_path / "classes.csv").write_text("kind,class\npipe,PWP1\n")
    hazard = {"map": tmp_path / "map.csv", "classes": tmp_path / "classes.csv", "leak_share": 0.1}
    real, plain = (
        [pipeline.sample_damage(network, None, n, hazard=hazard) for n in range(1500)]
        for network in (load_network("files", folder, crs="m", physics=p) for p in ("auto", "none"))
    )
    assert [tuple(s.components[s.stops]) for s in real] == [s.damaged for s in plain]
    leaks = sum(scenario.leaks.sum() for scenario in real) / (0.1 * math.pi * 10**2)
    assert leaks == pytest.approx(round(leaks))
    assert leaks == pytest.approx(1500 * 0.2 * 0.8 * 1e-4 * 60**2.25, rel=0.15)
