"""The settings behind the authors' experiment: windows, drawn ties, and no cascades."""

from collections import Counter
from dataclasses import replace
from itertools import permutations

import numpy as np
import pandas as pd
import pytest

import pipeline
from pipeline.evaluation.evaluate import price
from tests.support.oracle import Oracle, random_scenario
from tests.support.solving import ENGINES, HYBRID, on_every_engine, paper_example, solve
from tests.support.timed import timed_scenario


def best_from(oracle, left, steps, first=None):
    """The least cost of so many steps; with `first`, of those that start with this move."""
    moves = oracle.joint_moves(left, pooled=True) if first is None else [first]
    players = oracle.scenario.players
    return steps and min(
        oracle.step_cost(players, m, left) + best_from(oracle, left - set(m), steps - 1)
        for m in moves
    )


@pytest.mark.parametrize("window", [1, 2, 3])
@pytest.mark.slow
def test_each_step_of_td_indp_opens_an_optimal_window(window):
    for seed in range(8):
        scenario = random_scenario(seed, damaged=6, horizon=4)
        outcome = solve(scenario, ["td_indp"], HYBRID | {"td_indp.window": window})["td_indp"]
        oracle = Oracle(scenario)
        left = oracle.damaged
        for step, move in list(enumerate(oracle.by_step(outcome.schedule.end)))[1:]:
            steps = min(window, 5 - step)
            assert best_from(oracle, left, steps, move) == pytest.approx(
                best_from(oracle, left, steps)
            )
            left -= move
        assert outcome.bound is None


def test_each_step_of_an_infoshare_opening_opens_an_optimal_window():
    for seed in range(10):
        scenario = random_scenario(seed, damaged=8)
        opening = solve(scenario, ["infoshare"], HYBRID | {"infoshare.window": 2})[
            "infoshare"
        ].history[0]
        oracle = Oracle(scenario)
        left = frozenset(oracle.own(0, oracle.damaged))
        believed = oracle.operating(0, oracle.damaged)
        for move in oracle.by_step(opening.schedule.end)[1:]:
            mine = tuple(oracle.own(0, move))
            costs = {
                order: sum(
                    oracle.step_cost([0], [c], left - set(order[:i])) for i, c in enumerate(order)
                )
                for order in permutations(left, min(2, len(left)))
            }
            assert min(c for o, c in costs.items() if o[:1] == mine) == pytest.approx(
                min(costs.values())
            )
            believed, left = believed + oracle.step_cost([0], mine, left), left - set(mine)
        assert opening.believed[0] == pytest.approx(believed)


@pytest.mark.parametrize("solver", ["highs", "gurobi"])
@pytest.mark.slow
def test_windows_agree_between_the_engines(solver):
    windows = {"td_indp.window": 2, "infoshare.window": 3}
    for scenario in [
        *(random_scenario(s, damaged=6) for s in range(4)),
        timed_scenario(0, 2),
        timed_scenario(1, 2),
    ]:
        fast, slow = (
            solve(scenario, ["td_indp", "infoshare"], e | windows)
            for e in (HYBRID, ENGINES[solver])
        )
        assert all(np.array_equal(fast[key].schedule.end, slow[key].schedule.end) for key in fast)
        assert slow["td_indp"].solver == solver


def test_a_windowed_plan_is_reported_even_where_another_beats_it():
    runs = (
        solve(random_scenario(s), ["td_indp", "cooperative"], HYBRID | {"td_indp.window": 1})
        for s in range(60)
    )
    assert any(run["td_indp"].costs.total > run["cooperative"].costs.total for run in runs)


@on_every_engine
@pytest.mark.slow
def test_without_cascades_only_damaged_nodes_wait(engine):
    differs = 0
    for seed in range(6):
        usual = random_scenario(seed, damaged=6)
        scenario = replace(usual, network=replace(usual.network, cascade=False))
        outcome = solve(scenario, ["td_indp"], engine)["td_indp"]
        assert outcome.costs.total == pytest.approx(Oracle(scenario).optimum(pooled=True))
        differs += price(usual, outcome.schedule, one_payer=True).total != outcome.costs.total
    assert differs


