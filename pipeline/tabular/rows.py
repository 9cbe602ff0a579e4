"""Components that a program names, as a sheet like any other."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any, TypeAlias

import pandas as pd

from pipeline.core.errors import InputError
from pipeline.tabular.sheets import Sheet, memory_sheet

Rows: TypeAlias = pd.DataFrame | Iterable[Sequence[Any]]


def sheet_of(name: str, rows: Rows, before: list[str]) -> Sheet:
    """`before` names what a tuple holds ahead of its layer."""
    if isinstance(rows, pd.DataFrame):
        cells = rows.astype(object).where(rows.notna(), None)
        return memory_sheet(name, [rows.columns, *cells.to_numpy()])
    table: list[Sequence[Any]] = [[*before, "layer", "node", "source", "target"]]
    named = len(before) + 1
    for row in rows:
        if not isinstance(row, tuple | list) or len(row) - named not in (1, 2):
            start = ", ".join(table[0][:named])
            raise InputError(
                f"In {name}, {row!r} is not ({start}, node) or ({start}, source, target)."
            )
        table.append(row if len(row) == named + 1 else [*row[:named], None, *row[named:]])
    return memory_sheet(name, table)
