"""Work orders, read back as damage once their status is filled in."""

from __future__ import annotations

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import datetime, timedelta
from functools import lru_cache

from pipeline.core.errors import InputError
from pipeline.damage import conditions as words
from pipeline.damage.columns import DAMAGE, naming
from pipeline.model.clock import DAY, whole_steps
from pipeline.model.network import Network
from pipeline.model.repair import Order
from pipeline.tabular.cells import header_key
from pipeline.tabular.header import find_header
from pipeline.tabular.sheets import Sheet
from pipeline.tabular.table import Row, Table

ALL_CREWS = "all crews"  # the sheet that has every row
ORDERS = replace(
    DAMAGE,
    text=(
        *DAMAGE.text,
        *("reserved", "stops_service", "begins", "ends"),
        # These are only for people to read.
        *("repair", "kind", "name", "waits_for", "change", "longitude", "latitude", "x", "y"),
        *("drawing_x", "drawing_y"),
    ),
    numbers=(*DAMAGE.numbers, "from_day", "to_day", "first_step", "last_step"),
    for_show=("repair", "kind", "name", "waits_for", "change"),
)


def holds_orders(sheet: Sheet) -> bool:
    with suppress(InputError):  # reading it as damage will say what is wrong
        found = find_header(sheet, ORDERS).places.keys()
        has_times = found >= {"from_day", "to_day"} or found >= {"first_step", "last_step"}
        return "crew" in found and has_times
    return False


def is_order(row: Row) -> bool:
    return "reserved" in row.table.columns.spellings


def _progress(cell: str) -> object:
    word = header_key(cell)
    return words.WHOLE if word == "complete" else words.WORDS.get(word, word)


def _fill(row: Row, copy: Row) -> None:
    """From a crew's sheet. Of two entries, the first counts, unless they are of progress."""
    for title, theirs in zip(copy.table.header, copy.values, strict=False):
        place = row.table.header.index(title)
        row.values.extend([""] * (place + 1 - len(row.values)))
        row.values[place] = row.values[place] or theirs
    for role, meaning in (("status", _progress), ("time_left", str)):
        said = [each.text(role) for each in (row, copy)]
        if set(map(meaning, said)) == {words.UNDER_WAY, words.WHOLE}:
            row.values[row.table.places[role][0].column] = "done"
        elif said[1] and meaning(said[0]) != meaning(said[1]):
            row.fault(
                role, f"it says {said[0]!r}, but {copy.where(role)} says {said[1]!r}. Mend one."
            )


def merge_copies(whole: Table, copies: Sequence[Table]) -> list[Table]:
    """Moves what the crews' sheets add into `whole`. Gives those that have rows of their own."""
    rows = {naming(row): row for row in whole}
    for copy in copies:
        whole.header += [title for title in copy.header if title not in whole.header]
        whole.places = whole.columns.match(whole.header)
        for row in copy:
            if naming(row) in rows:
                _fill(rows[naming(row)], row)
            else:
                row.remark(f"this is not on the sheet {ALL_CREWS}, but counts unless it is done.")
        copy.rows = [row for row in copy if naming(row) not in rows]
        whole.problems.tables.remove(copy)  # so that its unused columns are named only once
    return [copy for copy in copies if copy.rows]


def _span(row: Row, network: Network) -> tuple[float, float] | None:
    """When it was to begin and end, in steps since the orders did."""
    first, last = row.value("first_step"), row.value("last_step")
    if first is not None and last is not None:
        return first - 1, last
    begins, ends = row.value("from_day"), row.value("to_day")
    if begins is None or ends is None:
        return None
    if network.step is None:
        row.fault("to_day", "this is in days, so say how long a step is, as in 'step=1 day'.")
        return None
    return begins / network.step.days, ends / network.step.days


@lru_cache(1)
def _has_progress(table: Table) -> bool:
    return any(row.text("status") for row in table)


def _passed(row: Row, network: Network, end: float) -> tuple[float, str]:
    """The steps since the orders began, and how that is known."""
    if network.start and network.step:
        with suppress(ValueError, TypeError):  # no date, or one that a spreadsheet has respelled
            left = datetime.fromisoformat(row.text("ends")) - network.start
            return end - left / timedelta(hours=network.step.hours), "for the new start"
    if not _has_progress(row.table):
        return 0, "from their start"
    return (DAY.hours / network.step.hours, "one day on") if network.step else (1, "one step on")


def planned_duration(row: Row, network: Network) -> int | None:
    span = _span(row, network)
    return span and whole_steps(round(span[1] - span[0], 6))


def foreseen_time_left(row: Row, network: Network) -> int | None:
    if (span := _span(row, network)) is None:
        return None
    passed, when = _passed(row, network, span[1])
    row.remark(f"the time left is taken as the orders foresaw it {when}, and at least one step.")
    return whole_steps(round(span[1] - max(span[0], passed), 6))


def order_in(row: Row, network: Network, component: int) -> Order | None:
    if not row.id("crew") or (span := _span(row, network)) is None:
        return None
    crew = network.find_crew(row.id("crew"), int(network.layer_of[component]))
    start = math.ceil(round(span[0] - _passed(row, network, span[1])[0], 6)) + 1
    return Order(network.crew_names[crew.layer][crew.number - 1] if crew else row.id("crew"), start)
