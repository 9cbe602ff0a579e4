"""A sheet read as a table with known columns."""

from __future__ import annotations

import difflib
import math
import re
from bisect import bisect_right
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise

from pipeline.core.errors import InputError
from pipeline.model.clock import HOURS, MAX_HORIZON, Step, whole_steps
from pipeline.model.spread import Lognormal, Uniform, Work
from pipeline.tabular import cells, units
from pipeline.tabular.columns import Columns, Place
from pipeline.tabular.dates import from_serial
from pipeline.tabular.durations import Duration, read_duration
from pipeline.tabular.header import Header, find_header
from pipeline.tabular.problems import Problems
from pipeline.tabular.sheets import NAME_ENCODING, UNREADABLE, Dialect, Share, Sheet, too_many_rows

LARGEST = 1e15  # The largest number that a cell may hold.
ROUNDED = 0.01  # two columns in different units may differ by so much
TOTALS = ("total", "totals", "grandtotal", "sum")
FLAGS = {
    **dict.fromkeys(("1", "true", "yes", "y", "t", "x", "wahr", "vrai", "ja", "oui"), True),
    **dict.fromkeys(("0", "false", "no", "n", "f", "", "falsch", "faux", "nein", "non"), False),
}


def _step_of(place: Place) -> int:
    return place.step or 0


class Table:
    def __init__(
        self, sheet: Sheet, columns: Columns, dialect: Dialect, problems: Problems
    ) -> None:
        self.name, self.columns, self.problems = sheet.name, columns, problems
        self.rows: list[Row] = []
        self.shapes, self.mixed = sheet.shapes, False
        self.mark: str | None = None
        try:
            header = find_header(sheet, columns)
        except InputError as error:
            problems.add(str(error))
            header = Header("", 0, [], {})
        self.separator, header_row, self.header, self.places = header
        self.readable = bool(header_row)
        if not self.readable:
            return
        self._check_header(header_row)
        for number, raw in sheet.readings[self.separator]():
            row = [cells.clean(cell) for cell in raw]
            is_filler = (not any(row) or row == self.header) and number not in self.shapes
            if number < header_row and sum(map(bool, row)) > 1:  # a title fills one cell
                problems.remark(self.name, number, "this is above the header, and is not read.")
            if number <= header_row or is_filler:
                continue
            is_comment = row and row[0].startswith("# " if any(row[1:]) else "#")
            if is_comment and len(row) < max(len(self.header), 2) and not sheet.headed:
                problems.remark(self.name, number, "this begins with #, and is taken as a comment.")
                continue
            if self.separator and any(row[len(self.header) :]):
                problems.add(
                    f"{self.name}, row {number}: it has more cells than the header. "
                    f"Put quotation marks around a value that contains {self.separator!r}."
                )
                continue
            if len(self.rows) == columns.most:
                raise too_many_rows(self.name, columns.most)
            self.rows.append(Row(self, number, row))
        numeric = [entry.split()[0] for entry in columns.numbers]
        marks = {cells.decimal_mark(row.text(name)) for row in self.rows for name in numeric}
        marks.discard(None)
        self.mark = {"point": ".", "comma": ","}.get(dialect.decimal or "")
        self.mixed = len(marks) > 1
        if self.mark is None and len(marks) == 1:
            self.mark = marks.pop()
        self._check_rows()

    def __iter__(self) -> Iterator[Row]:
        return iter(self.rows)

    @property
    def unused(self) -> list[int]:
        """The places of the columns that fill no role."""
        used = {place.column for places in self.places.values() for place in places}
        return [index for index, cell in enumerate(self.header) if cell and index not in used]

    def number(self, text: str) -> float:
        """Raises ValueError with what to tell the user."""
        return cells.number(text, self.mark, self.separator != ";" and not self.mixed)

    def disuse(self, role: str) -> None:
        """A column turns out to mean something else in this table."""
        self.places.pop(role, None)

    def column_titled(self, title: str) -> int:
        """The place of the column with this title, which is added if there is none."""
        if title not in self.header:
            widest = max((len(row.values) for row in self.rows), default=0)
            self.header += [""] * (widest - len(self.header)) + [title]
        return self.header.index(title)

    def column_for(self, role: str, like: Table | None = None) -> int:
        """The place of a role's column. If there is none, it is added, `like` another table's."""
        if role not in self.places:
            model = like.places[role][0] if like else Place(0, role, "")
            title = like.header[model.column] if like else role
            self.places[role] = [model._replace(column=self.column_titled(title))]
        return self.places[role][0].column

    def _check_rows(self) -> None:
        last = self.rows[-1].values if self.rows and not self.shapes else []
        if cells.header_key(next(filter(None, last), "")) in TOTALS:
            self.problems.add(
                f"{self.name}, row {self.rows.pop().number}: this looks like a row of totals. "
                "Remove it, or if it is data, move it up."
            )
        untitled = [index for index, title in enumerate(self.header) if index and not title]
        for row in self.rows:
            if any(row.values[len(self.header) :]) or any(map(row.cell, untitled)):
                row.remark("a cell has no title above it, and is not read.")
            for column, places in self.places.items():
                if UNREADABLE in row.text(column) and column in self.columns.for_show:
                    row.remark(f"a {column} is garbled. {NAME_ENCODING}")
                elif UNREADABLE in row.text(column):
                    row.fault(column, f"the file's encoding is unclear. {NAME_ENCODING}")
                if len(places) > 1:
                    row.check_agreement(column)
            for column in self.columns.filled:
                if not row.text(column):
                    row.fault(column, "this cell is empty. Fill it, or remove the row.")

    def _check_header(self, number: int) -> None:
        self.problems.tables.append(self)
        for places in self.places.values():
            if len({place[1:] for place in places}) < len(places):
                self.problems.add(
                    f"{self.name}, row {number}: two columns are called "
                    f"{self.header[places[0].column]!r}. Remove or rename one."
                )
                del places[1:]

    def ignored(self) -> str:
        """A phrase that names the table's unused columns, for the note on unused input."""
        absent = {
            cells.header_key(self.columns.title(r)): r
            for r in self.columns.spellings
            if r not in self.places
        }
        names = [self.header[index] for index in self.unused]
        hints = [
            f"rename {name!r} if it is meant as {self.columns.title(absent[near[0]])!r}"
            for name in names
            if (near := difflib.get_close_matches(cells.header_key(name), absent, 1, 0.8))
            and near[0] != cells.header_key(name)  # or it was set aside on purpose
        ]
        verb = "are" if names[1:] else "is"
        text = f"in {self.name}, {', '.join(map(repr, names))} {verb} {self.columns.unused_are}"
        return "; ".join([text, *hints]) if names else ""


