"""What an operator is given, and what one is."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pipeline.core.deadline import Deadline
from pipeline.engines.search.frame import CHEAPER, Found, Frame
from pipeline.engines.search.sketch import Sketch


class Search:
    """One search for what `frame` asks. `greedy_order` is dispatch's, if that is known."""

    def __init__(
        self,
        frame: Frame,
        deadline: Deadline,
        random: np.random.Generator,
        effort: float,
        greedy_order: Sequence[int] | None = None,
    ) -> None:
        self.frame, self.deadline, self.random = frame, deadline, random
        self.effort = effort  # up to 1
        self.spent = 0.0  # of the budget, in which one repair replayed counts 1
        self.bound = -math.inf  # no plan costs less
        self.greedy_order = greedy_order
        start = frame.request.start
        self.best = frame.scheduled([] if start is None else frame.schedule.order(start))

    @cached_property
    def sketch(self) -> Sketch:
        return Sketch(self.frame)

    @property
    def is_exact(self) -> bool:
        return self.bound >= self.best.cost * (1 - 10 * CHEAPER)

    @property
    def order(self) -> list[int]:
        """Of the best plan's repairs."""
        return self.frame.schedule.order(self.best.plan)

    def offer(self, found: Found) -> None:
        if found.cost < self.best.cost * (1 - CHEAPER):
            self.best, total = found, self.frame.total(found.cost)
            self.deadline.report(f"searching: the best plan costs {total:,.0f}")


class Operator(NamedTuple):
    # Offers plans, in its nth run. Gives whether it came upon the best one again, afresh.
    run: Callable[[Search, int], bool]
    # How many runs in a row may gain nothing, before it is given up.
    patience: Callable[[Search], float]
