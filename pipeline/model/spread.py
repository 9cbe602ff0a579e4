"""How uncertain the duration of a repair is. Lengths are in steps, and need not be whole."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from pipeline.model.clock import whole_steps


@dataclass(frozen=True)
class Uniform:
    """A range. A plan takes its upper end."""

    low: float
    high: float

    @property
    def planned(self) -> int:
        return whole_steps(self.high)

    @property
    def mean(self) -> float:
        return (self.low + self.high) / 2

    @property
    def deviation(self) -> float:
        return (self.high - self.low) / math.sqrt(12)

    def quantiles(self, shares: np.ndarray) -> np.ndarray:
        return self.low + shares * (self.high - self.low)


@dataclass(frozen=True)
class Lognormal:
    """With the mean and the standard deviation of the duration itself. A plan takes the mean."""

    mean: float
    deviation: float

    @property
    def planned(self) -> int:
        return whole_steps(self.mean)

    def quantiles(self, shares: np.ndarray) -> np.ndarray:
        variance = math.log1p((self.deviation / self.mean) ** 2)  # of the logarithm
        return self.mean * np.exp(math.sqrt(variance) * ndtri(shares) - variance / 2)


Spread = Uniform | Lognormal


class Work(NamedTuple):
    """A repair's duration as it is planned, and its spread if it is uncertain."""

    steps: int
    spread: Spread | None = None

    def with_spread_of(self, whole: Work | None) -> Work:
        """What is left of a `whole` repair. Any overrun of that falls in what is left."""
        match whole:
            case Work(steps, Uniform(low, high)):
                done = steps - self.steps
                return Work(self.steps, Uniform(max(low - done, 0), high - done))
            case Work(_, Lognormal(_, deviation)):
                return Work(self.steps, Lognormal(self.steps, deviation))
        return self

    def plus(self, other: Work) -> Work:
        """Both, one after the other. The sum's spread has the right mean and deviation."""
        parts = [each.spread or Uniform(each.steps, each.steps) for each in (self, other)]
        deviation = math.hypot(*(part.deviation for part in parts))
        spread = Lognormal(sum(part.mean for part in parts), deviation) if deviation else None
        return Work(self.steps + other.steps, spread)
