"""Simulated annealing over repair orders: quickly on the imbalance, then on exact costs.

A change between two slots leaves the states before and after them as they were, so only the
steps between are replayed, from a saved state. `blocks[t]` is the state after step t.
"""

from __future__ import annotations

import math

import numpy as np

from pipeline.kernels.jit import hot, inline
from pipeline.kernels.schedule import IDLE, Schedule, propose, repairs_in, settle, uniform
from pipeline.kernels.state import Pricer, State, load, operating_cost, outlay, repair, save

COOLING = 0.04  # the last temperature, as a share of the first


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
    floor: float,
    allowed: float,
) -> float:
    """Keep a change if it costs at most `allowed` more, and return that; else infinity.

    Each step's lower bound is replaced by its flow in turn, so most bad changes need few flows.
    """
    bounds, change = costs[1], 0.0
    for stage in range(3):
        load(state, blocks, first - 1)
        for step in range(first, last + 1):
            own, count = repairs_in(plan, step)
            for i in range(count):
                repair(state, plan.held[i])
            if stage == 2:
                save(state, blocks, step)
                costs[0, step] = bounds[step]
                continue
            cost = outlay(state, pricer, plan.held, own)
            if stage == 0:
                cost += max(state.imbalance[0], floor)
                change += cost - costs[0, step]
            else:
                if change > allowed:
                    return math.inf
                cost += operating_cost(state, pricer)
                change += cost - bounds[step]
            bounds[step] = cost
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
    moves: int,
    heat: float,
    optional: bool,
) -> float:
    """Leave the cheapest plan in `best`, and return its cost over steps 1..horizon.

    Where repairs are `optional`, some moves skip or restore one, and a last pass tries each.
    """
    horizon, slots = costs.shape[1] - 1, plan.slots
    one = np.int64(1)
    current = _reprice(state, pricer, plan, blocks, costs, one, horizon, floor, math.inf)  # type: ignore[arg-type]
    least = current
    _copy(slots, best)
    decay = COOLING ** (1 / max(moves, 1))
    for move in range(moves + (slots.size if optional else 0)):
        heat *= decay
        if move == moves:
            _copy(best, slots)
            _copy(best, plan.kept)
            current += _reprice(state, pricer, plan, blocks, costs, one, horizon, floor, math.inf)  # type: ignore[arg-type]
            heat = 0.0
        pool = int(uniform(plan.seed) * len(plan.crews))
        busy = min(horizon * plan.crews[pool], plan.length[pool])
        if move >= moves or (optional and uniform(plan.seed) < 0.1):
            low = int(uniform(plan.seed) * busy)
            if move >= moves:
                low, pool = divmod(slots.size - 1 - (move - moves), len(plan.crews))
            if low >= min(horizon * plan.crews[pool], plan.length[pool]):
                continue
            if slots[pool, low] == IDLE:
                continue
            slots[pool, low] = ~slots[pool, low]
            high, last = low, horizon
        else:
            low, high = propose(plan, pool, busy)
            if high < low:
                continue
            last = min(high // plan.crews[pool] + 1, horizon)
        allowed = -heat * math.log(1 - uniform(plan.seed))
        first = low // plan.crews[pool] + 1
        change = _reprice(state, pricer, plan, blocks, costs, first, last, floor, allowed)
        settle(plan, pool, low, high, change < math.inf)
        if change < math.inf:
            current += change
            if current < least * (1 - 1e-13):
                least = current
                _copy(slots, best)
    return least
