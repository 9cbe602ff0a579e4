"""The best set of repairs to start in one step: by complete enumeration, or by simulated annealing.

Both score a set on the relaxed cost first. That is a lower bound, so a set that it rules out needs
no flow, and the enumeration still finds the optimum.

Annealing holds a *seat* for each crew. A trial puts a bundle or one item into random seats, or
empties a seat, and is kept by the Metropolis rule.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from pipeline.core.jit import hot, inline
from pipeline.engines.kernels.scoring import TIE, score
from pipeline.engines.search.kernels.chance import below, metropolis, uniform
from pipeline.engines.search.kernels.state import (
    NO_ITEM,
    Pricer,
    RepairState,
    cost_bound,
    flow_scans,
    load,
    operating_cost,
    outlay,
    repair,
    restart,
    save,
    work_of,
)
from pipeline.engines.search.kernels.subsets import FINISHED, SubsetWalk, next_state
from pipeline.engines.search.kernels.supply import Lists

# An item's availability.
UNAVAILABLE = 0  # it is damaged, and may not be chosen
AVAILABLE = 1
DONE = 2

# Shares of the annealing's trials. The trials that neither seat a bundle nor drop seat one item.
BUNDLES = 0.5  # seat a bundle; more finds repairs that pay only together sooner
DROPS = 0.1  # empty a seat, where fewer repairs are allowed
GUESSED = 0.85  # are screened by a guess; more solves fewer flows, and wrongly rejects more


def availability_of(done: np.ndarray, available: np.ndarray) -> np.ndarray:
    """Each item's availability, from a mask of those `done` and a list of those `available`."""
    availability = np.where(done, DONE, UNAVAILABLE)
    availability[available] = AVAILABLE
    return availability


class MoveRules(NamedTuple):
    """Which sets are allowed, and how they are scored.

    Attributes:
        done: (items,) Marks the items that count as repaired.
        forced: How many of the first candidates every set must hold.
        least: The fewest repairs in a set, the forced ones included.
        most: The most repairs in a set.
        baseline: The cost that savings count from.
        floor: No operating cost is lower.
    """

    done: np.ndarray
    forced: int
    least: int
    most: int
    baseline: float
    floor: float


class MoveScratch(NamedTuple):
    """The arrays that a search for a move works in.

    Attributes:
        start: (1, block) The saved state before any repair. It does not change.
        blocks: (most + 1 or more, block) Room for saved states.
        best: (items + 1,) Receives the chosen items.
    """

    start: np.ndarray
    blocks: np.ndarray
    best: np.ndarray


@inline
def _beats(value: float, spent: float, best: float, best_spent: float) -> bool:
    """Whether a score beats the best. A tie goes to the smaller outlay, `spent`."""
    return value < best * (1 - TIE) or (
        value <= best * (1 + TIE) and spent < best_spent * (1 - TIE)
    )


@inline
def _begin(state: RepairState, rules: MoveRules, walk: SubsetWalk, scratch: MoveScratch) -> None:
    """Make the state, and the walk's set, those of the forced repairs alone."""
    restart(state, scratch.start, rules.done)
    for i in range(rules.forced):
        walk.chosen[i] = walk.candidates[i]
        repair(state, walk.chosen[i])


@inline
def _keep(items: np.ndarray, size: int, best: np.ndarray) -> int:
    """Copy the first `size` items into `best`, and return `size`."""
    for i in range(size):
        best[i] = items[i]
    return size


@hot
def best_move(
    state: RepairState, pricer: Pricer, rules: MoveRules, walk: SubsetWalk, scratch: MoveScratch
) -> tuple[int, float, float]:
    """Try every set. Of those with equal scores and outlays, the first wins.

    Args:
        state: Scratch space.
        pricer: Its first flow and its memo change.
        rules: Which sets are allowed.
        walk: Its candidates are the items, the forced ones first. The rest of it changes.
        scratch: Its `best` receives the chosen items.

    Returns:
        How many items were chosen, the step's cost with the outlay, and the outlay.
    """
    _begin(state, rules, walk, scratch)
    best, best_cost, best_spent, best_size = math.inf, math.inf, math.inf, 0
    size = rules.forced
    while size != FINISHED:
        if size >= rules.least:
            spent = outlay(state, pricer, walk.chosen, size)
            work = work_of(state, walk.chosen, size)
            at_least = spent + cost_bound(state, pricer, rules.floor)
            if _beats(score(at_least, rules.baseline, work, size), spent, best, best_spent):
                cost = spent + operating_cost(state, pricer, 0)
                value = score(cost, rules.baseline, work, size)
                if _beats(value, spent, best, best_spent):
                    best, best_cost, best_spent = value, cost, spent
                    best_size = _keep(walk.chosen, size, scratch.best)
        size = next_state(state, scratch.blocks, walk, rules.forced, size, size < rules.most)
    return best_size, best_cost, best_spent


