"""One request for a plan, as the kernels see it; and the way between plans and queues."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pipeline.engines.base import PlanRequest, Pool
from pipeline.engines.search.compiled import Compiled
from pipeline.engines.search.kernels import timeline
from pipeline.engines.search.kernels.delta import Workspace
from pipeline.engines.search.kernels.queues import IDLE, SKIP, SLOT, WORK, Queues
from pipeline.engines.search.kernels.state import NO_ITEM
from pipeline.engines.search.kernels.timeline import Calendar, Timeline
from pipeline.model.flow import map_state
from pipeline.model.scenario import NEVER, Plan

ABOVE_FLOOR = 1e-11  # of the first imbalance, so that rounding cannot hide that it was reached


class Found(NamedTuple):
    plan: Plan  # in the frame's steps; only its free items count
    cost: float  # of the frame's steps, less the unavoidable


def cheapest(*plans: Found) -> Found:
    return min(plans, key=lambda found: found.cost)


def queue_of(items: np.ndarray, use: np.ndarray | int = WORK) -> np.ndarray:
    queue = np.empty(len(items), SLOT)
    queue["item"], queue["use"] = items, use
    return queue


class Frame:
    """Its steps count from 1 at the request's first."""

    def __init__(self, view: Compiled, request: PlanRequest) -> None:
        self.view, self.request, self.scenario = view, request, view.scenario
        steps = request.steps(self.scenario)
        self.horizon, self.shift = len(steps), steps.start - 1
        self.pools = request.pools(self.scenario)
        self.items = request.free_items(self.scenario)
        self.crews = sum(pool.crews for pool in self.pools)
        self._crews = np.array([pool.crews for pool in self.pools])
        self.given = self.local(request.complete(self.scenario))
        self.done = self.given <= 1

        everything = self.given <= self.horizon
        everything[self.items] = True
        self.least_imbalance, self.least_cost = view.after(everything)
        self.first_imbalance, self.first_cost = view.after(self.given < 1)
        self.floor = self.least_imbalance + ABOVE_FLOOR * abs(self.first_imbalance)
        self.opening_imbalance, self.opening_cost = view.after(self.done)

        self.engaged = np.array(
            [
                end - self.shift
                for pool in self.pools
                for end in (*pool.engaged, *[self.shift] * (pool.crews - len(pool.engaged)))
            ],
            np.int64,
        )
        self.calendar = self._calendar()
        self._current, self._trial = self._timeline(), self._timeline()
        self._blocks = view.blocks(len(self._current.events))
        self._pricer, self._events_per_flow = view.pricer, 1

    def local(self, plan: Plan) -> Plan:
        return np.where(plan == NEVER, NEVER, plan - self.shift)

    def whole(self, plan: Plan) -> Plan:
        """In the scenario's steps, and with what is given."""
        return self.request.complete(
            self.scenario, np.where(plan == NEVER, NEVER, plan + self.shift)
        )

    def bound(self, cost: float) -> float | None:
        """A bound on the frame's steps, as one on the request."""
        unavoidable = self.scenario.network.unavoidable[list(self.request.layers)].sum()
        fixed = self.first_cost + float(unavoidable) * (self.horizon + 1)
        return None if self.request.window else fixed + cost

    def _calendar(self) -> Calendar:
        coming = np.flatnonzero(~self.done & (self.given <= self.horizon) & self.view.matters)
        coming = coming[np.argsort(self.given[coming], kind="stable")]
        durations = self.scenario.durations[self.items]
        beat = int(durations[0]) if len(durations) else 1
        in_step = (durations == beat).all() and not self.engaged.any()
        in_step = in_step and self.horizon % beat == 0 and not (self.given[coming] % beat).any()
        return Calendar(
            horizon=self.horizon,
            lockstep=beat if in_step else 0,
            compulsory=self.request.compulsory,
            durations=self.scenario.durations,
            given_items=coming,
            given_steps=np.append(self.given[coming], NEVER),
            pool_of_crew=np.repeat(np.arange(len(self.pools)), [pool.crews for pool in self.pools]),
            started=np.zeros(self.crews, np.int64),
        )

    @property
    def busy_events(self) -> int:
        """The most events in which something can happen."""
        calendar = self.calendar
        if not calendar.lockstep:
            return min(self.horizon, len(self.items) + len(calendar.given_items) + self.crews)
        last_given = int(calendar.given_steps[:-1].max(initial=0))
        return (
            min(self.horizon, max(len(self.items) * calendar.lockstep, last_given))
            // calendar.lockstep
        )

    def _timeline(self) -> Timeline:
        beat = self.calendar.lockstep or 1
        rows = min(self.busy_events + 1, self.horizon // beat) + 1
        tracked = 1 if self.calendar.lockstep else rows
        line = Timeline(
            events=np.zeros(rows, timeline.EVENT),
            jobs=np.zeros((tracked, self.crews), timeline.JOB),
            cursors=np.zeros((tracked, len(self.pools)), np.int64),
            finished=np.zeros(len(self.given) + 1, np.int64),
            last=np.zeros(1, np.int64),
        )
        line.events["imbalance"][0] = self.opening_imbalance
        line.jobs["item"][0], line.jobs["until"][0] = NO_ITEM, self.engaged
        return line

    def spread_flows(self, events: int, most_bytes: int) -> None:
        """Give the first `events` flows of their own, so that each stays near its solution."""
        flow = self.view.flows.flow
        rows = int(np.clip(most_bytes // (flow.arcs.nbytes + flow.tree.nbytes), 1, events + 1))
        self.view.activate()
        flows = map_state(flow, lambda array: np.repeat(array[None], rows, axis=0))
        self._pricer = self.view.pricer._replace(flows=flows)
        self._events_per_flow = -(-(events + 1) // rows)

    def workspace(self, rows: Sequence[np.ndarray]) -> Workspace:
        """With these slots for each pool."""
        lengths = [len(row) for row in rows]
        slots = np.empty((len(rows), max(lengths)), SLOT)
        slots["item"], slots["use"] = NO_ITEM, IDLE
        place_of = np.zeros(len(self.given) + 1, np.int64)  # idle slots all go to the last
        for pool, row in enumerate(rows):
            slots[pool, : len(row)] = row
            place_of[row["item"]] = np.arange(len(row))
        self.view.activate()
        return Workspace(
            state=self.view.state,
            pricer=self._pricer,
            queues=Queues(
                slots=slots,
                kept=slots.copy(),
                place_of=place_of,
                length=np.array(lengths),
                crews=self._crews,
            ),
            calendar=self.calendar,
            current=self._current,
            trial=self._trial,
            blocks=self._blocks,
            events_per_flow=self._events_per_flow,
        )

    def plan_of(self, work: Workspace, slots: np.ndarray) -> Plan:
        plan = np.full(len(self.given), NEVER)
        timeline.write_plan(work.queues._replace(slots=slots), work.calendar, work.trial, plan)
        return plan

    def order_of(self, plan: Plan, pool: Pool) -> np.ndarray:
        return pool.items[np.argsort(self.scenario.starts(plan)[pool.items], kind="stable")]

    def orders(self, plan: Plan) -> list[np.ndarray]:
        """Slots in which every item is repaired, those of the plan first."""
        return [queue_of(self.order_of(plan, pool)) for pool in self.pools]

    def queues(self, plan: Plan, *, with_pauses: bool) -> list[np.ndarray]:
        """Slots that give the plan. Its pauses can be kept only in lockstep."""
        if self.request.compulsory:
            return self.orders(plan)
        queues = []
        for pool in self.pools:
            items = self.order_of(plan, pool)
            made = plan[items] <= self.horizon
            if with_pauses and self.calendar.lockstep:
                queues.append(self._with_pauses(plan, items, made, pool.crews))
            else:
                queues.append(queue_of(items, np.where(made, WORK, SKIP)))
        return queues

    def _with_pauses(
        self, plan: Plan, items: np.ndarray, made: np.ndarray, crews: int
    ) -> np.ndarray:
        events, within = (plan[items[made]] - 1) // self.calendar.lockstep, self.busy_events * crews
        if events.max(initial=0) >= self.busy_events:
            events = np.unique(events, return_inverse=True)[1]  # long pauses gain nothing
        queue = queue_of(np.full(max(len(items), within), NO_ITEM), IDLE)
        places = events * crews + np.arange(len(events)) - np.searchsorted(events, events)
        queue[places] = queue_of(items[made])
        spare = np.flatnonzero(queue["use"] == IDLE)[: np.sum(~made)]
        # No crew gets beyond the horizon, so what waits there need not be passed over.
        queue[spare] = queue_of(items[~made], np.where(spare < within, SKIP, WORK))
        return queue
