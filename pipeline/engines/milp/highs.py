"""HiGHS, which needs no licence."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import highspy
import numpy as np

from pipeline.core.errors import SolverError
from pipeline.engines.milp.program import Limits, Optimum, Program, Solution, Status, Terms

STATUSES = {
    highspy.HighsModelStatus.kOptimal: Status.OPTIMAL,
    highspy.HighsModelStatus.kSolutionLimit: Status.LIMIT,
    highspy.HighsModelStatus.kTimeLimit: Status.LIMIT,
    highspy.HighsModelStatus.kInfeasible: Status.INFEASIBLE,
}
PROOF_ONLY = {
    "mip_heuristic_effort": 0.0,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_allow_restart": False,
    "mip_detect_symmetry": False,
    "mip_pscost_minreliable": 2,
    "mip_pool_soft_limit": 1,
    "mip_allow_cut_separation_at_nodes": False,
}


def _check(status: Any, action: str) -> None:
    # HiGHS raises nothing; even a bad option only comes back as a status.
    if status == highspy.HighsStatus.kError:
        raise SolverError(f"HiGHS failed to {action}. Try solver=gurobi, and report this.")


def _loaded(program: Program, scale: float, options: dict[str, Any]) -> highspy.Highs:
    highs = highspy.Highs()
    for name, value in ({"output_flag": False, "threads": 1} | options).items():
        _check(highs.setOptionValue(name, value), f"set {name}")
    _check(highs.passModel(_model(program, scale)), "load the model")
    return highs


def _run(highs: highspy.Highs) -> None:
    if highs.run() == highspy.HighsStatus.kError:
        # Other code in this process may have fixed HiGHS's threads. With 0, it takes those.
        _check(highs.setOptionValue("threads", 0), "set threads")
        _check(highs.run(), "solve")


class Highs:
    name = "highs"

    def relaxation(self, program: Program) -> HighsRelaxation:
        return HighsRelaxation(program)

    def solve(
        self, program: Program, limits: Limits, start: dict[int, float] | None = None
    ) -> Solution:
        scale = program.scale()
        options: dict[str, Any] = {
            "mip_rel_gap": limits.gap,
            "mip_abs_gap": limits.absolute_gap / scale,
            "mip_max_nodes": limits.nodes,
            "time_limit": float(limits.seconds),
        }
        if limits.exact:
            options["mip_feasibility_tolerance"] = 1e-9  # or flow leaks through closed links
        highs = _loaded(program, scale, options | (PROOF_ONLY if limits.proof_only else {}))
        if start:
            columns = np.array(list(start), np.int32)
            values = np.array(list(start.values()), float)
            _check(highs.setSolution(len(start), columns, values), "take the start")
        _run(highs)

        status, info = highs.getModelStatus(), highs.getInfo()
        if status not in STATUSES:
            raise SolverError(
                f"HiGHS stopped with '{highs.modelStatusToString(status)}'. "
                "Check the network for extreme costs, or try solver=gurobi."
            )
        if STATUSES[status] is Status.INFEASIBLE:
            return Solution(Status.INFEASIBLE, None, math.inf)
        bound = info.mip_dual_bound if any(program.integer) else info.objective_function_value
        # Without an incumbent the solution is all zeros, not absent.
        found = (
            np.array(highs.getSolution().col_value) if info.primal_solution_status == 2 else None
        )
        return Solution(STATUSES[status], found, bound * scale)


def _model(program: Program, scale: float) -> highspy.HighsLp:
    matrix, model = program.matrix(), highspy.HighsLp()
    model.num_row_, model.num_col_ = matrix.shape
    model.col_cost_ = np.array(program.cost) / scale
    model.col_lower_, model.col_upper_ = program.lower, program.upper
    model.row_lower_, model.row_upper_ = program.row_lower, program.row_upper
    model.a_matrix_.format_ = highspy.MatrixFormat.kRowwise
    model.a_matrix_.start_, model.a_matrix_.index_ = matrix.indptr, matrix.indices
    model.a_matrix_.value_ = matrix.data
    kinds = (highspy.HighsVarType.kContinuous, highspy.HighsVarType.kInteger)
    model.integrality_ = [kinds[integer] for integer in program.integer]
    return model


class HighsRelaxation:
    def __init__(self, program: Program) -> None:
        self._scale = program.scale()
        self._highs = _loaded(program, self._scale, {})

    def at_least_one(self, rows: Sequence[Terms]) -> None:
        starts = np.cumsum([0, *map(len, rows[:-1])], dtype=np.int32)
        columns, values = np.array([term for row in rows for term in row]).T.copy()
        sides = np.ones(len(rows)), np.full(len(rows), math.inf)
        status = self._highs.addRows(
            len(rows), *sides, len(values), starts, columns.astype(np.int32), values
        )
        _check(status, "add cuts")

    def solve(self, seconds: float) -> Optimum | None:
        highs, scale = self._highs, self._scale
        _check(highs.setOptionValue("time_limit", highs.getRunTime() + seconds), "set the time")
        _run(highs)
        if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            return None
        found = highs.getSolution()
        values, duals = np.array(found.col_value), np.array(found.row_dual)
        return Optimum(highs.getObjectiveValue() * scale, values, duals * scale)
