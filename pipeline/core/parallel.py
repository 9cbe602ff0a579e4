"""Runs independent work on all cores. Kernels and solvers release Python's lock, so threads do."""

from __future__ import annotations

import os
import sys
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

T = TypeVar("T")
R = TypeVar("R")
_most = ContextVar("most", default=sys.maxsize)


def cores() -> int:
    own = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min(own, _most.get())


@contextmanager
def on_cores(most: int) -> Iterator[None]:
    """For a task that shares its machine with others."""
    token = _most.set(most)
    try:
        yield
    finally:
        _most.reset(token)


def in_parallel(function: Callable[[T], R], items: Sequence[T]) -> list[R]:
    """As `map`. The items must share nothing that changes, or results would not repeat."""
    if (workers := min(cores(), len(items))) <= 1:
        return [function(item) for item in items]
    with ThreadPoolExecutor(workers) as pool:
        return list(pool.map(function, items))
