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
from scipy.sparse.csgraph import connected_components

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
# Generators that cost the same make a long solution stall, unless their costs are perturbed.
PERTURBED: dict[str, Any] = {"dual_simplex_cost_perturbation_multiplier": 1.0}


def scaled_reactance(reactance: np.ndarray) -> np.ndarray:
    """Only their ratios matter, so any unit will do."""
    return reactance / (np.median(np.abs(reactance[reactance != 0])) if reactance.any() else 1)


def scaled_cost(cost: np.ndarray) -> np.ndarray:
    return cost * DEAREST / (cost.max() or 1)


def _statuses(count: int, basic: np.ndarray) -> list[highspy.HighsBasisStatus]:
    statuses = np.full(count, highspy.HighsBasisStatus.kLower, object)
    statuses[basic] = highspy.HighsBasisStatus.kBasic
    return list(statuses)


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
        self.basis = self._optimal_basis(self._crash_basis(ends))

    def _crash_basis(self, ends: np.ndarray) -> highspy.HighsBasis:
        """The plain power flow: every line's flow is basic, and each island has a slack bus."""
        graph = coo_array((np.ones(self.links), tuple(ends.T.astype(np.int32))), (self.nodes,) * 2)
        _, slack_buses = np.unique(connected_components(graph)[1], return_index=True)
        basis = highspy.HighsBasis()
        basis.col_status = _statuses(self.model.num_col_, np.arange(self.links))
        basis.row_status = _statuses(self.model.num_row_, self._loops.shape[0] + slack_buses)
        return basis

    def _optimal_basis(self, start: highspy.HighsBasis) -> highspy.HighsBasis:
        """Gives `start` if HiGHS fails, which leaves the retries and the error to a solver."""
        solver = highs.loaded(self.model, USUAL | PERTURBED)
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
