"""Simulated annealing on flows and outlays, for what the uncapacitated relaxation cannot see.

That is capacities, flow costs, unequal penalties, and repairs that do not pay. The larger the
relaxation's error is, the more budget and patience this operator gets. One run:

1. Look for bottlenecks in plans like the best, and keep them in the contracted network.
2. Add to the bundles some paths of repairs that would pay in states near the best plan.
3. On a contracted network, make short runs until they reveal no new bottleneck.
4. Anneal, and offer the result at its real cost.
"""

from __future__ import annotations

from pipeline.engines.search.annealer import Run, annealed
from pipeline.engines.search.context import Operator, Search
from pipeline.engines.search.contraction import early
from pipeline.engines.search.greedy import GreedyConstruction
from pipeline.engines.search.kernels.moves import availability_of
from pipeline.engines.search.kernels.supply import Lists
from pipeline.engines.search.parameters import FLOW_ANNEALING, GREEDY, SEARCH
from pipeline.engines.search.problem_data import mixed


def _bundles(search: Search, budget: float) -> Lists:
    """The network's own bundles, and as many paths that would pay somewhere near the best plan."""
    subproblem, plan, random = search.subproblem, search.best.ends, search.random
    states = min(FLOW_ANNEALING.most_states, int(budget / FLOW_ANNEALING.budget_per_state))
    paths = []
    for step in early(subproblem.changes(plan), states, random):
        # The state has a random share of the repairs that the plan has made by this step.
        is_kept = random.random(len(plan)) < random.random()
        done = ((plan <= step) & is_kept) | (subproblem.given <= step)
        free = subproblem.items[~done[subproblem.items]]
        work = subproblem.scenario.durations ** random.uniform(1, GREEDY.steepest_power)
        construction = GreedyConstruction(search.contracted.data, availability_of(done, free), work)
        offers = construction.offers(len(free))
        paths += [items for _, items in offers[: FLOW_ANNEALING.paths_per_state]]
    return mixed(subproblem.data.bundles, paths)


def _need(search: Search) -> float:
    """The share of its budget and patience that the operator gets; 0 if that rounds to no run."""
    need = min(search.subproblem.relaxation_error(search.best) / FLOW_ANNEALING.full_need_error, 1)
    return need if round(FLOW_ANNEALING.patience * need) else 0


def run(search: Search, number: int) -> bool:
    """Make the run with this number. It never claims to have found the best plan again."""
    subproblem, contracted, order = search.subproblem, search.contracted, search.order
    # Repairs that pay only together may all be missing from the plan.
    repairs = max(len(order), min(subproblem.most_repairs, FLOW_ANNEALING.short_plan))
    wanted = FLOW_ANNEALING.budget * len(subproblem.items) * (repairs + 1) ** 2
    budget = min(wanted * _need(search), search.effort * FLOW_ANNEALING.largest_budget)
    temperature = FLOW_ANNEALING.temperatures[number % len(FLOW_ANNEALING.temperatures)]
    temperature *= (budget / wanted) ** FLOW_ANNEALING.cooling_power
    contracted.explore(search.best.ends, search.random)

    # Where the relaxation is no guide, `anneal_relaxation` makes no runs from random orders. So
    # every other run here starts from one, if it has the budget to recover.
    is_unguided = subproblem.relaxation_error(search.best) > SEARCH.useless_relaxation_error
    if is_unguided and not subproblem.request.revises and number % 2 and budget == wanted:
        order = search.random.permutation(subproblem.items).tolist()
    full_run = Run(True, budget, temperature, _bundles(search, budget))

    if contracted.is_contracted:
        # Annealing exploits what the contraction leaves out, so short runs soon show what that is.
        probe = full_run._replace(budget=budget * FLOW_ANNEALING.probe_share)
        for _ in range(FLOW_ANNEALING.most_probes):
            plan, _ = annealed(search, order, probe)
            if not contracted.learn(plan):
                break
    plan, _ = annealed(search, order, full_run)
    search.offer(subproblem.priced(plan))
    contracted.learn(plan)
    return False


def patience(search: Search) -> float:
    """It rises with the relaxation's error."""
    return FLOW_ANNEALING.patience * search.effort * _need(search)


OPERATOR = Operator(run, patience)
