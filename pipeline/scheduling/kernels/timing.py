"""When a crew can start a repair, and when the repair then ends.

The rule of timing consists of the three functions `first_start`, `last_step` and `longest_spans`,
and of the arrays in `Timing` that they read. Every scheduler asks them, so a change to the rule
needs no change to a search. The rule may only delay: no repair may take fewer steps than its
duration, or the plain model's lower bounds would no longer hold.

A duration is working time. A repair pauses while its crew is off duty, and keeps that crew.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pipeline.core.jit import hot, inline, outlined
from pipeline.model.clock import NEVER

# A crew's steps on duty are the `count` entries of `duty_steps` from `place` on. The last
# `per_cycle` of them repeat every `cycle` steps. With a count of 0, the crew is always on duty.
CALENDAR = np.dtype([("place", "i8"), ("count", "i8"), ("cycle", "i8"), ("per_cycle", "i8")])


class Timing(NamedTuple):
    durations: np.ndarray  # by item, the steps of work
    arrives: np.ndarray  # by crew, its first step
    leaves: np.ndarray  # by crew, its last step, or NEVER
    calendars: np.ndarray  # by crew, a CALENDAR record
    duty_steps: np.ndarray  # of all the calendars, each in rising order


@outlined
def _after_duty(timing: Timing, crew: int, step: int, work: int) -> int:
    """The step in which a crew with a calendar has done so many steps of work, from this one on."""
    calendar = timing.calendars[crew]
    listed = timing.duty_steps[calendar.place : calendar.place + calendar.count]
    # Go back by whole cycles until the step lies within the list, and find the next duty there.
    cycles = max((step - listed[-1] + calendar.cycle - 1) // calendar.cycle, 0)
    low, high = 0, len(listed) - 1
    while low < high:
        middle = (low + high) // 2
        if listed[middle] + cycles * calendar.cycle < step:
            low = middle + 1
        else:
            high = middle
    # The last step of work may lie beyond the list again, by some more cycles.
    place = low + work - 1
    more = max((place - len(listed)) // calendar.per_cycle + 1, 0)
    return min(listed[place - more * calendar.per_cycle] + (cycles + more) * calendar.cycle, NEVER)


@inline
def first_start(timing: Timing, crew: int, step: int) -> int:
    """The first step, from this one on, in which the crew could start a repair if it were free."""
    step = max(step, timing.arrives[crew])
    return _after_duty(timing, crew, step, 1) if timing.calendars[crew].count else step


@inline
def last_step(timing: Timing, item: int, crew: int, start: int) -> int:
    """The step in which the repair ends, if the crew takes it up at `start` or as soon after."""
    if timing.calendars[crew].count:
        return _after_duty(timing, crew, start, timing.durations[item])
    return start + timing.durations[item] - 1


def longest_spans(timing: Timing) -> np.ndarray:
    """By item, the most steps from when a crew that has arrived is free until it has finished.

    The default horizon rests on these. Where they equal the durations, a repair's end follows from
    its start alone, which the fast search and the MILP require.
    """
    if not len(timing.duty_steps):
        return timing.durations
    durations, place_of = np.unique(timing.durations, return_inverse=True)
    spans, distinct = durations.copy(), timing._replace(durations=durations)
    for calendar, crew in zip(*np.unique(timing.calendars, return_index=True), strict=True):
        # The worst time to come free is just as a pause begins.
        steps = timing.duty_steps[calendar["place"] :][: calendar["count"]]
        for free in (np.append(0, steps)[:-1][np.diff(steps, prepend=0) > 1] + 1).tolist():
            _raise_to_spans(distinct, crew, free, spans)
    return spans[place_of]


@hot
def _raise_to_spans(timing: Timing, crew: int, free: int, spans: np.ndarray) -> None:
    for item in range(len(spans)):
        spans[item] = max(spans[item], last_step(timing, item, crew, free) - free + 1)


@hot
def end_of(timing: Timing, item: int, crew: int, start: int) -> int:
    """`last_step`, for callers in Python."""
    return last_step(timing, item, crew, start)


@hot
def delay_to_starts(timing: Timing, steps: np.ndarray) -> None:
    """Raises each crew's step, in place, to the first in which it could start a repair."""
    for crew in range(len(steps)):
        steps[crew] = first_start(timing, crew, steps[crew])


@hot
def fill_times(timing: Timing, crews: np.ndarray, starts: np.ndarray, ends: np.ndarray) -> None:
    """Works out when each of these crews would start and end each repair.

    Args:
        timing: The rule's arrays.
        crews: The crews that the columns of the other two arrays stand for.
        starts: Shape (items, crews). It holds the earliest steps, and is raised in place to those
            in which the crews can start.
        ends: The same shape. It receives the last steps, or NEVER where the crew leaves before.
    """
    for item in range(starts.shape[0]):
        for column, crew in enumerate(crews):
            ends[item, column] = NEVER
            if starts[item, column] < NEVER:
                starts[item, column] = first_start(timing, crew, starts[item, column])
                end = last_step(timing, item, crew, starts[item, column])
                if end <= timing.leaves[crew]:
                    ends[item, column] = end
