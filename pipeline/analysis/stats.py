"""Intervals. A statistic is an array: its estimate first, then its bootstrap draws."""

from __future__ import annotations

from typing import Any

import numpy as np

DRAWS = 2000
Z = 1.959963984540054  # for 95%


def bootstrap_means(values: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """Column means, then those of each resample. Columns share resamples, so they are paired."""
    count = len(values)
    means = [values.mean(axis=0)]
    for _ in range(DRAWS):
        times = np.bincount(random.integers(count, size=count), minlength=count)
        # Not a BLAS product, whose rounding depends on where a column stands.
        means.append(np.einsum("i,ij->j", times / count, values))
    return np.array(means)


def ratio(top: np.ndarray, bottom: np.ndarray, neutral: float = 1.0) -> np.ndarray:
    """0/0 counts as `neutral`: where nothing costs anything, nothing is lost."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where((top == 0) & (bottom == 0), neutral, top / bottom)


def estimate(name: str, draws: np.ndarray, prefix: str = "") -> dict[str, Any]:
    finite = draws[np.isfinite(draws)]
    low, high = np.percentile(finite, [2.5, 97.5]) if len(finite) else (np.nan, np.nan)
    point = draws[0]
    if not np.isfinite(point):
        low = high = np.nan
    return {name: point, f"{prefix}ci_low": min(low, point), f"{prefix}ci_high": max(high, point)}


def wilson(count: Any, total: Any) -> tuple[Any, Any]:
    share, spread = count / total, Z**2 / total
    half = Z * np.sqrt(share * (1 - share) / total + spread / (4 * total))
    low, high = ((share + spread / 2 + sign * half) / (1 + spread) for sign in (-1, 1))
    return np.clip(low, 0, share), np.clip(high, share, 1)


def mean_interval(total: Any, squares: Any, count: int) -> tuple[Any, Any, Any]:
    """The mean and its normal interval, from running sums."""
    mean = total / count
    half = Z * np.sqrt(np.maximum(squares / count - mean**2, 0) / max(count - 1, 1))
    return mean, mean - half, mean + half
