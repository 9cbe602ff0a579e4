"""A limit on time. Without one, work is counted in moves and nodes, and results repeat."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager


class Deadline:
    """Long work asks `passed` between short pieces, and tells `report` what it is doing."""

    def __init__(
        self, seconds: float | None = None, listener: Callable[[str], None] = lambda _: None
    ) -> None:
        self.stopped = False  # by the user
        self.reached = False  # some work was cut short
        self._listener, self._task = listener, ""
        self._end = math.inf if seconds is None else time.monotonic() + seconds
        self._task_end = self._stage_end = self._end

    @property
    def left(self) -> float:
        """Seconds, of the present stage."""
        return 0.0 if self.stopped else max(self._stage_end - time.monotonic(), 0.0)

    @property
    def caveat(self) -> str:
        """What the user should know about the result; "" if time played no part."""
        if self.reached:
            why = "The search was stopped" if self.stopped else "The time_limit was reached"
            return f"{why}: this is the best found so far, and the result may not repeat."
        return "With a time_limit, the result may not repeat." if self._end < math.inf else ""

    @property
    def is_pressing(self) -> bool:
        return self.stopped or self._end < math.inf

    def used(self, seconds: float) -> float:
        """The share that has gone, of so many seconds that were once left."""
        return 1 - self.left / seconds if 0 < seconds < math.inf else 0.0

    def for_share(self, share: float) -> Callable[[], bool]:
        """Gives a test of whether this share of the time that is now left still lasts."""
        reserve = (1 - share) * self.left
        return lambda: not self.passed() and self.left >= reserve

    def extended(self, seconds: float) -> Deadline:
        """One that ends so long after the whole of this one, or after now."""
        left = 0 if self.stopped else max(self._end - time.monotonic(), 0)
        return Deadline(left + seconds)

    def prolong(self, seconds: float) -> None:
        """Ends all tasks, and allows so much more time than is left."""
        self._end = self._task_end = self._stage_end = max(self._end, time.monotonic()) + seconds

    def passed(self) -> bool:
        late = self.left == 0
        self.reached |= late
        return late

    def begin(self, task: str, share: float) -> None:
        """Begin a task that may take this share of the time that remains."""
        now, self._task = time.monotonic(), task
        self._task_end = self._stage_end = now + share * (self._end - now)
        self.report("working")

    def allow(self, share: float) -> None:
        """Begin a stage that may take this share of the time that its task has left."""
        now = time.monotonic()
        self._stage_end = now + share * (self._task_end - now)

    def hold_back(self, seconds: float) -> None:
        """End the present stage so long before its task at the latest."""
        self._stage_end = min(self._stage_end, self._task_end - seconds)

    @contextmanager
    def subtask(self, share: float) -> Iterator[None]:
        """For work that may take this share of what its task has left, with stages of its own."""
        task_end = self._task_end
        self.allow(share)
        self._task_end = self._stage_end
        try:
            yield
        finally:
            self._task_end = self._stage_end = task_end

    @contextmanager
    def quietly(self) -> Iterator[None]:
        """For work whose figures would mislead."""
        listener, self._listener = self._listener, lambda _: None
        try:
            yield
        finally:
            self._listener = listener

    def report(self, news: str) -> None:
        self._listener(f"{self._task}: {news}")
