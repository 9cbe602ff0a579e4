"""Simulated annealing on the uncapacitated relaxation, with restarts.

It solves no flow, so it is quick. The relaxed cost is nearly all of the cost if no capacity binds.

1. Start from the best plan's order in some runs, and from a random order in the others. A plan
   that is too long for one run's budget always starts from the best, at a lower temperature.
2. Anneal on the relaxed cost.
3. If that is now below the best plan's, price the order by flows and offer it.
"""

from __future__ import annotations

from pipeline.engines.search.annealer import Run, annealed
from pipeline.engines.search.context import Operator, Search
from pipeline.engines.search.parameters import RELAXATION_ANNEALING, SEARCH
from pipeline.engines.search.subproblem import CHEAPER


def run(search: Search, number: int) -> bool:
    """Make the run with this number. Returns whether a restart ended at the best plan's cost."""
    subproblem, best, order = search.subproblem, search.best, search.order
    largest = RELAXATION_ANNEALING.largest_budget
    wanted = RELAXATION_ANNEALING.budget * len(subproblem.items) * (len(order) + 1)
    budget = min(wanted, search.effort * largest)
    temperature = RELAXATION_ANNEALING.temperature * min(1, largest / wanted)
    restarts = wanted <= largest and number % RELAXATION_ANNEALING.reheat_every != 0
    if restarts:
        order = search.random.permutation(subproblem.items).tolist()

    relaxed_run = Run(False, budget, temperature, subproblem.data.bundles)
    plan, relaxed_cost = annealed(search, order, relaxed_run)
    if relaxed_cost < best.relaxed_cost - CHEAPER * best.cost:
        search.offer(subproblem.scheduled(subproblem.scheduler.order(plan)))
    return restarts and abs(relaxed_cost - best.relaxed_cost) <= SEARCH.worthwhile_gain * best.cost


def patience(search: Search) -> float:
    """It falls with the relaxation's error, and is 0 if the relaxed cost cannot fall further."""
    if not search.best.relaxed_cost:
        return 0
    error = search.subproblem.relaxation_error(search.best)
    explained = 1 - error / SEARCH.useless_relaxation_error
    runs = RELAXATION_ANNEALING.patience
    if search.subproblem.scenario.dependency_graph.connected:
        runs = RELAXATION_ANNEALING.connected_patience[len(search.subproblem.request.layers) > 1]
    return runs * search.effort * explained


OPERATOR = Operator(run, patience)
