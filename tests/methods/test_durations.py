"""Repairs that take several steps, against a plain implementation."""

from dataclasses import replace
from itertools import permutations

import duckdb
import numpy as np
import pandas as pd
import pytest

import pipeline
from pipeline import InputError
from pipeline.engines import certify
from pipeline.evaluation.evaluate import price
from pipeline.methods import METHODS
from pipeline.methods.base import Crews
from pipeline.model.repair import Crew, Repair
from tests.support.draws import seeds
from tests.support.files import write_network
from tests.support.oracle import random_scenario
from tests.support.parameters import tune
from tests.support.runs import make_run
from tests.support.solving import HYBRID, ending, on_every_engine, solve, without_dynamic_program
from tests.support.timed import TimedOracle, timed_scenario


def cases(engine, draws=seeds, **shape):
    for seed in draws(20 if engine is HYBRID else 5):
        scenario = timed_scenario(seed, **shape)
        yield scenario, TimedOracle(scenario)


def test_any_plan_costs_what_the_rules_say():
    for scenario, oracle in cases(HYBRID):
        random = np.random.default_rng(scenario.seed)
        starts = {c: int(random.integers(scenario.horizon)) + 1 for c in scenario.damaged[1:]}
        costs = price(scenario, ending(scenario, oracle.plan(starts)), one_payer=False)
        assert costs.layers == pytest.approx([oracle.cost([k], starts) for k in scenario.players])


@on_every_engine
@pytest.mark.parametrize(("method", "pooled"), [("td_indp", True), ("cooperative", False)])
def test_planners_equal_brute_force(engine, method, pooled):
    for scenario, oracle in cases(engine):
        outcome, optimum = solve(scenario, [method], engine)[method], oracle.optimum(pooled)
        assert outcome.costs.total == pytest.approx(optimum, rel=1e-9)
        assert optimum * (1 - 1e-4) <= outcome.bound <= optimum * (1 + 1e-9)


@pytest.mark.parametrize("solver", ["highs", "gurobi"])
@pytest.mark.parametrize(("method", "pooled"), [("td_indp", True), ("cooperative", False)])
def test_the_step_bounds_alone_stay_below_the_optimum(monkeypatch, solver, method, pooled):
    without_dynamic_program(monkeypatch)
    tune(monkeypatch, certify.PROOF, most_buckets=3, fewest_buckets=3)
    for scenario, oracle in cases(None):
        outcome = solve(scenario, [method], HYBRID | {"solver": solver}, certify=[method])[method]
        optimum = oracle.optimum(pooled)
        assert (
            0.5 * optimum
            < outcome.bound
            <= optimum * (1 + 1e-9)
            <= outcome.costs.total * (1 + 2e-9)
        )


@on_every_engine
@pytest.mark.parametrize(
    ("method", "rule"), [("inrg_bi", "induction"), ("inrg_br", "best_response")]
)
@pytest.mark.slow
def test_games_equal_their_rule(engine, method, rule):
    for scenario, oracle in cases(engine, damaged=7):
        for order in permutations(scenario.players):
            name = ">".join(f"layer{k}" for k in order)
            (outcome,) = solve(scenario, [method], engine | {"inrg.orderings": [name]}).values()
            starts = oracle.play(lambda _, left, free: getattr(oracle, rule)(order, left, free))  # noqa: B023
            assert outcome.schedule.end.tolist() == oracle.plan(starts)
            assert outcome.by_step == {} and outcome.exact


@on_every_engine
def test_the_greedy_planner_equals_its_rule(engine):
    for scenario, oracle in cases(engine, damaged=6):
        plan = solve(scenario, ["indp_greedy"], engine)["indp_greedy"].schedule.end
        assert plan.tolist() == oracle.plan(oracle.play(oracle.greedy))


