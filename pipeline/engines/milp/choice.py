"""Which solver runs, and the record of it."""

from __future__ import annotations

from functools import cache

from pipeline.engines.milp.gurobi import Gurobi, LicenceError
from pipeline.engines.milp.highs import Highs
from pipeline.engines.milp.program import Limits, Program, Solution, Solver


class ChosenSolver:
    """Decides at the first solve, so that work without a solver takes no licence."""

    def __init__(self, setting: str) -> None:
        self.setting = setting
        self.notes: list[str] = []  # what the user should be told, once
        self._solver: Solver | None = None
        self._used: set[str] = set()

    @property
    def name(self) -> str:
        return self._current().name

    def take_used(self) -> str | None:
        """The solvers that ran since the last call."""
        used, self._used = self._used, set()
        return "+".join(sorted(used)) or None

    def solve(
        self, program: Program, limits: Limits, start: dict[int, float] | None = None
    ) -> Solution:
        solver = self._current()
        try:
            solution = solver.solve(program, limits, start)
        except LicenceError as error:
            if self.setting != "auto":
                raise
            solver = self._fall_back(f"the Gurobi licence went away. {error}")
            solution = solver.solve(program, limits, start)
        self._used.add(solver.name)
        return solution

    def _current(self) -> Solver:
        if self._solver is None:
            self._solver = Highs() if self.setting == "highs" else Gurobi()
            if self.setting == "auto" and isinstance(gurobi := self._solver, Gurobi):
                try:
                    if not gurobi.has_full_licence():
                        gurobi.release()
                        return self._fall_back("Gurobi has only its size-limited test licence.")
                except LicenceError as error:
                    return self._fall_back(str(error))
        return self._solver

    def _fall_back(self, reason: str) -> Solver:
        self.notes.append(f"solver=auto uses HiGHS: {reason}")
        self._solver = Highs()
        return self._solver


@cache
def solver_for(setting: str) -> ChosenSolver:
    """One a process, as Gurobi wants one environment a process."""
    return ChosenSolver(setting)
