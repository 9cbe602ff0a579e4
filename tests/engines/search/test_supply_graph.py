"""The state that grows repair by repair, against the evaluator's cascade from scratch."""

from dataclasses import replace

import numpy as np
import pytest

from pipeline.engines.search.kernels.state import present_cost, repair_all
from pipeline.engines.search.kernels.supply import WAITING
from pipeline.engines.search.problem_data import Flows, ProblemData
from pipeline.evaluation.evaluate import operating_costs
from pipeline.evaluation.flow import new_flow
from pipeline.model.components import Dependency, Link, Node
from pipeline.model.network import Network
from pipeline.scenarios.scenario import Scenario
from tests.support.oracle import random_scenario
from tests.support.physical import physical_scenario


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


def test_a_pumps_bundle_holds_the_quickest_route_to_its_supplier():
    supplies = {"plant": 5, "near": 0, "bus": -1}
    nodes = [Node(layer="power", id=name, supply=supply) for name, supply in supplies.items()]
    nodes += [Node(layer="water", id="pump", supply=1), Node(layer="water", id="town", supply=-1)]
    lines = [("plant", "bus", 9), ("plant", "near", 2), ("near", "bus", 3)]
    links = [Link(layer="power", id=a + b, source=a, target=b, duration=n) for a, b, n in lines]
    network = Network(
        name="triangle",
        layers=("power", "water"),
        crews=(1, 1),
        nodes=tuple(nodes),
        links=(*links, Link(layer="water", id="main", source="pump", target="town")),
        dependencies=(Dependency("water", "pump", "power", "bus"),),
        supplier="connected",
    )
    scenario = Scenario(network, (5, 6, 7, 8))
    for each, mains_bundle in ((scenario, [1, 2, 3]), (scenario.with_whole_suppliers, [3])):
        starts, items = data_of(each, each.players).bundles
        assert [b.tolist() for b in np.split(items, starts[1:-1]) if 3 in b] == [mains_bundle]


def test_a_copy_is_sound_though_the_original_is_in_the_middle_of_a_repair():
    scenario = physical_scenario(1)
    data = ProblemData(scenario, scenario.players, Flows(new_flow(scenario.network)))
    everything = np.ones(len(scenario.damaged), bool)
    expected = data.after(everything)
    data.state.supply.scratch[:] = WAITING
    assert data.on(Flows(new_flow(scenario.network))).after(everything) == expected
