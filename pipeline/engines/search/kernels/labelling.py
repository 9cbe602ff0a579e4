"""Optimal plans for little damage: a forward labelling dynamic program, pruned by bounds.

A *label* is a partial plan up to the end of an event.

1. Begin with the empty label at step 0.
2. Take the waiting label with the earliest step. Extend it by each set of repairs that the free
   crews can start, up to the next step in which some repair ends.
3. Discard an extension if its cost, plus a lower bound on the steps that remain, reaches the cost
   of the best known plan.
4. Of two labels with the same step and the same repairs made and under way, keep the cheaper.
5. Repeat from 2, until no label waits or the trials are used up.

Repairs need start only right after an event: moving a step's starts earlier, together, never costs
more, because a repair never does harm and outlays do not depend on the step.

The bound that results is valid even if the trials run out. Every plan that is cheaper than the best
known one extends some waiting label, or is matched by a plan that does. So no plan costs less than
the least of the waiting labels' bounds and the best known cost.
"""

from __future__ import annotations

import heapq
from typing import NamedTuple

import numpy as np

from pipeline.core.jit import ZERO, hot, inline, inner, kernel
from pipeline.engines.search.kernels.chance import mix
from pipeline.engines.search.kernels.state import (
    Pricer,
    RepairState,
    cost_bound,
    load,
    operating_cost,
    outlay,
    repair,
    save,
    work_of,
)
from pipeline.engines.search.kernels.subsets import FINISHED, SubsetWalk, next_set, next_state
from pipeline.engines.search.kernels.timeline import Calendar

MAX_ITEMS = 62  # a set is the bits of one integer
MAX_LABELS = 1 << 21  # limits the memory; with more, longer proofs could finish
UNSTARTED = 0  # stands for the end step of a repair that has not started
LABEL = np.dtype(
    [
        ("started", "i8"),  # a bit for each repair that has started
        ("step", "i8"),  # the last step of its last event
        ("previous", "i8"),  # the label that it extends
        ("cost", "f8"),  # of all steps up to and including `step`
        ("level", "f8"),  # the operating cost of that step
        ("bound", "f8"),  # no plan that extends the label costs less
    ]
)
COUNTS = np.dtype(
    [
        ("used", "i8"),  # how many labels there are
        ("trials", "i8"),  # how many more sets may be tried
        ("best", "i8"),  # the label of the best complete plan
        ("limit", "f8"),  # the cost that a plan must beat
        # What the latest draft worked out, for the next to use again.
        ("prepared", "i8"),  # the step whose state is saved in `blocks[1]`
        ("work", "i8"),  # the work that the earlier starts have done by that step
        ("key", "u8"),  # the hash of those of them that are still under way
        ("size", "i8"),  # the number of new starts for which `to_go` holds
        ("to_go", "f8"),  # the lower bound on the steps that remain
    ]
)


class Staircase(NamedTuple):
    """A lower bound on a step's operating cost, as a falling step function of the work done.

    The bound is `floor`, plus each `drops[i]` for which less than `work[i]` has been done.

    Attributes:
        work: (stairs,) Amounts of work in crew steps, in rising order.
        drops: (stairs,) How far the bound falls once that work is done.
        floor: The operating cost with every repair made.
    """

    work: np.ndarray
    drops: np.ndarray
    floor: float


class LabellingProblem(NamedTuple):
    """What the dynamic program solves.

    Attributes:
        calendar: The crews, the horizon and the given repairs.
        items: (free items,) The items to plan, at most MAX_ITEMS. A *place* is an index into it.
        pool_of: (free items,) The pool of each.
        repair_all: Whether every repair must be made.
        stairs: The bounds that prune labels.
    """

    calendar: Calendar
    items: np.ndarray
    pool_of: np.ndarray
    repair_all: bool
    stairs: Staircase


class Situation(NamedTuple):
    """A label, unpacked.

    Attributes:
        ends: (free items,) The step in which each repair ends, or UNSTARTED.
        free: (pools,) How many crews are free.
        candidates: The places of the repairs that may start.
    """

    ends: np.ndarray
    free: np.ndarray
    candidates: np.ndarray


