"""The state that grows repair by repair, against the evaluator's cascade from scratch."""

from dataclasses import replace

import numpy as np
import pytest

from pipeline.engines.search.kernels.state import present_cost, repair_all
from pipeline.engines.search.problem_data import Flows, ProblemData
from pipeline.evaluation.evaluate import operating_costs
from pipeline.evaluation.flow import new_flow
from tests.support.oracle import random_scenario


def connected(seed, **shape):
    scenario = random_scenario(seed, **shape)
    return replace(scenario, network=replace(scenario.network, supplier="connected"))


def data_of(scenario, layers):
    return ProblemData(scenario, layers, Flows(new_flow(scenario.network)))


@pytest.mark.parametrize("seed", range(60))
def test_each_repair_in_turn_gives_the_evaluators_cost(seed):
    scenario = connected(seed, layers=2 + seed % 2, nodes=5 + seed % 5, damaged=4 + seed % 16)
    random = np.random.default_rng(seed)
    for layers in (scenario.players, (seed % 2,)):
        data = data_of(scenario, layers)
        for _ in range(3):
            data.go_to(done := np.zeros(len(scenario.damaged), bool))
            for item in random.permutation(len(done)):
                repair_all(data.state, np.array([item]))
                done[item] = True
                expected = operating_costs(scenario, done)[list(layers)].sum()
                assert present_cost(data.state, data.pricer) == pytest.approx(expected)
                assert data.state.relaxed_cost[0] <= expected * (1 + 1e-9) + 1e-6


@pytest.mark.parametrize("seed", range(30))
def test_some_bundle_brings_back_each_link_that_can_work(seed):
    scenario = connected(seed, layers=2, nodes=7, damaged=12)
    network, data = scenario.network, data_of(scenario, scenario.players)
    starts, items = data.bundles

    def in_service(repaired):
        ends = np.ones(len(scenario.damaged), np.int64)
        ends[repaired] = 0
        return scenario.ready(ends)[len(network.nodes) :] == 0

    if (scenario.ready(np.zeros(len(scenario.damaged), np.int64)) == 0).all():
        bundles = np.split(items, starts[1:-1])
        reached = np.any([in_service(bundle) for bundle in bundles], axis=0)
        is_routed = all(len(group) == 1 for _, group in scenario.needs)
        assert reached.all() or not is_routed
