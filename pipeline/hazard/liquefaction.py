"""Liquefaction and the damage that it does, by the method of FEMA's Hazus.

The constants are those on which OpenQuake, SimCenter and CIGRA agree. Hazus gives displacements in
inches and depths in feet. docs/hazard.md has the equations.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

FEET = 1 / 0.3048  # in a metre
USUAL_WATER_DEPTH = 5 / FEET  # metres
SOIL = np.dtype([(name, "f8") for name in ("slope", "offset", "share", "threshold", "settlement")])
# By susceptibility: the conditional probability is slope × PGA - offset; the share of the ground
# that can liquefy; the PGA in g from which it spreads; and its settlement in inches.
SOILS = {
    "very low": (4.16, 1.08, 0.02, 0.26, 0.0),
    "low": (5.57, 1.18, 0.05, 0.21, 1.0),
    "moderate": (6.67, 1.00, 0.10, 0.15, 2.0),
    "high": (7.67, 0.92, 0.20, 0.12, 6.0),
    "very high": (9.09, 0.82, 0.25, 0.09, 12.0),
}
# Lateral spread in inches, at multiples of the threshold. We cap it at the last, as CIGRA does.
SPREAD_CURVE = ((1, 2, 3, 4), (0, 12, 30, 100))
PIPE_EXPONENT = 0.56
BREAKS = 0.8  # of a pipe's repairs from liquefaction; the rest are leaks
# A facility's curves for extensive damage or worse: their medians in inches, and their beta.
SPREAD_MEDIAN = 60.0
SETTLEMENT_MEDIAN = 10.0
BETA = 1.2
COMPLETE = 0.2  # of a facility's extensive damage or worse


def magnitude_factor(magnitude: float) -> float:
    """K_M. It divides the probability, since a smaller earthquake shakes for less long."""
    return float(np.polyval((0.0027, -0.0267, -0.2055, 2.9188), magnitude))


def water_factor(feet: np.ndarray) -> np.ndarray:
    """K_w, for a depth to water. It divides the probability too."""
    return 0.022 * feet + 0.93


def conditional_probability(soil: np.ndarray, pga: np.ndarray) -> np.ndarray:
    """That susceptible ground liquefies, at Mw 7.5 and with water at 5 feet."""
    return np.clip(soil["slope"] * pga - soil["offset"], 0, 1)


def lateral_spread(soil: np.ndarray, pga: np.ndarray, magnitude: float) -> np.ndarray:
    """In inches, where the ground liquefies."""
    factor = max(np.polyval((0.0086, -0.0914, 0.4698, -0.9835), magnitude), 0)
    return factor * np.interp(pga / soil["threshold"], *SPREAD_CURVE)


class Ground(NamedTuple):
    """The susceptible ground under some components, as patches. Each array is by patch.

    Attributes:
        component: Its place among those components.
        share: The share of the component that lies on the patch.
        soil: A SOIL record.
        water_depth: In metres.
    """

    component: np.ndarray
    share: np.ndarray
    soil: np.ndarray
    water_depth: np.ndarray

    def _mean(self, pga: np.ndarray, magnitude: float, if_liquefied: np.ndarray) -> np.ndarray:
        """By component, the expectation of something that is given by patch."""
        chance = conditional_probability(self.soil, pga[self.component]) * self.soil["share"]
        chance /= magnitude_factor(magnitude) * water_factor(FEET * self.water_depth)
        return np.bincount(self.component, self.share * chance * if_liquefied, len(pga))

    def repairs_per_km(self, pga: np.ndarray, magnitude: float) -> np.ndarray:
        """By component, were it a brittle pipe. `pga` is by component too."""
        spread = lateral_spread(self.soil, pga[self.component], magnitude)
        displacement = np.maximum(spread, self.soil["settlement"])
        return self._mean(pga, magnitude, displacement**PIPE_EXPONENT)

    def extensive_damage(self, pga: np.ndarray, magnitude: float) -> np.ndarray:
        """By component, were it a facility: the probability of extensive damage or worse."""
        spread = lateral_spread(self.soil, pga[self.component], magnitude)
        worse = np.maximum(spread / SPREAD_MEDIAN, self.soil["settlement"] / SETTLEMENT_MEDIAN)
        with np.errstate(divide="ignore"):
            return self._mean(pga, magnitude, ndtr(np.log(worse) / BETA))