@hot
def least_relaxed_cost(
    state: RepairState,
    blocks: np.ndarray,
    walk: SubsetWalk,
    floor: float,
    unit: int,
    least: np.ndarray,
) -> None:
    """Find the least relaxed cost for each amount of work, by trying every set of repairs.

    Args:
        state: The state that the sets are added to. It changes.
        blocks: (candidates + 1, block) Scratch space.
        walk: Its candidates are the items.
        floor: Once a set costs no more than this, sets with as much work are not extended.
        unit: The crew steps in one unit of work.
        least: (units,) Entry k is lowered to the least relaxed cost of a set with k whole units.
    """
    size, enough = ZERO, len(least)
    while size != FINISHED:
        units = work_of(state, walk.chosen, size) // unit
        if units < len(least):
            least[units] = min(least[units], state.relaxed_cost[0])
            if state.relaxed_cost[0] <= floor:
                enough = min(enough, units)
        size = next_state(state, blocks, walk, 0, size, units < enough)


@inline
def _cost_to_go(problem: LabellingProblem, step: int, work: int) -> float:
    """A lower bound on the cost of the steps after `step`, if so much `work` is done by then.

    Each further step adds at most one step of work for each crew. So each stair is paid for at
    least until all the crews together could have reached it.
    """
    stairs = problem.stairs
    left = problem.calendar.horizon - step
    crews = len(problem.calendar.busy_until)
    bound = stairs.floor * left
    for i in range(len(stairs.work)):
        if stairs.work[i] > work + crews:
            bound += stairs.drops[i] * min((stairs.work[i] - work - 1) // crews, left)
    return bound


@inline
def _read_ends(problem: LabellingProblem, labels: np.ndarray, label: int, ends: np.ndarray) -> None:
    """Write a label's end steps into `ends`, by following its chain back to the empty label."""
    for i in range(len(ends)):
        ends[i] = UNSTARTED
    while label:
        before = labels[labels[label].previous]
        new, place = labels[label].started - before.started, 0
        while new:
            if new & 1:
                ends[place] = before.step + problem.calendar.durations[problem.items[place]]
            new, place = new >> 1, place + 1
        label = labels[label].previous


@inline
def _unpack(problem: LabellingProblem, step: int, now: Situation) -> tuple[int, int]:
    """Fill in the free crews and the candidates of `now`, from its ends.

    Returns:
        The number of candidates, or FINISHED if it is too late for a repair that must be made; and
        the step at which the next event ends if nothing starts.
    """
    calendar, count = problem.calendar, 0
    following = calendar.horizon
    for given in calendar.given_steps:
        if given > step:
            following = min(following, given)
            break
    for pool in range(len(now.free)):
        now.free[pool] = 0
    for crew, until in enumerate(problem.calendar.busy_until):
        now.free[calendar.pool_of_crew[crew]] += until <= step
        following = min(following, until) if until > step else following
    for place, end in enumerate(now.ends):
        if end > step:
            now.free[problem.pool_of[place]] -= 1
            following = min(following, end)
        elif end == UNSTARTED and (
            calendar.non_delay
            or step + calendar.durations[problem.items[place]] <= calendar.horizon
        ):
            now.candidates[count] = place
            count += 1
        elif end == UNSTARTED and problem.repair_all:
            return FINISHED, following
    return count, following


@inline
def _most_starts(problem: LabellingProblem, now: Situation, choices: int) -> int:
    """How many of the first `choices` candidates the free crews can start at once."""
    most = 0
    for pool, free in enumerate(now.free):
        waiting = 0
        for i in range(choices):
            waiting += problem.pool_of[now.candidates[i]] == pool
        most += min(free, waiting)
    return most


@inline
def _enough_crews(
    problem: LabellingProblem, free: np.ndarray, chosen: np.ndarray, size: int
) -> bool:
    """Whether the newest member of a set has a free crew. The others were checked before."""
    same = 0
    for i in range(size):
        same += problem.pool_of[chosen[i]] == problem.pool_of[chosen[size - 1]]
    return size == 0 or same <= free[problem.pool_of[chosen[size - 1]]]


@inline
def _job_key(place: int, end: int) -> np.uint64:
    return mix(np.uint64(end * 64 + place + 1) * np.uint64(0x9E3779B97F4A7C15))


@inline
def _progress(
    state: RepairState, problem: LabellingProblem, ends: np.ndarray, step: int
) -> tuple[int, np.uint64]:
    """Make the repairs that end by `step`. Gives the work done, and a hash of what goes on."""
    calendar, work, key = problem.calendar, 0, np.uint64(0)
    for i, item in enumerate(calendar.given_items):
        if calendar.given_steps[i] <= step:
            repair(state, item)
    for place, end in enumerate(ends):
        if end != UNSTARTED:
            work += calendar.durations[problem.items[place]] - max(end - step, 0)
            if end <= step:
                repair(state, problem.items[place])
            else:
                key ^= _job_key(place, end)
    return work, key


class LabelTable(NamedTuple):
    """The labels, and the arrays that extending one works in.

    Attributes:
        labels: LABEL records. The first unused one holds the draft of a new label.
        counts: (1,) A COUNTS record.
        now: The label that is being extended.
        walk: The enumeration of the sets of places that it can start.
        items: The items of the walk's present set.
        blocks: (2, block) The states before step 1, and at the end of the event being tried.
    """

    labels: np.ndarray
    counts: np.ndarray
    now: Situation
    walk: SubsetWalk
    items: np.ndarray
    blocks: np.ndarray


@inline
def _draft(
    state: RepairState,
    pricer: Pricer,
    problem: LabellingProblem,
    table: LabelTable,
    label: int,
    size: int,
) -> np.uint64:
    """Fill in the first unused label as an extension. Its `step` must already be set.

    Its `bound` ends up at or above the limit if it cannot lead to a better plan.

    Args:
        state: It is overwritten with the new label's.
        pricer: Solves a flow only if the relaxed cost does not already rule the label out.
        problem: What is being solved.
        table: Its draft, its counts and its second block change.
        label: The label to extend.
        size: The size of the walk's set, whose repairs start.

    Returns:
        A hash of the new label's step, its started repairs, and the ends of those under way.
    """
    counts, durations, chosen = table.counts[0], problem.calendar.durations, table.walk.chosen
    here, new = table.labels[label], table.labels[counts.used]
    if new.step != counts.prepared:  # most sets end at the same step
        load(state, table.blocks, 0)
        counts.work, counts.key = _progress(state, problem, table.now.ends, new.step)
        save(state, table.blocks, 1)
        counts.prepared, counts.size = new.step, FINISHED
    load(state, table.blocks, 1)
    key, new.started, new.previous = counts.key, here.started, label
    for i in range(size):
        new.started += 1 << chosen[i]
        end = here.step + durations[table.items[i]]
        if end == new.step:
            repair(state, table.items[i])
        else:
            key ^= _job_key(chosen[i], end)
    if size != counts.size:
        work = counts.work + size * (new.step - here.step)
        counts.size, counts.to_go = size, _cost_to_go(problem, new.step, work)
    before = (
        here.cost
        + (new.step - here.step - 1) * here.level
        + outlay(state, pricer, table.items, size)
    )
    new.level = cost_bound(state, pricer, problem.stairs.floor)
    if before + new.level + counts.to_go < counts.limit:
        new.level = operating_cost(state, pricer, 0)
    new.cost = before + new.level
    new.bound = new.cost + counts.to_go
    return key ^ mix(np.uint64(new.started) + _job_key(MAX_ITEMS, new.step))


@inner
def _file(
    problem: LabellingProblem, table: LabelTable, key: np.uint64, index_of: dict, waiting: list
) -> None:
    """Keep the drafted label, unless one with its key is no dearer.

    Args:
        problem: What is being solved.
        table: Its labels and counts change.
        key: The draft's hash.
        index_of: The label for each key. A new key is added.
        waiting: A heap of (step, label) to extend. A new label is added, unless it is complete.
    """
    counts, labels = table.counts[0], table.labels
    new, index = labels[counts.used], index_of.setdefault(key, counts.used)
    if index == counts.used:
        counts.used += 1
        if new.step < problem.calendar.horizon:
            heapq.heappush(waiting, (new.step, index))
    elif new.cost < labels[index].cost:
        labels[index] = new
    if new.step == problem.calendar.horizon:
        counts.best, counts.limit = index, new.cost


@inner
def _extend(
    state: RepairState,
    pricer: Pricer,
    problem: LabellingProblem,
    table: LabelTable,
    index_of: dict,
    waiting: list,
) -> bool:
    """Try every set of starts after the first waiting label, which the caller then removes.

    The arguments are those of `_draft` and `_file`, and change as they do there.

    Returns:
        False if the trials or the room for labels ran out first.
    """
    counts, now, calendar, label = table.counts[0], table.now, problem.calendar, waiting[0][1]
    step = table.labels[label].step
    _read_ends(problem, table.labels, label, now.ends)
    choices, soonest = _unpack(problem, step, now)
    if choices == FINISHED:
        return True
    walk = SubsetWalk(now.candidates[:choices], table.walk.chosen, table.walk.places)
    size, most, counts.prepared = ZERO, _most_starts(problem, now, choices), FINISHED
    while size != FINISHED:
        counts.trials -= 1
        if counts.trials < 0 or counts.used == len(table.labels):
            return False
        possible = _enough_crews(problem, now.free, walk.chosen, size)
        if possible and (size == most or not calendar.non_delay):
            new = table.labels[counts.used]
            new.step = soonest
            for i in range(size):
                table.items[i] = problem.items[walk.chosen[i]]
                new.step = min(new.step, step + calendar.durations[table.items[i]])
            key = _draft(state, pricer, problem, table, label, size)
            ends_short = problem.repair_all and new.step == calendar.horizon and size < choices
            if new.bound < counts.limit and not ends_short:
                _file(problem, table, key, index_of, waiting)
        size = next_set(walk, 0, size, possible and size < most)
    return True


@kernel
def cheapest_plan(
    state: RepairState,
    pricer: Pricer,
    problem: LabellingProblem,
    blocks: np.ndarray,
    limit: float,
    trials: int,
    ends: np.ndarray,
) -> tuple[float, float]:
    """Look for a plan that costs less than `limit`.

    Args:
        state: Scratch space.
        pricer: Its first flow and its memo change.
        problem: What is to be solved.
        blocks: (2, block) Row 0 must hold the state before step 1. Row 1 is overwritten.
        limit: The cost of the best known plan.
        trials: The most sets of starts to try.
        ends: (free items,) Receives the better plan's end steps, or UNSTARTED.

    Returns:
        The better plan's cost, or `limit` if none was found; and a lower bound on all plans.
        The two are equal if the trials were enough.
    """
    count, pools = len(problem.items), problem.calendar.pool_of_crew[-1] + 1
    rows = np.zeros((6, count + pools), np.int64)
    table = LabelTable(
        labels=np.empty(min(trials, MAX_LABELS) + 2, LABEL),
        counts=np.zeros(1, COUNTS),
        now=Situation(ends=rows[0, :count], free=rows[1, :pools], candidates=rows[2]),
        walk=SubsetWalk(rows[2], rows[3], rows[4]),
        items=rows[5],
        blocks=blocks,
    )
    counts, root = table.counts[0], table.labels[0]
    counts.used, counts.trials, counts.limit = 1, trials, limit
    root.started, root.step, root.previous, root.cost = 0, 0, 0, 0.0
    root.level = operating_cost(state, pricer, 0)
    root.bound = _cost_to_go(problem, 0, 0)
    waiting, index_of = [(0, 0)], {np.uint64(0): 0}
    while waiting and _extend(state, pricer, problem, table, index_of, waiting):
        heapq.heappop(waiting)
    bound = counts.limit
    for _, label in waiting:
        bound = min(bound, table.labels[label].bound)
    _read_ends(problem, table.labels, counts.best, ends)
    return counts.limit, bound
