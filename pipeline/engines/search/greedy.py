"""The Python side of dispatch."""

from __future__ import annotations

import time
from collections.abc import Sequence

import numpy as np

from pipeline.core.deadline import Deadline
from pipeline.engines.search.frame import Frame
from pipeline.engines.search.kernels.dispatch import Brief, dispatch
from pipeline.engines.search.kernels.moves import AVAILABLE, DONE, UNAVAILABLE
from pipeline.engines.search.kernels.state import repair_all

AT_A_TIME = 8  # repairs, between looks at the calendar and the deadline
GRACE = 1.0  # seconds that it goes on past a deadline, as without it there is no plan


def standing_of(done: np.ndarray, available: np.ndarray) -> np.ndarray:
    standing = np.where(done, DONE, UNAVAILABLE)
    standing[available] = AVAILABLE
    return standing


def dispatch_order(
    frame: Frame, deadline: Deadline, first: Sequence[int] = ()
) -> tuple[np.ndarray, np.ndarray]:
    """The useful items in a good order, and what each gains for a step of work.

    It takes only from `first` while any of those pays.
    Time is reckoned as if all crews worked together on one repair after another.
    """
    view, calendar, durations = frame.view, frame.calendar, frame.scenario.durations
    in_time = frame.items[durations[frame.items] <= frame.horizon]
    held_back = np.setdiff1d(in_time, first) if first else in_time[:0]
    standing = standing_of(frame.done, np.setdiff1d(in_time, held_back))
    orders, gains = [np.zeros(0, np.int64)], [np.zeros(0)]
    step, arrived, patient_until = 1.0, 0, time.monotonic() + GRACE
    view.go_to(frame.done)
    while step <= frame.horizon and not (deadline.passed() and time.monotonic() > patient_until):
        coming = int(np.searchsorted(calendar.given_steps, step, "right"))
        repair_all(view.state, calendar.given_items[arrived:coming])
        standing[calendar.given_items[arrived:coming]], arrived = DONE, coming
        waiting = arrived < len(calendar.given_items)
        brief = Brief(view.flows.flow, standing, len(frame.items), frame.horizon - step + 1)
        order, gain = dispatch(
            view.state, view.pricer, view.parts, brief, 1 if waiting else AT_A_TIME
        )
        orders.append(order)
        gains.append(gain)
        if len(order):
            step += float(durations[order].sum()) / frame.crews
        elif len(held_back):
            standing[held_back], held_back = AVAILABLE, held_back[:0]
        else:
            step = float(calendar.given_steps[arrived])
    return np.concatenate(orders), np.concatenate(gains)
