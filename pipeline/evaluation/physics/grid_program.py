"""The linear program of an undamaged grid's DC power flow, and a basis that solves it.

It has no angles. Angles exist if the products of reactance and flow add up to 0 around each
independent loop, and a grid has far fewer such loops than lines.
"""

from __future__ import annotations

import math
from typing import Any

import highspy
import numpy as np
from scipy.sparse import block_array, coo_array, csr_array, diags_array
from scipy.sparse.csgraph import connected_components, depth_first_order

from pipeline.core import highs
from pipeline.evaluation.physics.loops import loop_matrix
from pipeline.model.scales import LayerArrays

TOTAL = 2.0**12  # Amounts are scaled so that they add up to about this.
DEAREST = 2.0**12  # Costs are scaled so that the greatest is this.
DEVEX = 1  # Unlike steepest-edge pricing, it needs no solve for each row to start from a basis.
USUAL: dict[str, Any] = {
    "presolve": "off",
    "solver": "simplex",
    "simplex_scale_strategy": 0,
    "simplex_dual_edge_weight_strategy": DEVEX,
    "dual_simplex_cost_perturbation_multiplier": 0.0,
}


def scaled_reactance(reactance: np.ndarray) -> np.ndarray:
    """Only their ratios matter, so any unit will do."""
    return reactance / (np.median(np.abs(reactance[reactance != 0])) if reactance.any() else 1)


def scaled_cost(cost: np.ndarray) -> np.ndarray:
    return cost * DEAREST / (cost.max() or 1)


def _depth_first(nodes: int, ends: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A root for each island, and all nodes in the order of a depth-first search from those."""

    def graph(edges: np.ndarray) -> csr_array:
        return csr_array((np.ones(len(edges)), tuple(edges.T.astype(np.int32))), (nodes, nodes))

    _, roots = np.unique(connected_components(graph(ends))[1], return_index=True)
    joined = graph(np.vstack([ends, np.column_stack([roots[:-1], roots[1:]])]))
    return roots, depth_first_order(joined, 0, directed=False, return_predecessors=False)


def _idle_sources(supply: np.ndarray, order: np.ndarray) -> np.ndarray:
    """By node, whether to leave it off, so that supply keeps pace with demand along this order."""
    is_idle, surplus = np.zeros(len(supply), bool), 0.0
    for node, amount in zip(order.tolist(), supply[order].tolist(), strict=True):
        if amount > 0 and surplus + amount / 2 > 0:
            is_idle[node] = True
        else:
            surplus += amount
    return is_idle


class GridProgram:
    """Its columns are flows, flows the other way where those cost, and shortfalls.

    Its rows are the loops, and then the nodes' balances. All solvers of a grid share it, and none
    changes it.

    Attributes:
        unit: The amount that 1 stands for in the program.
        link_of: By column of a flow, its link. `lower` and `upper` are those columns' bounds.
        terminals: The sources and consumers, which are the nodes that have a shortfall's column.
        cost: By column, not scaled.
        basis: The optimal one, from which every solver starts.
    """

    def __init__(self, layer: LayerArrays, capacity: np.ndarray, reactance: np.ndarray) -> None:
        self.name = layer.name
        self.nodes, self.links = nodes, links = len(layer.nodes), len(layer.links)
        self.unit = 2.0 ** math.frexp(np.abs(layer.supply).sum() or 1)[1] / TOTAL
        supply, limit = layer.supply / self.unit, capacity / self.unit
        self.is_consumer, self.terminals = supply < 0, np.flatnonzero(supply)
        is_parted = (layer.flow_cost > 0) & ~layer.one_way
        self.link_of = np.append(np.arange(links), np.flatnonzero(is_parted))
        self._way = np.where(np.arange(len(self.link_of)) < links, 1.0, -1.0)
        self.upper = limit[self.link_of]
        self.lower = np.where((is_parted | layer.one_way)[self.link_of], 0, -self.upper)
        self.cost = np.append(layer.flow_cost[self.link_of], layer.penalty[self.terminals])

        ends = np.searchsorted(layer.nodes, layer.ends)
        self._loops = loop_matrix(nodes, ends).tocsc()
        places = (ends.ravel(), np.arange(links).repeat(2))
        leaving = coo_array((np.tile([1.0, -1.0], links), places), (nodes, links))
        places = (self.link_of, np.arange(len(self._way)))
        flows = coo_array((self._way, places), (links, len(self._way)))
        drops = diags_array(scaled_reactance(reactance), shape=(links, links)) @ flows
        shortfalls = diags_array(np.sign(supply)).tocsc()[:, self.terminals]
        balance = np.append(np.zeros(self._loops.shape[0]), supply)
        self.model = highs.linear_program(
            cost=scaled_cost(self.cost),
            columns=(
                np.append(self.lower, np.zeros(len(self.terminals))),
                np.append(self.upper, np.abs(supply[self.terminals])),
            ),
            matrix=csr_array(
                block_array([[self._loops @ drops, None], [leaving @ flows, shortfalls]])
            ),
            rows=(balance, balance),
        )
        self.basis = self._optimal_basis(self._crash_basis(ends, supply))

    def _crash_basis(self, ends: np.ndarray, supply: np.ndarray) -> highspy.HighsBasis:
        """A plain power flow: every line's flow is basic, and each island has a slack bus.

        All load is served by generators near to it. Few lines are then overloaded, and the dual
        simplex method has little to mend.
        """
        status, (slack_buses, order) = highspy.HighsBasisStatus, _depth_first(self.nodes, ends)
        columns = np.full(self.model.num_col_, status.kLower, object)
        columns[: self.links] = status.kBasic
        columns[len(self.link_of) :][_idle_sources(supply, order)[self.terminals]] = status.kUpper
        rows = np.full(self.model.num_row_, status.kLower, object)
        rows[self._loops.shape[0] + slack_buses] = status.kBasic
        basis = highspy.HighsBasis()
        basis.col_status, basis.row_status = list(columns), list(rows)
        return basis

    def _optimal_basis(self, start: highspy.HighsBasis) -> highspy.HighsBasis:
        """Gives `start` if HiGHS fails, which leaves the retries and the error to a solver."""
        solver = highs.loaded(self.model, USUAL)
        solver.setBasis(start)
        highs.run(solver)
        is_optimal = solver.getModelStatus() == highspy.HighsModelStatus.kOptimal
        return solver.getBasis() if is_optimal else start

    def loops_through(self, link: int) -> tuple[np.ndarray, np.ndarray]:
        """Their rows, and for each 1 or -1 as it runs with or against the link."""
        span = slice(*self._loops.indptr[link : link + 2])
        return self._loops.indices[span].astype(np.int32), self._loops.data[span]

    def flows(self, values: np.ndarray) -> np.ndarray:
        """By link, from the columns' values."""
        return np.bincount(self.link_of, self._way * values[: len(self._way)], self.links)

    def shortfalls(self, values: np.ndarray) -> np.ndarray:
        """By node, from the columns' values."""
        return np.bincount(self.terminals, values[len(self._way) :], self.nodes)
