from dataclasses import replace

import numpy as np
import pytest

from pipeline.core.errors import InputError
from pipeline.engines.options import Options
from pipeline.evaluation.evaluate import price
from pipeline.methods.orderings import orderings
from pipeline.methods.solving import check_scenario
from pipeline.networks.generators.synthetic import synthetic_county
from pipeline.scenarios.scenario import Scenario
from tests.support.oracle import Oracle, random_scenario
from tests.support.solving import HYBRID, on_every_engine, paper_example, solve


@on_every_engine
@pytest.mark.slow
def test_no_incentive_is_best_response(engine):
    for seed in range(6):
        scenario = random_scenario(seed, layers=2 + seed % 2, damaged=7, most_crews=1 + seed % 2)
        settings = engine | {"incentive.shares": [0], "inrg.orderings": ["random"]}
        plain, paid = solve(scenario, ["inrg_br", "incentive"], settings).values()
        assert np.array_equal(plain.schedule.end, paid.schedule.end)
        assert plain.costs.total == paid.costs.total
        assert not paid.by_step["received"].any()


@pytest.mark.slow
def test_incentives_equal_enumeration_and_are_only_transfers():
    payments = 0
    for seed in range(20):
        scenario = random_scenario(seed, layers=3, damaged=8)
        oracle, nature = Oracle(scenario), scenario.random("ordering")
        (outcome,) = solve(scenario, ["incentive"], HYBRID | {"incentive.shares": [0.5]}).values()
        steps = oracle.play(lambda left: oracle.best_responses(nature.permutation(3), left, 0.5))  # noqa: B023
        assert oracle.by_step(outcome.schedule.end) == steps
        assert outcome.costs.total == price(scenario, outcome.schedule, one_payer=False).total
        received, left = outcome.by_step["received"], oracle.damaged
        assert received.sum(axis=1) == pytest.approx(outcome.by_step["owed"].sum(axis=1))
        for step, repairs in enumerate(steps):
            left -= repairs
            without = left | set(oracle.own(0, repairs))
            saved = sum(oracle.operating(k, without) - oracle.operating(k, left) for k in (1, 2))
            assert received[step, 0] == pytest.approx(saved / 2, abs=1e-7)
        payments += received.sum()
    assert payments > 0


@pytest.mark.slow
def test_the_cheapest_round_is_adopted():
    better = 0
    for scenario in [paper_example(), *(random_scenario(s, damaged=9) for s in range(40))]:
        last, cheapest = solve(scenario, ["infoshare", "infoshare_cheapest"]).values()
        assert cheapest.costs.total == min(played.costs.total for played in last.history)
        better += cheapest.costs.total < last.costs.total
    assert better


def test_a_pessimist_opens_without_what_needs_the_other_player():
    outcomes = solve(paper_example(), ["infoshare", "infoshare_pessimistic"])
    assert outcomes["infoshare"].history[0].schedule.end[[2, 3]].tolist() == [1, 1]  # nodes 4 and 6
    assert outcomes["infoshare_pessimistic"].history[0].schedule.end[[2, 3]].tolist() == [3, 3]


def test_an_extra_crew_plays_best_response_over_the_same_horizon():
    scenario = random_scenario(3, damaged=8)
    outcome = solve(scenario, ["extra_crew"])["extra_crew:layer1", "random"]
    oracle = Oracle(scenario.on(replace(scenario.network, crews=(1, 2))))
    nature = scenario.random("ordering")
    steps = oracle.play(lambda left: oracle.best_responses(nature.permutation(2), left))
    assert oracle.by_step(outcome.schedule.end) == steps
    assert len(outcome.costs.steps) == scenario.horizon + 1


def test_with_four_players_each_leads_once():
    names = list(orderings(random_scenario(0, layers=4).network, Options()))
    assert [name.split(">")[0] for name in names] == ["random", *(f"layer{k}" for k in range(4))]


def test_a_backward_induction_that_could_not_finish_is_refused():
    network = synthetic_county(size=3).with_crews(8)
    scenario = Scenario(network, tuple(range(len(network.nodes))))
    with pytest.raises(InputError, match=r"subgames.*Leave it out"):
        check_scenario(scenario, ["inrg_bi"], Options())
    assert check_scenario(scenario, ["inrg_br"], Options()) is None
