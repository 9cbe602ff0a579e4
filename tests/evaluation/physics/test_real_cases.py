"""The cases with physics and connected suppliers, against their separate answers."""

import runpy

import pandas as pd
import pytest

import pipeline
from pipeline import InputWarning, load_network, plan, read_damage
from tests.support.commands import manifest, shards, sweep

NAMES = ("dc39-small", "dc118-heavy", "dc240", "net3", "ky4")


def case_of(shared, name):
    case = pd.read_csv(shared / "cases/physics/cases.csv", index_col="name").loc[name]
    path = shared / "data" / case.network
    network = load_network("files", path, physics="auto", crews=int(case.crews))
    return read_damage(network, shared / f"cases/physics/{name}.csv")[0], case


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.slow
def test_each_steps_unserved_demand_equals_the_separate_reading(shared, name):
    pytest.importorskip("epanet")
    scenario, case = case_of(shared, name)
    theirs = runpy.run_path(shared / "acceptance/physics.py")
    best = pd.read_csv(shared / f"cases/physics/{name}-best.csv", dtype={"link": str})
    expected = theirs["unserved_by_step"](
        theirs["load"](case),
        *theirs["damage_of"](shared / f"cases/physics/{name}.csv"),
        dict(zip(best.link, best.step, strict=True)),
        case.horizon,
    )
    ours = pipeline.price_plan(scenario, best).steps.deficit_cost / 1e6
    assert ours.tolist() == pytest.approx(expected, abs=1e-5 if "dc" in name else 1e-2)


@pytest.mark.parametrize("name", ["dc118-small", "net3-small"])
def test_td_indp_matches_the_exhaustive_cases(shared, name):
    scenario, case = case_of(shared, name)
    result = pipeline.solve(scenario, "td_indp", settings={"effort": 0.3, "repair": "all"})
    assert result.outcomes.cost[0] / 1e6 == pytest.approx(case.best_known, abs=1e-3)


def test_under_whole_the_plan_names_what_runs_on_a_dead_supplier(shared, tmp_path):
    folder = shared / "cases/full-model/connected"
    (damage := tmp_path / "damage.csv").write_text("layer,node,duration\npower,p0,3\npower,p1,3\n")
    arguments = [f"network.path={folder}/net", f"damage.path={damage}", f"output={tmp_path}/out"]
    with pytest.warns(InputWarning, match=r"whole but cut off .* water node w0 \(until step 3\)"):
        assert plan.main(["network=files", *arguments, "solver=highs", "methods=[td_indp]"]) == 0


@pytest.mark.slow
def test_a_sweep_on_ray_follows_the_physics(shared, tmp_path):
    scenario, _ = case_of(shared, "net3-small")
    sweep(
        "network=files",
        f"network.path={shared}/data/epanet/Net3.inp",
        f"damage.path={shared}/cases/physics/net3-small.csv",
        *("network.physics=auto", "effort=0.1", "report=false"),
        output=tmp_path,
    )
    here = pipeline.solve(scenario, settings={"effort": 0.1}, certify=True).outcomes
    assert sorted(shards(tmp_path, "outcomes").cost) == sorted(here.cost)
    assert manifest(tmp_path)["network"]["physics"] == {"Net3": "hydraulics"}
    assert shards(tmp_path, "damage").leak_area.count() == (scenario.leaks > 0).sum()
