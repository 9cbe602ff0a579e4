"""Random numbers from a seed array, so that no global state is touched."""

from __future__ import annotations

import math

import numpy as np

from pipeline.core.jit import inline


@inline
def mix(z: np.uint64) -> np.uint64:
    """The output function of SplitMix64."""
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return z ^ (z >> np.uint64(31))


@inline
def uniform(seed: np.ndarray) -> float:
    seed[0] += np.uint64(0x9E3779B97F4A7C15)
    return np.int64(mix(seed[0]) >> np.uint64(11)) * 2.0**-53  # type: ignore[return-value]


@inline
def below(seed: np.ndarray, limit: int) -> int:
    return int(uniform(seed) * limit)


@inline
def short(seed: np.ndarray, limit: int) -> int:
    """From 1 to `limit`, mostly small: near moves are both cheaper and likelier to be kept."""
    u = uniform(seed)
    return 1 + int(u * u * u * limit)


@inline
def metropolis(seed: np.ndarray, temperature: float) -> float:
    """The rise in cost that is accepted this time. Drawing it first lets pricing stop early."""
    return -temperature * math.log(1 - uniform(seed))
