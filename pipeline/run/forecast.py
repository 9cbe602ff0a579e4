"""How long a run still takes, from the times of the batches that have finished."""

from __future__ import annotations

import time
from collections import defaultdict
from collections.abc import Callable, Iterable
from typing import NamedTuple

from pipeline.run.batching import Backlog, Group, Work

PRIOR = 2.0  # seconds at the estimated pace, so that one short batch does not decide


class Progress(NamedTuple):
    done: int  # scenarios
    total: int
    seconds_left: float | None  # None until a batch has been measured


Listener = Callable[[Progress], None]


class Forecast:
    def __init__(self, backlog: Backlog, clock: Callable[[], float] = time.monotonic) -> None:
        self._left = dict(backlog.seconds)
        self._total = backlog.scenarios
        self._done = 0
        # Estimated and measured seconds, by group and by whether it is certified.
        self._sums: dict[Group | bool, list[float]] = defaultdict(lambda: [0.0, 0.0])
        self._clock, self._first_start, self._measured = clock, 0.0, 0.0

    def finish(self, work: Work, seconds: float) -> None:
        if not self._done:
            self._first_start = self._clock() - seconds
        self._done += len(work.numbers)
        self._left[work.group] -= work.seconds
        self._measured += seconds
        for key in (work.group, work.group.certify) if seconds else ():
            self._sums[key][0] += work.seconds
            self._sums[key][1] += seconds

    def _pace(self, group: Group) -> float:
        """Proofs say nothing about plain scenarios, nor those about proofs."""
        for key in (group, group.certify):
            if key in self._sums:
                estimated, measured = self._sums[key]
                return (measured + PRIOR) / (estimated + PRIOR)
        return 1.0

    def progress(self, cores: int, running: Iterable[Work]) -> Progress:
        if not self._done:
            return Progress(0, self._total, None)
        left = sum(seconds * self._pace(group) for group, seconds in self._left.items())
        active = [work.seconds * self._pace(work.group) for work in running][: max(cores, 1)]
        # What the busy cores have already done is the time that no finished batch accounts for.
        under_way = (self._clock() - self._first_start) * len(active) - self._measured
        left -= min(max(under_way, 0), 0.9 * sum(active))
        return Progress(self._done, self._total, max(left, 0) / max(len(active), 1))
