"""The best first repairs of a long plan, by ruin and recreate.

Dispatch takes narrow routes one by one where a single wide one would do, and annealing seldom
finds the way from those to that. Yet most of the cost falls in the first steps.
"""

from __future__ import annotations

import heapq

import numpy as np

from pipeline.core.deadline import Deadline
from pipeline.engines.search.annealer import Annealer
from pipeline.engines.search.greedy import standing_of
from pipeline.engines.search.kernels.dispatch import Brief, dispatch


class TrunkSearch:
    """For the set that gives the least operating cost, with the work of dispatch's first few."""

    def __init__(self, annealer: Annealer) -> None:
        self.frame, self.tuning, self.random = annealer.frame, annealer.tuning, annealer.random
        self.durations = self.frame.scenario.durations
        self.first = self._recreate([], [], self.tuning.trunk)[: self.tuning.trunk]
        self.work = int(self.durations[self.first].sum())

    def marked(self, items: list[int]) -> np.ndarray:
        done = self.frame.done.copy()
        done[items] = True
        return done

    def _cost(self, items: list[int]) -> float:
        return self.frame.view.after(self.marked(items))[1]

    def _recreate(self, kept: list[int], banned: list[int], count: int) -> list[int]:
        frame, done = self.frame, self.marked(kept)
        standing = standing_of(done, np.setdiff1d(frame.items, [*kept, *banned]))
        frame.view.go_to(done)
        brief = Brief(frame.view.flows.flow, standing, len(frame.items), frame.horizon)
        added, _ = dispatch(frame.view.state, frame.view.pricer, frame.view.parts, brief, count)
        return [*kept, *added.tolist()]

    def _trim(self, items: list[int]) -> tuple[float, list[int]]:
        """Lazy reverse greedy: drop what loses least for its work, until the rest fits."""
        cost = self._cost(items)
        losses = [(0.0, item) for item in sorted(items)]
        while self.durations[items].sum() > self.work:
            _, item = heapq.heappop(losses)
            without = self._cost(rest := [other for other in items if other != item])
            loss = max(without - cost, 0.0) / self.durations[item]
            if not losses or loss <= losses[0][0]:
                cost, items = without, rest
            else:
                heapq.heappush(losses, (loss, item))
        return cost, items

    def run(self, rounds: int, deadline: Deadline) -> list[int]:
        least, best = present, items = self._cost(self.first), self.first
        for _ in range(rounds):
            if deadline.passed():
                break
            ruined = self.random.random(len(items)) < self.tuning.ruin
            kept, banned = (np.array(items, int)[part].tolist() for part in (~ruined, ruined))
            count = len(banned) + round(self.tuning.overshoot * len(items))
            cost, trial = self._trim(self._recreate(kept, banned, count))
            if cost < present * (1 + self.tuning.threshold):
                present, items = cost, trial
            if cost < least:
                least, best = cost, trial
        return best


def first_repairs(annealer: Annealer, deadline: Deadline, work: float) -> list[int]:
    """Empty where few repairs pay, or no capacity holds them back: dispatch then does well."""
    search, tuning = TrunkSearch(annealer), annealer.tuning
    imbalance, cost = annealer.frame.view.after(search.marked(search.first))
    if len(search.first) < tuning.trunk or cost - imbalance <= tuning.miss_of_excess * cost:
        return []
    return search.run(round(tuning.trunk_rounds * work), deadline)
