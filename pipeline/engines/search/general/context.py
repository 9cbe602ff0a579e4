"""One request for a plan under the true model, and the search for it."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from pipeline.core.deadline import Deadline
from pipeline.engines.base import PlanRequest
from pipeline.engines.search.compiled import Compiled, ragged
from pipeline.engines.search.context import Progress
from pipeline.engines.search.frame import CHEAPER, Found
from pipeline.engines.search.general.kernels.course import Terms
from pipeline.engines.search.general.meter import Meter
from pipeline.engines.search.kernels.state import Lists
from pipeline.model.kernels.placing import SKIPPED, SLOT, place
from pipeline.model.routes import supply_routes
from pipeline.model.scenario import NEVER, Plan
from pipeline.model.schedule import means_of


class Refinement(Progress):
    """`plain` is the relaxation's view. Costs are of the request's steps."""

    def __init__(
        self,
        meter: Meter,
        plain: Compiled,
        request: PlanRequest,
        deadline: Deadline,
        random: np.random.Generator,
        effort: float,
    ) -> None:
        self.meter, self.plain, self.request = meter, plain, request
        self.scenario = scenario = meter.scenario
        self.items, self.steps = request.free_items(scenario), request.steps(scenario)
        self.given = request.complete(scenario)
        self.everything = self.given < self.steps.stop
        self.everything[self.items] = True
        self.first_cost = meter.at(self.given, self.steps.start - 1)
        base = meter.after(self.everything)
        self.outlay = scenario.outlay(self.items)
        dearest = len(self.steps) * max(self.first_cost, base) + len(self.items) * self.outlay
        self.terms = Terms(
            means=means_of(scenario, request.pools(scenario), self.steps, request.compulsory),
            prices=meter.prices,
            forfeit=np.full(len(self.given), (2 * dearest + 1) * request.everything),
            may_skip=request.may_skip,
            floor=meter.floor(self.everything),
            base=base,
            screen=meter.screen,
            is_exact=meter.is_monotone,
            worth=np.zeros((len(self.given), 2)),
            trusting=True,
        )
        self.order = np.zeros(0, SLOT)  # of the best plan that an order has given
        self._order_cost = np.inf
        super().__init__(Found(self.given, np.inf, np.inf), deadline, random, effort)

    def total(self, cost: float) -> float:
        unavoidable = self.scenario.network.unavoidable[list(self.request.layers)].sum()
        return cost + self.first_cost + float(unavoidable) * (len(self.steps) + 1)

    @cached_property
    def bundles(self) -> Lists:
        """The plain model's, and the repairs that connect each supplier."""
        own, routes = self.plain.bundles, supply_routes(self.scenario)
        more = ragged(routes * (len(own.start) // (len(routes) + 1) + 1))
        return Lists(
            np.append(own.start, own.start[-1] + more.start[1:]), np.append(own.values, more.values)
        )

    def priced(self, plan: Plan) -> Found:
        """Where repairs may be skipped, those that end after service is back are."""
        plan, scenario, operating = plan.copy(), self.scenario, 0.0
        ends = plan[self.meter.matters].clip(self.steps.start, self.steps.stop).tolist()
        step, changes = self.steps.start, sorted({*ends, self.steps.stop}, reverse=True)
        while step < self.steps.stop:
            level = self.meter.at(plan, step)
            if level <= self.terms.floor and self.request.may_skip:
                plan[self.items[plan[self.items] > step]] = NEVER
            while changes[-1] <= step:
                changes.pop()
            operating, step = operating + level * (changes[-1] - step), changes[-1]
        is_made = plan[self.items] != NEVER
        made = self.items[is_made]
        outlay = scenario.outlay(made, scenario.starts(plan)[made].tolist())
        cost = operating + outlay + self.terms.forfeit[self.items[~is_made]].sum()
        return Found(plan, float(cost), max(operating - len(self.steps) * self.terms.base, 0))

    def offer_slots(self, order: np.ndarray) -> None:
        plan = self.given.copy()
        place(self.terms.means, order, plan, np.zeros(len(plan), np.int64))
        self.offer(found := self.priced(plan))
        if found.cost < self._order_cost * (1 - CHEAPER):
            self.order, self._order_cost = order.copy(), found.cost

    def offer_order(self, items: Sequence[int]) -> None:
        """What it lacks comes last, or is skipped if it may be."""
        own = dict.fromkeys(self.items.tolist())
        first = dict.fromkeys(item for item in items if item in own)
        rest = [item for item in self.scenario.longest_first if item in own and item not in first]
        order = np.zeros(len(own), SLOT)
        order["item"] = [*first, *rest]
        self.offer_slots(order)
        if rest and self.request.may_skip:
            order["wait"][len(first) :] = SKIPPED
            self.offer_slots(order)

    def order_of(self, plan: Plan) -> list[int]:
        starts = self.scenario.starts(plan)
        return np.argsort(starts, kind="stable")[: (starts != NEVER).sum()].tolist()