@on_every_engine
@pytest.mark.slow
def test_a_converged_infoshare_is_an_equilibrium(engine):
    converged = 0
    for scenario, oracle in cases(engine, draws=range):
        outcome = solve(scenario, ["infoshare"], engine)["infoshare"]
        converged += outcome.converged
        starts = dict(zip(scenario.damaged, outcome.schedule.start.tolist(), strict=True))
        for k in scenario.players if outcome.converged else ():
            for order in permutations(oracle.own(k, oracle.damaged)):
                other, free_from = dict(starts), [1] * scenario.network.crews[k]
                for component in order:
                    other[component] = free_from.pop(0)
                    free_from = sorted([*free_from, other[component] + oracle.days[component]])
                assert outcome.costs.layers[k] * (1 - 1.01e-4) <= oracle.cost([k], other)
    assert converged > 2


@pytest.mark.slow
def test_every_method_keeps_to_its_crews_and_the_planner_is_cheapest():
    for seed in seeds(8):
        scenario = timed_scenario(seed, nodes=7, damaged=12, most_crews=2, layers=2)
        if seed % 2:
            first, *rest = scenario.repairs
            scenario = replace(scenario, repairs=(first._replace(crew=Crew(1, 1)), *rest))
        result = pipeline.solve(scenario, list(METHODS), settings={"inrg.orderings": ["random"]})
        costs = result.outcomes.set_index("method").cost
        for method, repairs in result.repairs.groupby("method"):
            if (crews := METHODS[method.partition(":")[0]].crews) is not Crews.EXTRA:
                assert costs["td_indp"] <= costs[method] * (1 + 1e-12)
                for _, jobs in repairs.sort_values("start").groupby("crew"):
                    assert (jobs.start.to_numpy()[1:] > jobs.step.to_numpy()[:-1]).all()
                assert repairs.crew.nunique() <= sum(scenario.network.crews)
                assert seed % 2 == 0 or "layer1 crew 1" in set(repairs[repairs.start == 1].crew)
            if crews is Crews.OWN and method != "cooperative":
                again = pipeline.price_plan(scenario, repairs, pooled=False).outcomes.cost[0]
                assert again == pytest.approx(costs[method])


@on_every_engine
def test_a_repair_under_way_keeps_its_crew_and_is_not_paid_again(engine):
    for seed in seeds(4):
        free = timed_scenario(seed, layers=2)
        first, *rest = free.repairs
        scenario = replace(free, repairs=(first._replace(crew=Crew(0, 1)), *rest), fixed_horizon=6)
        oracle, best = TimedOracle(scenario), np.inf
        oracle.outlay = lambda items, usual=oracle.outlay: usual(set(items) - {first.component})  # noqa: B023
        for steps in np.ndindex(*[7] * len(rest)):
            starts = {r.component: s for r, s in zip(rest, steps, strict=True) if s}
            starts[first.component] = 1
            busy = np.bincount([t for c, s in starts.items() for t in range(s, s + oracle.days[c])])
            if len(busy) <= 7 and busy.max() <= sum(scenario.network.crews):
                best = min(best, oracle.cost(scenario.players, starts))
        assert solve(scenario, ["td_indp"], engine)["td_indp"].costs.total == pytest.approx(best)


def test_durations_of_one_change_nothing():
    scenario = random_scenario(4, nodes=8, damaged=20)
    spelt_out = replace(scenario, repairs=tuple(Repair(c, 1) for c in scenario.damaged))
    plain, timed = (solve(s, ["td_indp", "infoshare", "inrg_br"]) for s in (scenario, spelt_out))
    assert all(np.array_equal(plain[key].schedule.end, timed[key].schedule.end) for key in plain)


def test_the_default_horizon():
    scenario = random_scenario(1, layers=1, damaged=4)
    repairs = tuple(Repair(c, d) for c, d in zip(scenario.damaged, (7, 2, 3, 4), strict=True))
    assert (
        replace(scenario, network=scenario.network.with_crews(2), repairs=repairs).horizon
        == 9 // 2 + 7
    )


NODES = "layer,id,supply,{}\nroad,a,2,\nroad,b,-1,{}\nroad,c,-1,\n"


def timed_network(folder, header, cell, **options):
    tables = {
        "nodes": NODES.format(header, cell),
        "links": "layer,source,target\nroad,a,b\nroad,a,c\n",
    }
    write_network(folder, **tables)
    (folder / "dependencies.csv").unlink()
    return pipeline.load_network("files", folder, **options)


