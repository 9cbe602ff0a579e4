"""The neighbourhood of a plan: the random changes to its queues that annealing tries.

Besides swaps and or-opt moves, there are changes that know the network. One brings forward a bundle
of repairs that are of use only together. Another replaces a repair by one that leads to the same
island.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pipeline.core.jit import inline
from pipeline.engines.search.kernels.chance import below, short, uniform
from pipeline.engines.search.kernels.queues import (
    IDLE,
    NOWHERE,
    REPAIR,
    QueueChange,
    Queues,
    copy_slot,
)
from pipeline.engines.search.kernels.state import NO_ITEM
from pipeline.engines.search.kernels.supply import Lists

# The mix of changes. A kind that gets a larger share takes it from the others.
EXCHANGES = 0.2  # the share of all changes that replace an item by a partner
TOGGLES = 0.08  # the share that leave a repair out or put it back, where that is allowed
ALIKE = 0.25  # the share that swap two items of one duration, where durations differ
# The remaining changes are chosen by a second uniform draw. Each kind takes the draws from the
# threshold before it up to its own. Above the last, a short block is moved back a little.
GATHER = 0.25  # bring a bundle forward
NEAR_SWAP = 0.33  # swap two slots that are close together
FAR_SWAP = 0.45  # swap two slots at any distance within reach
POSTPONE = 0.55  # move a short block behind all the active slots
ADVANCE_BLOCK = 0.78  # move a short block forward
# Larger blocks and a longer reach make bigger jumps, which are slower to price and seldom kept.
BLOCK = 6  # the most slots that move together
POSTPONED_BLOCK = 3  # the most slots that are postponed together
REACH = 128  # the number of slots that most changes stay within
FAR_MOVES = 32  # how many changes go further, in as many changes as there are slots
ANY_PARTNER = 0.15  # the share of exchanges that take any later item; more explores more blindly
SKEW = 0.8  # from 0 to 1; more begins more changes at the front, where most of the cost falls


class Neighbourhood(NamedTuple):
    """What random changes are drawn from.

    Attributes:
        bundles: Groups of items that are of use only together: a link, its ends, their suppliers.
        partners: For each item, others that lead to the same islands.
        may_skip: Whether a repair may be left out.
        unequal: Whether the crews come free at different times.
        durations: (items,) The steps that each repair takes.
        seed: (1,) The state of the random numbers.
        places: (items + 1,) Scratch space.
    """

    bundles: Lists
    partners: Lists
    may_skip: bool
    unequal: bool
    durations: np.ndarray
    seed: np.ndarray
    places: np.ndarray


@inline
def _nothing(pool: int) -> QueueChange:
    return QueueChange(pool, 0, NOWHERE, NOWHERE, False)


@inline
def _swap(slots: np.ndarray, a: int, b: int) -> None:
    item, use = slots[a].item, slots[a].use
    copy_slot(slots, b, slots, a)
    slots[b].item, slots[b].use = item, use


@inline
def _early(neighbourhood: Neighbourhood, active: int) -> int:
    """A random place below `active`, more often near the front."""
    u = uniform(neighbourhood.seed)
    return int(u * (1 - SKEW + SKEW * u) * active)


@inline
def _locate(queues: Queues, pool: int, item: int) -> int:
    """An item's place in this pool's queue, or NOWHERE if it belongs to another pool."""
    place = queues.place_of[item]
    return place if queues.kept[pool, place].item == item else NOWHERE


@inline
def _trade_runs(queues: Queues, pool: int, low: int, left: int, right: int) -> None:
    """Let two neighbouring runs of slots change places: an or-opt move.

    Args:
        queues: Its `slots` change.
        pool: The queue.
        low: The place where the first run begins.
        left: The length of the first run.
        right: The length of the second run.
    """
    slots, kept = queues.slots[pool], queues.kept[pool]
    for i in range(right):
        copy_slot(kept, low + left + i, slots, low + i)
    for i in range(left):
        copy_slot(kept, low + i, slots, low + right + i)


@inline
def _find_bundle(
    queues: Queues, neighbourhood: Neighbourhood, pool: int, bundle: int, low: int
) -> int:
    """Find a bundle's items in a queue.

    Args:
        queues: They are searched as they were before any change.
        neighbourhood: Its `places` receive the items' places, in rising order.
        pool: The queue.
        bundle: A row of the neighbourhood's bundles.
        low: Places before this one are ignored.

    Returns:
        How many places were found.
    """
    count, places = 0, neighbourhood.places
    for member in range(
        neighbourhood.bundles.start[bundle], neighbourhood.bundles.start[bundle + 1]
    ):
        place = _locate(queues, pool, neighbourhood.bundles.values[member])
        if place >= low:
            i = count
            while i and places[i - 1] > place:
                places[i] = places[i - 1]
                i -= 1
            places[i] = place
            count += 1
    return count


@inline
def _gather(
    queues: Queues, neighbourhood: Neighbourhood, pool: int, active: int, reach: int
) -> QueueChange:
    """Bring a bundle forward to one place. What it displaces waits, or takes the freed slots.

    The first four arguments are those of `propose`. The change spans at most `reach` places.
    """
    slots, kept, places = queues.slots[pool], queues.kept[pool], neighbourhood.places
    bundle = below(neighbourhood.seed, len(neighbourhood.bundles.start) - 1)
    low = _early(neighbourhood, active)
    count = _find_bundle(queues, neighbourhood, pool, bundle, low)
    if count == 0 or places[count - 1] < low + count:
        return _nothing(pool)
    high = places[count - 1]
    if high - low > reach:
        low = max(low, places[0] - reach + below(neighbourhood.seed, reach))
        if high - low > reach or high < low + count or low >= active:
            return _nothing(pool)
    if below(neighbourhood.seed, 2):
        for i in range(count):
            _swap(slots, low + i, places[i])
    else:
        taken = 0
        for place in range(low, high + 1):
            if place == places[taken]:
                copy_slot(kept, place, slots, low + taken)
                taken += 1
            else:
                copy_slot(kept, place, slots, place + count - taken)
    revived = False
    for place in range(low, low + count):
        revived |= slots[place].use == IDLE
        slots[place].use = REPAIR
    return QueueChange(pool, low, high, NOWHERE, revived)


@inline
def _exchange(queues: Queues, neighbourhood: Neighbourhood, pool: int, active: int) -> QueueChange:
    """Replace an item by a later partner, which may go to a nearby place: an edge exchange."""
    slots, kept, seed = queues.slots[pool], queues.kept[pool], neighbourhood.seed
    place = _early(neighbourhood, active)
    if kept[place].use != REPAIR:
        return _nothing(pool)
    first = np.int64(neighbourhood.partners.start[kept[place].item])
    count = np.int64(neighbourhood.partners.start[kept[place].item + 1]) - first
    far = below(seed, queues.length[pool])
    if count and uniform(seed) > ANY_PARTNER:
        far = _locate(queues, pool, neighbourhood.partners.values[first + below(seed, count)])  # type: ignore[arg-type]
    if far <= place or kept[far].item == NO_ITEM:
        return _nothing(pool)
    # The partner goes a little later than the item was (way 0), earlier (1), or in its place (2).
    low = high = target = place
    way = below(seed, 3)
    if way == 0:
        run = min(short(seed, BLOCK), far - place)
        later = min(short(seed, active), min(far, active) - place - run)
        if later > 0:
            _trade_runs(queues, pool, place, run, later)
            high, target = place + run + later - 1, place + later
    elif way == 1:
        run = min(short(seed, BLOCK), far - place)
        earlier = min(short(seed, active), place)
        _trade_runs(queues, pool, place - earlier, earlier, run)
        low, high, target = place - earlier, place + run - 1, place - earlier
    slots[target].item, slots[far].item = kept[far].item, kept[place].item
    return QueueChange(pool, low, high, far, kept[far].use == IDLE)


@inline
def _toggle(queues: Queues, neighbourhood: Neighbourhood, pool: int, active: int) -> QueueChange:
    """Make a repair that was left out; or leave one out, so that its crew rests or goes on."""
    place, slots = _early(neighbourhood, active), queues.slots[pool]
    high = place
    if slots[place].item == NO_ITEM:
        return _nothing(pool)
    if slots[place].use == REPAIR and below(neighbourhood.seed, 2):
        high = queues.length[pool] - 1
        _trade_runs(queues, pool, place, 1, high - place)
    slots[high].use = IDLE if slots[high].use == REPAIR else REPAIR
    return QueueChange(pool, place, high, NOWHERE, True)


@inline
def _swap_alike(
    queues: Queues, neighbourhood: Neighbourhood, pool: int, active: int
) -> QueueChange:
    """Swap an item with a later one of the same duration, which shifts no other repair."""
    low, slots = _early(neighbourhood, active), queues.slots[pool]
    for high in range(low + short(neighbourhood.seed, min(active, REACH)), queues.length[pool]):
        if neighbourhood.durations[slots[high].item] == neighbourhood.durations[slots[low].item]:
            _swap(slots, low, high)
            return QueueChange(pool, low, low, high, False)
    return _nothing(pool)


@inline
def propose(queues: Queues, neighbourhood: Neighbourhood, pool: int, active: int) -> QueueChange:
    """Make one random change to a queue.

    Args:
        queues: Its `slots` change, and must equal `kept` before.
        neighbourhood: What the change is drawn from. Its seed changes.
        pool: The queue to change.
        active: The change begins in one of the first so many places.

    Returns:
        Where the queue changed. It is empty if the draw gave nothing valid.
    """
    seed, length = neighbourhood.seed, queues.length[pool]
    kind = uniform(seed)
    if not active:
        return _nothing(pool)
    if kind < EXCHANGES:
        return _exchange(queues, neighbourhood, pool, active)
    if neighbourhood.may_skip and kind < EXCHANGES + TOGGLES:
        return _toggle(queues, neighbourhood, pool, active)
    if neighbourhood.unequal and kind > 1 - ALIKE:
        return _swap_alike(queues, neighbourhood, pool, active)
    kind = uniform(seed)
    reach = length if length > REACH and uniform(seed) * length < FAR_MOVES else REACH
    if kind < GATHER:
        return _gather(queues, neighbourhood, pool, active, reach)
    low = _early(neighbourhood, active)
    length = min(length, low + reach)
    if kind < FAR_SWAP:
        if kind < NEAR_SWAP:
            high = low + short(seed, min(active, reach))
        else:
            high = low + 1 + below(seed, length - low)
        if high >= length:
            return _nothing(pool)
        _swap(queues.slots[pool], low, high)
        return QueueChange(pool, low, low, high, False)
    left, right = short(seed, BLOCK), short(seed, min(active, reach))
    if kind < POSTPONE:
        left, right = short(seed, POSTPONED_BLOCK), active - low
    elif kind < ADVANCE_BLOCK:
        left, right = right, left
    right = min(right, length - low - left)
    if right < 1:
        return _nothing(pool)
    _trade_runs(queues, pool, low, left, right)
    return QueueChange(pool, low, low + left + right - 1, NOWHERE, False)
