"""The Python side of the annealing kernels: one run each, from a plan to a plan."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from pipeline.engines.search.compiled import ragged
from pipeline.engines.search.frame import Found, Frame
from pipeline.engines.search.kernels import anneal
from pipeline.engines.search.kernels.anneal import BETTER, Cooling
from pipeline.engines.search.kernels.delta import Workspace
from pipeline.engines.search.kernels.queues import Neighbourhood
from pipeline.engines.search.tuning import Tuning
from pipeline.model.scenario import NEVER, Plan, random_stream

NO_PARTNERS = ragged([])


class Annealer:
    def __init__(self, frame: Frame, tuning: Tuning) -> None:
        self.frame, self.tuning = frame, tuning
        self.large = len(frame.items) > tuning.large
        # Not by scenario number, so that the same damage always gets the same plan.
        self.random = random_stream(frame.scenario.seed, None, 0, f"search {frame.request.layers}")

    def near(self, work: Workspace, reach: int, *, exchanges: bool) -> Neighbourhood:
        view = self.frame.view
        return Neighbourhood(
            bundles=view.bundles,
            partners=view.partners if exchanges else NO_PARTNERS,
            reach=max(reach, 3 * self.frame.crews) if self.large else work.queues.slots.size,
            exchanges=self.tuning.exchanges if exchanges else 0.0,
            seed=self.random.integers(0, 2**64, 1, np.uint64),
            places=np.zeros(len(view.matters) + 1, np.int64),
        )

    def on_imbalance(
        self, orders: Sequence[np.ndarray], cooling: Cooling, *, exchanges: bool = False
    ) -> tuple[float, list[np.ndarray]]:
        """The least imbalance found above the floor, and the orders that give it."""
        work = self.frame.workspace(orders)
        near = self.near(work, self.tuning.order_reach, exchanges=exchanges)
        best = work.queues.kept.copy()
        imbalance = anneal.anneal_imbalance(work, near, cooling, self.frame.floor, best)
        return imbalance, [row[: len(order)] for row, order in zip(best, orders, strict=True)]

    def plan_of(self, queues: Sequence[np.ndarray]) -> Plan:
        work = self.frame.workspace(queues)
        return self.frame.plan_of(work, work.queues.slots)

    def priced(self, queues: Sequence[np.ndarray]) -> tuple[Workspace, float]:
        work = self.frame.workspace(queues)
        return work, anneal.price_queues(work, self.frame.least_cost, self.frame.opening_cost)

    def on_flows(self, plan: Plan, cooling: Cooling, *, exchanges: bool = False) -> Found:
        """Anneal on exact costs, and then drop what does not pay."""
        frame = self.frame
        work, cost = self.priced(frame.queues(plan, with_pauses=True))
        near = self.near(work, self.tuning.flow_reach, exchanges=exchanges)
        best = work.queues.kept.copy()
        if cooling.budget:
            cost = anneal.anneal_exact(work, near, cooling, frame.least_cost, best)
        found = Found(frame.plan_of(work, best), cost)
        if frame.request.compulsory:
            return found
        if work.current.events["cost"][1 : work.current.last[0] + 1].sum() > cost * (1 + BETTER):
            work, _ = self.priced(
                [row[:n] for row, n in zip(best, work.queues.length, strict=True)]
            )
        cost = anneal.prune(work, frame.least_cost, cooling.patience)
        if cooling.budget and cost >= found.cost * (1 - BETTER / 10):
            return found
        return Found(frame.plan_of(work, work.queues.slots), cost)

    def polish(self, plan: Plan, budget: int = 0) -> Found:
        return self.on_flows(plan, Cooling(budget, 0.0, 1.0, math.inf))

    def tidy(self, plan: Plan, patience: float) -> Found:
        """For long plans: drop all after full service, then what does not pay, and close up."""
        frame = self.frame
        work, cost = self.priced(frame.queues(plan, with_pauses=False))
        plan = frame.plan_of(work, work.queues.slots)
        if frame.request.compulsory:
            return Found(plan, cost)
        plan[frame.scenario.starts(plan) > self.restored(work)] = NEVER
        work, _ = self.priced(frame.queues(plan, with_pauses=False))
        anneal.prune(work, frame.least_cost, patience)
        plan = frame.plan_of(work, work.queues.slots)
        work, cost = self.priced(frame.queues(plan, with_pauses=False))
        return Found(frame.plan_of(work, work.queues.slots), cost)

    def restored(self, work: Workspace) -> int:
        """The step from which the plan last priced has the least operating cost."""
        events = work.current.events[: work.current.last[0] + 1]
        reached = events["level"] <= self.frame.least_cost + 1e-13 * self.frame.opening_cost
        return int(events["step"][reached.argmax()]) if reached.any() else self.frame.horizon

    def missed(self, found: Found, imbalance: float) -> float:
        """The share of a plan's cost that a sum of imbalances above the floor leaves out."""
        frame = self.frame
        rest = found.cost - frame.horizon * frame.least_imbalance - imbalance
        return rest / (found.cost + frame.first_cost or 1)

    def explains(self, found: Found, imbalance: float) -> bool:
        """Whether it accounts for nearly all of the cost, and of that above the undamaged."""
        excess = found.cost - self.frame.horizon * self.frame.least_cost
        return bool(
            abs(excess - imbalance) <= self.tuning.miss_of_excess * excess
            and self.missed(found, imbalance) <= self.tuning.miss_of_cost
        )
