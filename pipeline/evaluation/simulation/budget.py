"""Limits a simulation's work, which is counted so that results repeat, and watches its deadline."""

from __future__ import annotations

import math

from pipeline.core.deadline import Deadline
from pipeline.evaluation.simulation.results import DAY, HOUR, NotSimulated

# The unit of work is one of EPANET's trials on one node or link. A solution costs as much as so
# many trials besides its own, and so many units whatever the network's size.
EXTRA_TRIALS = 1
SETUP = 2_000
MOST_WORK = 1e9  # for one layer; about a minute
# The share of the hours after which the pace so far is taken to hold for the rest.
SAMPLE = 0.05


class Budget:
    """For the two runs of one layer, each of which lasts at least so many `hours`."""

    def __init__(self, hours: int, deadline: Deadline) -> None:
        self._hours, self._deadline = hours, deadline
        self._seconds_at_first = deadline.left
        self._work = 0.0

    def _too_long(self) -> NotSimulated:
        return NotSimulated(
            f"its {math.ceil(self._hours / DAY):,} days are over the limit of work for a simulation"
        )

    def _too_late(self) -> NotSimulated:
        stopped = self._deadline.stopped
        return NotSimulated("it was stopped" if stopped else "it would outlast the time_limit")

    def charge(self, trials: float, size: int) -> None:
        """Count one solution of a network with `size` nodes and links."""
        self._work += SETUP + (trials + EXTRA_TRIALS) * size
        if self._work > MOST_WORK:
            raise self._too_long()
        # `passed` would record that the plan's own search was cut short.
        if not self._deadline.left:
            raise self._too_late()

    def look_ahead(self, seconds: int) -> None:
        """Give up if both runs cannot be made at the pace of the normal run's first `seconds`.

        Damage slows EPANET down, so the estimate errs towards going on.
        """
        done = seconds / (2 * self._hours * HOUR)
        if self._work > done * MOST_WORK:
            raise self._too_long()
        if done >= SAMPLE and self._deadline.used(self._seconds_at_first) > done:
            raise self._too_late()
