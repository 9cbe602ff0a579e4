"""Declares a table's columns, from which they are read, exported and documented.

A `TableSchema` lists `Column`s. It gives the `Columns` that find them in a header, reads and checks
their cells, and gives the cells of an export. A column that names an `attribute` needs no other
code: it is copied to that field of the table's record, and exported from it.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from enum import Enum
from functools import cached_property
from typing import Any

from pipeline.tabular.columns import Columns
from pipeline.tabular.sheets import MAX_ROWS
from pipeline.tabular.table import LARGEST, Row


class CellType(Enum):
    """What a cell holds. The values are the manual's words."""

    TEXT = "text"
    ID = "id"  # Text in which a spreadsheet's 7.0 is 7.
    FLAG = "yes or no"
    CHOICE = "choice"
    NUMBER = "number"
    COUNT = "whole number"
    LENGTH = "length"  # It is converted to km from the unit in the header.
    DEPTH = "depth"  # It is converted to metres likewise.
    DURATION = "duration"
    TIME = "time"


# These follow the file's decimal mark, and so are evidence of which mark it uses.
NUMERIC = (
    CellType.NUMBER,
    CellType.COUNT,
    CellType.LENGTH,
    CellType.DEPTH,
    CellType.DURATION,
    CellType.TIME,
)


class Export(Enum):
    """When an export writes a column that has an `attribute`."""

    ALWAYS = "every cell is filled"
    UNLESS_DEFAULT = "a cell at the default is left empty"
    IF_USED = "the column is left out if all its cells are at the default"


@dataclass(frozen=True)
class Column:
    """One column of an input table.

    Attributes:
        name: Its title in our own format, and the role by which a `Row` is asked for it.
        type: What its cells hold.
        description: Its meaning, in whole sentences of Markdown, for the manual.
        spellings: Other titles that are read as this column.
        unit: The unit of its numbers, for the manual.
        range: The least and the greatest number that is accepted.
        choices: The words that a `CellType.CHOICE` accepts.
        default: What an empty cell means, for the manual. With an `attribute`, the field's own
            default is shown unless this is given.
        attribute: The field of the table's record that holds the value. If it is empty, the
            table's reader and the export deal with the column themselves.
        export: When the `attribute` is exported.
        required: Whether the header must have this column.
        filled: Whether every row must fill it.
        by_step: Whether the value may change over time, by the table changes or by columns such
            as `supply_t3`.
        for_show: Whether it decides nothing, so that garbled text gets only a note.
        by_pattern: Whether the reader finds it by a pattern, and not by its name.
    """

    name: str
    type: CellType
    description: str
    spellings: tuple[str, ...] = ()
    unit: str = ""
    range: tuple[float, float] = (0, LARGEST)
    choices: tuple[str, ...] = ()
    default: str = ""
    attribute: str = ""
    export: Export = Export.ALWAYS
    required: bool = False
    filled: bool = False
    by_step: bool = False
    for_show: bool = False
    by_pattern: bool = False

    @property
    def entry(self) -> str:
        """Its name and other spellings, as `Columns` takes them."""
        return " ".join((self.name, *self.spellings))

    def read(self, row: Row) -> Any:
        """The row's value, or None if the cell is empty. A wrong cell is reported to the table."""
        if not (text := row.text(self.name)):
            return None
        match self.type:
            case CellType.NUMBER:
                return row.value(self.name, *self.range)
            case CellType.TEXT:
                return str(text)
            case CellType.ID:
                return row.id(self.name)
            case CellType.FLAG:
                return row.flag(self.name)
            case CellType.CHOICE:
                return row.choice(self.name, *self.choices) or None
            case CellType.COUNT:
                return row.count(self.name, *self.range)
            case CellType.LENGTH:
                return row.kilometres(self.name, *self.range)
            case CellType.DEPTH:
                return row.metres(self.name, *self.range)
        raise TypeError(f"{self.name} needs the clock. Read it with Row.duration or read_moment.")


@dataclass(frozen=True)
class TableSchema:
    """One input table.

    Attributes:
        name: The name of its file or sheet.
        description: What a row stands for, in Markdown, for the manual.
        declared: Its columns, in the order in which the manual and messages list them.
        record: The dataclass or named tuple that a row becomes, if columns have attributes.
        most_rows: The most rows that it may have.
        export_order: Titles that an export puts first, in this order. Others follow as declared.
        native: Spellings that win over our own, where a header has both.
        one_of: Columns of which a header must have at least one.
        unused_are: What a note says becomes of the columns that are not declared.
    """

    name: str
    description: str
    declared: tuple[Column, ...]
    record: Any = None
    most_rows: int = MAX_ROWS
    export_order: tuple[str, ...] = ()
    native: tuple[str, ...] = ()
    one_of: tuple[str, ...] = ()
    unused_are: str = "ignored"

    def __getitem__(self, name: str) -> Column:
        return self._by_name[name]

    @cached_property
    def _by_name(self) -> dict[str, Column]:
        return {column.name: column for column in self.declared}

    @cached_property
    def columns(self) -> Columns:
        """What finds these columns in a header."""
        named = [column for column in self.declared if not column.by_pattern]
        return Columns(
            required=tuple(column.name for column in named if column.required),
            text=tuple(column.entry for column in named if column.type not in NUMERIC),
            numbers=tuple(column.entry for column in named if column.type in NUMERIC),
            filled=tuple(column.name for column in named if column.filled),
            by_step=tuple(column.name for column in named if column.by_step),
            for_show=tuple(column.name for column in named if column.for_show),
            most=self.most_rows,
            native=self.native,
            one_of=self.one_of,
            unused_are=self.unused_are,
        )

    def default_of(self, column: Column) -> Any:
        """The default of the record's field that holds this column."""
        if issubclass(self.record, tuple):
            return self.record._field_defaults.get(column.attribute)
        return getattr(self.record, column.attribute, None)

    @cached_property
    def _copied(self) -> list[Column]:
        return [column for column in self.declared if column.attribute and not column.by_step]

    def read_attributes(self, row: Row) -> dict[str, Any]:
        """By the record's field, the values that a row gives, except those that vary by step."""
        values, present = {}, row.table.places
        for column in self._copied:
            if column.name in present and (value := column.read(row)) is not None:
                values[column.attribute] = value
        return values

    def exported(self, records: Sequence[Any]) -> list[Column]:
        """The columns with an attribute that an export of these records has."""

        def is_used(column: Column) -> bool:
            default = self.default_of(column)
            return any(getattr(record, column.attribute) != default for record in records)

        return [
            column
            for column in self.declared
            if column.attribute and (column.export is not Export.IF_USED or is_used(column))
        ]

    def cells(self, record: Any, columns: Iterable[Column]) -> dict[str, Any]:
        """By title, a record's cells in these columns of an export."""
        cells: dict[str, Any] = {}
        for column in columns:
            value = getattr(record, column.attribute)
            if column.export is Export.UNLESS_DEFAULT and value == self.default_of(column):
                value = None
            elif column.type is CellType.FLAG and value is not None:
                value = "yes" if value else "no"
            cells[column.name] = value
        return cells