@pytest.mark.parametrize("method", ["inrg_br", "inrg_bi"])
@pytest.mark.slow
def test_any_tie_is_drawn_evenly_and_only_among_ties(method):
    example, settings = paper_example(), HYBRID | {"inrg.ties": "any", "inrg.orderings": ["p1>p2"]}
    # Beside such penalties, repair costs are within the tolerance.
    nodes = tuple(
        replace(n, surplus_penalty=1e6, deficit_penalty=1e6) for n in example.network.nodes
    )
    scenario, leads = replace(example, network=replace(example.network, nodes=nodes)), Counter()
    for seed in range(150):
        plan = solve(replace(scenario, seed=seed), [method], settings)[method, "p1>p2"].schedule.end
        leads[int(plan[:3].argmin())] += 1
    if method == "inrg_bi":  # node 4 is best if the follower's own draw gives 8; else all tie
        assert leads[2] > 60 and min(leads.values()) > 10
    else:
        assert list(leads.values()) == pytest.approx([50] * 3, abs=18)
    strict = {
        solve(replace(example, seed=s), [method], settings)[method, "p1>p2"]
        .schedule.end[:3]
        .argmin()
        for s in range(10)
    }
    assert len(strict) == 1


def test_the_authors_plans_price_to_their_costs(shared):
    network = pipeline.load_network("shelby", shared / "data/shelby", cascade=False)
    repairs, costs = (
        pd.read_csv(shared / f"acceptance/authors-{name}.csv") for name in ("repairs", "costs")
    )
    scenarios = pipeline.read_damage(network, shared / "acceptance/authors-damage.csv")
    for scenario, (_, plan), cost in zip(
        scenarios, repairs.groupby(["magnitude", "scenario"]), costs.cost, strict=True
    ):
        priced = pipeline.price_plan(scenario, plan, pooled=False, horizon=50)
        assert priced.outcomes.cost[0] == pytest.approx(cost, rel=3e-4)


@pytest.mark.parametrize(
    ("reading", "entries"),
    [
        ("paper", [("water", "38", "power", "33"), ("power", "4", "water", "10")]),
        ("physical", [("power", "38", "water", "33"), ("water", "4", "power", "10")]),
        ("gamma", [("water", "33", "power", "38"), ("power", "10", "water", "4")]),
    ],
)
def test_the_readings_of_shelby(shared, reading, entries):
    found = pipeline.load_network(
        "shelby", shared / "data/shelby", dependencies=reading
    ).dependencies
    assert len(found) == 54 and set(entries) <= {dependency[:4] for dependency in found}


@pytest.mark.slow
def test_a_player_that_does_not_keep_its_plan_may_adopt_a_worse_one():
    def changes(keep):
        scenarios = [
            pipeline.sample_damage(pipeline.load_network(), 8, number) for number in range(6)
        ]
        settings = {"infoshare.window": 1, "infoshare.keep": keep}
        return pipeline.solve(scenarios, "infoshare", settings=settings).rounds.changed.sum()

    assert changes(keep=False) > changes(keep=True)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["inrg_br", "inrg_bi", "inrg_bayes", "crew_market"])
def test_with_suppliers_first_no_node_is_repaired_before_its_supplier(method):
    def early(scenario, outcome):
        step = dict(zip(scenario.damaged, outcome.schedule.end.tolist(), strict=True))
        return sum(
            step.get(node, np.inf) < min(step.get(supplier, 0) for supplier in suppliers)
            for node, suppliers in scenario.needs
        )

    counts = Counter()
    for seed in range(12):
        scenario = random_scenario(seed, damaged=9)
        for rule in (False, True):
            outcomes = solve(scenario, [method], HYBRID | {"inrg.supplier_first": rule})
            counts[rule] += sum(early(scenario, outcome) for outcome in outcomes.values())
    assert counts[True] == 0 < counts[False]