@pytest.mark.parametrize(
    ("header", "cell", "step", "steps"),
    [
        ("duration", "0", None, 1),
        ("duration", "2.5", "6 hours", 3),
        ("duration (days)", "1.1", "6 hours", 5),
        ("Duration_hours", "49", "1 day", 3),
        ("duration (days)", "36 h", "1 day", 2),
        ("duration", "0.3 days", "2.4h", 3),
    ],
)
def test_durations_are_read_in_their_units(tmp_path, header, cell, step, steps):
    assert timed_network(tmp_path, header, cell, step=step).duration.tolist() == [1, steps, 1, 1, 1]


@pytest.mark.parametrize(
    ("cell", "message"),
    [
        ("-1", "out of range"),
        ("soon", "not a number"),
        ("2 days", "step=1 day"),
        ("3 moons", "no unit"),
    ],
)
def test_a_bad_duration_names_its_cell(tmp_path, cell, message):
    with pytest.raises(InputError, match=f"nodes.csv, row 3, column duration: .*{message}"):
        timed_network(tmp_path, "duration", cell)


def test_one_event_sets_its_own_durations_and_a_plan_must_fit_the_crews(tmp_path):
    network = timed_network(tmp_path, "duration", "9", crews=2, surplus_penalty=0)
    damage = pd.DataFrame({"node": ["b", "c"], "duration": [3, 2], "repair_cost": [5, 0]})
    scenario = pipeline.given_damage(network, damage)
    plan = pd.DataFrame({"start": [1, 2], "layer": "road", "node": ["b", "c"], "crew": ["x", "y"]})
    priced = pipeline.price_plan(scenario, plan, horizon=4)
    assert priced.outcomes.cost[0] == 5 + 2e6 * 3
    assert priced.repairs[["start", "step", "crew"]].values.tolist() == [[1, 3, "x"], [2, 3, "y"]]
    with pytest.raises(
        InputError, match="row 3, column start: step 2 has more repairs than the crew 'x'"
    ):
        pipeline.price_plan(scenario, plan.assign(crew="x"), horizon=4)
    with pytest.raises(InputError, match="takes 3 steps, so give a step from 3 to 4"):
        pipeline.price_plan(scenario, [(2, "road", "b")], horizon=4)
    one_crew = replace(scenario, network=network.with_crews(1))
    with pytest.raises(InputError, match="more repairs than its 1 crews"):
        pipeline.price_plan(one_crew, plan.drop(columns="crew"))


@pytest.mark.slow
def test_a_study_of_one_layer_speaks_in_days(tmp_path):
    timed_network(tmp_path / "net", "duration", "4")
    (tmp_path / "damage.csv").write_text("node\nb\nc\n")
    where = [f"network.path={tmp_path}/net", f"damage.path={tmp_path}/damage.csv"]
    run = make_run(tmp_path / "run", "network=files", *where, "step=12 hours", "report=true")
    times = pd.read_csv(run / "tables/recovery_time.csv").query("method == 'td_indp'")
    assert times.days.tolist() == [2.5, 2.5]
    page = (run / "report.html").read_text()
    assert "nobody to play against" in page and "Days to 90%" in page and "claims" not in page
    assert duckdb.sql(f"select max(start) from '{run}/shards/repairs/*.parquet'").fetchall() == [
        (2,)
    ]


@pytest.mark.parametrize("name", ["hermans-20-60-1", "euclidean-20-2", "random-10-1"])
@pytest.mark.slow
def test_published_construction_problems(shared, name):
    folder = shared / "data/construction"
    case = pd.read_csv(folder / "optima.csv", index_col="name").loc[name]
    scenarios = pipeline.read_damage(
        pipeline.load_network("files", folder / name), folder / name / "damage.csv"
    )
    cost = pipeline.solve(scenarios, "td_indp", horizon=int(case.horizon)).outcomes.cost[0]
    assert case.optimum * (1 - 1e-5) <= cost <= case.optimum * 1.001
