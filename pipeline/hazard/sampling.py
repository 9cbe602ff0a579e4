"""Sampled damage, and the choice of where it comes from."""

from __future__ import annotations

import copy
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from pipeline.core.checks import one_of, within
from pipeline.core.errors import InputError
from pipeline.core.messages import warn
from pipeline.hazard.earthquake import Earthquake
from pipeline.hazard.illustrative import failure_probabilities
from pipeline.hazard.settings import HazardSettings
from pipeline.model.network import Network
from pipeline.model.upgrade import NO_EFFECT, Effect
from pipeline.networks.lookup import Lookup
from pipeline.networks.schemas import PROBABILITIES
from pipeline.networks.tables.assemble import with_probabilities
from pipeline.scenarios.event import Event
from pipeline.scenarios.scenario import MAGNITUDES, Magnitude, random_stream
from pipeline.tabular.problems import Problems
from pipeline.tabular.sheets import Dialect
from pipeline.tabular.table import Table
from pipeline.tabular.workbooks import one_sheet


def read_probabilities(path: Path, network: Network, dialect: Dialect) -> Network:
    problems = Problems()
    sheet = one_sheet(path, PROBABILITIES.name, dialect)
    table = Table(sheet, PROBABILITIES.columns, dialect, problems)
    if table.readable and not table.rows:
        problems.add(f"{path} lists no probabilities. Add a row for each component that can fail.")
    network = with_probabilities(network, table.rows, Lookup.of(network))
    problems.finish()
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


class Chances:
    """Components fail independently, by listed probabilities or by the illustrative model."""

    digest = None  # the network's covers it

    def __init__(self, network: Network, model: str, epicentre: Sequence[float] | None) -> None:
        self.network, self._model = network, (model, epicentre)
        self._illustrative = uses_hazard(network, model, epicentre)
        self._chances: dict[Magnitude, np.ndarray] = {}
        self._factors = np.ones(len(network.components))

    @property
    def magnitudes(self) -> set[Magnitude] | None:
        """The magnitudes that it can sample, or None if any will do."""
        return None if self._illustrative else listed_magnitudes(self.network)

    def at(self, magnitude: Magnitude) -> np.ndarray:
        if magnitude not in self._chances:
            self._chances[magnitude] = probabilities(self.network, magnitude, *self._model)
        return self._chances[magnitude]

    def can_fail(self, magnitude: Magnitude) -> np.ndarray:
        return np.flatnonzero(self.at(magnitude))

    def strengthened(self, effects: Mapping[int, Effect]) -> Chances:
        """The same chances, with the same draws, on a network with these effects."""
        twin = copy.copy(self)
        twin._factors = np.ones(len(self._factors))
        twin._factors[list(effects)] = [effect.failure_factor for effect in effects.values()]
        return twin

    def obstacle(self, component: int, effect: Effect) -> tuple[str, str] | None:
        """The column of the table of upgrades whose effect cannot be sampled, and the reason."""
        if effect._replace(failure_factor=1.0) == NO_EFFECT:
            return None
        return (
            "class" if effect.category else "withstands",
            "this effect needs shaking, and components fail here by probabilities. Give "
            "hazard.motion or hazard.map, or use failure_factor instead.",
        )

    def sample(
        self, seed: int, magnitude: Magnitude, number: int, draws: np.ndarray | None = None
    ) -> Event:
        """`draws` replace the uniform numbers of the components that `can_fail`."""
        chances = self.at(magnitude) * self._factors
        uniform = random_stream(seed, magnitude, number, "damage").random(len(chances))
        if draws is not None:
            uniform[self.can_fail(magnitude)] = draws
        return Event(magnitude, number, None, tuple(np.flatnonzero(uniform < chances).tolist()))

    def describe(self) -> str:
        if self._illustrative:
            return (
                "The illustrative model: its constants are not published ones, and it assesses no "
                "real place. Left out: correlated shaking, soil, liquefaction and aftershocks."
            )
        return (
            "Components fail independently, with the probabilities that come with the network or "
            "in damage.probabilities. Left out: correlated failures, and whatever those omit, such "
            "as liquefaction."
        )


Sampler = Chances | Earthquake


def make_sampler(network: Network, model: str, hazard: HazardSettings, dialect: Dialect) -> Sampler:
    hazard.check()
    if not hazard.is_real:
        if any(part.susceptibility for part in network.components):
            warn("The column susceptibility is not used without hazard.motion or hazard.map.")
        return Chances(network, model, hazard.epicentre)
    one_of("damage.model", model, "auto", "hazard")
    return Earthquake(network, hazard, dialect)


_latest: list[tuple[Network, object, Sampler]] = []


def remembered_sampler(network: Network, hazard: Mapping[str, Any]) -> Sampler:
    """For a caller that asks for one scenario at a time: making a sampler takes far longer."""
    for key in hazard:
        one_of("hazard", key, *HazardSettings.__dataclass_fields__)
    files = {
        key: str(hazard[key]) for key in ("map", "classes", "curves", "ground") if hazard.get(key)
    }
    paths = [Path(file).expanduser() for file in files.values()]
    asked = (
        repr(hazard),
        [(path.resolve(), path.stat().st_mtime_ns) for path in paths if path.exists()],
    )
    for known, settings, sampler in _latest.copy():
        if known is network and settings == asked:
            return sampler
    sampler = make_sampler(network, "auto", HazardSettings(**{**hazard, **files}), Dialect())
    _latest[:] = [(network, asked, sampler)]
    return sampler
