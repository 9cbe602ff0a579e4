"""The level of any state. Flows are solved here, and physics by calling back to Python.

1. Hash the state, and look it up in the memo.
2. If it is not there, propagate the cascade, to find which components are in service.
3. Switch the links that have changed, and solve each flow again from its last solution.
4. Add the cost of the layers with physics, and store the sum in the memo.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from pipeline.core.jit import call_back, hot, inline
from pipeline.engines.kernels.scoring import TIE, score
from pipeline.evaluation.kernels.simplex import Flow, solve_layer, switch
from pipeline.model.clock import NEVER
from pipeline.scenarios.kernels.cascade import DependencyGraph, Scratch, propagate_cascade

UNKNOWN = -1.0  # the level of a state that is not in the memo
NO_ITEM = -1  # pads a row of items
# The columns of what `price_sets` gives.
COST = 0
OUTLAY = 1
SCORE = 2
# The estimated microseconds, for each component, to find what is in service.
PER_COMPONENT = 0.015
# The estimated microseconds for each scan that the simplex makes.
PER_SCAN = 0.12
ITEM = np.dtype(
    [
        ("key", "u8"),  # for the hash; 0 if the item cannot change the level
        ("component", "i8"),
        ("stops", "i8"),  # 1 if its damage puts the component out of service
        ("duration", "i8"),
    ]
)


class EvaluatorArrays(NamedTuple):
    """What is needed to price a state, for some layers. Pricing changes it in place."""

    items: np.ndarray  # by item, an ITEM record
    dependency_graph: DependencyGraph
    scratch: Scratch  # for the cascade
    periods: np.ndarray  # by period, its first step; and NEVER at the end
    flow: Flow  # with every layer once for each period
    flow_layers: np.ndarray  # the layers that are priced by the flow
    flow_links: np.ndarray  # those of their links that the damage puts out of service
    physics: int  # the address of a function that gives the other layers' cost; 0 if none
    memo: np.ndarray  # a hash table of keys and levels, in which a new entry replaces an old one
    spent: np.ndarray  # one number: the estimated microseconds so far
    # The latest state that was solved. The call back reads it from here.
    repaired: np.ndarray  # by item, 0 if it is repaired, and else NEVER
    working: np.ndarray  # by component, 0 if it is in service
    period: np.ndarray  # one number: the period of the latest state that was asked for


class Prices(NamedTuple):
    """What is needed to charge the outlay of repairs."""

    repair_cost: np.ndarray  # by period and item
    first_space: np.ndarray  # by item, and one more: where its entries in `spaces` begin
    spaces: np.ndarray  # the spaces of all the items, one item after another
    space_cost: np.ndarray  # by period and space
    prepared: np.ndarray  # scratch: by space, the latest step for which it has been charged


@inline
def period_of(arrays: EvaluatorArrays, step: int) -> int:
    """The number of the step's period, by bisection."""
    low, high = 0, len(arrays.periods) - 1
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if arrays.periods[middle] <= step else (low, middle)
    return low


@inline
def recall(arrays: EvaluatorArrays, key: np.uint64) -> float:
    """The level of the state with this key, or UNKNOWN.

    Keys are stored inverted, so that an empty entry does not match the key 0.
    """
    entry = arrays.memo[key % np.uint64(len(arrays.memo))]
    return entry.cost if entry.key == ~key else UNKNOWN


@inline
def _flow_cost(arrays: EvaluatorArrays) -> float:
    """Step 3, for the state in `working`."""
    flow, cost = arrays.flow, 0.0
    links = arrays.working[len(arrays.scratch.reached) :]  # They follow the nodes.
    period = arrays.period[0]
    layers = len(flow.layers) // (len(arrays.periods) - 1)  # in each period
    for link in arrays.flow_links:
        if flow.in_service[period * len(links) + link] != (links[link] == 0):
            switch(flow, period * len(links) + link, links[link] == 0)
    for own in arrays.flow_layers:
        layer = period * layers + own
        scans = flow.layers[layer].scans
        cost += solve_layer(flow, layer)
        arrays.spent[0] += PER_SCAN * (flow.layers[layer].scans - scans)
    return cost


