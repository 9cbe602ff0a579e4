"""Delta evaluation: what a change to the queues does to the cost, with as few flows as can be.

The events before a change stay as they were, and often those after it. So only those between are
replayed, from a saved state. They are screened by the imbalance, confirmed by flows, and then
committed to the current plan.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from pipeline.core.jit import inline
from pipeline.engines.search.kernels.queues import Queues
from pipeline.engines.search.kernels.state import (
    Pricer,
    State,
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

ROUNDING = 1e-13  # relative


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
    """How a change is priced. Levels are costs above `floor`."""

    exact: bool  # flows will follow; else only the imbalance counts
    floor: float  # no step costs less
    outlays: bool  # they count
    to_horizon: bool  # what follows full service counts
    margin: int  # events after a change; later levels are guessed until a change needs them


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
def total_cost(space: Workspace) -> float:
    return cost_between(space.current, 1, space.current.last[0])


@inline
def _apply(space: Workspace, event: int) -> None:
    trial = space.trial
    for i in range(trial.events[event - 1].finished, trial.events[event].finished):
        repair(space.state, trial.finished[np.uint64(i)])


@inline
def _estimate_level(space: Workspace, estimate: Estimate, old: int, guess: bool) -> float:
    level = space.state.imbalance[0] - space.pricer.rounding - estimate.floor
    if guess:
        before = space.current.events[old]
        level = before.level + space.state.imbalance[0] - before.imbalance
    return max(level, 0.0)


@inline
def _exact_level(space: Workspace, event: int, floor: float) -> float:
    row = min(event // space.events_per_flow, len(space.pricer.flows.layers) - 1)
    level = operating_cost(space.state, space.pricer, row) - floor
    return level if level > ROUNDING * floor else 0.0


@inline
def _refresh(space: Workspace, first: int, last: int, floor: float) -> None:
    """Replace the guesses that earlier changes left in these events of the current plan."""
    line = space.current
    for event in range(first, min(last, line.last[0]) + 1):
        if line.events[event].guessed:
            load(space.state, space.blocks, event)
            line.events[event].level = _exact_level(space, event, floor)
            line.events[event].guessed = False
            for changed in range(event, min(event + 1, line.last[0]) + 1):
                add_up(line, changed)


@inline
def _screen(
    space: Workspace, first: int, settled: int, estimate: Estimate, guess: bool, limit: float
) -> Replay:
    """Replay from event `first`, and give up once the trial is `limit` behind the current plan.

    From event `settled` on, the trial may rejoin it.
    """
    state, calendar, current, trial = space.state, space.calendar, space.current, space.trial
    load(state, space.blocks, first - 1)
    copy_event(calendar, current, trial, first - 1)
    event, old, end, rise = first - 1, first - 1, current.last[0], 0.0
    # Repairs never raise the operating cost, so no level is below that of where the plans meet.
    known = current.events[settled].level if calendar.lockstep and settled <= end else 0.0
    ends_early = not (estimate.exact or estimate.to_horizon)  # on flows, 0 is only an estimate
    while True:
        event += 1
        started = advance(space.queues, calendar, trial, event)
        now = trial.events[event]
        if estimate.outlays:
            now.outlay += outlay(state, space.pricer, calendar.started, started)
        replaced = 0.0  # the cost of the current plan's events that have ended meanwhile
        while old < end and current.events[old + 1].step <= now.step:
            old += 1
            replaced += current.events[old].cost
        meanwhile = current.events[old]
        rejoined = settled <= event <= end and crews_agree(calendar, current, trial, event)
        if rejoined:
            now.imbalance, now.level = meanwhile.imbalance, meanwhile.level
            now.guessed = meanwhile.guessed
        else:
            _apply(space, event)
            now.imbalance = state.imbalance[0]
            now.guessed = event - settled > estimate.margin
            now.level = max(_estimate_level(space, estimate, old, guess or now.guessed), known)
        add_up(trial, event)
        rise += now.cost - replaced
        if rejoined:
            return Replay(first, event, True, rise)
        if rise - (now.step - meanwhile.step) * meanwhile.level > limit:
            return Replay(first, event, False, math.inf)
        if now.step == calendar.horizon or (now.level == 0 and ends_early):
            return Replay(first, event, False, rise - cost_between(current, old + 1, end))


@inline
def _confirm(space: Workspace, replay: Replay, floor: float, allowed: float) -> float:
    """The true rise, or infinity. Flows replace estimates one by one, so most fail early."""
    events, rise = space.trial.events, replay.rise
    old_last = replay.last if replay.rejoined else space.current.last[0]
    old_cost = cost_between(space.current, replay.first, old_last)
    load(space.state, space.blocks, replay.first - 1)
    level = math.inf
    for event in range(replay.first, replay.last + 1 - replay.rejoined):
        if rise > allowed + ROUNDING * old_cost:
            return math.inf
        if events[event].guessed:
            break
        if level > 0:
            _apply(space, event)
            level = _exact_level(space, event, floor)
        steps = events[event + 1].step - events[event].step if event < replay.last else 1
        rise += steps * (level - events[event].level)
        events[event].level = level
    for event in range(replay.first, replay.last + 1):
        add_up(space.trial, event)
    return cost_between(space.trial, replay.first, replay.last) - old_cost


@inline
def _commit(space: Workspace, replay: Replay) -> None:
    load(space.state, space.blocks, replay.first - 1)
    for event in range(replay.first, replay.last + 1):
        if event < replay.last or not replay.rejoined:
            _apply(space, event)
            save(space.state, space.blocks, event)
        copy_event(space.calendar, space.trial, space.current, event)
    if not replay.rejoined:
        space.current.last[0] = replay.last


@inline
def try_change(
    space: Workspace,
    first: int,
    settled: int,
    estimate: Estimate,
    guess: bool,
    allowed: float,
    patience: float,
) -> tuple[float, int]:
    """Keep a change if it costs at most `allowed` more. Gives that or infinity, and the work."""
    if estimate.exact and not space.calendar.lockstep:
        _refresh(space, first - 1, settled + estimate.margin, estimate.floor)
    replay = _screen(space, first, settled, estimate, guess, allowed + patience)
    replayed = replay.last - first + 1 + space.trial.events[replay.last].finished
    rise = replay.rise
    if estimate.exact and rise <= allowed:
        rise = _confirm(space, replay, estimate.floor, allowed)
    if rise > allowed:
        return math.inf, replayed
    _commit(space, replay)
    return rise, 2 * replayed
