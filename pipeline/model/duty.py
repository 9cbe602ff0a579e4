"""When a crew is on duty: its windows of work, and the daily hours within each."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pipeline.model.clock import NEVER

DAY_MINUTES = 24 * 60
# Periods, each from one minute after midnight until another. One that falls crosses midnight.
DailyHours = tuple[tuple[int, int], ...]


class Window(NamedTuple):
    """A stretch of steps in which a crew works, in all of them or only in its daily hours.

    Attributes:
        first: Its first step. It may lie before step 1, where earlier work orders can still have
            their times.
        last: Its last step, or NEVER.
        hours: As the user gave them; () for all day.
        rota: Whether the crew is on duty in step 1, 2, and so on. It repeats in both directions.
    """

    first: int = -NEVER
    last: int = NEVER
    hours: DailyHours = ()
    rota: tuple[bool, ...] = (True,)


def hours_text(hours: DailyHours) -> str:
    """It reads back as the same hours."""
    return "; ".join("-".join(f"{m // 60:02}:{m % 60:02}" for m in period) for period in hours)


def minutes_on_duty(hours: DailyHours) -> np.ndarray:
    """By minute after midnight, whether it lies within the hours."""
    is_within = np.full(DAY_MINUTES, not hours)
    for begins, ends in hours:
        is_within[np.arange(begins, ends + DAY_MINUTES * (ends < begins)) % DAY_MINUTES] = True
    return is_within


def rota_of(hours: DailyHours, step_minutes: int, start_minute: int) -> tuple[bool, ...]:
    """Which steps lie wholly within the hours, until the steps fall on the same times again."""
    is_within, count = minutes_on_duty(hours), DAY_MINUTES // math.gcd(step_minutes, DAY_MINUTES)
    if is_within.all():
        return (True,)
    begins = start_minute + step_minutes * np.arange(count)
    minutes = begins[:, None] + np.arange(min(step_minutes, DAY_MINUTES))
    return tuple(is_within[minutes % DAY_MINUTES].all(axis=1).tolist())


def is_on_duty(windows: Sequence[Window], steps: np.ndarray) -> np.ndarray:
    """For each of the steps, whether one of the windows has it."""
    found = np.zeros(len(steps), bool)
    for first, last, _, rota in windows:
        found |= (first <= steps) & (steps <= last) & np.array(rota)[(steps - 1) % len(rota)]
    return found


def has_work_left(window: Window) -> bool:
    """Whether the crew is on duty in some step of the window, from step 1 on."""
    return bool(is_on_duty([window], max(window.first, 1) + np.arange(len(window.rota))).any())
