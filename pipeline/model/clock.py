"""How long a step is, and durations in steps."""

from __future__ import annotations

import math
from contextlib import suppress
from datetime import datetime, timedelta
from typing import NamedTuple

import numpy as np

from pipeline.core.messages import counted

# By item, the step from which a damaged component works again, or NEVER.
Ends = np.ndarray
NEVER = 1 << 30  # a step that never comes
MAX_HORIZON = 1_000_000  # steps; also the longest duration
NEEDS_YEAR = timedelta(days=180)  # A date that is further from the start is said with its year.
HOURS = {
    **dict.fromkeys(("min", "mins", "minute", "minutes"), 1 / 60),
    **dict.fromkeys(("h", "hr", "hrs", "hour", "hours"), 1.0),
    **dict.fromkeys(("d", "day", "days"), 24.0),
    **dict.fromkeys(("wk", "wks", "week", "weeks"), 168.0),
}


class Step(NamedTuple):
    hours: float

    @property
    def days(self) -> float:
        return self.hours / 24

    def __str__(self) -> str:
        count, unit = (self.days, "day") if self.hours % 24 == 0 else (self.hours, "hour")
        return f"{count:.10g} {unit}{'' if count == 1 else 's'}"


DAY = Step(24.0)


class Clock(NamedTuple):
    step: Step | None = None
    start: datetime | None = None  # of step 1

    @property
    def local_start(self) -> datetime | None:
        """The start without its time zone. Every time that is shown is in that zone."""
        return self.start and self.start.replace(tzinfo=None)

    def date(self, step: float) -> datetime | None:
        """The time at which a step ends, to the minute. None without a calendar, or beyond it."""
        if self.step and self.local_start:
            with suppress(OverflowError):
                return self.local_start + timedelta(minutes=round(60 * self.step.hours * step))
        return None

    def intervals(self, horizon: int) -> int:
        """How many steps' service an outage covers, from step 0 on.

        Step t's service lasts from t steps after the start until t + 1. So in days, the horizon's
        own step lies beyond the plan. Without a length of step, it counts as it does in the cost.
        """
        return horizon if self.step else horizon + 1

    def said(self, step: float) -> str:
        """The end of a step as people say it: a date, or else the time since the start."""
        if date := self.date(step):
            is_far = self.local_start and abs(date - self.local_start) > NEEDS_YEAR
            year = f" {date.year}" if is_far else ""
            return f"{date:%a} {date.day} {date:%b}{year}, {date:%H:%M}"
        return spoken_length(step * self.step.hours) if self.step else f"step {step:g}"

    def when(self, step: float) -> str:
        """The same, to follow a verb: "Tue 2 Feb, 14:00", "in 1 day 8 hours" or "at step 3"."""
        return ("" if self.date(step) else "in " if self.step else "at ") + self.said(step)


def whole_steps(steps: float) -> int:
    """Rounded up, and at least one. The margin keeps 0.3 / 0.1 from becoming 4."""
    return max(1, math.ceil(steps * (1 - 1e-12)))


def spoken_length(hours: float) -> str:
    """As in "1 day 8 hours", to the minute."""
    days, minutes = divmod(round(60 * hours), 24 * 60)
    parts = zip((days, *divmod(minutes, 60)), ("day", "hour", "minute"), strict=True)
    return " ".join(counted(count, unit) for count, unit in parts if count) or "0 hours"


def span(steps: int, length: Step | None) -> str:
    return spoken_length(steps * length.hours) if length else counted(steps, "step")
