"""HiGHS raises nothing; even a bad option only comes back as a status."""

from __future__ import annotations

from typing import Any

import highspy
import numpy as np
from scipy.sparse import csr_array

from pipeline.core.errors import SolverError

Range = tuple[Any, Any]  # lower and upper bounds


def check(status: Any, action: str) -> None:
    if status == highspy.HighsStatus.kError:
        raise SolverError(f"HiGHS failed to {action}. Check for extreme values, and report this.")


def linear_program(
    cost: np.ndarray, columns: Range, matrix: csr_array, rows: Range
) -> highspy.HighsLp:
    model = highspy.HighsLp()
    model.num_row_, model.num_col_ = matrix.shape
    model.col_cost_ = cost
    model.col_lower_, model.col_upper_ = columns
    model.row_lower_, model.row_upper_ = rows
    model.a_matrix_.format_ = highspy.MatrixFormat.kRowwise
    model.a_matrix_.start_, model.a_matrix_.index_ = matrix.indptr, matrix.indices
    model.a_matrix_.value_ = matrix.data
    return model


def loaded(model: highspy.HighsLp, options: dict[str, Any]) -> highspy.Highs:
    highs = highspy.Highs()
    for name, value in ({"output_flag": False, "threads": 1} | options).items():
        check(highs.setOptionValue(name, value), f"set {name}")
    check(highs.passModel(model), "load the model")
    return highs


def run(highs: highspy.Highs) -> Any:
    """Gives the status, to `check`."""
    if (status := highs.run()) == highspy.HighsStatus.kError:
        # Other code in this process may have fixed HiGHS's threads. With 0, it takes those.
        check(highs.setOptionValue("threads", 0), "set threads")
        status = highs.run()
    return status
