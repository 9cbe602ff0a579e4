"""DC power flow with load shedding: a linear program in which states differ only by bounds.

The simplex method overlooks a cost that is far below the greatest. Costs that span too wide a
range are therefore minimized in stages, as in lexicographic optimization:

1. Sort the costs into bands, the dearest first.
2. Minimize the total of the first band and all cheaper ones, so that neighbouring bands are still
   weighed against each other.
3. Hold the first band's total by a row, take it out of the objective, and repeat.

To make the solution unique, all bands are held, and a last stage minimizes fixed weights.
"""

from __future__ import annotations

import math
from typing import Any

import highspy
import numpy as np

from pipeline.core import highs
from pipeline.core.errors import SolverError
from pipeline.evaluation.physics.base import LayerState
from pipeline.evaluation.physics.grid_program import USUAL, GridProgram, scaled_cost

# A solution takes roughly this many microseconds, and so many more for each node and link.
SETUP = 100
PER_COMPONENT = 1.5
VISIBLE = 1e8  # The widest ratio of costs that one solution resolves.
BAND = 1e4  # The widest ratio of costs within a band.
HELD_WITHIN = 1e-9  # How far a band's scaled total may rise once it is held.
# What is tried afresh, if the last basis leads nowhere.
RETRIES: tuple[dict[str, Any], ...] = (
    {"dual_simplex_cost_perturbation_multiplier": 1.0},
    {"presolve": "on", "simplex_scale_strategy": 2},
    {"solver": "ipm"},
)


def _bands(cost: np.ndarray) -> list[np.ndarray]:
    """The columns that have a cost, in bands, the dearest first."""
    bands, left = [], np.flatnonzero(cost)
    while len(left):
        is_dear = cost[left] >= cost[left].max() / BAND
        bands.append(left[is_dear])
        left = left[~is_dear]
    return bands


def _tie_weights(is_consumer: np.ndarray) -> np.ndarray:
    """By node, the weight of a shortfall, which falls with the node's place.

    The weights are irregular, so that no exchange between consumers leaves their sum the same.
    """
    count = len(is_consumer)
    return is_consumer * (2 - (np.arange(count) + np.sqrt(np.arange(count) + 0.5) % 1) / count)


class DirectCurrent:
    """Solves the states of one grid, each from the basis of the one before."""

    def __init__(self, program: GridProgram) -> None:
        self._program = program
        self.work = SETUP + PER_COMPONENT * (program.nodes + program.links)
        self._cost, self._bands = program.cost, _bands(program.cost)
        self._band_rows: list[int] = []
        self._in_service = np.ones(program.links, bool)
        self._gaps: dict[int, int] = {}  # By link, the column of the angle across it when out.
        self._highs = highs.loaded(program.model, USUAL)
        self._highs.setBasis(program.basis)

    def _gap(self, link: int) -> int:
        """Only a line that has been out needs this column, so it is added then."""
        if link not in self._gaps:
            self._gaps[link] = self._highs.getNumCol()
            rows, ways = self._program.loops_through(link)
            self._highs.addCol(0, 0, 0, len(rows), rows, ways)
        return self._gaps[link]

    def _switch(self, in_service: np.ndarray) -> None:
        """A line that is out carries nothing, and no longer ties its ends' angles."""
        program = self._program
        changed, self._in_service = in_service != self._in_service, in_service.copy()
        for column in changed[program.link_of].nonzero()[0].tolist():
            link = int(program.link_of[column])
            bounds = (program.lower[column], program.upper[column]) if in_service[link] else (0, 0)
            widest = 0 if in_service[link] else math.inf
            self._highs.changeColBounds(column, *bounds)
            self._highs.changeColBounds(self._gap(link), -widest, widest)

    def _is_optimal(self) -> bool:
        highs.run(self._highs)
        return self._highs.getModelStatus() == highspy.HighsModelStatus.kOptimal

    def _is_optimal_afresh(self, options: dict[str, Any]) -> bool:
        self._highs.clearSolver()
        for name, value in options.items():
            self._highs.setOptionValue(name, value)
        is_optimal = self._is_optimal()
        for name in options:
            self._highs.setOptionValue(name, USUAL[name])
        return is_optimal

    def _optimum(self) -> np.ndarray:
        """The columns' values."""
        if not self._is_optimal() and not any(map(self._is_optimal_afresh, RETRIES)):
            raise SolverError(
                f"HiGHS finds no DC power flow for {self._program.name}. Check its reactances and "
                "capacities for extreme values; or set network.physics=none."
            )
        return np.fromiter(self._highs.getSolution().col_value, float, len(self._cost))

    def _minimize(self, cost: np.ndarray) -> None:
        columns = np.arange(len(cost), dtype=np.int32)
        self._highs.changeColsCost(len(cost), columns, scaled_cost(cost))

    def _hold(self, band: int, values: np.ndarray) -> None:
        """Keeps a band's total from rising above what it is at these values."""
        columns = self._bands[band]
        weights = self._cost[columns] / self._cost[columns].max()
        if band == len(self._band_rows):
            self._band_rows.append(self._highs.getNumRow())
            self._highs.addRow(-math.inf, math.inf, len(columns), columns.astype(np.int32), weights)
        most = weights @ values[columns].clip(0) + HELD_WITHIN
        self._highs.changeRowBounds(self._band_rows[band], -math.inf, most)

    def _in_stages(self, values: np.ndarray, break_ties: bool) -> np.ndarray:
        """Goes on from the optimum of all the costs, and leaves the program as it was."""
        cost, is_resolved = self._cost.copy(), False
        for band, columns in enumerate(self._bands):
            is_resolved = is_resolved or cost.max() <= VISIBLE * cost[cost > 0].min()
            if is_resolved and not break_ties:
                break
            self._hold(band, values)
            cost[columns] = 0
            if not is_resolved:
                self._minimize(cost)
                values = self._optimum()
        program = self._program
        if break_ties and (program.shortfalls(values)[program.is_consumer] > HELD_WITHIN).any():
            cost[len(program.link_of) :] = _tie_weights(program.is_consumer)[program.terminals]
            self._minimize(cost)
            values = self._optimum()
        if not np.array_equal(cost, self._cost):
            self._minimize(self._cost)
            for row in self._band_rows:
                self._highs.changeRowBounds(row, -math.inf, math.inf)
        return values

    def solve(self, in_service: np.ndarray, leaks: np.ndarray, break_ties: bool) -> LayerState:
        self._switch(in_service)
        values = self._optimum()
        if break_ties or len(self._bands) > 1:
            values = self._in_stages(values, break_ties)
        short, flow = self._program.shortfalls(values), self._program.flows(values)
        return LayerState(self._program.unit * short, self._program.unit * flow)
