"""Simulated annealing with restarts, over the order of repairs, their waits and their crews.

This module sets the budgets and temperatures. `kernels/anneal.py` makes the changes. In one run:

1. Start from the best order. If there is time for many runs, most start from a random one instead.
2. Anneal in stages, at a temperature that falls geometrically from each stage to the next.
3. Offer the best order that was seen, which is then priced without any shortcut.
"""

from __future__ import annotations

import math

import numpy as np

from pipeline.engines.search.annealer import share_of_level
from pipeline.engines.search.context import Operator
from pipeline.engines.search.general.context import GeneralSearch
from pipeline.engines.search.general.kernels.anneal import TemperatureStage, anneal
from pipeline.engines.search.general.kernels.trajectory import EVENT, TOTALS, Trajectory
from pipeline.engines.search.general.parameters import GENERAL_ANNEALING
from pipeline.engines.search.parameters import ANNEALING, RELAXATION_ANNEALING, SEARCH
from pipeline.scheduling.kernels.list_scheduling import SLOT


def budget(search: GeneralSearch) -> float:
    """What all runs together may spend."""
    tuning, evaluator = GENERAL_ANNEALING, search.evaluator
    usual = tuning.usual_budget if evaluator.is_monotone else tuning.physics_budget
    wanted = max(usual, tuning.fewest_states * evaluator.time_per_state)
    return search.effort * min(wanted, tuning.largest_budget)


def _wanted_budget(search: GeneralSearch) -> float:
    """What one run would need."""
    tuning = GENERAL_ANNEALING
    states = tuning.states_per_pair * len(search.items) ** 2
    return search.effort * (states * search.evaluator.time_per_state + tuning.least_run_budget)


def _run_budget(search: GeneralSearch) -> float:
    return min(_wanted_budget(search), budget(search) / GENERAL_ANNEALING.fewest_runs)


def new_trajectory(search: GeneralSearch, order: np.ndarray) -> Trajectory:
    """A trajectory for these SLOT records that is not priced yet, so that any priced one wins."""
    count, periods = len(search.scenario.damaged), len(search.objective.floor)
    events = np.zeros(count + periods + 1, EVENT)
    events["step"][1] = search.steps.stop
    totals = np.zeros(1, TOTALS)
    totals["cost"] = math.inf
    schedule = search.given.copy()
    return Trajectory(
        order=order.copy(),
        ends=schedule.end,
        start=schedule.start,
        crew=schedule.crew,
        begun=np.arange(count),
        by_end=np.arange(count),
        events=events,
        totals=totals,
    )


def _anneal(
    search: GeneralSearch,
    order: np.ndarray,
    run_budget: float,
    temperature: float,
    stops_at_restoration: bool,
) -> float:
    """Steps 2 and 3. Gives the cost of the run's best order, as the kernel reckons it.

    Args:
        search: It is offered the result, and charged the budget.
        order: The SLOT records to start from. They are not changed.
        run_budget: What the run spends.
        temperature: The first, as a multiple of what a typical repair gains.
        stops_at_restoration: As in `Objective`.
    """
    evaluator = search.evaluator
    objective = search.objective._replace(stops_at_restoration=stops_at_restoration)
    current, trial, best = (new_trajectory(search, order) for _ in range(3))
    mean_duration = search.scenario.durations[search.items].mean()
    first_excess = max(search.first_cost - objective.base[0], 0)
    crews = len(objective.instance.crews)
    share = share_of_level(mean_duration, crews, search.best.excess, first_excess)
    seed = search.random.integers(0, 2**64, 1, np.uint64)
    tuning = GENERAL_ANNEALING
    stages = max(tuning.stages, math.ceil(run_budget / tuning.largest_stage_budget))
    seconds, spent_before = search.deadline.left, evaluator.spent
    progress = 0.0
    for number in range(1, stages + 1):
        cooled = temperature * ANNEALING.final_share**progress
        stage = TemperatureStage(
            until=spent_before + run_budget * number / stages,
            share=cooled * share,
            constant=cooled * ANNEALING.outlay_share * search.outlay / len(search.items),
            may_wait=not search.request.non_delay,
            has_constraints=search.scenario.has_constraints,
            bundles=search.plain.bundles,
            seed=seed,
        )
        with evaluator.asking() as arrays:
            anneal(arrays, objective, stage, current, trial, best)
        if search.deadline.passed():
            break
        # If time runs out sooner than the budget, cooling keeps pace with the time.
        progress = max(number / stages, search.deadline.used(seconds))
    search.spent += run_budget
    search.offer_slots(best.order)
    return float(best.totals["cost"][0])


def run(search: GeneralSearch, number: int) -> bool:
    """Makes the run of this number. Gives whether it reached the best cost from a random order."""
    tuning, run_budget = GENERAL_ANNEALING, _run_budget(search)
    order, best_cost = search.order, search.best.cost
    has_many_runs = run_budget * tuning.runs_for_fresh_starts <= budget(search)
    is_fresh = has_many_runs and number % RELAXATION_ANNEALING.reheat_every != 0
    if is_fresh:
        order = np.zeros(len(order), SLOT)
        order["item"] = search.random.permutation(search.items)
    temperature = search.random.choice(tuning.temperatures)
    temperature *= max(run_budget / _wanted_budget(search), tuning.least_heat)
    if is_fresh:
        temperature *= tuning.fresh_start_factor
    cost = _anneal(search, order, run_budget, temperature, stops_at_restoration=True)
    return is_fresh and abs(cost - best_cost) <= SEARCH.worthwhile_gain * best_cost


def finish(search: GeneralSearch) -> None:
    """A short run at temperature 0, which also sees repairs that do harm after service is back."""
    if search.is_exact or search.deadline.passed():
        return
    # There are no such repairs if none can do harm, or if those after that step are left out.
    is_safe = search.evaluator.is_monotone or search.request.may_skip
    run_budget = GENERAL_ANNEALING.polish_share * _run_budget(search)
    _anneal(search, search.order, run_budget, 0, stops_at_restoration=is_safe)


def patience(search: GeneralSearch) -> float:
    """In runs. An easy case, whose first plans are not improved on, so ends early."""
    tuning = GENERAL_ANNEALING
    affordable = tuning.fruitless_share * budget(search) / _run_budget(search)
    return min(tuning.patience * search.effort, affordable)


OPERATOR = Operator(run, patience)
