"""Small random networks, with binding capacities and dependency cycles."""

from itertools import permutations

import numpy as np
import pytest

from pipeline.methods import METHODS
from pipeline.methods.base import Crews
from tests.support.draws import seeds
from tests.support.oracle import Oracle, random_scenario
from tests.support.solving import HYBRID, on_every_engine, solve


def cases(engine, draws=seeds, **shape):
    for seed in draws(24 if engine is HYBRID else 8):
        scenario = random_scenario(
            seed,
            **{"layers": 2 + (seed % 3 == 0), "most_crews": 1 + (seed % 4 == 1), "damaged": 6}
            | {"horizon": 2 if seed % 7 == 6 else None}
            | shape,
        )
        yield scenario, Oracle(scenario)


@on_every_engine
@pytest.mark.parametrize(("method", "pooled"), [("td_indp", True), ("cooperative", False)])
def test_planners_are_optimal(engine, method, pooled):
    for scenario, oracle in cases(engine):
        outcome = solve(scenario, [method], engine)[method]
        assert outcome.costs.total == pytest.approx(oracle.optimum(pooled), rel=1e-9)
        assert outcome.status == "optimal"
        assert outcome.solver == (None if engine is HYBRID else engine["solver"])


@on_every_engine
def test_the_greedy_planner_takes_each_steps_best(engine):
    for scenario, oracle in cases(engine):
        plan = solve(scenario, ["indp_greedy"], engine)["indp_greedy"].schedule.end
        assert oracle.by_step(plan) == oracle.play(oracle.greedy)


@on_every_engine
@pytest.mark.parametrize(
    ("method", "rule"), [("inrg_bi", "game_tree"), ("inrg_br", "best_responses")]
)
def test_games_equal_a_plain_game_tree(engine, method, rule):
    for scenario, oracle in cases(engine, damaged=7):
        outcomes = solve(scenario, [method], engine)
        for order in permutations(scenario.players):
            plan = outcomes[method, ">".join(f"layer{k}" for k in order)].schedule.end
            expected = oracle.play(lambda left: getattr(oracle, rule)(order, left))  # noqa: B023
            assert oracle.by_step(plan) == expected


@pytest.mark.slow
def test_regret_is_what_another_repair_would_save_and_is_within_its_bound():
    felt = 0
    for scenario, oracle in cases(HYBRID, draws=range, damaged=8):
        for outcome in solve(scenario, ["inrg_br"]).values():
            regret, left = outcome.by_step["regret"], oracle.damaged
            assert (regret <= outcome.by_step["regret_bound"] + 1e-9).all()
            for step, repairs in list(enumerate(oracle.by_step(outcome.schedule.end)))[1:]:
                for k in scenario.players:
                    mine = oracle.own(k, repairs)
                    rest = left - (repairs - set(mine))
                    least = min(oracle.step_cost([k], m, rest) for m in oracle.moves(k, rest))
                    expected = oracle.step_cost([k], mine, rest) - least
                    assert regret[step, k] == pytest.approx(expected, abs=1e-7)
                left -= repairs
            felt += regret.sum()
    assert felt > 0


@on_every_engine
@pytest.mark.slow
def test_a_converged_infoshare_is_an_equilibrium(engine):
    converged = 0
    for scenario, oracle in cases(engine, draws=range, most_crews=1, horizon=None):
        outcome = solve(scenario, ["infoshare"], engine)["infoshare"]
        converged += outcome.converged
        for k in scenario.players if outcome.converged else ():
            own, plan = scenario.items((k,)), outcome.schedule.end.copy()
            for steps in permutations(range(1, len(own) + 1)):
                plan[own] = steps
                other = oracle.player_cost(k, oracle.by_step(plan))
                assert outcome.costs.layers[k] * (1 - 1.01e-4) <= other
    assert converged > 4


@pytest.mark.slow
@pytest.mark.parametrize("settle", ["end_of_step", "own_move"])
def test_central_is_cheapest_then_cooperative(settle):
    for scenario, _ in cases(HYBRID, nodes=8, damaged=20, layers=2, most_crews=1):
        settings = HYBRID | {"inrg.settle": settle, "effort": 0.01}  # even with a poor search
        settings |= {"inrg.orderings": ["random"], "bayes.priors": [0.5]}
        outcomes = solve(scenario, list(METHODS), settings)
        central, cooperative = (outcomes[m].costs.total for m in ("td_indp", "cooperative"))
        for outcome in outcomes.values():
            floor = {Crews.POOLED: central, Crews.OWN: cooperative, Crews.EXTRA: 0}[outcome.crews]
            assert outcome.costs.total >= floor * (1 - 1e-12)
        assert central <= cooperative


def test_settling_at_the_own_move_changes_costs_but_not_best_responses():
    dearer = 0
    for scenario, _ in cases(HYBRID):
        usual = solve(scenario, ["inrg_br"])
        for key, early in solve(
            scenario, ["inrg_br"], HYBRID | {"inrg.settle": "own_move"}
        ).items():
            assert np.array_equal(early.schedule.end, usual[key].schedule.end)
            assert (early.costs.steps >= usual[key].costs.steps - 1e-9).all()
            dearer += early.costs.total > usual[key].costs.total + 1e-6
    assert dearer
