"""Turns the crews' windows of work into the calendars that `kernels/timing.py` reads."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from pipeline.model.clock import NEVER
from pipeline.model.crews import Team
from pipeline.model.duty import is_on_duty
from pipeline.scheduling.kernels.timing import CALENDAR, Timing


def _duty(team: Team) -> tuple[np.ndarray, int]:
    """By step from 1, whether the team is on duty, up to the end of two repeats; and their length.

    `arrives` and `leaves` bound the work. So the steps before the team arrives count as duty, and
    its last windows go on for ever, and a calendar always has a next step. Two repeats are listed
    so that the whole of the last one lies after every change.
    """
    windows = [w._replace(last=NEVER) if w.last >= team.last else w for w in team.windows]
    cycle = math.lcm(*(len(window.rota) for window in windows))
    changes = (step for w in windows for step in (w.first, w.last) if step < NEVER)
    steps = np.arange(1, max(team.first, *changes) + 2 * cycle + 1)
    return is_on_duty(windows, steps) | (steps < team.first), cycle


def crew_timing(teams: Sequence[Team], ticks: int = 1) -> Timing:
    """The timing of these teams' crews, still without any repairs.

    With `ticks`, it counts time in that many equal parts of a step.
    """
    calendars, duty_steps, listed = np.zeros(len(teams), CALENDAR), [np.zeros(0, np.int64)], 0
    for place, team in enumerate(teams):
        if not team.windows:
            continue
        is_working, cycle = _duty(team)
        if not is_working.all():
            steps = np.flatnonzero(is_working.repeat(ticks)) + 1
            calendars[place] = listed, len(steps), cycle * ticks, is_working[-cycle:].sum() * ticks
            duty_steps.append(steps)
            listed += len(steps)
    sizes = [team.size for team in teams]
    return Timing(
        durations=np.zeros(0, np.int64),
        arrives=np.repeat([(team.first - 1) * ticks + 1 for team in teams], sizes),
        leaves=np.repeat([min(team.last * ticks, NEVER) for team in teams], sizes),
        calendars=calendars.repeat(sizes),
        duty_steps=np.concatenate(duty_steps),
    )
