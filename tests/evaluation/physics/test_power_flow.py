"""DC power flow, against hand-worked networks and PYPOWER."""

import numpy as np
import pytest
from pypower.api import case30, ppoption, rundcopf

import pipeline
from pipeline import InputError, InputWarning, given_damage, load_network, plan, price_plan
from tests.support.files import folder_of

NODES = "layer,id,supply,surplus_penalty,deficit_penalty\npower,g,100,0,1\npower,town,-100,0,1\n"
# The weak line takes three quarters of any flow, and can carry 15. With it, 20 get through.
LINKS = """layer,id,source,target,capacity,reactance
power,strong,g,town,100,0.3
power,weak,g,town,15,0.1
"""
BOTH = [("power", "g", "town")]


@pytest.fixture
def twin(tmp_path):
    return folder_of(tmp_path / "twin", nodes_csv=NODES, links_csv=LINKS)


def unserved(network, damage):
    scenario = given_damage(network, damage)
    return price_plan(scenario, []).steps.deficit_cost[0]


def test_lines_share_a_flow_by_their_reactances(twin):
    assert unserved(load_network("files", twin, physics="auto"), []) == pytest.approx(80)
    with pytest.warns(InputWarning, match="may promise service that its DC power flow"):
        assert unserved(load_network("files", twin), []) == 0


@pytest.mark.parametrize("engine", ["hybrid", "milp"])
@pytest.mark.parametrize(("repair", "ends"), [("paying", [1]), ("all", [1, 5])])
@pytest.mark.slow
def test_a_repair_that_does_harm_is_left_or_put_off(twin, engine, repair, ends):
    scenario = given_damage(load_network("files", twin, physics="auto"), BOTH)
    settings = {"engine": engine, "repair": repair, "solver": "highs"}
    result = pipeline.solve(scenario, "td_indp", horizon=5, settings=settings, certify=True)
    assert result.repairs.step.tolist() == ends and result.repairs.link[0] == "strong"
    assert result.outcomes.cost[0] == pytest.approx(100 + 80 * (repair == "all"))
    assert result.outcomes.status[0] == "optimal"


@pytest.mark.parametrize(
    ("reactance", "served"), [("0", 15), ("-0.6", 15), ("1e-7", 15), ("3", 100)]
)
def test_a_reactance_may_be_zero_or_negative(twin, reactance, served):
    (twin / "links.csv").write_text(LINKS.replace("0.1", reactance))
    network = load_network("files", twin, physics="auto")
    assert unserved(network, []) == pytest.approx(100 - served, abs=1e-4)


def test_a_missing_reactance_is_refused_and_never_passed_over(twin):
    (twin / "links.csv").write_text(LINKS.replace("0.1", ""))
    with pytest.raises(InputError, match=r"reactance.*1 link of power \(weak\).*physics=none"):
        load_network("files", twin, physics="auto")


@pytest.mark.slow
def test_the_plan_command_uses_the_physics_and_says_so(twin, tmp_path, capsys):
    (damage := tmp_path / "damage.csv").write_text("link\nstrong\nweak\n")
    arguments = ["network=files", f"network.path={twin}", f"damage.path={damage}", "solver=highs"]
    assert plan.main([*arguments, f"output={tmp_path}/out"]) == 0
    shown = capsys.readouterr().out
    assert "20.00% served undamaged" in shown and "power: DC power flow. That omits losses" in shown
    assert "DC power flow" in (tmp_path / "out/plan.html").read_text()


def as_file(case, path):
    tables = (
        f"mpc.{name} = [\n" + "\n".join(" ".join(map(str, row)) for row in case[name]) + "\n];\n"
        for name in ("bus", "gen", "branch")
    )
    path.write_text("function mpc = grid\n" + "".join(tables))
    return path


def shed_by_pypower(case):
    """A generator at each load, which alone costs anything, stands for shedding it."""
    loads = case["bus"][case["bus"][:, 2] > 0]
    shedding = np.tile(case["gen"][0], (len(loads), 1))
    shedding[:, 0], shedding[:, 8] = loads[:, 0], loads[:, 2]
    gen = np.vstack([case["gen"], shedding])
    costs = [[2, 0, 0, 2, index >= len(case["gen"]), 0] for index in range(len(gen))]
    result = rundcopf(
        case | {"gen": gen, "gencost": np.array(costs, float)}, ppoption(VERBOSE=0, OUT_ALL=0)
    )
    assert result["success"]
    return result["f"]


@pytest.mark.parametrize("out", [(), (0, 9), (4, 14, 27), (7, 20, 35)])
def test_the_shed_load_equals_pypowers(tmp_path, out):
    case = case30()
    case["branch"][:, 5] *= 0.4
    case["branch"][[10, 11], 8] = 0.9, 1.1  # taps
    network = load_network("files", as_file(case, tmp_path / "grid.m"), physics="auto")
    damage = [("grid", *map(int, case["branch"][row, :2])) for row in out]
    case["branch"][list(out), 10] = 0
    shed = unserved(network, damage) / 1e6
    assert shed == pytest.approx(shed_by_pypower(case), abs=1e-4)
    assert shed > unserved(load_network("files", tmp_path / "grid.m"), damage) / 1e6 + 0.01
