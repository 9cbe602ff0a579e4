"""DC power flow by loops, against linear algebra and a program that has angles."""

import numpy as np
import pytest
from scipy.optimize import linprog

from pipeline import load_network
from pipeline.evaluation.physics.direct_current import DirectCurrent
from pipeline.evaluation.physics.grid_program import GridProgram
from pipeline.evaluation.physics.kinds import dc_power_flow
from pipeline.evaluation.physics.loops import loop_matrix
from pipeline.model.scales import LayerArrays
from tests.evaluation.physics.test_power_flow import LINKS, NODES
from tests.support.files import folder_of

BUSES = 12


def random_lines(random):
    """Their ends and incidence matrix. There are often islands, parallel lines and self-loops."""
    ends = random.integers(BUSES, size=(random.integers(1, 2 * BUSES), 2))
    return ends, (np.eye(BUSES)[ends[:, 0]] - np.eye(BUSES)[ends[:, 1]]).T


@pytest.mark.parametrize("seed", range(20))
def test_the_loops_are_a_basis_of_all_circulations(seed):
    ends, leaving = random_lines(np.random.default_rng(seed))
    loops = loop_matrix(BUSES, ends).toarray()
    assert not (leaving @ loops.T).any()
    assert len(loops) == len(ends) - np.linalg.matrix_rank(leaving)
    assert not len(loops) or np.linalg.matrix_rank(loops) == len(loops)


def cost_with_angles(layer, leaving, reactance, in_service):
    """The columns are flows forwards, flows backwards, shortfalls and angles."""
    drops, nothing = np.diag(reactance), np.zeros((len(reactance), BUSES))
    voltage = np.hstack([drops, -drops, nothing, -leaving.T])[in_service]
    balance = np.hstack([leaving, -leaving, np.diag(np.sign(layer.supply)), np.zeros((BUSES,) * 2)])
    limit = layer.capacity * in_service
    most = [*limit, *(limit * ~layer.one_way), *np.abs(layer.supply)]
    return linprog(
        [*layer.flow_cost, *layer.flow_cost, *layer.penalty, *np.zeros(BUSES)],
        A_eq=np.vstack([voltage, balance]),
        b_eq=[*np.zeros(len(voltage)), *layer.supply],
        bounds=[(0, each) for each in most] + [(None, None)] * BUSES,
    ).fun


@pytest.mark.parametrize("seed", range(12))
def test_each_state_in_a_sequence_costs_what_it_does_with_angles(seed):
    random = np.random.default_rng(seed)
    ends, leaving = random_lines(random)
    count = len(ends)
    layer = LayerArrays(
        name="power",
        nodes=np.arange(BUSES),
        supply=random.choice([-20.0, -7, 0, 30], BUSES),
        penalty=random.choice([0.0, 3, 10], BUSES),
        links=np.arange(count),
        ends=ends,
        capacity=random.uniform(2, 25, count),
        flow_cost=random.choice([0, 0.1], count),
        one_way=random.random(count) < 0.1,
        names=(),
    )
    reactance = random.choice([0, -0.13, 0.2, 0.5, 1.1], count)
    solver = DirectCurrent(GridProgram(layer, layer.capacity, reactance))
    for in_service in random.random((6, count)) < 0.8:
        short, flow, _ = solver.solve(in_service, np.zeros(count), break_ties=seed % 2 == 0)
        cost = layer.penalty @ short + layer.flow_cost @ np.abs(flow)
        assert cost == pytest.approx(cost_with_angles(layer, leaving, reactance, in_service))


def test_solvers_of_one_grid_share_its_first_solution_but_not_their_states(tmp_path):
    folder = folder_of(tmp_path / "twin", nodes_csv=NODES, links_csv=LINKS)
    network = load_network("files", folder, physics="auto")
    built = dc_power_flow._program.cache_info().misses
    one, other = (dc_power_flow.DC_POWER_FLOW.solver(network, 0) for _ in range(2))
    assert dc_power_flow._program.cache_info().misses == built
    is_strong = np.array([link.id == "strong" for link in network.links])
    assert one.solve(is_strong, np.zeros(2), False).flow.sum() == pytest.approx(100)
    assert other.solve(np.ones(2, bool), np.zeros(2), False).flow.sum() == pytest.approx(20)
