"""Places a crew's daily hours on the steps, and says which step would fit if this one does not."""

from __future__ import annotations

import math

import numpy as np

from pipeline.model.clock import Clock, spoken_length
from pipeline.model.duty import DAY_MINUTES, DailyHours, hours_text, minutes_on_duty, rota_of
from pipeline.tabular.daily_hours import read_daily_hours
from pipeline.tabular.table import Row


def start_minute(clock: Clock) -> int:
    """The minute after midnight at which step 1 begins. Without a start, that is midnight."""
    return 60 * start.hour + start.minute if (start := clock.local_start) else 0


def hours_in(row: Row) -> DailyHours:
    try:
        return read_daily_hours(row.text("hours"))
    except ValueError as error:
        row.fault("hours", str(error))
        return ()


def _longest_step(all_hours: list[DailyHours], start: int) -> int:
    """In minutes, of those that begin and end wherever one of these hours does."""
    days = (minutes_on_duty(hours) for hours in all_hours)
    edges = (minute for day in days for minute in np.flatnonzero(day != np.roll(day, 1)).tolist())
    return math.gcd(DAY_MINUTES, *(minute - start for minute in edges))


def _step_setting(minutes: int) -> str:
    return f"'step={spoken_length(minutes / 60)}'"


def fitting_step(all_hours: list[DailyHours], clock: Clock) -> str:
    """Advice on the step that fits all the crews' hours, and on a start that allows a longer."""
    step = _longest_step(all_hours, start_minute(clock))
    advice = f"{_step_setting(step)} fits all the hours"
    begins = next((hours[0][0] for hours in all_hours if hours), 0)
    longer, own = (
        _longest_step(all_hours, begins),
        round(60 * clock.step.hours) if clock.step else 0,
    )
    if own and longer % own == 0:
        longer = own  # The user's own step is the one to keep.
    if longer > step:
        minute = (start_minute(clock) + (begins - start_minute(clock)) % longer) % DAY_MINUTES
        time = f"{minute // 60:02}:{minute % 60:02}"
        advice += f", and so does {_step_setting(longer)} with a start at {time}"
    return f"{advice}."


def rota_in(row: Row, hours: DailyHours, clock: Clock, advice: str) -> tuple[bool, ...]:
    """A `Window`'s rota. `advice` is from `fitting_step`."""
    if not hours:
        return (True,)
    if clock.step is None:
        row.fault("hours", f"daily hours need the length of a step. {advice}")
        return (True,)
    minutes, rota = 60 * clock.step.hours, tuple[bool, ...]()
    if math.isclose(minutes, round(minutes)):
        rota = rota_of(hours, round(minutes), start_minute(clock))
    if not any(rota):
        row.fault("hours", f"no step of {clock.step} fits within {hours_text(hours)}. {advice}")
        return (True,)
    if clock.start is None:
        row.remark("step 1 is taken to begin at midnight. If not, give start=2027-01-31T06:00.")
    kept, given = 24 * np.mean(rota), 24 * minutes_on_duty(hours).mean()
    if not math.isclose(kept, given):
        row.remark(
            f"steps of {clock.step} do not fit {hours_text(hours)}. The crew works only in whole "
            f"steps, and so {kept:.3g} hours a day, not {given:.3g}. {advice}"
        )
    return rota
