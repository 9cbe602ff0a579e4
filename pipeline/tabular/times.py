"""The one reader of points in time, for every table and setting.

A point in time is a step (3), a day (day 3), a time after the start (36 hours) or a date. `dates`
and `durations` read the spellings, and this module places them on a network's clock.
"""

from __future__ import annotations

import math
import re
from datetime import datetime, timedelta
from typing import NamedTuple

from pipeline.core.errors import InputError
from pipeline.model.clock import HOURS, MAX_HORIZON, Clock, Step
from pipeline.tabular import cells, dates, units
from pipeline.tabular.durations import read_duration
from pipeline.tabular.sheets import DayOrMidnight
from pipeline.tabular.table import Row

DAY = HOURS["day"]
YEAR = timedelta(days=365)
LONGEST_STEP = 1e6 * HOURS["week"]  # hours
DIGITS = 9  # of a time in steps; further ones are rounding
FORMS = (
    "Give a step, a day as in day 3, a time after the start as in 36 hours, or a date as in "
    "2027-01-31 14:00."
)


class Moment(NamedTuple):
    """What a cell names, in steps since the start. A step, a day and a date each last a while."""

    begins: float
    ends: float
    is_step_number: bool = False

    @property
    def first_step(self) -> int:
        """The first step of work that begins at this time or later."""
        return max(math.ceil(self.begins) + 1, 1)

    @property
    def last_step(self) -> int:
        """The last step of work that has ended by the end of this time; 0 if there is none."""
        return max(math.floor(self.ends), 0)


def read_step(text: str | None) -> Step | None:
    """The setting `step`. A unit alone, as in `day`, is one of it."""
    if text is None:
        return None
    spelled = re.sub(r"^(?=[a-z]+$)", "1 ", str(text).replace("_", " ").strip().casefold())
    try:
        length = read_duration(spelled, lambda digits: cells.number(digits, None, True))
        hours = sum(n * HOURS[unit] for n, unit in length.parts) if length.is_certain else 0
    except (ValueError, KeyError):
        hours = 0
    if not 0 < hours < LONGEST_STEP:
        raise InputError(
            f"step={text} is not a length of time. Write it as in 'step=1 day' or step=6h."
        )
    return Step(hours)


def read_clock(step: str | None, start: str | datetime | None) -> Clock:
    """The settings `step` and `start`."""
    if not start:
        return Clock(read_step(step))
    try:
        date = dates.read_date(str(start))
    except ValueError as error:
        raise InputError(f"start: {error}") from None
    if date is None:
        raise InputError(f"start={start} is no date. Write it as in start=2027-01-31T06:00.")
    return Clock(read_step(step), date.begins)


def local_time(moment: datetime, clock: Clock) -> datetime:
    """The moment on the clocks of the place, which are those of `start`, without a time zone.

    Raises:
        ValueError: If the moment has a zone and `start` has none. The message is for the user.
    """
    if moment.tzinfo is None:
        return moment
    if clock.start is None or clock.start.tzinfo is None:
        raise ValueError(
            "this has a time zone, but start has none. Give start its offset, as in "
            "start=2027-01-31T06:00-06:00, or write local time here without a zone."
        )
    return moment.astimezone(clock.start.tzinfo).replace(tzinfo=None)


def _hours_of_date(date: dates.Date, clock: Clock) -> tuple[float, float]:
    if clock.local_start is None:
        raise ValueError("this is a date, so say when step 1 begins, as in start=2027-01-31T06:00.")
    hours = (local_time(date.begins, clock) - clock.local_start) / timedelta(hours=1)
    return hours, hours + (DAY if date.is_whole_day else 0)


def _check_for_serial(row: Row, number: float, clock: Clock) -> None:
    """A date that has lost its format in a spreadsheet looks like a step that lies years ahead."""
    if (date := dates.from_serial(number)) is None:
        return
    doubt = (
        f"{number:g} is how a spreadsheet stores the date {date.begins:%Y-%m-%d %H:%M}. "
        f"If that is meant, write it so; for the step, write step {number:.0f}."
    )
    is_near_start = clock.local_start and abs(date.begins - clock.local_start) < YEAR
    if is_near_start or (clock.step and number * clock.step.days > YEAR.days):
        raise ValueError(doubt)
    row.remark(f"this is taken as a step, although {doubt}")


def _amount_and_unit(row: Row, column: str) -> tuple[float, str]:
    text = re.sub(r"(?i)^(day|step|hour)\s*(\d+)$", r"\2 \1", row.text(column))
    if dates.is_time_of_day(text) and row.unit(column) not in HOURS:
        raise ValueError(
            f"{text!r} is a time of day, but this column takes one moment. Add the date, as in "
            "2027-01-31 08:00, or give the time after the start, as in 8 hours. A crew's daily "
            "hours belong in the column hours, as in 08:00-16:00."
        )
    try:
        length = read_duration(text, row.table.number)
    except ValueError as error:
        raise ValueError(str(error) if "files.decimal" in str(error) else _unread(text)) from None
    (amount, unit), *more = ((amount, own or row.unit(column)) for amount, own in length.parts)
    is_one_length = length.is_certain and not more
    if not is_one_length or unit not in (*units.STEPS, *HOURS) or not 0 <= amount < math.inf:
        raise ValueError(_unread(text))
    return amount, unit


def _unread(text: str) -> str:
    return f"{text!r} is not a point in time. {FORMS}"


def _moment(row: Row, column: str, clock: Clock) -> Moment:
    if date := dates.read_date(row.text(column)):
        begins, ends = _hours_of_date(date, clock)
    else:
        amount, unit = _amount_and_unit(row, column)
        if not unit:
            _check_for_serial(row, amount, clock)
        if unit in units.STEPS:
            if amount % 1:
                raise ValueError(f"{amount:g} is no whole step. Round it.")
            return Moment(amount - 1, amount, is_step_number=True)
        ends = amount * HOURS[unit]
        names_a_day = HOURS[unit] >= DAY and ends % DAY == 0
        begins = ends - DAY if names_a_day else ends
    if clock.step is None:
        raise ValueError("this is no step, so say how long a step is, as in 'step=1 day'.")
    return Moment(round(begins / clock.step.hours, DIGITS), round(ends / clock.step.hours, DIGITS))


def read_moment(row: Row, column: str, clock: Clock) -> Moment | None:
    """The cell's time. It is None for an empty cell, or a wrong one, which is reported."""
    if not row.text(column):
        return None
    try:
        moment = _moment(row, column, clock)
        if moment.ends > MAX_HORIZON:
            raise ValueError(f"that is over the limit of {MAX_HORIZON:,} steps.")
    except ValueError as error:
        row.fault(column, str(error))
        return None
    return moment


def read_period(row: Row, clock: Clock) -> tuple[Moment | None, Moment | None]:
    """A row's `from` and `until`, checked against each other."""
    since, until = (read_moment(row, column, clock) for column in ("from", "until"))
    if since and until and until.ends <= since.begins and until.ends != 0:
        row.fault(
            "until",
            f"{row.id('until')} is not after its from, which is {row.id('from')}. Mend one.",
        )
        return since, None
    if isinstance(row.text("until"), DayOrMidnight):
        row.remark("until includes that whole day. For the midnight at its start, write 00:00 too.")
    return since, until
