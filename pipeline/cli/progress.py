"""A bar on a terminal, and plain lines in a log."""

from __future__ import annotations

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import timedelta

from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn

from pipeline.cli.command import tell
from pipeline.run.batching import Work

LINE_EVERY = 10.0  # seconds


@contextmanager
def progress(work: list[Work]) -> Iterator[Callable[[Work], None]]:
    """Time left follows the estimated work, not the count: the slow scenarios come first."""
    total, count = sum(w.seconds for w in work), sum(len(w.numbers) for w in work)
    started, spoke, worked, done = time.monotonic(), 0.0, 0.0, 0
    terminal = sys.stderr.isatty()
    bar = Progress(BarColumn(), TextColumn("{task.description}"), console=Console(stderr=True))
    line = bar.add_task(f"0/{count} scenarios", total=total)

    def advance(batch: Work) -> None:
        nonlocal spoke, worked, done
        worked, done, now = worked + batch.seconds, done + len(batch.numbers), time.monotonic()
        left = timedelta(seconds=round((now - started) * max(total - worked, 0) / worked))
        text = f"{done}/{count} scenarios, about {left} left"
        bar.update(line, completed=worked, description=text)
        if not terminal and (now - spoke >= LINE_EVERY or done == count):
            spoke = now
            tell(text)

    if terminal:
        bar.start()
    try:
        yield advance
    finally:
        if terminal:
            bar.stop()
