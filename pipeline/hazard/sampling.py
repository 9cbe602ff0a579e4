"""Sampled damage: components fail independently."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from pipeline.core.checks import one_of, within
from pipeline.core.errors import InputError
from pipeline.hazard.illustrative import failure_probabilities
from pipeline.model.network import Network
from pipeline.model.scenario import MAGNITUDES, random_stream
from pipeline.networks.assemble import PROBABILITIES, with_probabilities
from pipeline.networks.lookup import Lookup
from pipeline.tabular.problems import Problems
from pipeline.tabular.sheets import Dialect, one_sheet
from pipeline.tabular.table import Table


def read_probabilities(path: Path, network: Network, dialect: Dialect) -> Network:
    problems = Problems()
    table = Table(one_sheet(path, "probabilities", dialect), PROBABILITIES, dialect, problems)
    if table.readable and not table.rows:
        problems.add(f"{path} lists no probabilities. Add a row for each component that can fail.")
    network = with_probabilities(network, table.rows, Lookup.of(network))
    problems.stop_if_any()
    return network


def listed_magnitudes(network: Network) -> set[float | None]:
    return {magnitude for c in network.components for magnitude, _ in c.failure}


def uses_hazard(network: Network, model: str, epicentre: Sequence[float] | None) -> bool:
    one_of("damage.model", model, "auto", "probabilities", "hazard")
    if model == "auto":
        return epicentre is not None or not listed_magnitudes(network)
    return model == "hazard"


def probabilities(
    network: Network, magnitude: float | None, model: str, epicentre: Sequence[float] | None
) -> np.ndarray:
    if uses_hazard(network, model, epicentre):
        within("magnitudes", magnitude, *MAGNITUDES)
        if epicentre is not None and (len(epicentre) != 2 or not np.isfinite(epicentre).all()):
            raise InputError("hazard.epicentre takes two numbers, as in [-90.3,35.4].")
        return failure_probabilities(network, magnitude or 0.0, epicentre)
    listed = listed_magnitudes(network)
    if magnitude not in listed:
        known = ",".join(f"{m:g}" for m in sorted(m for m in listed if m is not None))
        fix = f"Choose from magnitudes=[{known}]" if known else "Leave the magnitudes out"
        raise InputError(
            f"magnitudes: {network.name} has no failure probabilities for {magnitude}. "
            f"{fix if listed else 'Give damage.probabilities'}, or give damage.path."
        )
    return np.array([dict(c.failure).get(magnitude, 0.0) for c in network.components])


def sample(chances: np.ndarray, seed: int, magnitude: float | None, number: int) -> tuple[int, ...]:
    draws = random_stream(seed, magnitude, number, "damage").random(len(chances))
    return tuple(np.flatnonzero(draws < chances).tolist())
