"""An expected value from a stratified sample, with its 95% interval."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from pipeline.strengthening.sample import Sample

LEVEL = 0.95


class Estimate(NamedTuple):
    mean: float
    low: float
    high: float


def estimate(sample: Sample, values: np.ndarray) -> Estimate:
    """Student's interval, with Welch and Satterthwaite's degrees of freedom.

    The `values` are by scenario. A stratum of one scenario is given damage, and has no error.
    A sample in which all values are 0 has no interval, as it may just have missed the rare ones.
    """
    sizes = np.bincount(sample.stratum_of)
    if sizes.max() > 1 and not values.any():
        return Estimate(0.0, np.nan, np.nan)
    means = np.bincount(sample.stratum_of, values) / sizes
    deviations = sample.weights * (values - means[sample.stratum_of])
    freedom = np.maximum(sizes - 1, 1)
    variances = np.bincount(sample.stratum_of, deviations**2) * sizes / freedom
    mean, half = float(sample.weights @ values), 0.0
    if (variance := variances.sum()) > 0:
        degrees = 1 / ((variances / variance) ** 2 / freedom).sum()
        half = float(stdtrit(degrees, (1 + LEVEL) / 2) * np.sqrt(variance))
    return Estimate(mean, mean - half, mean + half)
