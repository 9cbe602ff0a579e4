"""List scheduling, by the parallel schedule generation scheme of project scheduling.

1. Go to the next step in which a crew can start, a delivery comes or a wait ends.
2. Take back the equipment of the repairs that have ended, and list the crews that are free.
3. Go through the order. Each repair that has its resources gets the first free crew that may take
   it and would finish in time. A repair that cannot start is passed over.
4. Repeat, until every repair has started or nothing more can happen.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pipeline.core.jit import ZERO, hot, inline
from pipeline.model.clock import NEVER
from pipeline.scheduling.kernels import timing as rule
from pipeline.scheduling.kernels.timing import Timing
from pipeline.scheduling.schedule import NO_CREW

# A slot's `wait` is the first step in which its repair may start, or else one of these.
IN_TURN = -1  # at once, and nothing behind it in the order starts before it does
AT_ONCE = 0
SKIPPED = NEVER
NO_ITEM = -1
# A place in the order. With `crew_rank` n, the repair passes over n crews that could take it.
SLOT = np.dtype([("item", "i4"), ("wait", "i4"), ("crew_rank", "i8")])


class SchedulingInstance(NamedTuple):
    """The crews and resources that an order is scheduled on.

    It may hold only some of the network's crews. A *column* is a crew's place among those.
    """

    first: int  # the first step in which a repair may start
    last: int  # and the last
    timing: Timing
    crews: np.ndarray  # by column, the crew; earlier columns are preferred
    is_eligible: np.ndarray  # by item and column
    busy_until: np.ndarray  # by column, the last step of the crew's earlier work
    deadline: np.ndarray  # by column, the step by which the crew's repairs must end
    earlier_item: np.ndarray  # by column, the item of the crew's earlier work, or NO_ITEM
    needs: np.ndarray  # by item and account
    is_stock: np.ndarray  # by account
    deliveries: np.ndarray  # in order of step
    used: np.ndarray  # by account, what earlier repairs hold or have used up
    # The rest is scratch space, which `list_schedule` overwrites.
    occupied_until: np.ndarray  # by column
    present_item: np.ndarray  # by column
    free_columns: np.ndarray  # a list of columns
    left: np.ndarray  # by account


@inline
def reset(instance: SchedulingInstance) -> None:
    """Puts the scratch arrays into the state before the first step."""
    for column in range(len(instance.crews)):
        instance.occupied_until[column] = instance.busy_until[column]
        instance.present_item[column] = instance.earlier_item[column]
    for account in range(len(instance.left)):
        instance.left[account] = -instance.used[account]


@inline
def deliver(instance: SchedulingInstance, delivered: int, step: int) -> int:
    """Adds the deliveries up to this step, of which so many have come, and gives the new count."""
    deliveries = instance.deliveries
    while delivered < len(deliveries) and deliveries[delivered].step <= step:
        instance.left[deliveries[delivered].account] += deliveries[delivered].amount
        delivered += 1
    return delivered


@inline
def has_resources(instance: SchedulingInstance, item: int) -> bool:
    for account in range(len(instance.left)):
        if instance.needs[item, account] > max(instance.left[account], 0):
            return False
    return True


@inline
def occupy(instance: SchedulingInstance, column: int, item: int, end: int) -> None:
    """Gives a crew the repair until its last step, and takes the needs from the accounts."""
    instance.occupied_until[column], instance.present_item[column] = end, item
    for account in range(len(instance.left)):
        instance.left[account] -= instance.needs[item, account]


@inline
def take_back_equipment(instance: SchedulingInstance, column: int) -> None:
    """From a crew whose repair has ended."""
    item = instance.present_item[column]
    if item != NO_ITEM:
        for account in range(len(instance.left)):
            if not instance.is_stock[account]:
                instance.left[account] += instance.needs[item, account]
        instance.present_item[column] = NO_ITEM


@inline
def _list_free_crews(instance: SchedulingInstance, step: int) -> int:
    """Takes back equipment, fills `free_columns` with the crews that can start, and counts them."""
    count = 0
    for column, crew in enumerate(instance.crews):
        if instance.occupied_until[column] >= step:
            continue
        take_back_equipment(instance, column)
        can_start = rule.first_start(instance.timing, crew, step) == step
        if can_start and step <= instance.deadline[column]:
            instance.free_columns[count] = column
            count += 1
    return count


@inline
def _choose_crew(instance: SchedulingInstance, item: int, rank: int, step: int, free: int) -> int:
    """Gives the crew's place in `free_columns`, or NO_CREW if the repair cannot start now.

    Args:
        instance: As `_list_free_crews` left it.
        item: The repair.
        rank: How many of the crews that could take it to pass over, as far as there are more.
        step: The present step.
        free: How many of `free_columns` are in use.
    """
    if not has_resources(instance, item):
        return NO_CREW
    chosen = NO_CREW
    for place in range(free):
        column = instance.free_columns[place]
        if rank >= 0 and instance.is_eligible[item, column]:
            end = rule.last_step(instance.timing, item, instance.crews[column], step)
            if end <= instance.deadline[column]:
                chosen, rank = place, rank - 1
    return chosen


@inline
def _next_crew_step(instance: SchedulingInstance, step: int) -> int:
    """The next step in which a crew comes free, or an idle one comes on duty."""
    following = NEVER
    for column, crew in enumerate(instance.crews):
        ready = instance.occupied_until[column] + 1
        if ready <= step:
            ready = rule.first_start(instance.timing, crew, step)
        if ready > step:
            following = min(following, ready)
    return following


@hot
def list_schedule(
    instance: SchedulingInstance,
    order: np.ndarray,
    start: np.ndarray,
    end: np.ndarray,
    crew: np.ndarray,
    begun: np.ndarray,
) -> int:
    """Schedules the order's items, and gives how many of them start.

    Args:
        instance: The crews and resources.
        order: SLOT records, the most urgent first.
        start: As in a `Schedule`. The entries of the order's items are overwritten.
        end: Likewise.
        crew: Likewise.
        begun: It receives the items that start, in that order.
    """
    reset(instance)
    for slot in order:
        start[slot.item], end[slot.item], crew[slot.item] = NEVER, NEVER, NO_CREW
    deliveries, delivered = instance.deliveries, ZERO
    step, count = instance.first, 0
    front = 0  # all slots before it are dealt with
    while step <= instance.last and front < len(order):
        delivered = deliver(instance, delivered, step)
        free = _list_free_crews(instance, step)
        following = deliveries[delivered].step if delivered < len(deliveries) else NEVER
        for index in range(front, len(order)):
            item, wait = order[index].item, order[index].wait
            if not free:
                break
            if wait > step:
                following = min(following, wait)
            elif end[item] == NEVER:
                place = _choose_crew(instance, item, order[index].crew_rank, step, free)
                if place != NO_CREW:
                    start[item], crew[item] = step, instance.crews[instance.free_columns[place]]
                    end[item] = rule.last_step(instance.timing, item, crew[item], step)
                    occupy(instance, instance.free_columns[place], item, end[item])
                    for later in range(place, free - 1):
                        instance.free_columns[later] = instance.free_columns[later + 1]
                    begun[count], count, free = item, count + 1, free - 1
                elif wait == IN_TURN:
                    break
            if index == front and (wait == SKIPPED or end[item] != NEVER):
                front += 1
        step = min(following, _next_crew_step(instance, step))
    return count
