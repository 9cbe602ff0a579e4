"""Finds the plan for one request with the compiled kernels."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from pipeline.engines.base import Answer, PlanRequest
from pipeline.engines.search.compiled import Compiled, ragged
from pipeline.engines.search.kernels.anneal import anneal_exact, anneal_imbalance
from pipeline.engines.search.kernels.schedule import IDLE, Schedule
from pipeline.engines.search.kernels.subsets import MAX_ITEMS, cheapest_plan, least_imbalance
from pipeline.model.scenario import NEVER, Plan, random_stream

# Work is counted in moves and trials, never in seconds, so results do not depend on the machine.
MOVES_PER_PAIR = 50  # of damaged items, up to NEIGHBOURS partners each
NEIGHBOURS = 100
POLISH_STEPS, FLOW_STEPS = 60, 4000  # replayed on exact costs, for each item
LARGE = 128  # items; with more, most changes stay within so many slots:
ORDER_REACH, FLOW_REACH = 128, 24
REVISION = 0.2  # of the work and the heat
STARTS = 12
HEAT = 0.7  # the first temperature, in average gains of a repair
PATIENCE = 3.0  # in the same unit
CLOSE = 0.02  # the imbalance is a good guide if it misses less of a plan's excess cost than this
EXACT_ITEMS, EXACT_TRIALS = 16, 200_000


@dataclass
class Found:
    plan: Plan
    cost: float  # over steps 1..horizon


class Search:
    def __init__(self, compiled: Compiled, request: PlanRequest, effort: float) -> None:
        self.compiled, self.request, self.effort = compiled, request, effort
        self.scenario = scenario = compiled.scenario
        self.horizon, self.pools = scenario.horizon, request.pools(scenario)
        self.items = scenario.items(request.layers)
        own = np.isin(scenario.layer_of, request.layers)
        self.others = np.where(own, NEVER, request.given)
        steps = range(self.horizon + 1)
        self.given = ragged([np.flatnonzero(self.others == step) for step in steps])
        self.heat = HEAT
        if request.compulsory and request.start is not None and len(self.items) > LARGE:
            # A player that revises a long plan adjusts it; starting over would only add noise.
            self.effort, self.heat = effort * REVISION, HEAT * REVISION
        # Not by scenario number, so that the same damage always gets the same plan.
        self.random = random_stream(scenario.seed, None, 0, f"search {request.layers}")
        self.first_imbalance, self.first_cost = compiled.after(np.zeros(len(own), bool))
        self.least_imbalance, self.least_cost = compiled.after(own | (self.others <= self.horizon))
        # Slightly above the least imbalance, so that rounding cannot hide that it was reached.
        self.floor = self.least_imbalance + 1e-11 * self.first_imbalance
        self.guided = True  # whether the imbalance explains the cost; `run` finds out

    def run(self) -> Answer:
        if not self.pools or not self.horizon:
            return Answer(self.others, self.request.cost(self.scenario, self.others))
        count = len(self.items)
        small = count <= EXACT_ITEMS
        moves = int(self.effort * MOVES_PER_PAIR * count * min(count, NEIGHBOURS))
        if small:  # the exact search needs only a fair plan to prune with
            moves //= 4
        ordered, imbalance = self._order(moves)
        found = self._refine(ordered, 0, 0.0)
        if self.request.start is not None:
            found = min(self._refine(self.request.start, 0, 0.0), found, key=lambda f: f.cost)

        excess = found.cost - self.horizon * self.least_cost
        self.guided = abs(excess - imbalance) <= CLOSE * excess
        if not self.guided and not small:
            # Capacities, directions or uneven penalties matter, so anneal on the flows too.
            heat = self.heat * (self.first_cost - self.least_cost) / count
            found = self._refine(
                found.plan, int(self.effort * FLOW_STEPS * min(count, NEIGHBOURS)), heat / 3
            )
        found = self._refine(found.plan, int(self.effort * POLISH_STEPS * count), 0.0)
        if small:
            return self.prove(found.plan, self.enumerate_bounds(), EXACT_TRIALS)
        return Answer(found.plan)

    def enumerate_bounds(self) -> np.ndarray:
        """For each k, a lower bound on a step's operating cost after k repairs."""
        compiled, least = self.compiled, np.full(len(self.items) + 1, math.inf)
        compiled.after(self.others <= self.horizon)
        least_imbalance(compiled.state, compiled.blocks(len(least)), self.items, self.floor, least)
        return np.maximum(np.minimum.accumulate(least), self.least_cost)

    def prove(self, plan: Plan, least: np.ndarray, trials: int) -> Answer:
        """Bound the cost, given `least[k]` for k repairs. May find a better plan on the way."""
        crews, count = sum(crews for _, crews in self.pools), len(self.items)
        ahead = np.zeros((self.horizon + 1, count + 1))
        reach = np.minimum(np.arange(count + 1) + crews, count)
        for step in reversed(range(self.horizon)):
            ahead[step] = (least + ahead[step + 1])[reach]
        if count > MAX_ITEMS:
            return Answer(plan, self.first_cost + ahead[0, 0])

        cost, steps = self._refine(plan, None, 0.0).cost, np.full(count, -1)
        pools = np.zeros(len(plan), np.int64)
        for pool, (items, _) in enumerate(self.pools):
            pools[items] = pool
        compiled = self.compiled
        compiled.activate()
        _, bound = cheapest_plan(
            compiled.state,
            compiled.pricer,
            compiled.start,
            self.given,
            self.items,
            pools[self.items],
            np.array([crews for _, crews in self.pools]),
            self.request.compulsory,
            ahead,
            cost * (1 - 1e-12),
            trials,
            steps,
        )
        if steps[0] >= 0:
            plan = self.others.copy()
            plan[self.items] = np.where(steps > 0, steps, NEVER)
        return Answer(plan, self.first_cost + bound)

    def _order(self, moves: int) -> tuple[Plan, float]:
        """Anneal on the imbalance from several starts, and reheat the best two.

        Short runs from many starts beat one long run, as long as each has time to settle.
        """
        count = len(self.items)
        gain = max(self.first_imbalance - self.least_imbalance, 0) / count
        ample = min(1, NEIGHBOURS / count)  # with much damage, fewer starts and less heat
        starts = max(1, round(STARTS * math.sqrt(self.effort) * ample**2))
        share = moves // (starts + min(starts, 2)) if gain else 0

        def anneal(queues: list[np.ndarray], heat: float) -> tuple[float, np.ndarray]:
            schedule = self._schedule(queues, ORDER_REACH)
            best, blocks = schedule.slots.copy(), self.compiled.blocks(self.horizon + 1)
            arrays = (self.compiled.state, schedule, blocks, np.zeros(self.horizon + 1), best)
            return anneal_imbalance(
                *arrays, self.floor, share, heat * ample * gain, PATIENCE * gain
            ), best

        def opening(items: np.ndarray, run: int) -> np.ndarray:
            if run == 0 and self.request.start is not None:
                return items[np.argsort(self.request.start[items], kind="stable")]
            return self.random.permutation(items)

        runs = [
            anneal([opening(items, run) for items, _ in self.pools], self.heat)
            for run in range(starts)
        ]
        runs = [
            anneal(
                [slots[i, : len(items)] for i, (items, _) in enumerate(self.pools)], self.heat / 2
            )
            for _, slots in sorted(runs, key=lambda run: run[0])[:2]
        ]
        imbalance, best = min(runs, key=lambda run: run[0])
        return self._plan(best), imbalance

    def _refine(self, plan: Plan, budget: int | None, heat: float) -> Found:
        """Anneal on exact costs. With a `budget` of None, only price the plan."""
        queues = [self._queue(plan, *pool) for pool in self.pools]
        schedule = self._schedule(queues, FLOW_REACH)
        compiled, best = self.compiled, schedule.slots.copy()
        compiled.activate()
        cost = anneal_exact(
            compiled.state,
            compiled.pricer,
            schedule,
            compiled.blocks(self.horizon + 1),
            np.zeros((3, self.horizon + 1)),
            best,
            self.least_cost,
            budget or 0,
            heat,
            budget is not None and not self.request.compulsory,
        )
        return Found(self._plan(best), cost)

    def _queue(self, plan: Plan, items: np.ndarray, crews: int) -> np.ndarray:
        items = items[np.argsort(plan[items], kind="stable")]
        if self.request.compulsory:
            return items
        steps = plan[items]
        made = steps <= self.horizon
        queue = np.full(max(len(items), self.horizon * crews), IDLE)
        rank = np.arange(len(items)) - np.searchsorted(steps, steps)
        queue[((steps - 1) * crews + rank)[made]] = items[made]
        queue[np.flatnonzero(queue == IDLE)[: np.sum(~made)]] = ~items[~made]
        beyond = queue[self.horizon * crews :]
        beyond[(beyond < 0) & (beyond != IDLE)] ^= -1  # no crew gets this far, so none skips
        return queue

    def _schedule(self, queues: list[np.ndarray], reach: int) -> Schedule:
        lengths = np.array([len(queue) for queue in queues])
        slots = np.full((len(queues), lengths.max()), IDLE)
        for row, queue in zip(slots, queues, strict=True):
            row[: len(queue)] = queue
        return Schedule(
            slots,
            slots.copy(),
            np.array([crews for _, crews in self.pools]),
            lengths,
            self.given,
            self.compiled.bundles,
            np.zeros(len(self.others), bool),
            np.zeros(len(self.others) + 1, np.int64),
            self.random.integers(0, 2**64, 1, np.uint64),
            reach if len(self.items) > LARGE else slots.size,
        )

    def _plan(self, slots: np.ndarray) -> Plan:
        plan = self.others.copy()
        for row, (_, crews) in zip(slots, self.pools, strict=True):
            places = np.flatnonzero(row[: self.horizon * crews] >= 0)
            plan[row[places]] = places // crews + 1
        return plan
