"""Turns queues into events: list scheduling, in which a free crew takes the next repair.

An event starts repairs in the step after the event before it, and lasts until one ends. Costs
change only then, so the work does not grow with the horizon. Where all repairs take equally
long, the crews move in *lockstep*, and an event's slots follow from its number.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pipeline.core.jit import hot, inline
from pipeline.engines.search.kernels.queues import WORK, Change, Queues
from pipeline.engines.search.kernels.state import NO_ITEM

EVENT = np.dtype(
    [
        ("step", "i8"),  # its last
        ("given", "i4"),  # how many of the others' repairs have ended by then
        ("finished", "i4"),  # and how much of `Timeline.finished`
        ("imbalance", "f8"),
        ("level", "f8"),  # the cost of each step, from its last until the next event's
        ("outlay", "f8"),
        ("cost", "f8"),  # of its steps, with the outlay
    ]
)
JOB = np.dtype([("item", "i8"), ("until", "i8")])


class Calendar(NamedTuple):
    horizon: int
    lockstep: int  # the duration of every repair, or 0
    compulsory: bool  # repairs are started, and paid for, even if they end after the horizon
    durations: np.ndarray  # by item
    given_items: np.ndarray  # others' repairs, by the step in which they end
    given_steps: np.ndarray  # those steps, and a last one that never comes
    pool_of_crew: np.ndarray
    started: np.ndarray  # what the latest event started


class Timeline(NamedTuple):
    """Event 0 is the state before step 1."""

    events: np.ndarray
    jobs: np.ndarray  # by event and crew; unused in lockstep
    cursors: np.ndarray  # by event and pool, the next slot; unused in lockstep
    finished: np.ndarray  # items, event by event
    last: np.ndarray  # one number: the last event


@inline
def _advance_in_lockstep(queues: Queues, calendar: Calendar, line: Timeline, event: int) -> int:
    before, now, count = line.events[event - 1], line.events[event], 0
    is_last = event == len(line.events) - 1
    now.step = calendar.horizon if is_last else before.step + calendar.lockstep
    for pool in range(len(queues.crews)):
        crews = queues.crews[pool]
        for place in range((event - 1) * crews, min(event * crews, queues.length[pool])):
            slot = queues.slots[pool, np.uint64(place)]
            if slot.use == WORK:
                calendar.started[count] = line.finished[before.finished + count] = slot.item
                count += 1
    now.finished = before.finished + count
    return count


@inline
def _next_item(queues: Queues, cursors: np.ndarray, pool: int) -> int:
    while cursors[pool] < queues.length[pool]:
        slot = queues.slots[pool, cursors[pool]]
        cursors[pool] += 1
        if slot.use == WORK:
            return slot.item
    return NO_ITEM


@inline
def _advance_crews(queues: Queues, calendar: Calendar, line: Timeline, event: int) -> int:
    before, now, count = line.events[event - 1], line.events[event], 0
    step = min(calendar.horizon, calendar.given_steps[before.given])
    jobs = line.jobs[event]
    for pool in range(len(queues.crews)):
        line.cursors[event, pool] = line.cursors[event - 1, pool]
    for crew in range(len(jobs)):
        item, until = line.jobs[event - 1, crew].item, line.jobs[event - 1, crew].until
        if until <= before.step:
            item = _next_item(queues, line.cursors[event], calendar.pool_of_crew[crew])
            if item != NO_ITEM:
                until = before.step + calendar.durations[item]
                if calendar.compulsory or until <= calendar.horizon:
                    calendar.started[count] = item
                    count += 1
        if until > before.step:
            step = min(step, until)
        jobs[crew].item, jobs[crew].until = item, until
    now.step, now.finished = step, before.finished
    for crew in range(len(jobs)):
        if jobs[crew].until == step and jobs[crew].item != NO_ITEM:
            line.finished[now.finished], jobs[crew].item = jobs[crew].item, NO_ITEM
            now.finished += 1
    return count


@inline
def advance(queues: Queues, calendar: Calendar, line: Timeline, event: int) -> int:
    """Work out when an event ends and what it finishes. Gives how many repairs it starts."""
    if calendar.lockstep:
        count = _advance_in_lockstep(queues, calendar, line, event)
    else:
        count = _advance_crews(queues, calendar, line, event)
    now = line.events[event]
    now.given = line.events[event - 1].given
    while calendar.given_steps[now.given] <= now.step:
        line.finished[now.finished] = calendar.given_items[now.given]
        now.given += 1
        now.finished += 1
    return count


@inline
def slots_taken(queues: Queues, calendar: Calendar, line: Timeline, pool: int) -> int:
    """How far the crews get in a pool's queue."""
    if calendar.lockstep:
        return min(line.last[0] * queues.crews[pool], queues.length[pool])
    return line.cursors[line.last[0], pool]


@inline
def event_of(queues: Queues, calendar: Calendar, line: Timeline, pool: int, place: int) -> int:
    """The event that takes a slot; beyond the last, if none does."""
    if calendar.lockstep:
        return place // queues.crews[pool] + 1
    low, high = 1, line.last[0] + 1
    while low < high:
        middle = (low + high) // 2
        if line.cursors[middle, pool] > place:
            high = middle
        else:
            low = middle + 1
    return low


@inline
def last_changed(queues: Queues, calendar: Calendar, line: Timeline, change: Change) -> int:
    """The first event after which the changed plan can be where the old one was."""
    if change.lasting:
        return len(line.events)
    return event_of(queues, calendar, line, change.pool, max(change.high, change.far))


@inline
def crews_agree(calendar: Calendar, one: Timeline, other: Timeline, event: int) -> bool:
    if calendar.lockstep:
        return True
    if one.events[event].step != other.events[event].step:
        return False
    for pool in range(one.cursors.shape[1]):
        if one.cursors[event, pool] != other.cursors[event, pool]:
            return False
    for crew in range(one.jobs.shape[1]):
        mine, theirs = one.jobs[event, crew], other.jobs[event, crew]
        if mine.item != theirs.item or mine.until != theirs.until:
            return False
    return True


@inline
def copy_event(calendar: Calendar, source: Timeline, target: Timeline, event: int) -> None:
    old, new = source.events[event], target.events[event]
    new.step, new.given, new.finished = old.step, old.given, 0
    new.imbalance, new.level, new.outlay, new.cost = old.imbalance, old.level, old.outlay, old.cost
    if not calendar.lockstep:
        for pool in range(source.cursors.shape[1]):
            target.cursors[event, pool] = source.cursors[event, pool]
        for crew in range(source.jobs.shape[1]):
            job = source.jobs[event, crew]
            target.jobs[event, crew].item, target.jobs[event, crew].until = job.item, job.until


@inline
def add_up(line: Timeline, event: int) -> None:
    before, now = line.events[event - 1], line.events[event]
    now.cost = now.outlay + (now.step - before.step - 1) * before.level + now.level


@hot
def write_plan(queues: Queues, calendar: Calendar, line: Timeline, plan: np.ndarray) -> None:
    """For each repair that is started, the step from which it works."""
    event = 0
    while line.events[event].step < calendar.horizon:
        event += 1
        for i in range(advance(queues, calendar, line, event)):
            item = calendar.started[i]
            plan[item] = line.events[event - 1].step + calendar.durations[item]
