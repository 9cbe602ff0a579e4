"""How long a run still takes, from the times of the batches that have finished or are running."""

from __future__ import annotations

import time
from collections import defaultdict
from collections.abc import Callable, Iterable
from itertools import islice
from typing import NamedTuple

import numpy as np

from pipeline.run.batching import Backlog, Group, Work

PRIOR = 0.5  # seconds at the pace of like groups, so that one very short batch does not decide
OVERRUN = 0.25  # of its time so far, that a batch which is late is taken to need yet


class Progress(NamedTuple):
    done: int  # scenarios
    total: int
    seconds_left: float | None  # None until every group has been begun, and one measured


Listener = Callable[[Progress], None]


class Forecast:
    """Each group has a pace of its own, as one magnitude says little of another."""

    def __init__(self, backlog: Backlog, clock: Callable[[], float] = time.monotonic) -> None:
        self._left = {group: seconds for group, seconds in backlog.seconds.items() if seconds}
        self._total, self._done, self._clock = backlog.scenarios, 0, clock
        # Estimated and measured seconds.
        self._sums: dict[Group, np.ndarray] = defaultdict(lambda: np.zeros(2))
        self._started: dict[tuple[Group, int], float] = {}  # by a batch's first scenario

    def finish(self, work: Work, seconds: float) -> None:
        self._done += len(work.numbers)
        self._left[work.group] -= work.seconds
        self._started.pop((work.group, work.numbers[0]), None)
        self._sums[work.group] += (work.seconds * bool(seconds), seconds)

    def _paces(self) -> dict[Group, float]:
        """Proofs are like proofs, and plain scenarios like plain ones."""
        paces = {}
        for certify in (False, True):
            like = [sums for group, sums in self._sums.items() if group.certify == certify]
            estimated, measured = sum(like or self._sums.values(), np.full(2, PRIOR))
            for group in (group for group in self._left if group.certify == certify):
                own = self._sums.get(group, (0, 0))
                paces[group] = (own[1] + PRIOR) / (own[0] + PRIOR * estimated / measured)
        return paces

    def measured_paces(self) -> dict[Group, float]:
        return {group: pace for group, pace in self._paces().items() if group in self._sums}

    def progress(self, cores: int, running: Iterable[Work]) -> Progress:
        """Of the batches that were sent, in order, as many as there are cores are at work."""
        now, active = self._clock(), list(islice(running, max(cores, 1)))
        ages = [now - self._started.setdefault((w.group, w.numbers[0]), now) for w in active]
        begun = {*self._sums, *(work.group for work in active)}
        if not self._done or (active and not begun >= self._left.keys()):
            return Progress(self._done, self._total, None)
        paces, waiting, rests = self._paces(), dict(self._left), []
        for work, age in zip(active, ages, strict=True):
            expected = work.seconds * paces[work.group]
            rests.append(expected - age if age <= expected else OVERRUN * age)
            waiting[work.group] -= work.seconds
            if work.group not in self._sums:  # all that is known of it
                paces[work.group] = (age + rests[-1]) / work.seconds
        left = sum(rests) + sum(seconds * paces[group] for group, seconds in waiting.items())
        return Progress(
            self._done, self._total, float(max([left / max(len(active), 1), 0, *rests]))
        )
