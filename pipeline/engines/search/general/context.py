"""One request for a plan beyond the plain model, and the state of the search for it."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from pipeline.core.deadline import Deadline
from pipeline.engines.plan_request import PlanRequest
from pipeline.engines.search.context import SearchBase
from pipeline.engines.search.general.kernels.trajectory import PARTS, Objective
from pipeline.engines.search.general.parameters import REFINING
from pipeline.engines.search.general.state_evaluator import StateEvaluator
from pipeline.engines.search.problem_data import ProblemData
from pipeline.engines.search.subproblem import CHEAPER, Solution
from pipeline.model.clock import NEVER
from pipeline.scheduling.kernels.list_scheduling import SKIPPED, SLOT
from pipeline.scheduling.list_scheduling import schedule_slots
from pipeline.scheduling.schedule import Schedule


class GeneralSearch(SearchBase):
    """What the general search's operators are given. They call its `offer` methods.

    Its costs are those of the request's steps, without the unavoidable ones. `total` adds the rest.

    Args:
        evaluator: Prices states, for the request's layers.
        plain: The plain model's data, from which bundles are taken.
        request: What to plan.
        deadline: When to stop, and where progress is reported.
        random: The source of all its draws.
        effort: A share of the usual budgets, up to 1.
        is_strict: Whether leaving out a required repair costs more than any plan could save.

    Attributes:
        items: Those whose repairs it decides.
        given: The schedule of all the other repairs.
        all_repaired: By item, whether it would be repaired in the end, were all of `items` made.
        first_cost: The level in the step before the request's first.
        outlay: Of all of `items`, were they repaired in one step.
        objective: What the kernels need in order to price an order.
        order: The SLOT records of the best plan that an order has given. `best` may be cheaper, as
            descents and the solver offer schedules.
    """

    def __init__(
        self,
        evaluator: StateEvaluator,
        plain: ProblemData,
        request: PlanRequest,
        deadline: Deadline,
        random: np.random.Generator,
        effort: float,
        is_strict: bool = True,
    ) -> None:
        self.evaluator, self.plain, self.request = evaluator, plain, request
        self.scenario = scenario = evaluator.scenario
        self.items, self.steps = request.free_items(scenario), request.steps(scenario)
        self.given = request.complete(scenario)
        self.all_repaired = self.given.end < self.steps.stop
        self.all_repaired[self.items] = True
        self.first_cost = evaluator.at(self.given.end, self.steps.start - 1)
        self.outlay = scenario.outlay(self.items)
        # The first step of each period, up to the request's last.
        starts = [step for step in evaluator.arrays.periods.tolist() if step < self.steps.stop]
        self.objective = Objective(
            instance=request.scheduling_instance(scenario),
            prices=evaluator.prices,
            omission_penalty=self._omission_penalties(starts, is_strict),
            may_skip=request.may_skip,
            floor=np.array([evaluator.floor(self.all_repaired, step) for step in starts]),
            base=np.array([evaluator.after(self.all_repaired, step) for step in starts]),
            relaxation=evaluator.relaxation,
            is_relaxation_tight=evaluator.is_monotone,
            marginal_saving=np.zeros((len(scenario.damaged), PARTS)),
            stops_at_restoration=True,
        )
        self.order = np.zeros(0, SLOT)
        self._order_cost = np.inf
        super().__init__(Solution(self.given, np.inf, np.inf), deadline, random, effort)

    def _omission_penalties(self, starts: list[int], is_strict: bool) -> np.ndarray:
        """By item, the cost of leaving its repair out. It is 0 unless the repair is required.

        It exceeds the repair's outlay in each of the periods, whose first steps are `starts`.
        """
        scenario = self.scenario
        penalties = np.zeros(len(scenario.damaged))
        if not self.request.repair_all:
            return penalties
        for item in self.items.tolist():
            penalties[item] = max(scenario.during(step).outlay([item]) for step in starts)
        worst_level = max(self.evaluator.after(self.given.end < 1, step) for step in starts)
        worst_plan = len(self.steps) * worst_level + penalties.sum() + 1
        factor = REFINING.strict_penalty if is_strict else REFINING.lenient_penalty
        penalties += worst_plan * factor
        penalties[list(scenario.constraints.infeasible_repairs(self.request.pooled))] = 0
        return penalties

    def total(self, cost: float) -> float:
        """The cost with the step before the request's first, and with the unavoidable costs."""
        steps = range(self.steps.start - 1, self.steps.stop)
        return cost + self.first_cost + self.scenario.unavoidable(self.request.layers, steps)

    @property
    def least(self) -> float:
        """A lower bound on any plan: the relaxation's cost, were all repairs instant and free."""
        return sum(
            len(steps) * self.evaluator.least(self.all_repaired, steps.start)
            for steps, _ in self.scenario.periods(self.steps)
        )

    @property
    def is_complete(self) -> bool:
        """Whether the best plan makes every repair that it should."""
        left_out = self.items[self.best.ends[self.items] == NEVER]
        return not self.objective.omission_penalty[left_out].any()

    def priced(self, schedule: Schedule) -> Solution:
        """Prices a complete schedule, by the level in each step in which something changes.

        If repairs may be skipped, those that end after service is back for good are left out.
        """
        objective, steps = self.objective, self.steps
        periods = self.evaluator.arrays.periods[: len(objective.floor)]
        changes = np.append(schedule.end[self.evaluator.matters], periods)
        changes = changes.clip(steps.start, steps.stop)
        operating = excess = 0.0
        for step, stop in pairwise(sorted({*changes.tolist(), steps.stop})):
            level = self.evaluator.at(schedule.end, step)
            period = self.evaluator.arrays.period[0]
            if self.request.may_skip and step >= periods[-1] and level <= objective.floor[-1]:
                schedule = schedule.without(self.items[schedule.end[self.items] > step])
            operating += level * (stop - step)
            excess += max(level - objective.base[period], 0) * (stop - step)
        is_made = schedule.is_made[self.items]
        made = self.items[is_made]
        outlay = self.scenario.outlay(made, schedule.start[made].tolist())
        cost = operating + outlay + objective.omission_penalty[self.items[~is_made]].sum()
        return Solution(schedule, float(cost), excess)

    def offer_slots(self, order: np.ndarray, *, wins_ties: bool = False) -> bool:
        """Schedules and offers an order, and gives whether it is now the best order.

        Args:
            order: A SLOT record for each of `items`.
            wins_ties: Whether it also replaces a plan, or an order, that costs the same.
        """
        margin = 1 + CHEAPER if wins_ties else 1 - CHEAPER
        solution = self.priced(schedule_slots(self.objective.instance, order, self.given))
        self.offer(solution)
        if wins_ties and solution.cost <= self.best.cost * margin:
            self.best = solution
        is_best = solution.cost <= self._order_cost * margin
        if is_best:
            self.order, self._order_cost = order.copy(), solution.cost
        return is_best

    def offer_order(self, items: Sequence[int]) -> None:
        """Offers these items in turn, without waits. Repeated and foreign ones are ignored.

        The items that they lack come last, longest first. If repairs may be skipped, the order is
        also offered without those.
        """
        own = set(self.items.tolist())
        first = dict.fromkeys(item for item in items if item in own)
        rest = [item for item in self.scenario.longest_first if item in own and item not in first]
        order = np.zeros(len(own), SLOT)
        order["item"] = [*first, *rest]
        self.offer_slots(order)
        if rest and self.request.may_skip:
            order["wait"][len(first) :] = SKIPPED
            self.offer_slots(order)
