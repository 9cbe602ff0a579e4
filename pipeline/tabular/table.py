"""A sheet read as a table with known columns."""

from __future__ import annotations

import difflib
import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from itertools import islice

from pipeline.core.errors import InputError
from pipeline.core.messages import warn
from pipeline.tabular import cells
from pipeline.tabular.problems import Problems
from pipeline.tabular.sheets import MAX_ROWS, NAME_ENCODING, UNREADABLE, Dialect, Sheet

LARGEST = 1e15
HEADER_WITHIN = 50  # rows
TOTALS = ("total", "totals", "grandtotal", "sum")
FLAGS = {
    **dict.fromkeys(("1", "true", "yes", "y", "t", "x", "wahr", "vrai", "ja", "oui"), True),
    **dict.fromkeys(("0", "false", "no", "n", "f", "", "falsch", "faux", "nein", "non"), False),
}


@dataclass(frozen=True)
class Columns:
    """Each is a name, followed by other spellings: 'source from fromnode'.

    The first spelling found is used. Repeat the name to give it a later place.
    """

    required: tuple[str, ...]
    text: tuple[str, ...] = ()
    numbers: tuple[str, ...] = ()
    constants: Mapping[str, str] = field(default_factory=dict)
    filled: tuple[str, ...] = ()  # those that have no default
    most: int = MAX_ROWS

    def spellings(self) -> dict[str, list[str]]:
        groups = [entry.split() for entry in (*self.text, *self.numbers)]
        return {
            name: [cells.header_key(n) for n in (others if name in others else [name, *others])]
            for name, *others in groups
        }


class Table:
    def __init__(
        self, sheet: Sheet, columns: Columns, dialect: Dialect, problems: Problems
    ) -> None:
        self.name, self.columns, self.problems = sheet.name, columns, problems
        self.separator, header_row, self.header, self.places = self._find_header(sheet)
        self.rows: list[Row] = []
        if not header_row:
            return
        self._check_header(header_row)
        width = max(place for place, cell in enumerate(self.header) if cell) + 1
        for number, raw in sheet.readings[self.separator]():
            row = [cells.clean(cell) for cell in raw]
            if number <= header_row or not any(row) or row == self.header:
                continue
            remark = row[0].startswith("# ") or (row[0].startswith("#") and not any(row[1:]))
            if remark and len(row) < max(len(self.header), 2):
                continue
            if self.separator and any(row[len(self.header) :]):
                problems.add(
                    f"{self.name}, row {number}: it has more cells than the header's {width}. "
                    f"Put quotation marks around a value that contains {self.separator!r}."
                )
                continue
            if len(self.rows) == columns.most:
                raise InputError(
                    f"{self.name} is over the limit of {columns.most:,} rows. Merge some."
                )
            self.rows.append(Row(self, number, row))
        self._check_rows()
        numeric = [entry.split()[0] for entry in columns.numbers]
        marks = {cells.decimal_mark(row.text(name)) for row in self.rows for name in numeric} - {
            None
        }
        self.mark = {"point": ".", "comma": ","}.get(dialect.decimal or "")
        self.mixed = len(marks) > 1
        if self.mark is None and len(marks) == 1:
            self.mark = marks.pop()

    def __iter__(self) -> Iterator[Row]:
        return iter(self.rows)

    @property
    def readable(self) -> bool:
        return bool(self.header)

    def _match(self, header: list[str]) -> dict[str, int]:
        exact = [cells.header_key(cell) for cell in header]
        unitless = [cells.header_key(re.sub(r"[(\[].*[)\]]", "", cell)) for cell in header]
        places: dict[str, int] = {}
        for keys in (exact, unitless):
            for name, spellings in self.columns.spellings().items():
                found = [keys.index(key) for key in spellings if key in keys]
                if found and name not in places and found[0] not in places.values():
                    places[name] = found[0]
        return places

    def _find_header(self, sheet: Sheet) -> tuple[str, int, list[str], dict[str, int]]:
        """The first row that names the required columns, under whichever separator shows them."""
        nearest: dict[str, int] = {}
        errors = []
        for separator, reading in sheet.readings.items():
            try:
                for number, raw in islice(reading(), HEADER_WITHIN):
                    header = [cells.clean(cell) for cell in raw]
                    places = self._match(header)
                    if len(places) > 1 and all(name in places for name in self.columns.required):
                        return separator, number, header, places
                    nearest = max(nearest, places, key=len)
            except InputError as error:
                errors.append(str(error))
        missing = [name for name in self.columns.required if name not in nearest]
        self.problems.add(
            errors[0]
            if len(errors) == len(sheet.readings)
            else f"{self.name}: no header row names the column {' or '.join(missing) or 'needed'}. "
            f"The columns are {', '.join(self.columns.spellings())}; "
            f"{', '.join(self.columns.required)} must be there."
        )
        return "", 0, [], {}

    def _check_rows(self) -> None:
        if self.rows and cells.header_key(next(filter(None, self.rows[-1].values))) in TOTALS:
            self.problems.add(
                f"{self.name}, row {self.rows.pop().number}: this looks like a row of totals. "
                "Remove it, or if it is data, move it up."
            )
        for row in self.rows:
            for column in self.places:
                if UNREADABLE in row.text(column):
                    row.fault(column, f"the file's encoding is unclear. {NAME_ENCODING}")
            for column in self.columns.filled:
                if not row.text(column):
                    row.fault(column, "this cell is empty. Fill it, or remove the row.")

    def _check_header(self, number: int) -> None:
        keys = [cells.header_key(cell) for cell in self.header]
        absent = {k[0]: n for n, k in self.columns.spellings().items() if n not in self.places}
        for place, key in enumerate(keys):
            if place in self.places.values():
                if keys.count(key) > 1:
                    self.problems.add(
                        f"{self.name}, row {number}: two columns are called "
                        f"{self.header[place]!r}. Remove or rename one."
                    )
            elif near := difflib.get_close_matches(key, absent, 1, 0.75):
                warn(
                    f"{self.name}: the column {self.header[place]!r} is ignored. "
                    f"Rename it if it is meant as {absent[near[0]]!r}."
                )


