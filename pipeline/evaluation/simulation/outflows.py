"""Sets the demands and the emitters of the junctions during a simulation."""

from __future__ import annotations

import math

import numpy as np

from pipeline.evaluation.physics import toolkit as en
from pipeline.evaluation.physics.demands import categories, mean_demand
from pipeline.evaluation.physics.toolkit import Project

ROUNDING = 1e-9  # The reader of the file, and a table that was exported, round a mean demand.


class Outflows:
    """Arrays are by the file's junctions, of which there are `count`."""

    def __init__(self, project: Project, count: int) -> None:
        self._project = project
        self._categories = [categories(project, place + 1) for place in range(count)]
        self._means = np.array([mean_demand(project, place + 1) for place in range(count)])
        self._own_emitters = project.values("node", en.EMITTER)[:count]
        self._demands, self._emitters = self._means, self._own_emitters
        self._is_wet = np.ones(count, bool)
        self._flat_pattern = b""

    def _set_constant(self, place: int, demand: float) -> None:
        """Set a demand that has no pattern, in a category after the file's own."""
        project, category = self._project, len(self._categories[place]) + 1
        base = demand / project.call("getoption", en.DEMANDMULT, float)
        if project.call("getnumdemands", place + 1, int) == category:
            project.call("setbasedemand", place + 1, category, base)
        elif demand:
            project.call("adddemand", place + 1, base, self._flat(), b"")

    def _flat(self) -> bytes:
        """The id of a pattern that is always 1. A demand without one follows the file's default."""
        if not self._flat_pattern:
            project = self._project
            taken = [project.call("getpatternid", k, bytes) for k in project.indices(en.PATCOUNT)]
            names = (b"~%d" % number for number in range(len(taken) + 1))
            self._flat_pattern = next(name for name in names if name not in taken)
            project.call("addpattern", self._flat_pattern)
        return self._flat_pattern

    def _set_demand(self, place: int, demand: float, is_wet: bool) -> None:
        """Scale the file's demands to this mean. If no factor can do that, it is constant."""
        mean = self._means[place].item()
        if math.isclose(demand, mean, rel_tol=ROUNDING):
            factor, constant = 1.0, 0.0
        else:
            factor, constant = (demand / mean, 0.0) if demand * mean > 0 else (0.0, demand)
        for category, (base, _) in enumerate(self._categories[place], 1):
            self._project.call("setbasedemand", place + 1, category, base * factor * is_wet)
        self._set_constant(place, constant * is_wet)

    def set(self, demands: np.ndarray, from_leaks: np.ndarray, is_wet: np.ndarray) -> None:
        """Give mean `demands` in L/s, and add emitters. A junction that is dry has neither."""
        differs = ~np.isclose(demands, self._demands, ROUNDING, 0) | (is_wet != self._is_wet)
        for place in np.flatnonzero(differs).tolist():
            self._set_demand(place, demands[place].item(), bool(is_wet[place]))
        emitters = (self._own_emitters + from_leaks) * is_wet
        for place in np.flatnonzero(emitters != self._emitters).tolist():
            self._project.call("setnodevalue", place + 1, en.EMITTER, emitters[place].item())
        self._demands, self._emitters, self._is_wet = demands, emitters, is_wet
