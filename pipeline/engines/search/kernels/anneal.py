"""Simulated annealing over repair orders: quickly on the imbalance, then on exact costs.

A change between two slots leaves the states before and after them as they were, so only the
steps between are replayed, from a saved state. `blocks[t]` is the state after step t.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from pipeline.core.jit import hot, inline
from pipeline.engines.search.kernels.schedule import (
    IDLE,
    Schedule,
    propose,
    repairs_in,
    settle,
    uniform,
)
from pipeline.engines.search.kernels.state import (
    Pricer,
    State,
    load,
    operating_cost,
    outlay,
    repair,
    save,
)

COOLING = 0.04  # the last temperature, as a share of the first
OUTLAY, OPERATING, TRIED = range(3)  # the rows of the exact annealing's costs


@inline
def _replay(
    state: State,
    plan: Schedule,
    blocks: np.ndarray,
    costs: np.ndarray,
    first: int,
    last: int,
    floor: float,
    limit: float,
    record: bool,
) -> float:
    """The change in imbalance above `floor` over some steps, or infinity once past `limit`."""
    load(state, blocks, first - 1)
    change, above = 0.0, 1.0
    for step in range(first, last + 1):
        if above > 0:
            for i in range(repairs_in(plan, step)[1]):
                repair(state, plan.held[i])
            above = max(state.imbalance[0] - floor, 0.0)
            if record:
                save(state, blocks, step)
        elif costs[step] == 0:
            break
        change += above - costs[step]
        if record:
            costs[step] = above
        elif change > limit:
            return math.inf
    return change


@inline
def _copy(source: np.ndarray, target: np.ndarray) -> None:
    for pool in range(source.shape[0]):
        for i in range(source.shape[1]):
            target[pool, i] = source[pool, i]


@hot
def anneal_imbalance(
    state: State,
    plan: Schedule,
    blocks: np.ndarray,
    costs: np.ndarray,
    best: np.ndarray,
    floor: float,
    moves: int,
    heat: float,
    patience: float,
) -> float:
    """Leave the order with the least imbalance in `best`, and return its sum above `floor`.

    A replay is dropped once it is `patience` behind: it would seldom catch up.
    """
    horizon = len(costs) - 1
    current = _replay(state, plan, blocks, costs, 1, horizon, floor, math.inf, True)
    least, busy = current, horizon
    _copy(plan.slots, best)
    decay = COOLING ** (1 / max(moves, 1))
    for _ in range(moves):
        heat *= decay
        while busy > 1 and costs[busy - 1] == 0:
            busy -= 1
        while busy < horizon and costs[busy] > 0:
            busy += 1
        pool = int(uniform(plan.seed) * len(plan.crews))
        crews = plan.crews[pool]
        low, high = propose(plan, pool, min(busy * crews, plan.length[pool]))
        if high < low:
            continue
        first, last = low // crews + 1, min(high // crews, horizon)
        keep = True
        if first <= last:
            allowed = -heat * math.log(1 - uniform(plan.seed))
            for record in (False, True):
                change = _replay(
                    state, plan, blocks, costs, first, last, floor, allowed + patience, record
                )
                keep = record or change <= allowed
                if not keep:
                    break
            if keep:
                current += change
                if current < least * (1 - 1e-12):
                    least = current
                    _copy(plan.slots, best)
        settle(plan, pool, low, high, keep)
    return least


@hot
def _reprice(
    state: State,
    pricer: Pricer,
    plan: Schedule,
    blocks: np.ndarray,
    costs: np.ndarray,
    first: int,
    last: int,
    allowed: float,
) -> float:
    """Keep a change if it costs at most `allowed` more, and return that; else infinity.

    `costs[TRIED]` comes with lower bounds on the operating costs. They are replaced by flows
    one at a time, so most bad changes need few flows.
    """
    change = 0.0
    for stage in range(3):
        load(state, blocks, first - 1)
        for step in range(first, last + 1):
            own, count = repairs_in(plan, step)
            for i in range(count):
                repair(state, plan.held[i])
            if stage == 0:
                costs[TRIED, step] = max(costs[TRIED, step], state.imbalance[0])
                change += outlay(state, pricer, plan.held, own) + costs[TRIED, step]
                change -= costs[OUTLAY, step] + costs[OPERATING, step]
            elif stage == 1:
                exact = operating_cost(state, pricer)
                change += exact - costs[TRIED, step]
                costs[TRIED, step] = exact
                if change > allowed:
                    return math.inf
            else:
                save(state, blocks, step)
                costs[OUTLAY, step] = outlay(state, pricer, plan.held, own)
                costs[OPERATING, step] = costs[TRIED, step]
        if change > allowed:
            return math.inf
    return change


@hot
def anneal_exact(
    state: State,
    pricer: Pricer,
    plan: Schedule,
    blocks: np.ndarray,
    costs: np.ndarray,
    best: np.ndarray,
    floor: float,
    budget: int,
    heat: float,
    optional: bool,
) -> float:
    """Leave the cheapest plan in `best`, and return its cost over steps 1..horizon.

    The `budget` counts replayed steps. Where repairs are `optional`, some changes skip or restore
    one, and a last pass tries skipping each.
    """
    horizon, slots, pools = costs.shape[1] - 1, plan.slots, len(plan.crews)
    one: Any = np.int64(1)  # a literal would compile `_reprice` a second time
    current = _reprice(state, pricer, plan, blocks, costs, one, horizon, math.inf)
    least, spent, unpruned = current, 0, slots.size if optional else 0
    _copy(slots, best)
    while spent < budget or unpruned:
        pruning = spent >= budget
        spent += 1
        pool = int(uniform(plan.seed) * pools)
        if pruning:
            if current > least:
                _copy(best, slots)
                _copy(best, plan.kept)
                for step in range(horizon + 1):
                    costs[TRIED, step] = floor
                _reprice(state, pricer, plan, blocks, costs, one, horizon, math.inf)
                current = least
            unpruned -= 1
            low, pool = divmod(unpruned, pools)
        crews = plan.crews[pool]
        busy = min(horizon * crews, plan.length[pool])
        skips, bound = False, floor
        if pruning or (optional and uniform(plan.seed) * max(busy, plan.reach) < plan.reach / 10):
            low = low if pruning else int(uniform(plan.seed) * busy)
            if low >= busy or slots[pool, low] == IDLE or (pruning and slots[pool, low] < 0):
                continue
            skips, slots[pool, low] = slots[pool, low] >= 0, ~slots[pool, low]
            high, last = low, horizon
        else:
            low, high = propose(plan, pool, busy)
            if high < low:
                continue
            last = min(high // crews + 1, horizon)
            if high < horizon * crews:
                bound = costs[OPERATING, last]
        # Repairs never raise the operating cost, so what is known bounds what is new.
        first = low // crews + 1
        for step in range(first, last + 1):
            costs[TRIED, step] = costs[OPERATING, step] if skips else bound
        spent += last - first
        allowed = 0.0
        if not pruning:
            allowed = -heat * COOLING ** (spent / budget) * math.log(1 - uniform(plan.seed))
        change = _reprice(state, pricer, plan, blocks, costs, first, last, allowed)
        settle(plan, pool, low, high, change < math.inf)
        if change < math.inf:
            current += change
            if current < least * (1 - 1e-13):
                least = current
                _copy(slots, best)
    return least
