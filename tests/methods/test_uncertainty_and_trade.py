"""Judgment calls, the Bayesian game and the crew market, against plain implementations."""

from itertools import product

import numpy as np
import pytest

from pipeline.methods.crew_market import best_split, payments
from tests.support.draws import seeds
from tests.support.solving import HYBRID, solve
from tests.support.timed import TimedOracle, timed_scenario

with_and_without_durations = pytest.mark.parametrize("longest", [1, 3])


def cases(longest, draws=seeds):
    for seed in draws(12):
        scenario = timed_scenario(seed, longest, layers=2 + (seed % 3 == 0), damaged=7)
        yield (
            scenario,
            TimedOracle(scenario),
            HYBRID | {"inrg.orderings": [">".join(scenario.network.layers)]},
        )


@with_and_without_durations
@pytest.mark.parametrize("rule", ["optimistic", "pessimistic", "demand"])
def test_judgment_calls(longest, rule):
    for scenario, oracle, settings in cases(longest):

        def chance(component, nodes=scenario.network.nodes):
            if component >= len(nodes) or rule != "demand":
                return component < len(nodes) and rule == "optimistic"
            node = nodes[component]
            return abs(node.supply) / max(abs(n.supply) for n in nodes if n.layer == node.layer)

        def step(number, left, free, scenario=scenario, oracle=oracle):
            shape, made = (len(free), len(scenario.damaged)), ()
            for k, draws in enumerate(scenario.random(f"judgment {number}").random(shape)):
                pairs = zip(scenario.damaged, draws, strict=True)
                hoped = {c for c, draw in pairs if oracle.home[c] != k and draw < chance(c)}
                made += oracle.respond(k, left - hoped, free)
            return made

        (outcome,) = solve(
            scenario, ["inrg_judgment"], settings | {"judgment.rules": [rule]}
        ).values()
        assert outcome.schedule.end.tolist() == oracle.plan(oracle.play(step))


def bayesian_move(oracle, prior, player, cooperative, left, free):
    """The expectation runs over every profile of the later players' types."""
    players = oracle.scenario.players
    counted, later = players if cooperative else [player], players[player + 1 :]

    def expected(move):
        total = 0
        for types in product((True, False), repeat=len(later)):
            rest, outlay = left - set(move), oracle.outlay(move)
            for k, kind in zip(later, types, strict=True):
                reply = bayesian_move(oracle, prior, k, kind, rest, free)
                rest, outlay = rest - set(reply), outlay + cooperative * oracle.outlay(reply)
            chance = np.prod([prior if kind else 1 - prior for kind in types])
            total += chance * (outlay + sum(oracle.operating(k, rest) for k in counted))
        return total

    return oracle.pick(
        oracle.choices(player, left, free), oracle.step_cost(counted, (), left), expected
    )


@with_and_without_durations
@pytest.mark.parametrize("prior", [0, 0.5, 1])
@pytest.mark.slow
def test_the_bayesian_game(longest, prior):
    for scenario, oracle, settings in cases(longest):
        types = scenario.random("types").random(len(scenario.players)) < prior

        def step(_, left, free, oracle=oracle, types=types):
            made = ()
            for k, kind in enumerate(types):
                made += bayesian_move(oracle, prior, k, kind, left - set(made), free)
            return made

        (outcome,) = solve(scenario, ["inrg_bayes"], settings | {"bayes.priors": [prior]}).values()
        assert outcome.schedule.end.tolist() == oracle.plan(oracle.play(step))


@with_and_without_durations
def test_with_no_cooperation_it_is_backward_induction(longest):
    for scenario, _, _ in cases(longest):
        outcomes = solve(scenario, ["inrg_bayes", "inrg_bi"], HYBRID | {"bayes.priors": [0]})
        for (_, ordering), outcome in outcomes.items():
            assert np.array_equal(outcome.schedule.end, outcomes["inrg_bi", ordering].schedule.end)


@with_and_without_durations
@pytest.mark.slow
def test_the_crew_market(longest):
    trades = 0
    for scenario, oracle, settings in cases(longest, draws=range):
        (outcome,) = solve(scenario, ["crew_market"], settings).values()
        paid = outcome.by_step["owed"] - outcome.by_step["received"]

        def step(number, left, free, oracle=oracle, paid=paid):
            nonlocal trades

            def bid(k, crews):
                move = oracle.respond(k, left, {k: crews})
                return oracle.operating(k, left) - oracle.step_cost([k], move, left)

            most = [max(home, len(oracle.own(k, left))) for k, home in enumerate(free)]
            splits = [s for s in product(*(range(n + 1) for n in most)) if sum(s) == sum(free)]
            value = lambda split: round(sum(map(bid, range(len(free)), split)), 7)  # noqa: E731
            split = min(splits, key=lambda s: (-value(s), np.abs(np.subtract(s, free)).sum()))
            trades += list(split) != free
            gains = np.array([bid(k, new) - bid(k, free[k]) for k, new in enumerate(split)])
            assert (gains - paid[number] >= -1e-7).all() and paid[number].sum() == pytest.approx(
                0, abs=1e-7
            )
            if len(free) == 2:  # halfway between what one gains and the other gives up
                assert paid[number, 0] == pytest.approx((gains[0] - gains[1]) / 2, abs=1e-7)
            lent, homes = [k for k, n in enumerate(split) for _ in range(free[k] - n)], {}
            for k, count in enumerate(split):
                crews = [k if n < free[k] else lent.pop(0) for n in range(count)]
                move = oracle.respond(k, left - set(homes), split)
                homes |= zip(sorted(move, key=lambda c: -oracle.days[c]), crews, strict=False)
            return homes

        assert outcome.schedule.end.tolist() == oracle.plan(oracle.play(step))
    assert trades > 5


def test_a_tie_leaves_crews_at_home():
    offers = [[0, 5, 10], [0, 5, 10]]
    assert best_split(offers, (1, 1)) == (1, 1) and not payments(offers, (1, 1), (1, 1)).any()
