"""Simulated annealing over the queues: quickly on the imbalance, or on exact costs."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from pipeline.core.jit import hot, inline
from pipeline.engines.search.kernels.chance import below, metropolis, uniform
from pipeline.engines.search.kernels.delta import (
    Estimate,
    Workspace,
    commit,
    screen,
    total_cost,
    try_exactly,
)
from pipeline.engines.search.kernels.queues import (
    WORK,
    Change,
    Neighbourhood,
    is_empty,
    propose,
    remember,
    settle,
    toggle,
)
from pipeline.engines.search.kernels.state import flow_work
from pipeline.engines.search.kernels.timeline import event_of, last_changed, slots_taken

BETTER = 1e-12  # relative; a smaller gain may be rounding
TOGGLES = 0.1  # the share of moves that skip or restore a repair, where repairs are optional


class Cooling(NamedTuple):
    """One run of annealing."""

    budget: int  # moves on the imbalance; on exact costs, events replayed
    temperature: float  # the first, in cost units
    final_share: float  # the last temperature, as a share of the first
    patience: float  # how far behind a trial may fall before it is given up, in cost units
    guessed: float = 0.0  # the share of moves that are screened by a guess, not by a bound
    scan_weight: float = 0.0  # what a node scanned by a flow takes from the budget
    active: int = 1 << 30  # moves start within so many slots


@inline
def _events_changed(work: Workspace, change: Change) -> tuple[int, int]:
    queues, calendar, current = work.queues, work.calendar, work.current
    first = event_of(queues, calendar, current, change.pool, change.low)
    return first, last_changed(queues, calendar, current, change)


@hot
def anneal_imbalance(
    work: Workspace, near: Neighbourhood, cooling: Cooling, floor: float, best: np.ndarray
) -> float:
    """Leave the order with the least imbalance in `best`, and give its sum above `floor`."""
    queues, estimate = work.queues, Estimate(False, floor, False)
    opening = work.current.events[0]
    opening.level = max(opening.imbalance - floor, 0.0)
    work.current.last[0] = 0
    commit(work, screen(work, 1, len(work.blocks), estimate, math.inf))
    least = cost = total_cost(work)
    temperature = cooling.temperature
    remember(queues, best)
    decay = cooling.final_share ** (1 / max(cooling.budget, 1))
    for _ in range(cooling.budget):
        temperature *= decay
        pool = below(near.seed, len(queues.crews))
        active = slots_taken(queues, work.calendar, work.current, pool)
        if not active:
            continue
        change = propose(queues, near, pool, active)
        if is_empty(change):
            continue
        first, settled = _events_changed(work, change)
        if first == settled and work.calendar.lockstep:
            settle(queues, change, True)  # the order within one event is free
            continue
        allowed = metropolis(near.seed, temperature)
        replay = screen(work, first, settled, estimate, allowed + cooling.patience)
        settle(queues, change, replay.rise <= allowed)
        if replay.rise <= allowed:
            commit(work, replay)
            cost += replay.rise
            if cost < least * (1 - BETTER):
                least = cost
                remember(queues, best)
    return least


@hot
def price_queues(work: Workspace, floor: float, opening_cost: float) -> float:
    """Make the queues the current plan, and give its exact cost."""
    one: Any = np.int64(1)  # a literal would compile `try_exactly` a second time
    work.current.events[0].level, work.current.last[0] = opening_cost, 0
    try_exactly(work, one, len(work.blocks), Estimate(True, floor, False), math.inf, math.inf)
    return total_cost(work)


@hot
def anneal_exact(
    work: Workspace, near: Neighbourhood, cooling: Cooling, floor: float, best: np.ndarray
) -> float:
    """After `price_queues`: leave the cheapest plan in `best`, and give its cost."""
    queues, calendar, current = work.queues, work.calendar, work.current
    least, spent = total_cost(work), 0.0
    scans = flow_work(work.pricer)
    remember(queues, best)
    while spent < cooling.budget:
        spent += 1
        pool = below(near.seed, len(queues.crews))
        active = min(slots_taken(queues, calendar, current, pool), cooling.active)
        if not active:
            continue
        # A toggle is priced up to the horizon, so long queues get fewer.
        if not calendar.compulsory and (
            uniform(near.seed) * max(active, near.reach) < near.reach * TOGGLES
        ):
            change = toggle(queues, pool, below(near.seed, active))
        else:
            change = propose(queues, near, pool, active)
        if is_empty(change):
            continue
        first, settled = _events_changed(work, change)
        known = floor
        if calendar.lockstep:
            spent += min(settled, current.last[0]) - first
            if settled <= current.last[0]:  # repairs never raise the operating cost
                known = current.events[settled].level
        temperature = cooling.temperature * cooling.final_share ** (spent / cooling.budget)
        allowed = metropolis(near.seed, temperature)
        guess = cooling.guessed > 0 and uniform(near.seed) < cooling.guessed
        estimate = Estimate(True, known, guess)
        kept, screened = try_exactly(work, first, settled, estimate, allowed, cooling.patience)
        settle(queues, change, kept)
        if not calendar.lockstep:
            spent += screened * (1 + kept)
        if cooling.scan_weight > 0:
            before, scans = scans, flow_work(work.pricer)
            spent += cooling.scan_weight * (scans - before)
        if kept and total_cost(work) < least * (1 - BETTER / 10):
            least = total_cost(work)
            remember(queues, best)
    return least


@hot
def prune(work: Workspace, floor: float, patience: float) -> float:
    """After `price_queues`: skip each repair that does not pay, last first. Gives the cost."""
    queues = work.queues
    calendar = work.calendar
    estimate = Estimate(True, floor, False)
    for place in range(queues.slots.shape[1] - 1, -1, -1):
        for pool in range(len(queues.crews) - 1, -1, -1):
            taken = slots_taken(queues, calendar, work.current, pool)
            if place < taken and queues.slots[pool, place].use == WORK:
                change = toggle(queues, pool, place)
                first, settled = _events_changed(work, change)
                settle(
                    queues, change, try_exactly(work, first, settled, estimate, 0.0, patience)[0]
                )
    return total_cost(work)
