"""Simulated annealing over a priority list of repairs, which list scheduling turns into a plan.

Each slot of the list holds an item, what its repair waits for, and its crew rank. One iteration is:

1. Draw a place in the list, mostly one whose repair ends while the level is high.
2. Change the list there: swap two repairs, move a block of them earlier or later, gather a bundle,
   or change a wait or a crew rank.
3. Draw the rise in cost that the Metropolis rule accepts this time. The temperature grows with the
   level at that place, so that early and late repairs are annealed alike.
4. Price the trial with `trajectory.price`, which gives up once it seems to rise by more than that.
5. Keep the trial if it is accepted.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from pipeline.core.jit import hot, inline
from pipeline.engines.search.general.kernels.state_cost import EvaluatorArrays
from pipeline.engines.search.general.kernels.trajectory import (
    Objective,
    Trajectory,
    adopt,
    copy_order,
    price,
)
from pipeline.engines.search.kernels.chance import below, metropolis, short, uniform
from pipeline.engines.search.kernels.supply import Lists
from pipeline.model.clock import NEVER
from pipeline.scheduling.kernels.list_scheduling import AT_ONCE, IN_TURN, SKIPPED

BETTER = 1e-12  # relative; a smaller gain may be rounding
NOWHERE = -1  # the place of an item that is not in the order

# A uniform draw picks the kind of change: the first of these that it is below. Above the last, a
# wait or a crew rank is changed. A wider interval makes that kind more frequent.
SWAP = 0.3
ADVANCE = 0.55
POSTPONE = 0.75
GATHER = 0.85
# The most slots that move together, for each crew. Longer blocks jump further, and fail more often.
BLOCK = 4
# The share of changes whose place is drawn uniformly. More tends to the plan's end, and less to the
# steps that cost most.
ANYWHERE = 0.15
# The most steps by which one change delays a repair, unless it joins another's start.
LONGEST_DELAY = 4
# The greatest margin of optimism, as a share of the doubtful cost. More rejects fewer good trials
# by mistake, and solves more states.
OPTIMISM = 0.04
# Under physics, the margin is lowered by this, so a trial must be expected to gain in order to be
# solved. Without it, changes that gain nothing would take all the time.
PHYSICS_FEE = 0.02
# The estimated microseconds to propose a change.
PER_PROPOSAL = 0.1


class TemperatureStage(NamedTuple):
    """A part of a run. The temperature is `share` times the excess level, plus `constant`."""

    until: float  # the evaluator's `spent` at which the stage ends
    share: float
    constant: float
    may_wait: bool  # whether a crew may idle while there is a repair for it
    has_constraints: bool  # if so, crews differ, and a repair may have to wait for a resource
    bundles: Lists  # groups of items that are of use only together
    seed: np.ndarray  # one number: the state of the random generator, which each draw advances


@inline
def _place_of(order: np.ndarray, item: int) -> int:
    for index in range(len(order)):
        if order[index].item == item:
            return index
    return NOWHERE


@inline
def _excess(objective: Objective, trajectory: Trajectory, index: int) -> float:
    """By how much an event's level exceeds that with every repair made."""
    event = trajectory.events[index]
    return max(event.level - objective.base[event.period], 0)


@inline
def _weight(objective: Objective, trajectory: Trajectory, index: int) -> float:
    """In proportion to which an event is drawn."""
    width = trajectory.events[index + 1].step - trajectory.events[index].step
    return math.sqrt(_excess(objective, trajectory, index)) * width


@inline
def _pivot(objective: Objective, trajectory: Trajectory, seed: np.ndarray) -> tuple[int, float]:
    """Step 1. Gives the place, and the excess level about when its repair ends."""
    totals, weight, index = trajectory.totals[0], 0.0, 0
    for each in range(totals.events):
        weight += _weight(objective, trajectory, each)
    if not (weight and totals.begun) or uniform(seed) < ANYWHERE:
        return below(seed, len(trajectory.order)), 0.0
    weight *= uniform(seed)
    while index < totals.events - 1 and weight > _weight(objective, trajectory, index):
        weight -= _weight(objective, trajectory, index)
        index += 1
    ended, crews = 0, len(objective.instance.crews)
    while (
        ended < totals.begun
        and trajectory.ends[trajectory.begun[ended]] <= trajectory.events[index].step
    ):
        ended += 1
    # Take one of the repairs that began within a round of the crews before or after that event.
    near = ended - crews + below(seed, 2 * crews)
    item = trajectory.begun[min(max(near, 0), totals.begun - 1)]
    return _place_of(trajectory.order, item), _excess(objective, trajectory, index)


@inline
def _trade_runs(kept: np.ndarray, order: np.ndarray, low: int, left: int, right: int) -> None:
    """Makes two neighbouring runs of slots change places.

    Args:
        kept: The order before the change.
        order: A copy of it, which is changed in place.
        low: Where the first run begins.
        left: The length of the first run.
        right: The length of the second.
    """
    for i in range(right):
        order[low + i] = kept[low + left + i]
    for i in range(left):
        order[low + right + i] = kept[low + i]


