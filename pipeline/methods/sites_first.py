"""Serves the critical sites first, and then finds the cheapest plan that serves them as well.

A plan's total is C + M, where C is the cost of the sites' priority, and M is the money. C is so
much larger that a search's tolerances, and a proof's, hide M. Both are therefore run again on
s·C + M, with a small share s. That is a Lagrangian relaxation of "least M, with no greater C".

1. Search on C + M.
2. Search on s·C + M a few times, each with its own seed, bisecting for the least share that gives
   up none of the sites' service. Once one share has kept that service and another has not, keep to
   the former.
3. Descend by Or-opt on C + M, which has no tolerance that could hide M. Do that from each plan that
   serves the sites as well as the best, since they end in different local optima.
4. For a proof, bound C in a scenario that has no other cost. Then bound s·C + M, with the least
   share that gave up nothing.

If L is a lower bound on s·C + M, then every plan whose priority cost is at most C has M ≥ L - s·C.
"""

from __future__ import annotations

import math
from dataclasses import replace
from typing import NamedTuple

from pipeline.engines.base import Engine
from pipeline.engines.or_opt import descend
from pipeline.engines.plan_request import Answer, PlanRequest, is_worth_proving
from pipeline.evaluation.appraisal import appraise
from pipeline.evaluation.evaluate import price
from pipeline.evaluation.impact import Normal
from pipeline.methods.base import Context, SiteBounds
from pipeline.scenarios.reweighting import with_priority_share, with_sites_alone
from pipeline.scheduling.schedule import Schedule

SEARCHES = 3  # after the first
# The share is bisected on a logarithmic scale, between this and 1. So the first share is 0.01, at
# which a site weighs as much as all ordinary service together.
LEAST_SHARE = 1e-4
EFFORT_BEFORE_PROOF = 0.2  # of a search's usual, since the plan is as good as found by then
SAME_SERVICE = 1e-9  # A priority cost that is higher by this share is rounding.
# Of the time that is left, if there is a limit.
FIRST_SEARCH_TIME = 0.4
LATER_TIME = 0.35


class _Priced(NamedTuple):
    schedule: Schedule
    total: float
    priority_cost: float


class _Search:
    """It keeps every plan that an engine gives, the best of them by C + M, and the bounds."""

    def __init__(self, context: Context, request: PlanRequest) -> None:
        self.context, self.request = context, replace(request, prove=False)
        self.normal, self.deadline = Normal(context.scenario), context.engine.deadline
        with self.deadline.subtask(FIRST_SEARCH_TIME):
            self.first = context.engine.best_plan(self.request)
        self.best = self._priced(self.first.schedule)
        self.found = [self.best]
        self.bounds = {1.0: self.first.bound}

    def _priced(self, schedule: Schedule) -> _Priced:
        costs = price(self.context.scenario, schedule, one_payer=True)
        appraisal = appraise(self.normal, schedule.end, costs)
        return _Priced(schedule, costs.total, appraisal.priority_cost)

    def _serves_as_well(self, plan: _Priced) -> bool:
        return plan.priority_cost <= self.best.priority_cost * (1 + SAME_SERVICE)

    def _offer(self, schedule: Schedule) -> None:
        self.found.append(self._priced(schedule))
        self.best = min(self.found, key=lambda plan: plan.total)

    def ask(self, engine: Engine, time_share: float, *, prove: bool) -> tuple[float | None, bool]:
        """Gives the engine's bound, and whether its plan serves the sites as well as the best."""
        request = replace(self.request, start=None)
        if prove or self.deadline.is_pressing:  # There is then no time to start afresh.
            effort = EFFORT_BEFORE_PROOF if prove else 1.0
            request = replace(request, start=self.best.schedule, prove=prove, effort=effort)
        # A proof needs no other start, except that of the plain model on which it may rest.
        request = replace(request, revises=prove and engine.scenario.is_plain)
        with self.deadline.subtask(time_share), self.deadline.quietly():
            answer = engine.best_plan(request)
        self._offer(answer.schedule)
        return answer.bound, self._serves_as_well(self.found[-1])

    def polish(self) -> None:
        if self.request.non_delay:
            return
        scenario, effort = self.context.scenario, self.context.options.effort
        by_total = {plan.total: plan for plan in self.found if self._serves_as_well(plan)}
        with self.deadline.subtask(LATER_TIME):
            for total in sorted(by_total):
                start = by_total[total].schedule
                self._offer(descend(scenario, self.request, start, self.deadline, effort))


def plan_sites_first(context: Context, request: PlanRequest) -> tuple[Answer, SiteBounds]:
    """The answer's own bound is on the total, C + M."""
    scenario, search = context.scenario, _Search(context, request)
    too_little, least_share, its_engine = LEAST_SHARE, 1.0, context.engine
    for number in range(1, SEARCHES + 1):
        if search.deadline.passed():
            break
        search.deadline.report("seeking a cheaper plan that serves the critical sites as well")
        is_bracketed = too_little > LEAST_SHARE and least_share < 1
        share = least_share if is_bracketed else math.sqrt(too_little * least_share)
        reweighted = with_priority_share(scenario, share)
        engine = context.new_engine(replace(reweighted, seed=scenario.seed + number))
        search.bounds[share], serves_as_well = search.ask(engine, LATER_TIME, prove=False)
        if serves_as_well:
            least_share, its_engine = share, engine
        else:
            too_little = share
    search.polish()
    on_sites: float | None = None
    if request.prove and not search.deadline.passed():
        search.deadline.report("proving")
        alone, on_sites = with_sites_alone(scenario), 0.0
        if is_worth_proving(request.cost(alone, search.best.schedule), search.best.priority_cost):
            on_sites, _ = search.ask(context.new_engine(alone), LATER_TIME, prove=True)
        search.bounds[least_share], _ = search.ask(its_engine, 1, prove=True)
    by_share = {share: bound for share, bound in search.bounds.items() if bound is not None}
    on_totals = [bound + (1 - share) * (on_sites or 0) for share, bound in by_share.items()]
    answer = Answer(search.best.schedule, max(on_totals, default=None), search.first.exact)
    return answer, SiteBounds(on_sites, tuple(by_share.items()))
