"""A first order of repairs: again and again, the path with the best gain for its work."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pipeline.core.jit import kernel
from pipeline.engines.search.kernels.moves import DONE
from pipeline.engines.search.kernels.paths import (
    GETS,
    GIVES,
    REACHED,
    Parts,
    Path,
    PathSearch,
    find_paths,
    find_zones,
    shorten,
    trace,
)
from pipeline.engines.search.kernels.state import (
    Lists,
    Pricer,
    State,
    load,
    outlay,
    present_cost,
    repair_all,
    save,
    solve_flow,
    work_of,
)
from pipeline.model.kernels.simplex import Flow

NEAR_ZONES, FAR_ZONES = 12, 400  # that a search settles; the second if the first finds nothing
# A zone with this share of all penalties is searched further, and offers several paths.
MAJOR, MAJOR_ZONES, MAJOR_PATHS = 0.02, 100, 6
TRIES = 40  # paths that are priced by flows, before the best of them is taken
PATHS_PER_PICK = 150  # with more on offer, several are taken before all are sought again


class Brief(NamedTuple):
    flow: Flow
    standing: np.ndarray  # by item: UNAVAILABLE, AVAILABLE or DONE. It is kept up to date.
    most: int  # items to choose
    steps: float  # over which a gain must pay for its outlay


@kernel
def _offers(
    state: State, pricer: Pricer, parts: Parts, brief: Brief, room: int, most_zones: int
) -> tuple[np.ndarray, Lists]:
    """Each zone's best path, with its estimated gain for a step of work."""
    flow, count = brief.flow, len(brief.standing)
    for layer in pricer.layers:
        solve_flow(flow, state.links, state.missing, layer)
    zones = find_zones(flow, pricer.layers, parts)
    nodes = np.zeros(len(state.status) + 2, np.int64)
    path = Path(np.zeros(count, np.int64), np.zeros(count, np.bool_), nodes, brief.standing)
    reached = np.zeros(2 * len(zones.edges) + 1, REACHED)
    widest = np.zeros(len(flow.tree))
    rates, starts, items = [0.0], [0, 0], [0][:0]  # an empty path first, which types the lists
    worth = zones.value[GIVES] + zones.value[GETS]
    major = MAJOR * worth.sum()
    for side in (GIVES, GETS):
        for origin in np.flatnonzero(zones.amount[side]):
            is_major = worth[origin] >= major
            search = PathSearch(reached, widest, max(most_zones, MAJOR_ZONES * is_major), room)
            found = find_paths(state, parts, zones, path, search, side, int(origin))
            for rate, label in found[: MAJOR_PATHS if is_major else 1]:
                size = trace(state, parts, path, reached, label)
                shorten(path, size, 0)
                for i in range(size):  # from the supply's end
                    items.append(path.items[i if side == GETS else size - 1 - i])
                rates.append(rate)
                starts.append(len(items))
    return np.array(rates), Lists(np.array(starts), np.array(items))


@kernel
def _undone(paths: Lists, index: int, brief: Brief) -> np.ndarray:
    items = paths.values[paths.start[index] : paths.start[index + 1]]
    return np.array([item for item in items if brief.standing[item] != DONE])


@kernel
def _pick(
    state: State, pricer: Pricer, brief: Brief, rates: np.ndarray, paths: Lists, room: int
) -> tuple[int, float]:
    """Lazy greedy: price paths by flows, best estimate first, until none can beat the best."""
    blocks = np.empty((1, len(state.block)), np.uint64)
    save(state, blocks, 0)
    before = present_cost(state, pricer)
    best = 0
    best_rate = 0.0
    priced = np.zeros(len(rates))
    for tries in range(len(rates)):
        index = int(np.argmax(rates))
        if rates[index] <= best_rate * (1 + 1e-9) or (best and tries >= TRIES):
            break
        items, rates[index] = _undone(paths, index, brief), 0.0
        if 0 < len(items) <= room:
            repair_all(state, items)
            gain = before - present_cost(state, pricer) - 1e-12 * before
            gain -= outlay(state, pricer, items, len(items)) / brief.steps
            load(state, blocks, 0)
            priced[index] = gain / work_of(state, items, len(items))
            if priced[index] > best_rate:
                best, best_rate = index, priced[index]
    for index in range(len(rates)):
        rates[index] = 0.0 if index == best else max(rates[index], priced[index])
    return best, best_rate


@kernel
def dispatch(
    state: State, pricer: Pricer, parts: Parts, brief: Brief, enough: int
) -> tuple[np.ndarray, np.ndarray]:
    """Make repairs from the present state until `enough` are made, or no path pays.

    Gives them in order, and what each gains for a step of work.
    """
    order = np.zeros(brief.most, np.int64)
    gains = np.zeros(brief.most)
    count = 0
    most_zones = NEAR_ZONES
    while count < enough:
        rates, paths = _offers(state, pricer, parts, brief, brief.most - count, most_zones)
        before = count
        for _ in range(1 + len(rates) // PATHS_PER_PICK):
            index, rate = _pick(state, pricer, brief, rates, paths, brief.most - count)
            if not index:
                break
            items = _undone(paths, index, brief)
            repair_all(state, items)
            for item in items:
                order[count], gains[count], brief.standing[item] = item, rate, DONE
                count += 1
        if count == before and most_zones == FAR_ZONES:
            break
        most_zones = FAR_ZONES if count == before else NEAR_ZONES
    return order[:count], gains[:count]
