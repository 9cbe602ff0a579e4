"""Delta evaluation: what a change to the queues does to the cost, with as few flows as can be.

The events before a change stay as they were, and often those after it. So only those between are
replayed, from a saved state. `screen` prices them by the imbalance, `confirm` by flows, and
`commit` makes them the current plan's.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from pipeline.core.jit import hot, inline
from pipeline.engines.search.kernels.queues import Queues
from pipeline.engines.search.kernels.state import (
    Pricer,
    State,
    cost_bound,
    load,
    operating_cost,
    outlay,
    repair,
    save,
)
from pipeline.engines.search.kernels.timeline import (
    Calendar,
    Timeline,
    add_up,
    advance,
    copy_event,
    crews_agree,
)

ROUNDING = 1e-14  # relative


class Workspace(NamedTuple):
    state: State
    pricer: Pricer
    queues: Queues
    calendar: Calendar
    current: Timeline
    trial: Timeline
    blocks: np.ndarray  # the state after each event of the current plan
    events_per_flow: int  # that share a row of the pricer's flows


class Estimate(NamedTuple):
    """How `screen` turns the imbalance into the cost of a step."""

    exact: bool  # flows will follow; else only the imbalance above `floor` counts
    floor: float  # no step costs less
    keep_residual: bool  # guess that what the imbalance misses stays as in the current plan


class Replay(NamedTuple):
    first: int  # events
    last: int
    rejoined: bool  # after `last`, the plan is the current one again
    rise: float  # in cost; infinite if the change was given up


@inline
def cost_between(line: Timeline, first: int, last: int) -> float:
    cost = 0.0
    for event in range(first, last + 1):
        cost += line.events[event].cost
    return cost


@inline
def total_cost(work: Workspace) -> float:
    return cost_between(work.current, 1, work.current.last[0])


@inline
def _apply(work: Workspace, event: int) -> None:
    trial = work.trial
    for i in range(trial.events[event - 1].finished, trial.events[event].finished):
        repair(work.state, trial.finished[np.uint64(i)])


@inline
def _estimate_level(work: Workspace, estimate: Estimate, old: int) -> float:
    imbalance = work.state.imbalance[0]
    if not estimate.exact:
        return max(imbalance - estimate.floor, 0.0)
    if estimate.keep_residual:
        residual = work.current.events[old].level - work.current.events[old].imbalance
        return max(imbalance + residual, estimate.floor)
    return cost_bound(work.state, work.pricer, estimate.floor)


@inline
def screen(work: Workspace, first: int, settled: int, estimate: Estimate, limit: float) -> Replay:
    """Replay from event `first`, and give up once the trial is `limit` behind the current plan.

    From event `settled` on, the trial may rejoin it.
    """
    state, calendar, current, trial = work.state, work.calendar, work.current, work.trial
    load(state, work.blocks, first - 1)
    copy_event(calendar, current, trial, first - 1)
    event, old, end, rise = first - 1, first - 1, current.last[0], 0.0
    while True:
        event += 1
        started = advance(work.queues, calendar, trial, event)
        now = trial.events[event]
        now.outlay = outlay(state, work.pricer, calendar.started, started) if estimate.exact else 0
        replaced = 0.0  # the cost of the current plan's events that have ended meanwhile
        while old < end and current.events[old + 1].step <= now.step:
            old += 1
            replaced += current.events[old].cost
        meanwhile = current.events[old]
        rejoined = settled <= event <= end and crews_agree(calendar, current, trial, event)
        if rejoined:
            now.imbalance, now.level = meanwhile.imbalance, meanwhile.level
        else:
            _apply(work, event)
            now.imbalance = state.imbalance[0]
            now.level = _estimate_level(work, estimate, old)
        add_up(trial, event)
        rise += now.cost - replaced
        if rejoined:
            return Replay(first, event, True, rise)
        if rise - (now.step - meanwhile.step) * meanwhile.level > limit:
            return Replay(first, event, False, math.inf)
        if now.step == calendar.horizon or (now.level == 0 and not estimate.exact):
            for later in range(old + 1, end + 1):
                rise -= current.events[later].cost
            return Replay(first, event, False, rise)


@inline
def confirm(work: Workspace, replay: Replay, allowed: float) -> bool:
    """Whether the true rise is allowed. Flows replace estimates one by one, so most fail early."""
    if replay.rise == math.inf:
        return False
    events = work.trial.events
    rise = replay.rise
    rows = len(work.pricer.flows.layers)
    old_last = replay.last if replay.rejoined else work.current.last[0]
    old_cost = cost_between(work.current, replay.first, old_last)
    load(work.state, work.blocks, replay.first - 1)
    for event in range(replay.first, replay.last + 1 - replay.rejoined):
        if rise > allowed + 100 * ROUNDING * old_cost:
            return False
        _apply(work, event)
        exact = operating_cost(
            work.state, work.pricer, min(event // work.events_per_flow, rows - 1)
        )
        steps = events[event + 1].step - events[event].step if event < replay.last else 1
        rise += steps * (exact - events[event].level)
        events[event].level = exact
    for event in range(replay.first, replay.last + 1):
        add_up(work.trial, event)
    rise = cost_between(work.trial, replay.first, replay.last) - old_cost
    return rise <= allowed + ROUNDING * old_cost


@inline
def commit(work: Workspace, replay: Replay) -> None:
    load(work.state, work.blocks, replay.first - 1)
    for event in range(replay.first, replay.last + 1):
        if event < replay.last or not replay.rejoined:
            _apply(work, event)
            save(work.state, work.blocks, event)
        copy_event(work.calendar, work.trial, work.current, event)
    if not replay.rejoined:
        work.current.last[0] = replay.last


@hot
def try_exactly(
    work: Workspace, first: int, settled: int, estimate: Estimate, allowed: float, patience: float
) -> tuple[bool, int]:
    """Whether a change costs at most `allowed` more, and is kept; and how many events it took."""
    exact = Estimate(True, estimate.floor, estimate.keep_residual)
    replay = screen(work, first, settled, exact, allowed + patience)
    screened = replay.last - first + 1
    if not confirm(work, replay, allowed):
        return False, screened
    commit(work, replay)
    return True, screened
