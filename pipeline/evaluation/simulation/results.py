"""What a simulation gives: the water that is delivered in each hour, and the dates that follow."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pipeline.model.clock import NEVER

HOUR = 3600  # seconds
DAY = 24  # hours
# This share of normal counts as all of it. After an outage, tanks fill and drain at other hours
# than they would have, so a junction whose pressure is low never gets just what it would have got.
NORMAL = 0.99


class NotSimulated(Exception):
    """Why a layer's simulation is given up, as a clause for the user."""


def hour_of_return(is_short: np.ndarray) -> int:
    """The hour from which no hour is short.

    It is NEVER unless a whole day follows, because a shortage may come back at each daily peak.
    """
    if is_short[-DAY:].any():
        return NEVER
    return int(np.flatnonzero(is_short).max(initial=-1)) + 1


class Simulation(NamedTuple):
    """One layer's service under a plan. Hours count from the plan's start.

    Attributes:
        layer: The layer's index.
        delivered: By hour, the m³ that consumers get.
        normal: The same without damage.
        site_returns: By the network's index of each critical node of the layer, the hour from which
            it has its normal supply. That is 0 if it is never short, and NEVER if it is not back.
    """

    layer: int
    delivered: np.ndarray
    normal: np.ndarray
    site_returns: dict[int, int]

    @property
    def served(self) -> np.ndarray:
        """By hour, as a share of normal. It is 1 where nothing is normally delivered."""
        shares = np.ones(len(self.normal))
        return np.divide(self.delivered, self.normal, out=shares, where=self.normal > 0)

    @property
    def undelivered(self) -> np.ndarray:
        """By hour, in m³. It is negative in an hour that gets more than it normally would."""
        return self.normal - self.delivered

    @property
    def outage(self) -> float:
        """In m³."""
        return float(self.undelivered.sum())

    def back_to(self, share: float) -> int:
        """The hour from which every hour has this share of normal, or of `NORMAL` if that is less.

        It is NEVER if some hour of the last day falls short.
        """
        return hour_of_return(self.served < min(share, NORMAL))


class Simulations(NamedTuple):
    """A layer that needs no simulation is in neither dictionary.

    Attributes:
        by_layer: The simulations that succeeded.
        reasons: By layer, why its simulation was given up, as a clause for the user.
    """

    by_layer: dict[int, Simulation]
    reasons: dict[int, str]
