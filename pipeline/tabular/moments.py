"""Reads a point in time as a step: 3, day 3, 2 weeks, 36 hours, or 2027-01-03."""

from __future__ import annotations

import math
import re
from datetime import datetime, time, timedelta

from pipeline.model.clock import HOURS, MAX_HORIZON, Clock
from pipeline.tabular import units
from pipeline.tabular.durations import read_duration
from pipeline.tabular.table import Row

DAY = HOURS["day"]
ROUNDING = 1e-9  # of a step


def _hours_of_date(text: str, clock: Clock) -> tuple[float, float]:
    moment = datetime.fromisoformat(text).replace(tzinfo=None)
    if clock.start is None:
        raise ValueError("this is a date, so say when step 1 begins, as in start=2027-01-31T06:00.")
    hours = (moment - clock.start) / timedelta(hours=1)
    return hours, hours + DAY * (moment.time() == time())


def _span(row: Row, column: str, clock: Clock) -> tuple[float, float]:
    """When it begins and ends, in steps since the start. A day and a date last a day."""
    text = row.text(column)
    if re.match(r"(?!1900-01)\d{4}-\d\d-\d\d", text):
        begins, ends = _hours_of_date(text, clock)
    else:
        text = re.sub(r"(?i)^(day|step)\s*(\d+)$", r"\2 \1", text)
        parts, is_range = read_duration(text, row.table.number)
        (amount, unit), *more = ((amount, own or row.unit(column)) for amount, own in parts)
        if more or is_range or unit not in (*units.STEPS, *HOURS) or not amount >= 0:
            raise ValueError("give one step, a day as in day 3, a time as in 36 hours, or a date.")
        if unit in units.STEPS:
            if amount % 1:
                raise ValueError(f"{amount:g} is no whole step. Round it.")
            return amount - 1, amount
        ends = amount * HOURS[unit]
        begins = ends - DAY * (HOURS[unit] >= DAY)
    if clock.step is None:
        raise ValueError("this is no step, so say how long a step is, as in 'step=1 day'.")
    return begins / clock.step.hours, ends / clock.step.hours


def _steps(row: Row, column: str, clock: Clock) -> tuple[int, int] | None:
    if not row.text(column):
        return None
    try:
        begins, ends = _span(row, column, clock)
        if not ends <= MAX_HORIZON:
            raise ValueError(f"that is over the limit of {MAX_HORIZON:,} steps.")
    except ValueError as error:
        row.fault(column, str(error))
        return None
    return max(math.ceil(begins - ROUNDING) + 1, 0), math.floor(ends + ROUNDING)


def first_step(row: Row, column: str, clock: Clock) -> int | None:
    """The first that begins at that time or later. None if the cell is empty or wrong."""
    return steps[0] if (steps := _steps(row, column, clock)) else None


def last_step(row: Row, column: str, clock: Clock) -> int | None:
    """The last that has ended by the end of that time."""
    return steps[1] if (steps := _steps(row, column, clock)) else None
