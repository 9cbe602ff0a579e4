"""The search for much damage or unequal durations: dispatch, then reheat the best plan."""

from __future__ import annotations

import math

import numpy as np

from pipeline.core.deadline import Deadline
from pipeline.engines.search.annealer import Annealer
from pipeline.engines.search.frame import Found, cheapest, queue_of
from pipeline.engines.search.greedy import dispatch_order
from pipeline.engines.search.kernels.anneal import Cooling, anneal_exact
from pipeline.engines.search.spanning import tree_orders
from pipeline.engines.search.trunk import first_repairs
from pipeline.model.scenario import NEVER, Plan

HEAD_STARTS = (0.0, 0.5, 1.0)  # of its duration, by which a repair is moved up among many crews
STAGES = 10  # of one cooling on flows, between which the deadline is looked at


class DispatchedSearch:
    def __init__(
        self, annealer: Annealer, deadline: Deadline, start: Plan | None, work: float
    ) -> None:
        self.annealer, self.deadline = annealer, deadline
        self.frame, self.tuning = annealer.frame, annealer.tuning
        self.revising = start is not None and self.frame.request.compulsory and annealer.large
        # A set says nothing of when its repairs end, unless all take equally long.
        afresh = annealer.large and self.frame.calendar.lockstep and not self.frame.request.window
        first = first_repairs(annealer, deadline, work) if afresh and not self.revising else []
        self.has_trunk = bool(first)
        order, gains = dispatch_order(self.frame, deadline, first)
        durations = self.frame.scenario.durations[order]
        # A few repairs hold most of the gain, so the mean would be too hot for all the others.
        self.unit = float(np.median(gains) * np.mean(durations) ** 2) if len(order) else 0.0
        self.patience = self.tuning.dispatched_patience * self.unit
        self.useful = max(len(order), 1)
        if annealer.large:
            beat = self.frame.crews if self.frame.calendar.lockstep else 1
            events = min(self.frame.busy_events, 1 + self.useful // beat)
            self.frame.spread_flows(events, self.tuning.flow_bytes)

        plans = [self._schedule(order, share) for share in self._head_starts()]
        self.best = cheapest(*(annealer.tidy(plan, self.patience) for plan in plans))
        if start is not None:
            self.best = cheapest(annealer.tidy(start, self.patience), self.best)
        still = Cooling(0, 0.0, 1.0, 0.0)
        imbalance, _ = annealer.on_imbalance(self.frame.orders(self.best.plan), still)
        self.guided = annealer.explains(self.best, imbalance)

    def _head_starts(self) -> tuple[float, ...]:
        return HEAD_STARTS[: 1 if self.frame.calendar.lockstep or self.frame.crews == 1 else None]

    def _schedule(self, order: np.ndarray, head_start: float) -> Plan:
        """The useful items in this order, and for a player the others after them."""
        frame, durations = self.frame, self.frame.scenario.durations
        rank = np.full(len(durations), math.inf)
        rank[order] = durations[order].cumsum() / frame.crews - head_start * durations[order]
        queues = [p.items[np.lexsort((durations[p.items], rank[p.items]))] for p in frame.pools]
        plan = self.annealer.plan_of([queue_of(items) for items in queues])
        return plan if frame.request.compulsory else np.where(np.isinf(rank), NEVER, plan)

    def improve(self, work: float) -> Found:
        """One more round, from the best plan so far."""
        if self.revising:  # starting over would only add noise to a negotiation
            work *= self.tuning.revision
        if (
            self.guided
            and not self.frame.calendar.lockstep
            and len(self.frame.items) > self.tuning.exact_items
        ):
            self._on_trees(work)
        if self.guided or not self.annealer.large:
            self._on_imbalance(work)
        if self.annealer.large:
            self._on_flows(work * (0.05 if self.guided else 1), 0.0 if self.guided else 1.0)
        return self.best

    def _offer(self, plan: Plan) -> None:
        self.best = cheapest(self.best, self.annealer.tidy(plan, self.patience))
        self.deadline.report(
            f"searching: the best plan costs {self.frame.bound(self.best.cost) or 0:,.0f}"
        )

    def _on_trees(self, work: float) -> None:
        for order in tree_orders(self.annealer, work):
            if len(order):
                self._offer(self._schedule(order, self._head_starts()[-1] / 2))
            if self.deadline.passed():
                break

    def _on_imbalance(self, work: float) -> None:
        tuning, annealer = self.tuning, self.annealer
        pairs = self.useful * min(self.useful, tuning.most_partners)
        moves = work * min(tuning.dispatched_moves_per_pair * pairs, tuning.most_dispatched_moves)
        if len(self.frame.items) <= tuning.exact_items:
            moves /= 50
        moves *= min(1, self.useful / self.frame.crews / tuning.few_events)
        if not self.frame.calendar.lockstep:  # with more crews, a change shifts all that follows
            moves /= 1 if self.frame.crews == 1 else 4 + self.frame.crews / 2
        cycles = max(1, round(moves / (tuning.moves_per_cycle * pairs)))
        temperature = tuning.dispatched_temperature * self.unit
        cooling = Cooling(int(moves / cycles), temperature, tuning.final_share, self.patience)
        for _ in range(cycles):
            if self.deadline.passed():
                break
            _, orders = annealer.on_imbalance(
                self.frame.orders(self.best.plan), cooling, exchanges=True
            )
            self._offer(annealer.plan_of(orders))

    def _on_flows(self, work: float, warmth: float) -> None:
        frame, tuning, annealer = self.frame, self.tuning, self.annealer
        most = tuning.most_large_flow_events * (1 if frame.calendar.lockstep else 2)
        budget = work * min(tuning.large_flow_events * self.useful, most)
        space, _ = annealer.priced(frame.queues(self.best.plan, with_pauses=False))
        near = annealer.near(space, tuning.flow_reach, exchanges=True)
        best = space.queues.kept.copy()
        started = frame.scenario.starts(self.best.plan) <= annealer.restored(space)
        warmth *= tuning.revision if self.revising else 1
        cooling = Cooling(
            budget=int(budget / STAGES),
            temperature=warmth * tuning.large_flow_temperature * self.unit,
            final_share=tuning.final_share ** (1 / STAGES),
            patience=self.patience,
            guessed=tuning.guessed,
            scan_weight=tuning.scan_weight,
            active=max(int(started[pool.items].sum()) for pool in frame.pools) + frame.crews,
        )
        least, plan = self.best.cost, self.best.plan
        for _ in range(STAGES):
            if self.deadline.passed():
                break
            cost = anneal_exact(space, near, cooling, frame.least_cost, best)
            cooling = cooling._replace(temperature=cooling.temperature * cooling.final_share)
            if cost < least:
                least, plan = cost, frame.plan_of(space, best)
                self.deadline.report(
                    f"searching: the best plan costs {frame.bound(cost) or 0:,.0f}"
                )
        self._offer(plan)
