"""A second start for a long plan: its first repairs, by ruin and recreate.

Dispatch takes narrow routes one by one where a single wide one would do, and annealing seldom
finds the way from those to that. Yet most of the cost falls in the first steps.
"""

from __future__ import annotations

import heapq

import numpy as np

from pipeline.engines.search.context import Search
from pipeline.engines.search.frame import MUCH_DAMAGE, MUCH_MISSED, Frame
from pipeline.engines.search.greedy import Dispatcher
from pipeline.engines.search.kernels.moves import standing_of
from pipeline.engines.search.operators.dispatch import offer_dispatched

TRUNK = 14  # repairs
ROUNDS, TIME_SHARE = 80, 0.25  # the second, of what a time limit has left
RUIN, OVERSHOOT = 0.15, 0.7  # shares of the trunk: banned, and added on top before the trimming
THRESHOLD = 0.04  # a set that is so much dearer is still gone on from


def _marked(frame: Frame, items: list[int]) -> np.ndarray:
    done = frame.done.copy()
    done[items] = True
    return done


def _recreated(frame: Frame, kept: list[int], banned: list[int], work: float) -> list[int]:
    durations, items = frame.scenario.durations, list(kept)
    standing = standing_of(_marked(frame, kept), np.setdiff1d(frame.items, [*kept, *banned]))
    for path, _ in Dispatcher(frame.view, standing, durations).paths(MUCH_DAMAGE, frame.horizon):
        items += path
        if durations[items].sum() >= work:
            break
    return items


def _trimmed(frame: Frame, items: list[int], work: float) -> tuple[float, list[int]]:
    """Lazy reverse greedy: drop what loses least for its work, until the rest fits."""
    durations, cost = frame.scenario.durations, frame.view.after(_marked(frame, items))[1]
    losses = [(0.0, item) for item in sorted(items)]
    while durations[items].sum() > work:
        _, item = heapq.heappop(losses)
        rest = [other for other in items if other != item]
        without = frame.view.after(_marked(frame, rest))[1]
        loss = (without - cost) / durations[item]
        if not losses or loss <= losses[0][0]:
            cost, items = without, rest
        else:
            heapq.heappush(losses, (loss, item))
    return cost, items


def start(search: Search) -> None:
    frame, order = search.frame, search.order
    if frame.request.revises or len(order) < MUCH_DAMAGE or frame.missed(search.best) < MUCH_MISSED:
        return
    if search.deadline.passed():
        return
    work = frame.scenario.durations[order[:TRUNK]].sum()
    least, best = present, items = _trimmed(frame, order[:TRUNK], work)
    has_time = search.deadline.for_share(TIME_SHARE)
    for _ in range(round(ROUNDS * search.effort)):
        if not has_time():
            break
        banned = [item for item in items if search.random.random() < RUIN]
        kept = [item for item in items if item not in banned]
        cost, trial = _trimmed(frame, _recreated(frame, kept, banned, work * (1 + OVERSHOOT)), work)
        if cost < present * (1 + THRESHOLD):
            present, items = cost, trial
        if cost < least:
            least, best = cost, trial
    offer_dispatched(search, best)
