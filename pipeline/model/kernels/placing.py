"""List scheduling: in each step, free crews take the first repairs of an order that they can."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pipeline.core.jit import hot, inline
from pipeline.model.kernels.working import NEVER

AT_ONCE, SKIPPED = 0, NEVER  # a `wait`; between those, it is the first step in which it may start
NO_CREW = -1
SLOT = np.dtype([("item", "i4"), ("wait", "i4")])


class Means(NamedTuple):
    """What there is to make repairs with."""

    first: int  # the steps in which they may start
    last: int
    durations: np.ndarray  # by item
    takes: np.ndarray  # by item and crew
    engaged: np.ndarray  # by crew, the last step of what it does before
    until: np.ndarray  # by crew, the step by which its repairs must end
    # Scratch space, by crew.
    busy: np.ndarray
    free: np.ndarray


@inline
def _crew_for(means: Means, item: int, end: int, free: int) -> int:
    """A place among the `free` ones."""
    for place in range(free):
        crew = means.free[place]
        if means.takes[item, crew] and end <= means.until[crew]:
            return place
    return NO_CREW


@inline
def _list_free(means: Means, step: int) -> int:
    free = 0
    for crew in range(len(means.busy)):
        if means.busy[crew] < step <= means.until[crew]:
            means.free[free] = crew
            free += 1
    return free


@hot
def place(means: Means, order: np.ndarray, plan: np.ndarray, begun: np.ndarray) -> int:
    """Write the order's items into the plan, and those that start into `begun`. Counts them."""
    for crew in range(len(means.busy)):
        means.busy[crew] = means.engaged[crew]
    for slot in order:
        plan[slot.item] = NEVER
    step, front, count = means.first, 0, 0
    while step <= means.last and front < len(order):
        free, following = _list_free(means, step), NEVER
        for index in range(front, len(order)):
            item, wait = order[index].item, order[index].wait
            if not free:
                break
            if wait > step:
                following = min(following, wait)
            elif plan[item] == NEVER:
                end = step + means.durations[item] - 1
                chosen = _crew_for(means, item, end, free)
                if chosen != NO_CREW:
                    plan[item] = means.busy[means.free[chosen]] = end
                    begun[count] = item
                    count, free = count + 1, free - 1
                    for later in range(chosen, free):
                        means.free[later] = means.free[later + 1]
            if index == front and (wait == SKIPPED or plan[item] != NEVER):
                front += 1
        for busy in means.busy:
            if busy >= step:
                following = min(following, busy + 1)
        step = following
    return count
