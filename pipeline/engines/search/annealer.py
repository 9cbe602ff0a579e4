"""Sets up one run of simulated annealing, from an order to a plan. `kernels/anneal.py` runs it.

The temperature is a multiple of what a typical repair gains at each point of the plan. So it needs
no scale of its own for the network's size, its costs or the durations.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pipeline.engines.search.context import Search
from pipeline.engines.search.kernels.anneal import Cooling, anneal
from pipeline.engines.search.kernels.delta import Pricing
from pipeline.engines.search.kernels.neighbourhood import Neighbourhood
from pipeline.engines.search.kernels.queues import IDLE, REPAIR, SLOT, Queues
from pipeline.engines.search.kernels.state import NO_ITEM
from pipeline.engines.search.kernels.supply import Lists
from pipeline.engines.search.kernels.timeline import write_plan
from pipeline.engines.search.parameters import ANNEALING
from pipeline.engines.search.subproblem import Subproblem
from pipeline.model.clock import NEVER, Ends


class Run(NamedTuple):
    """What an operator asks of one run.

    Attributes:
        uses_flows: Whether it prices by flows and outlays. Otherwise it prices by the relaxation.
        budget: Its length, in replayed repairs.
        temperature: The first temperature, in typical gains.
        bundles: Groups of items to bring forward together.
    """

    uses_flows: bool
    budget: float
    temperature: float
    bundles: Lists


def _queues(subproblem: Subproblem, order: Sequence[int], use_of_rest: int) -> Queues:
    """Each pool's queue: the items of the order, and then the rest, as REPAIR or IDLE slots."""
    rank = np.full(len(subproblem.given), len(order))
    rank[np.asarray(order, int)] = range(len(order))
    crews = np.array([pool.crews for pool in subproblem.pools])
    lengths = np.array([len(pool.items) for pool in subproblem.pools])
    if use_of_rest == IDLE:
        lengths += crews  # empty slots, with which each crew can wait once
    slots = np.empty((len(crews), lengths.max()), SLOT)
    slots["item"], slots["use"] = NO_ITEM, IDLE
    place_of = np.zeros(len(rank) + 1, np.int64)  # NO_ITEM indexes the last entry
    for row, pool in zip(slots, subproblem.pools, strict=True):
        items = pool.items[np.argsort(rank[pool.items], kind="stable")]
        place_of[items] = range(len(items))
        row["item"][: len(items)] = items
        row["use"][: len(items)] = np.where(rank[items] < len(order), REPAIR, use_of_rest)
    return Queues(slots, slots.copy(), place_of, lengths, crews)


def share_of_level(duration: float, crews: int, area: float, level: float) -> float:
    """What a typical repair gains over its own duration, as a multiple of a step's level.

    It supposes that the level, a step's cost above the least, falls evenly to 0.

    Args:
        duration: The mean duration of a repair.
        crews: How many crews work at once.
        area: The sum of the levels of all steps.
        level: The level before any repair.
    """
    steps = 2 * area / level if level else math.inf
    return float(duration * min(1, duration / (crews * max(steps, 1))))


def _pricing(search: Search, uses_flows: bool, may_skip: bool) -> Pricing:
    subproblem = search.subproblem
    may_overrun = subproblem.calendar.overrun > 0
    if not uses_flows:
        floor = subproblem.least_relaxed_cost
        return Pricing(False, floor, outlays=False, to_horizon=may_overrun, margin=NEVER)
    to_horizon = may_overrun or subproblem.tail_counts
    margin = max(ANNEALING.priced_reach // len(subproblem.items), ANNEALING.least_priced_events)
    return Pricing(True, search.contracted.floor, may_skip or to_horizon, to_horizon, margin)


def _cooling(search: Search, run: Run, stages: int, first_level: float) -> Cooling:
    """The schedule of the first of a run's stages."""
    subproblem = search.subproblem
    duration = subproblem.scenario.durations[subproblem.items].mean()
    area, base, guessed = search.best.relaxed_cost, 0.0, 0.0
    if run.uses_flows:
        area = search.best.excess
        base = ANNEALING.outlay_share * (subproblem.outlay / len(subproblem.items))
        if search.contracted.is_contracted:
            guessed = ANNEALING.guessed_share
    return Cooling(
        budget=run.budget / stages,
        temperature=run.temperature,
        final_share=ANNEALING.final_share ** (1 / stages),
        slack=ANNEALING.slack,
        share=share_of_level(duration, subproblem.crews, area, first_level),
        base=base,
        guessed=guessed,
    )


def annealed(search: Search, order: Sequence[int], run: Run) -> tuple[Ends, float]:
    """Anneal from an order. It adds to `search.spent`, but offers nothing.

    Returns:
        The end steps of the best plan that the run met, and its cost above the floor as the run
        reckons it: by the relaxation, or by the contracted network.
    """
    subproblem = search.subproblem
    # The relaxation ignores outlays, so it has no reason to leave a repair out.
    may_skip = run.uses_flows and subproblem.request.may_skip
    queues = _queues(subproblem, order, IDLE if may_skip else REPAIR)
    workspace = search.contracted.workspace(queues, run.uses_flows)
    neighbourhood = Neighbourhood(
        bundles=run.bundles,
        partners=subproblem.data.partners,
        may_skip=may_skip,
        unequal=not subproblem.calendar.lockstep,
        durations=subproblem.scenario.durations,
        seed=search.random.integers(0, 2**64, 1, np.uint64),
        places=np.zeros(len(subproblem.given) + 1, np.int64),
    )
    pricing = _pricing(search, run.uses_flows, may_skip)
    # The kernel cannot see the clock, so the run is cut into stages.
    stages = math.ceil(run.budget / ANNEALING.stage_budget) or 1
    cooling = _cooling(search, run, stages, workspace.current.events["level"][0])

    least = math.inf
    best_slots = stage_slots = queues.slots.copy()
    seconds, progress = search.deadline.left, 0.0
    for stage in range(1, stages + 1):
        cooling = cooling._replace(temperature=run.temperature * ANNEALING.final_share**progress)
        cost = anneal(workspace, neighbourhood, pricing, cooling, stage_slots)
        if cost < least:
            least, best_slots = cost, stage_slots.copy()
        search.spent += cooling.budget
        if search.deadline.passed():
            break
        # The run cools sooner if time runs out before the budget does.
        progress = max(stage / stages, search.deadline.used(seconds))

    plan = np.full(len(subproblem.given), NEVER)
    write_plan(queues._replace(slots=best_slots), workspace.calendar, workspace.trial, plan)
    return plan, least
