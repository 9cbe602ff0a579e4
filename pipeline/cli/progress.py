"""A bar or a line that changes on a terminal, and plain lines in a log."""

from __future__ import annotations

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import timedelta

from rich.console import Console
from rich.progress import BarColumn, TextColumn
from rich.progress import Progress as Bar

from pipeline.cli.command import tell
from pipeline.core.messages import printable
from pipeline.run.forecast import Progress

LINE_EVERY = 5.0  # seconds


class Display:
    def __init__(self) -> None:
        columns = (BarColumn(), TextColumn("{task.description}", markup=False))
        self.bar = Bar(
            *columns, console=Console(stderr=True), transient=True, redirect_stdout=False
        )
        self._task = self.bar.add_task("", total=None)
        self._spoke = 0.0
        self._topic = ""
        self._started = 0.0

    def say(self, text: str, share: float | None = None) -> None:
        """In a log, a line is written when its first word changes, and otherwise seldom."""
        if sys.stderr.isatty():
            self.bar.start()
            self.bar.update(self._task, description=printable(text), total=1, completed=share or 0)
            if share is None:
                self.bar.tasks[0].total = None  # it pulses
            return
        topic = "" if share is not None else text.split()[0]
        if topic != self._topic or share == 1 or time.monotonic() - self._spoke >= LINE_EVERY:
            self._spoke, self._topic = time.monotonic(), topic
            tell(text)

    def sweeping(self, progress: Progress) -> None:
        """The bar follows the time, not the count: the slow scenarios come first."""
        done, total, left = progress
        self._started = self._started or time.monotonic()
        text = f"{done}/{total} scenarios"
        elapsed = time.monotonic() - self._started
        if done == total or left is None:
            self.say(text, done / total)
        else:
            text += f", about {timedelta(seconds=round(left))} left"
            self.say(text, min(elapsed / (elapsed + left + 1e-9), 0.99))


@contextmanager
def display() -> Iterator[Display]:
    shown = Display()
    try:
        yield shown
    finally:
        if shown.bar.live.is_started:
            shown.bar.stop()
