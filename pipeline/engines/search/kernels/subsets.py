"""Exact plans for little damage, by dynamic programming over the sets of repairs made."""

from __future__ import annotations

import math

import numpy as np

from pipeline.core.jit import hot, kernel
from pipeline.engines.search.kernels.state import (
    Lists,
    Pricer,
    State,
    load,
    operating_cost,
    outlay,
    repair,
    repair_all,
    save,
)

MAX_ITEMS = 62  # a set is the bits of one integer
LABEL = np.dtype([("set", "i8"), ("step", "i4"), ("previous", "i4"), ("cost", "f8")])


@hot
def least_imbalance(
    state: State, blocks: np.ndarray, items: np.ndarray, floor: float, least: np.ndarray
) -> None:
    """Lower `least[k]` to the least imbalance that k more repairs can reach from this state."""
    depth, following, chosen, enough = 0, 0, 0, len(items)
    while True:
        least[depth] = min(least[depth], state.imbalance[0])
        if state.imbalance[0] <= floor:
            enough = min(enough, depth)
        if depth < enough and following < len(items):
            save(state, blocks, depth)
        else:
            while True:
                depth -= 1
                if depth < 0:
                    return
                following -= 1
                while not chosen >> following & 1:
                    following -= 1
                chosen ^= 1 << following
                following += 1
                if following < len(items) and depth < enough:
                    break
            load(state, blocks, depth)
        repair(state, items[following])
        chosen |= 1 << following
        depth, following = depth + 1, following + 1


@kernel
def cheapest_plan(
    state: State,
    pricer: Pricer,
    start: np.ndarray,
    given: Lists,
    items: np.ndarray,
    pools: np.ndarray,
    crews: np.ndarray,
    compulsory: bool,
    ahead: np.ndarray,
    limit: float,
    budget: int,
    steps: np.ndarray,
) -> tuple[bool, float]:
    """Look for a plan that costs less than `limit` over steps 1..horizon.

    `ahead[t, k]` bounds the cost after step t from below, with k repairs made. Returns whether
    the search ended within its `budget` of trials, and a lower bound on the cost. A cheaper plan
    is written to `steps`, with 0 for no repair.
    """
    horizon, count, most = len(ahead) - 1, len(items), min(crews.sum(), len(items))
    bases, blocks = start.copy(), np.empty((most + 1, start.shape[1]), np.uint64)
    labels = np.zeros(min(budget, 1 << 21) + 2, LABEL)
    chosen, place, used = np.zeros((3, count + len(crews) + 1), np.int64)
    first, end, bound = 0, 1, ahead[0, 0]
    for step in range(1, horizon + 1):
        load(state, bases, 0)
        repair_all(state, given.values[given.start[step] : given.start[step + 1]])
        save(state, bases, 0)
        seen = {-1: -1}  # the entry only tells numba the types
        size, lowest = end, limit
        for label in range(first, end):
            before, spent, made = labels[label].set, labels[label].cost, 0
            for i in range(count):
                if before >> i & 1:
                    chosen[made] = items[i]
                    made += 1
            load(state, bases, 0)
            repair_all(state, chosen[:made])
            least = min(most, count - made) if compulsory else 0
            depth, following, now = 0, 0, before
            while depth >= 0:
                budget -= 1
                if budget < 0 or size == len(labels):
                    return False, bound
                rest = ahead[step, made + depth]
                if depth >= least and spent + state.imbalance[0] + rest < limit:
                    cost = spent + outlay(state, pricer, chosen, depth)
                    cost += operating_cost(state, pricer)
                    if cost + rest < limit:
                        lowest = min(lowest, cost + rest)
                        index = seen.setdefault(now, size)
                        if index == size or cost < labels[index].cost:
                            size += index == size
                            entry = labels[index]
                            entry.set, entry.step, entry.previous = now, step, label
                            entry.cost = cost
                if depth < most:
                    save(state, blocks, depth)
                fresh = True
                while depth >= 0:
                    while following < count and (
                        now >> following & 1 or used[pools[following]] == crews[pools[following]]
                    ):
                        following += 1
                    if following < count:
                        break
                    depth, fresh = depth - 1, False
                    if depth >= 0:
                        now ^= 1 << place[depth]
                        used[pools[place[depth]]] -= 1
                        following = place[depth] + 1
                if depth >= 0:
                    if not fresh:
                        load(state, blocks, depth)
                    chosen[depth], place[depth] = items[following], following
                    repair_all(state, chosen[depth : depth + 1])
                    now |= 1 << following
                    used[pools[following]] += 1
                    depth, following = depth + 1, following + 1
        first, end, bound = end, size, max(bound, lowest)
        if first == end:
            return True, limit

    label, cost = first, math.inf
    for index in range(first, end):
        if labels[index].cost < cost:
            label, cost = index, labels[index].cost
    steps[:] = 0
    while label:
        entry = labels[label]
        for i in range(count):
            if entry.set >> i & 1:
                steps[i] = entry.step
        label = entry.previous
    return True, cost
