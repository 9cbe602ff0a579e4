"""One step's move under the true model: by trying every set where there are few, else greedily."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from functools import reduce
from itertools import combinations

import numpy as np

from pipeline.core.deadline import Deadline
from pipeline.engines.base import Move, MoveRequest
from pipeline.engines.search.general.kernels.measure import NO_ITEM, price_sets
from pipeline.engines.search.general.meter import Meter
from pipeline.engines.search.steps import count_sets
from pipeline.model.kernels.scoring import TIE
from pipeline.model.outage import finished

ALL_SETS = 3e5  # microseconds that trying every set may take
AT_A_TIME = 2e5  # microseconds of sets, between looks at the deadline
SWAPS = 1e5  # microseconds, for exchanging one repair of a greedy set for another
Items = tuple[int, ...]


class GeneralStepper:
    """`guess` gives the plain model's move, and no state costs less than `floor`."""

    def __init__(
        self,
        meter: Meter,
        floor: float,
        guess: Callable[[MoveRequest], Move],
        deadline: Deadline,
        effort: float,
    ) -> None:
        self.meter, self.floor, self.guess = meter, floor, guess
        self.deadline, self.effort = deadline, effort

    def _priced(self, request: MoveRequest, sets: Sequence[Items], wanted: float) -> list[Move]:
        """The best of them, its ties, and all that score at most `wanted`."""
        rows = np.full((len(sets), max(map(len, sets))), NO_ITEM)
        for row, items in zip(rows, sets, strict=True):
            row[: len(items)] = items
        marks = np.array([request.baseline, self.floor, wanted])
        with self.meter.asking() as gauge:
            found = price_sets(gauge, self.meter.prices, finished(request.done), rows, marks)
        least = found[:, 2].min()
        near = np.flatnonzero(found[:, 2] <= max(least + TIE * abs(least), wanted)).tolist()
        return [Move(sets[row], *found[row].tolist()) for row in near]

    def _best(self, request: MoveRequest, sets: Iterable[Items]) -> Move:
        """If time runs out, of those that there was time for."""
        sets, moves = sorted(tuple(sorted(items)) for items in sets), list[Move]()
        size = math.ceil(AT_A_TIME / self.meter.work) if self.deadline.is_pressing else len(sets)
        for first in range(0, len(sets), size):
            if not (moves and self.deadline.passed()):
                moves += self._priced(request, sets[first : first + size], -math.inf)
        return reduce(lambda best, move: move if move.beats(best) else best, moves)

    def _all_sets(self, request: MoveRequest) -> list[Items] | None:
        """None if there are too many."""
        forced, free = request.forced, request.most - len(request.forced)
        count = count_sets(len(request.candidates), free)
        if free > 1 and count > ALL_SETS * self.effort / self.meter.work:
            return None
        sizes = range(max(request.least - len(forced), 0), free + 1)
        return [forced + more for size in sizes for more in combinations(request.candidates, size)]

    def _swaps(self, request: MoveRequest, items: Items, old: int) -> list[Items]:
        rest = tuple(item for item in items if item != old)
        others = [(*rest, new) for new in request.candidates if new not in rest]
        return others + [rest] * (len(rest) >= request.least)

    def _searched(self, request: MoveRequest) -> Move:
        """The better of the plain model's move and a greedy one, and then exchanges."""
        rivals, items = [self.guess(request).items], request.forced
        while len(items) < request.most and not self.deadline.passed():
            if not (larger := [(*items, new) for new in request.candidates if new not in items]):
                break
            items = self._best(request, larger).items
            rivals += [items] * (len(items) >= request.least)
        best, until = self._best(request, rivals), self.meter.spent + SWAPS * self.effort
        for old in sorted(set(best.items) - set(request.forced)):
            if self.meter.spent < until and not self.deadline.passed():
                best = self._best(request, self._swaps(request, best.items, old))
        return best._replace(exact=False)

    def best(self, request: MoveRequest) -> Move:
        if (sets := self._all_sets(request)) is None:
            return self._searched(request)
        return self._best(request, sets)._replace(exact=not self.deadline.passed())

    def draw(self, request: MoveRequest, best: Move, limit: float, lots: np.ndarray) -> Move:
        if (sets := self._all_sets(request)) is None:
            olds = set(best.items) - set(request.forced)
            sets = [
                items for old in sorted(olds) for items in self._swaps(request, best.items, old)
            ]
        tied = self._priced(request, [best.items, *(tuple(sorted(s)) for s in sets)], limit)
        drawn = min(tied, key=lambda move: lots[list(move.items)].sum() % 1)
        return drawn._replace(exact=best.exact)