@dataclass(frozen=True, slots=True)
class Row:
    table: Table
    number: int
    values: list[str]
    step: int = 0  # whose columns it reads, of those like Demand_t3

    @property
    def steps(self) -> list[int]:
        """The steps after 0 for which this row fills a column like Demand_t3."""
        roles = self.table.columns.by_step
        places = (place for role in roles for place in self.table.places.get(role, ()))
        return sorted({place.step for place in places if place.step and self.cell(place.column)})

    def at(self, step: int) -> Row:
        return replace(self, step=step)

    def cell(self, index: int) -> str:
        return self.values[index] if index < len(self.values) else ""

    def put(self, index: int, text: str) -> None:
        self.values.extend([""] * (index + 1 - len(self.values)))
        self.values[index] = text

    def _place(self, column: str) -> Place | None:
        """Of several columns for a role, the first that this row fills, of the latest step."""
        places = self.table.places.get(column)
        if not places or len(places) == 1:
            return places[0] if places else None
        latest = None
        for index in reversed(range(bisect_right(places, self.step, key=_step_of))):
            if latest and _step_of(places[index]) < _step_of(latest):
                break
            if self.cell(places[index].column):
                latest = places[index]
        return latest or next((place for place in places if self.cell(place.column)), places[0])

    def where(self, column: str) -> str:
        place, columns = self._place(column), self.table.columns
        title = (
            self.table.header[place.column] if place else columns.spellings.get(column, [column])[0]
        )
        return f"{self.table.name}, row {self.number}, column {title}"

    def check_agreement(self, column: str) -> None:
        filled = [place for place in self.table.places[column] if self.cell(place.column)]
        for first, other in pairwise(filled):
            is_later = (first.step or 0) != (other.step or 0)
            may_differ = is_later and column in self.table.columns.by_step
            if not (may_differ or self._agree(first, other)):
                fix = "Remove or rename one of the two."
                if is_later:
                    fix = "This cannot change by step. Keep only one step's column."
                self.fault(
                    column,
                    f"it says {self.cell(first.column)!r}, "
                    f"but column {self.table.header[other.column]} "
                    f"says {self.cell(other.column)!r}. {fix}",
                )
                return

    def _agree(self, first: Place, second: Place) -> bool:
        texts = [self.cell(place.column) for place in (first, second)]
        try:
            a, b = (cells.number(text, self.table.mark, True) for text in texts)
        except ValueError:
            return cells.identifier(texts[0]).casefold() == cells.identifier(texts[1]).casefold()
        if first.unit in HOURS and second.unit in HOURS:
            return math.isclose(a * HOURS[first.unit], b * HOURS[second.unit], rel_tol=ROUNDED)
        if first.unit != second.unit and first.unit in units.PER_KM and second.unit in units.PER_KM:
            a, b = a / units.PER_KM[first.unit], b / units.PER_KM[second.unit]
            return math.isclose(a, b, rel_tol=ROUNDED, abs_tol=ROUNDED)
        return a == b

    def fault(self, column: str, message: str) -> None:
        self.table.problems.add(f"{self.where(column)}: {message}")

    def remark(self, text: str) -> None:
        self.table.problems.remark(self.table.name, self.number, text)

    def text(self, column: str) -> str:
        place = self._place(column)
        return (self.cell(place.column) if place else "") or self.table.columns.constants.get(
            column, ""
        )

    def unit(self, column: str) -> str:
        return place.unit if (place := self._place(column)) else ""

    def id(self, column: str) -> str:
        return cells.identifier(self.text(column))

    def flag(self, column: str) -> bool:
        text = self.id(column).casefold()
        if text not in FLAGS:
            self.fault(column, f"{self.text(column)!r} is neither yes nor no. Write one of them.")
        return FLAGS.get(text, False)

    def choice(self, column: str, *choices: str) -> str:
        """The cell's word, which must be among `choices`. It is "" for an empty or wrong cell."""
        word = " ".join(re.split(r"[\s_-]+", self.text(column).casefold()))
        if word and word not in choices:
            known = " or ".join(choices)
            self.fault(column, f"{self.text(column)!r} is not known. Write {known}, or nothing.")
            return ""
        return word

    def value(self, column: str, low: float = 0, high: float = LARGEST) -> float | None:
        """The cell's number. It is None for an empty cell, or a wrong one, which is reported."""
        if not (text := self.text(column)):
            return None
        try:
            value = self.table.number(text)
        except ValueError as error:
            self.fault(column, str(error))
            return None
        if self.unit(column) in units.PERCENT and not ("%" in text or isinstance(text, Share)):
            value /= 100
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

    def count(self, column: str, low: float, high: float) -> int | None:
        value = self.value(column, low, high)
        if value is not None and value != int(value):
            self.fault(column, f"{value} is not a whole number. Round it.")
        return None if value is None else int(value)

    def kilometres(self, column: str, low: float = 0, high: float = LARGEST) -> float | None:
        value, unit = self.value(column, low, high), self.unit(column)
        if value is not None and unit not in units.PER_KM:
            self.fault(column, f"{unit!r} is no unit of length that is known. Use km, m, ft or mi.")
        return None if value is None else value / units.PER_KM.get(unit, 1)

    def metres(self, column: str, low: float = 0, high: float = LARGEST) -> float | None:
        """Like `kilometres`, for a column that is in metres unless its header names a unit."""
        length = self.kilometres(column, low, high)
        return length and (1000 * length if self.unit(column) else length)

    def duration(self, column: str, step: Step | None, unit: str = "") -> Work | None:
        """The cell's length of time in whole steps, with its spread if it gives one.

        The cell's own unit wins over the header's, and the header's over `unit`.
        """
        if not (text := self.text(column)):
            return None
        try:
            work = _work(read_duration(text, self.table.number), self.unit(column) or unit, step)
        except ValueError as error:
            self.fault(column, str(error))
            return None
        if isinstance(work.spread, Uniform):
            self.remark("a range of time is planned at its upper end.")
        return work


