"""How long a step is, and durations in steps."""

from __future__ import annotations

import math
import re
from contextlib import suppress
from datetime import datetime, timedelta
from typing import NamedTuple

from pipeline.core.errors import InputError

MAX_HORIZON = 1_000_000  # steps; also the longest duration
HOURS = {
    **dict.fromkeys(("min", "mins", "minute", "minutes"), 1 / 60),
    **dict.fromkeys(("h", "hr", "hrs", "hour", "hours"), 1.0),
    **dict.fromkeys(("d", "day", "days"), 24.0),
    **dict.fromkeys(("wk", "wks", "week", "weeks"), 168.0),
}


class Step(NamedTuple):
    hours: float

    @classmethod
    def parse(cls, text: str | None) -> Step | None:
        if text is None:
            return None
        match = re.fullmatch(r"\s*(\d+\.?\d*|\.\d+)?[\s_]*([a-z]+)\s*", str(text).casefold())
        if not match or match[2] not in HOURS or not 0 < float(match[1] or 1) < 1e6:
            raise InputError(
                f"step={text} is not a length of time. Write it as in 'step=1 day' or step=6h."
            )
        return cls(float(match[1] or 1) * HOURS[match[2]])

    @property
    def days(self) -> float:
        return self.hours / 24

    def __str__(self) -> str:
        count, unit = (self.days, "day") if self.hours % 24 == 0 else (self.hours, "hour")
        return f"{count:.10g} {unit}{'s' * (count != 1)}"


DAY = Step(24.0)


class Clock(NamedTuple):
    step: Step | None = None
    start: datetime | None = None  # of step 1

    @classmethod
    def parse(cls, step: str | None, start: str | datetime | None) -> Clock:
        try:
            moment = datetime.fromisoformat(str(start)).replace(tzinfo=None) if start else None
        except ValueError:
            raise InputError(
                f"start={start} is no date. Write it as in start=2027-01-31T06:00."
            ) from None
        return cls(Step.parse(step), moment)

    def date(self, step: int) -> datetime | None:
        """At the end of a step, to the minute. None without a calendar, or beyond it."""
        if self.step and self.start:
            with suppress(OverflowError):
                return self.start + timedelta(minutes=round(60 * self.step.hours * step))
        return None

    def moment(self, step: int) -> str:
        """The end of a step, as people say it."""
        date = self.date(step)
        plain = f"day {step * self.step.days:.6g}" if self.step else f"step {step}"
        return f"{plain} ({date:%a %Y-%m-%d %H:%M})" if date else plain


def whole_steps(steps: float) -> int:
    """Rounded up, and at least one. The margin keeps 0.3 / 0.1 from becoming 4."""
    return max(1, math.ceil(steps * (1 - 1e-12)))


def span(steps: float, length: Step | None) -> str:
    count, unit = (steps * length.days, "day") if length else (steps, "step")
    return f"{count:,.6g} {unit}{'s' * int(count != 1)}"