@hot
def draw_move(
    state: RepairState,
    pricer: Pricer,
    rules: MoveRules,
    walk: SubsetWalk,
    scratch: MoveScratch,
    limit: float,
    tie_keys: np.ndarray,
) -> int:
    """Draw one of the sets that score at most `limit`: the one with the lowest tie-breaking key.

    A set's key is the fractional part of the sum of its items' keys, so it is uniform too. The
    first five arguments are those of `best_move`, and change as they do there.

    Args:
        limit: The highest score that counts as a tie.
        tie_keys: (items,) Uniform random numbers from 0 to 1.

    Returns:
        How many items were chosen.
    """
    _begin(state, rules, walk, scratch)
    lowest, best_size, size = math.inf, 0, rules.forced
    while size != FINISHED:
        tie_key = 0.0
        for i in range(size):
            tie_key += tie_keys[walk.chosen[i]]
        if size >= rules.least and tie_key % 1 < lowest:
            spent = outlay(state, pricer, walk.chosen, size)
            work = work_of(state, walk.chosen, size)
            at_least = spent + cost_bound(state, pricer, rules.floor)
            if score(at_least, rules.baseline, work, size) <= limit:
                cost = spent + operating_cost(state, pricer, 0)
                if score(cost, rules.baseline, work, size) <= limit:
                    lowest, best_size = tie_key % 1, _keep(walk.chosen, size, scratch.best)
        size = next_state(state, scratch.blocks, walk, rules.forced, size, size < rules.most)
    return best_size


class SetSearch(NamedTuple):
    """One run of annealing over sets.

    Attributes:
        seats: (most,) The current set: each crew's item or NO_ITEM, the forced ones first.
        trial: (most,) The set that is being tried.
        availability: (items,) UNAVAILABLE, AVAILABLE or DONE.
        bundles: Groups of items that are of use only together.
        seed: (1,) The state of the random numbers.
        moves: The most trials.
        scans: The most scans of a node that the flows may make.
        temperature: The first temperature, in units of cost.
        final_share: The last temperature as a share of the first.
    """

    seats: np.ndarray
    trial: np.ndarray
    availability: np.ndarray
    bundles: Lists
    seed: np.ndarray
    moves: int
    scans: int
    temperature: float
    final_share: float


@inline
def _holds(items: np.ndarray, first: int, end: int, item: int) -> bool:
    for i in range(first, end):  # noqa: SIM110
        if items[i] == item:
            return True
    return False


@inline
def _seat_bundle(search: SetSearch, forced: int) -> bool:
    """Put a bundle's missing items in the seats of others. False if it cannot be done."""
    trial, members = search.trial, search.bundles.values
    bundle = below(search.seed, len(search.bundles.start) - 1)
    first, end = search.bundles.start[bundle], search.bundles.start[bundle + 1]
    seats, changed = len(trial) - forced, False
    for member in range(first, end):
        item = members[member]
        if search.availability[item] == DONE or _holds(trial, 0, len(trial), item):
            continue
        seat, tries = below(search.seed, seats), 0
        while tries < seats and _holds(members, first, end, trial[forced + (seat + tries) % seats]):
            tries += 1
        if search.availability[item] == UNAVAILABLE or tries == seats:
            return False
        trial[forced + (seat + tries) % seats], changed = item, True
    return changed


@inline
def _vary(search: SetSearch, rules: MoveRules, candidates: np.ndarray) -> bool:
    """Make the trial a random neighbour of the current set. False if the draw gave none."""
    _keep(search.seats, rules.most, search.trial)
    kind = uniform(search.seed)
    if kind < BUNDLES:
        return _seat_bundle(search, rules.forced)
    item = candidates[below(search.seed, len(candidates))]
    if kind > 1 - DROPS and rules.least < rules.most:
        item = NO_ITEM
    elif _holds(search.trial, 0, rules.most, item):
        return False
    search.trial[rules.forced + below(search.seed, rules.most - rules.forced)] = item
    return True


@hot
def anneal_move(
    state: RepairState,
    pricer: Pricer,
    rules: MoveRules,
    walk: SubsetWalk,
    scratch: MoveScratch,
    search: SetSearch,
) -> int:
    """Improve a set by annealing.

    The first five arguments are those of `best_move`, and change as they do there.

    Args:
        search: The run starts from its `seats`. Those, its `trial` and its `seed` change.

    Returns:
        How many items were chosen.
    """
    restart(state, scratch.start, rules.done)
    save(state, scratch.blocks, 0)
    _keep(search.seats, rules.most, search.trial)
    current = math.inf  # the current set's score
    residual = 0.0  # how far its operating cost lies above its bound; a guess adds this to a bound
    best, best_spent, best_size = math.inf, math.inf, 0
    first_scan, progress = flow_scans(pricer), 0.0
    for move in range(search.moves):
        progress = max(move / search.moves, (flow_scans(pricer) - first_scan) / search.scans)
        if progress >= 1:
            break
        if move and not _vary(search, rules, walk.candidates):
            continue
        load(state, scratch.blocks, 0)
        size = 0
        for item in search.trial:
            if item != NO_ITEM:
                walk.chosen[size] = item
                repair(state, item)
                size += 1
        spent = outlay(state, pricer, walk.chosen, size)
        work = work_of(state, walk.chosen, size)
        limit = current + metropolis(search.seed, search.temperature * search.final_share**progress)
        bound = cost_bound(state, pricer, rules.floor)
        guess = bound + (residual if uniform(search.seed) < GUESSED else 0.0)
        if size < rules.least or score(spent + guess, rules.baseline, work, size) > limit:
            continue
        operating = operating_cost(state, pricer, 0)
        value = score(spent + operating, rules.baseline, work, size)
        if value <= limit:
            current, residual = value, operating - bound
            _keep(search.trial, rules.most, search.seats)
            if _beats(value, spent, best, best_spent):
                best = value
                best_spent = spent
                best_size = _keep(walk.chosen, size, scratch.best)
    return best_size