@inline
def _gather(order: np.ndarray, stage: TemperatureStage, low: int) -> bool:
    """Brings a random bundle's later items forward to place `low`. Gives whether it had any."""
    bundle, first = below(stage.seed, len(stage.bundles.start) - 1), low
    for member in range(stage.bundles.start[bundle], stage.bundles.start[bundle + 1]):
        item = stage.bundles.values[member]
        place = _place_of(order, item)
        if place >= low:
            for i in range(place, low, -1):
                order[i] = order[i - 1]
            order[low].item, order[low].wait, order[low].crew_rank = item, AT_ONCE, 0
            low += 1
    return low > first


@inline
def _change_wait(
    objective: Objective, current: Trajectory, order: np.ndarray, seed: np.ndarray, low: int
) -> None:
    """Makes a repair start at once, never, a little later, or together with a later one.

    Args:
        objective: It says whether repairs may be skipped.
        current: The trajectory before the change.
        order: A copy of its order, which is changed in place.
        seed: The random generator's state.
        low: The repair's place.
    """
    slot = order[low]
    kind = below(seed, 3)  # 0 delays it; 1 joins another; 2 skips it if it may, and else joins too
    other = slot.item
    if kind:
        other = order[min(low + short(seed, len(order)), len(order) - 1)].item
    if slot.wait != AT_ONCE and below(seed, 2):
        slot.wait = AT_ONCE
    elif (kind == 2 and objective.may_skip) or current.ends[other] == NEVER:
        slot.wait = SKIPPED if objective.may_skip else AT_ONCE
    elif kind:
        slot.wait = current.start[other]
    else:
        slot.wait = current.start[other] + short(seed, LONGEST_DELAY)


@inline
def _change_claim(stage: TemperatureStage, order: np.ndarray, low: int, crews: int) -> None:
    """Switches whether the repair at `low` holds back those behind it, or changes its crew rank."""
    if stage.may_wait and below(stage.seed, 2):
        order[low].wait = AT_ONCE if order[low].wait == IN_TURN else IN_TURN
    else:
        order[low].crew_rank = 0 if order[low].crew_rank else short(stage.seed, crews - 1)


@inline
def _propose(
    objective: Objective, stage: TemperatureStage, current: Trajectory, order: np.ndarray, low: int
) -> bool:
    """Step 2. Gives False if the order has stayed as it was.

    Args:
        objective: For the crews, and whether repairs may be skipped.
        stage: It says which kinds of change are allowed.
        current: The trajectory before the change.
        order: A copy of its order, which is changed in place.
        low: The first place that changes.
    """
    seed, kept, count = stage.seed, current.order, len(order)
    kind = uniform(seed) * (1 if stage.may_wait or stage.has_constraints else GATHER)
    distance = short(seed, count - low - 1)
    if kind >= GATHER:
        if stage.has_constraints and (not stage.may_wait or below(seed, 2)):
            _change_claim(stage, order, low, len(objective.instance.crews))
        else:
            _change_wait(objective, current, order, seed, low)
        return order[low].wait != kept[low].wait or order[low].crew_rank != kept[low].crew_rank
    if kind >= POSTPONE:
        return _gather(order, stage, low)
    if low + distance >= count:
        return False
    block = min(short(seed, BLOCK * len(objective.instance.crews)), count - low - distance)
    if kind < SWAP:
        order[low].item, order[low + distance].item = kept[low + distance].item, kept[low].item
    elif kind < ADVANCE:
        _trade_runs(kept, order, low, distance, block)
        for i in range(low, low + block):
            order[i].wait = AT_ONCE
    else:
        _trade_runs(kept, order, low, block, distance)
    return True


@hot
def anneal(
    arrays: EvaluatorArrays,
    objective: Objective,
    stage: TemperatureStage,
    current: Trajectory,
    trial: Trajectory,
    best: Trajectory,
) -> None:
    """Anneals until the stage's budget is spent. It first prices the current order again.

    Args:
        arrays: For the levels. Its `spent` counts the budget.
        objective: Its marginal savings are corrected in place.
        stage: The temperature, and the kinds of change.
        current: The order to go on from. It becomes each trial that is accepted.
        trial: Scratch space, of the same shape.
        best: It becomes each accepted trial that is cheaper than it.
    """
    most, is_proposed = math.inf, True
    optimism = damping = 0.0
    copy_order(current.order, trial.order)
    while True:
        if (
            is_proposed
            and price(arrays, objective, current, trial, most, optimism, damping) <= most
        ):
            adopt(trial, current)
            if trial.totals[0].cost < best.totals[0].cost * (1 - BETTER):
                adopt(trial, best)
        arrays.spent[0] += PER_PROPOSAL
        if arrays.spent[0] >= stage.until:
            return
        copy_order(current.order, trial.order)
        low, level = _pivot(objective, current, stage.seed)
        is_proposed = _propose(objective, stage, current, trial.order, low)
        allowed = metropolis(stage.seed, stage.share * level + stage.constant)
        most = current.totals[0].cost * (1 + BETTER) + allowed
        # Both are drawn anew, so that a wrong estimate does not bar a change for good.
        fee = 0 if objective.is_relaxation_tight else PHYSICS_FEE
        optimism = OPTIMISM * uniform(stage.seed) ** 3 - fee
        damping = uniform(stage.seed) ** 2