@hot
def state_cost(arrays: EvaluatorArrays, ends: np.ndarray, step: int) -> float:
    """The level in this step, for a plan with these `ends`, which are by item."""
    arrays.period[0] = period_of(arrays, step)
    key = np.uint64(arrays.period[0])
    for item in range(len(ends)):
        if ends[item] <= step:
            key ^= arrays.items[item].key
    known = recall(arrays, key)
    if known != UNKNOWN:
        return known
    for component in range(len(arrays.working)):
        arrays.working[component] = 0
    for item in range(len(ends)):
        arrays.repaired[item] = 0 if ends[item] <= step else NEVER
        arrays.working[arrays.items[item].component] = (
            arrays.repaired[item] * arrays.items[item].stops
        )
    propagate_cascade(arrays.dependency_graph, arrays.working, arrays.scratch)
    arrays.spent[0] += PER_COMPONENT * len(arrays.working)
    cost = _flow_cost(arrays) + (call_back(arrays.physics) if arrays.physics else 0.0)
    entry = arrays.memo[key % np.uint64(len(arrays.memo))]
    entry.key, entry.cost = ~key, cost
    return cost


@inline
def unprepare(prices: Prices) -> None:
    """Forgets which spaces have been charged, before another plan is priced."""
    for space in range(len(prices.prepared)):
        prices.prepared[space] = -1


@inline
def outlay(prices: Prices, item: int, start: int, period: int) -> float:
    """A repair's cost, with that of its spaces unless they have been charged for this step.

    It marks them in `prices.prepared`, so repairs must be charged in the order in which they start.
    """
    cost = prices.repair_cost[period, item]
    for place in range(prices.first_space[item], prices.first_space[item + 1]):
        space = prices.spaces[place]
        if prices.prepared[space] != start:
            prices.prepared[space] = start
            cost += prices.space_cost[period, space]
    return cost


@hot
def _charge_sets(prices: Prices, sets: np.ndarray, found: np.ndarray) -> None:
    """Fills in the column OUTLAY. Each set stands for a step, and so pays its own spaces."""
    unprepare(prices)
    for row in range(len(sets)):
        found[row, OUTLAY] = 0
        for item in sets[row]:
            if item != NO_ITEM:
                found[row, OUTLAY] += outlay(prices, item, row, 0)


@hot
def _score_sets(
    arrays: EvaluatorArrays,
    ends: np.ndarray,
    sets: np.ndarray,
    marks: np.ndarray,
    by_outlay: np.ndarray,
    found: np.ndarray,
) -> None:
    """Fills in the other columns. `by_outlay` has the rows in order; the rest is as below."""
    baseline, floor, wanted, best = marks[0], marks[1], marks[2], math.inf
    for row in by_outlay:
        size = work = 0
        for item in sets[row]:
            if item != NO_ITEM:
                size += 1
                work += arrays.items[item].duration
                ends[item] = 0
        least = score(found[row, OUTLAY] + floor, baseline, work, size)
        if least < best * (1 - TIE) or least <= wanted:
            found[row, COST] = found[row, OUTLAY] + state_cost(arrays, ends, 0)
            found[row, SCORE] = score(found[row, COST], baseline, work, size)
            best = min(best, found[row, SCORE])
        for item in sets[row]:
            if item != NO_ITEM:
                ends[item] = NEVER


def price_sets(
    arrays: EvaluatorArrays, prices: Prices, ends: np.ndarray, sets: np.ndarray, marks: np.ndarray
) -> np.ndarray:
    """Prices moves, in the order of their outlays, with the first period's values.

    Args:
        arrays: For the levels.
        prices: For the outlays.
        ends: By item, 0 if it is repaired already, and else NEVER. It is changed and restored.
        sets: Shape (sets, most items). Each row holds a move's items, padded with NO_ITEM.
        marks: Three numbers: the request's baseline; a level that no state is below; and a score
            up to which every set is wanted.

    Returns:
        Shape (sets, 3), with the columns COST, OUTLAY and SCORE. A set that is not wanted, and even
        at the least level could not beat one with no more outlay, has an infinite cost and score.
    """
    # Sorting in a kernel would take seconds to compile.
    _charge_sets(prices, sets, found := np.full((len(sets), 3), math.inf))
    _score_sets(arrays, ends, sets, marks, np.argsort(found[:, OUTLAY], kind="stable"), found)
    return found