@dataclass(frozen=True, slots=True)
class Row:
    table: Table
    number: int
    values: list[str]

    def where(self, column: str) -> str:
        table = self.table
        title = table.header[table.places[column]] if column in table.places else column
        return f"{table.name}, row {self.number}, column {title}"

    def fault(self, column: str, message: str) -> None:
        self.table.problems.add(f"{self.where(column)}: {message}")

    def text(self, column: str) -> str:
        place = self.table.places.get(column)
        if place is None or place >= len(self.values):
            return self.table.columns.constants.get(column, "")
        return self.values[place]

    def id(self, column: str) -> str:
        return cells.identifier(self.text(column))

    def flag(self, column: str) -> bool:
        text = self.id(column).casefold()
        if text not in FLAGS:
            self.fault(column, f"{self.text(column)!r} is neither yes nor no. Write one of them.")
        return FLAGS.get(text, False)

    def value(self, column: str, low: float = 0, high: float = LARGEST) -> float | None:
        """None if the cell is empty, or wrong and reported."""
        text, table = self.text(column), self.table
        if not text:
            return None
        try:
            value = cells.number(text, table.mark, table.separator != ";" and not table.mixed)
        except ValueError as error:
            self.fault(column, str(error))
            return None
        if math.isnan(value):
            self.fault(column, "NaN is not a number. Give one, or leave the cell empty.")
        elif not low <= value <= high:
            span = f"from {low:g} to {high:g}"
            self.fault(column, f"{text} is out of range. Give a number {span}.")
        else:
            return value + 0.0
        return None

    def amount(self, column: str, default: float, low: float = 0, high: float = LARGEST) -> float:
        value = self.value(column, low, high)
        return default if value is None else value
