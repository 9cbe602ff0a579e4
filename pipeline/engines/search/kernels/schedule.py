"""A plan as queues of repairs, and the random changes that the search tries on it."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pipeline.core.jit import inline
from pipeline.engines.search.kernels.state import Lists

IDLE = -(1 << 30)  # an empty slot; `~item` is an item that its crew skips


class Schedule(NamedTuple):
    slots: np.ndarray  # by pool of crews, then slot. Step t takes the t-th group of `crews` slots.
    kept: np.ndarray  # the slots before the change being tried
    crews: np.ndarray
    length: np.ndarray
    given: Lists  # step -> the repairs that others make in it
    bundles: Lists  # items that are of use together: a link, its ends, their suppliers
    marked: np.ndarray  # scratch, by item
    held: np.ndarray  # scratch, by slot
    seed: np.ndarray
    reach: int  # slots that most changes stay within; far ones are slow to price


@inline
def uniform(seed: np.ndarray) -> float:
    """SplitMix64, so that no global random state is touched."""
    seed[0] += np.uint64(0x9E3779B97F4A7C15)
    z = seed[0]
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return np.int64((z ^ (z >> np.uint64(31))) >> np.uint64(11)) * 2.0**-53  # type: ignore[return-value]


@inline
def _below(seed: np.ndarray, limit: int) -> int:
    return int(uniform(seed) * limit)


@inline
def _short(seed: np.ndarray, limit: int) -> int:
    """From 1 to `limit`, mostly small: near moves are both cheaper and likelier to be kept."""
    u = uniform(seed)
    return 1 + int(u * u * u * limit)


@inline
def _gather(plan: Schedule, pool: int, busy: int, reach: int) -> tuple[int, int]:
    """Bring a bundle forward to one place. What it displaces waits, or takes the freed slots."""
    bundle = _below(plan.seed, len(plan.bundles.start) - 1)
    first, end = plan.bundles.start[bundle], plan.bundles.start[bundle + 1]
    for i in range(first, end):
        plan.marked[plan.bundles.values[i]] = True
    slots, held, count = plan.slots[pool], plan.held, 0
    low = _below(plan.seed, busy)
    for i in range(low, plan.length[pool]):
        if slots[i] >= 0 and plan.marked[slots[i]]:
            held[count] = i
            count += 1
    for i in range(first, end):
        plan.marked[plan.bundles.values[i]] = False
    if count == 0 or held[count - 1] < low + count:
        return 0, -1
    high = held[count - 1]
    if high - low > reach:
        low = max(low, held[0] - reach + _below(plan.seed, reach))
        if high - low > reach or high < low + count:
            return 0, -1
    if uniform(plan.seed) < 0.5:
        for i in range(count):
            slots[low + i], slots[held[i]] = slots[held[i]], slots[low + i]
    else:
        taken = 0
        for i in range(low, high + 1):
            if i == held[taken]:
                slots[low + taken] = plan.kept[pool, i]
                taken += 1
            else:
                slots[i + count - taken] = plan.kept[pool, i]
    return low, high


@inline
def propose(plan: Schedule, pool: int, busy: int) -> tuple[int, int]:
    """Change one pool's slots, from among the first `busy`. Returns the first and last changed."""
    seed, slots, kept, length = plan.seed, plan.slots[pool], plan.kept[pool], plan.length[pool]
    kind = uniform(seed)
    reach = plan.reach
    if length > reach and uniform(seed) * length < reach / 4:
        reach = length
    if kind < 0.25:
        return _gather(plan, pool, busy, reach)
    low = _below(seed, busy)
    length = min(length, low + reach)
    if kind < 0.45:
        high = (
            low + _short(seed, min(busy, reach))
            if kind < 0.33
            else low + 1 + _below(seed, length - low)
        )
        if high >= length:
            return 0, -1
        slots[low], slots[high] = slots[high], slots[low]
        return low, high
    # Two neighbouring runs trade places. One is short, so this moves a repair or a block.
    left, right = _short(seed, 6), _short(seed, min(busy, reach))
    if kind < 0.55:
        left, right = _short(seed, 3), busy - low
    elif kind < 0.78:
        left, right = right, left
    right = min(right, length - low - left)
    if right < 1:
        return 0, -1
    for i in range(right):
        slots[low + i] = kept[low + left + i]
    for i in range(left):
        slots[low + right + i] = kept[low + i]
    return low, low + left + right - 1


@inline
def settle(plan: Schedule, pool: int, low: int, high: int, keep: bool) -> None:
    source, target = (plan.slots, plan.kept) if keep else (plan.kept, plan.slots)
    for i in range(low, high + 1):
        target[pool, i] = source[pool, i]


@inline
def repairs_in(plan: Schedule, step: int) -> tuple[int, int]:
    """Put a step's repairs in `held`, own first. Returns how many are own, and how many in all."""
    own = 0
    for pool in range(len(plan.crews)):
        crews = plan.crews[pool]
        for i in range((step - 1) * crews, min(step * crews, plan.length[pool])):
            if plan.slots[pool, i] >= 0:
                plan.held[own] = plan.slots[pool, i]
                own += 1
    count = own
    for i in range(plan.given.start[step], plan.given.start[step + 1]):
        plan.held[count] = plan.given.values[i]
        count += 1
    return own, count