def _work(length: Duration, unit: str, step: Step | None) -> Work:
    steps, low, deviation = (
        sum(_in_steps(amount, own or unit, step) for amount, own in parts or ()) for parts in length
    )
    if low > steps:
        raise ValueError("this is a range that falls. Give its shorter end first.")
    if length.low and low < steps:
        return Work(whole_steps(steps), Uniform(low, steps))
    return Work(whole_steps(steps), Lognormal(steps, deviation) if steps and deviation else None)


def _in_steps(amount: float, unit: str, step: Step | None) -> float:
    hours_each = HOURS.get(unit, step.hours if step else 0)
    if hours_each >= 1 and (date := from_serial(amount)):  # as a length, it would be years
        raise ValueError(
            f"{amount:g} is how a spreadsheet stores the date {date.begins:%Y-%m-%d}, which it may "
            "have made of 1/2 or 2-3. Write the length with its unit, as in 1/2 day."
        )
    if unit in HOURS and step:
        amount *= HOURS[unit] / step.hours
    elif unit in HOURS:
        raise ValueError(f"this is in {unit}, so say how long a step is, as in 'step=1 day'.")
    elif unit not in units.STEPS:
        raise ValueError(f"{unit!r} is no unit of time that is known. Use steps, days or hours.")
    if amount > MAX_HORIZON:
        raise ValueError(f"that is over the limit of {MAX_HORIZON:,} steps. Use longer steps.")
    if not amount >= 0:
        raise ValueError("that is out of range. Give a length of time from 0.")
    return amount
