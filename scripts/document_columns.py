"""Write docs/columns.md from the declarations of the input tables' columns.

usage: python scripts/document_columns.py
"""

from __future__ import annotations

import math
from pathlib import Path

from pipeline.damage.columns import DAMAGE
from pipeline.networks.schemas import NETWORK_TABLES
from pipeline.networks.upgrade_columns import UPGRADES
from pipeline.tabular.schema import CellType, Column, TableSchema
from pipeline.tabular.sheets import MAX_ROWS
from pipeline.tabular.table import LARGEST

PAGE = Path(__file__).parents[1] / "docs" / "columns.md"
INTRODUCTION = """\
<!-- scripts/document_columns.py writes this page. Edit the declarations that it reads. -->

# Columns of the input tables

This page lists every column of a network's tables, and of the tables of damage and of upgrades.
[Networks and damage](inputs.md) explains the files that hold them.

- A table must have its **bold** columns. An empty cell takes the default.
- Case, spaces and underscores in a title do not matter.
- A row names a component by `layer` and `node`, by `layer` and `link`, or by `layer`, `source` and
  `target`.
- An *id* is any text, but a spreadsheet's `7.0` is read as `7`.
- A *length* may name another unit in its title, as in `length (m)`.
- A *duration* may name its unit in the title or the cell, as in `duration (days)` or `6 hours`, if
  the setting `step` is given.
- A *time* is a step, a day or a date, as in `3`, `day 3` or `2027-01-03 14:00`.
  [Crews, resources and change](crews.md) has the rules.
"""
HEADER = ("column", "type", "unit", "range", "default", "meaning", "other spellings")


def _number(value: float) -> str:
    if abs(value) == LARGEST:
        return "10¹⁵" if value > 0 else "-10¹⁵"
    return "unlimited" if value == math.inf else f"{value:,.10g}"


def _range(column: Column) -> str:
    if column.type in (CellType.NUMBER, CellType.COUNT, CellType.LENGTH):
        return " to ".join(map(_number, column.range))
    return ", ".join(f"`{choice}`" for choice in column.choices)


def _default(table: TableSchema, column: Column) -> str:
    if column.default or not column.attribute:
        return column.default
    value = table.default_of(column)
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, int | float):
        return _number(value)
    return f"`{value}`" if value else ""


def _cells(table: TableSchema, column: Column) -> tuple[str, ...]:
    title = f"**`{column.name}`**" if column.required else f"`{column.name}`"
    spellings = ", ".join(f"`{spelling}`" for spelling in column.spellings)
    facts = (column.type.value, column.unit, _range(column), _default(table, column))
    return (title, *facts, column.description, spellings)


def _section(table: TableSchema) -> str:
    summary = table.description
    if table.most_rows < MAX_ROWS:
        summary += f" It may have up to {table.most_rows:,} rows."
    rows = [HEADER, ("---",) * len(HEADER), *(_cells(table, each) for each in table.declared)]
    lines = [f"| {' | '.join(row)} |" for row in rows]
    return "\n".join([f"## {table.name}", "", summary, "", *lines, ""])


def page() -> str:
    return "\n".join([INTRODUCTION, *map(_section, (*NETWORK_TABLES, DAMAGE, UPGRADES))])


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
