"""The typed schema of the settings."""

from __future__ import annotations

import os
from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass, field
from typing import Any, cast

from omegaconf import MISSING, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from pipeline.core.checks import within
from pipeline.core.errors import InputError
from pipeline.engines.options import Options
from pipeline.hazard.settings import HazardSettings
from pipeline.methods import select
from pipeline.model.clock import MAX_HORIZON, Clock
from pipeline.model.pipework import FULL_PRESSURE
from pipeline.networks.load import NetworkSettings
from pipeline.scenarios.scenario import MAGNITUDES
from pipeline.strengthening.settings import StrengtheningSettings
from pipeline.tabular.sheets import Dialect
from pipeline.tabular.times import read_clock

MAX_SCENARIOS = 10_000_000
MOST_UNCERTAINTY = 3


@dataclass
class DamageSettings:
    path: str | None = None
    probabilities: str | None = None
    model: str = "auto"


@dataclass
class HydraulicsSettings:
    pressure: float = FULL_PRESSURE


@dataclass
class RaySettings:
    address: str | None = None
    num_cpus: int | None = None

    @property
    def cluster(self) -> str | None:
        """The address to join; None for a private Ray."""
        address = self.address or os.environ.get("RAY_ADDRESS")
        return address if address and address != "local" else None


@dataclass
class Settings(StrengtheningSettings, Options):
    experiment_name: str = MISSING
    network: NetworkSettings = field(default_factory=NetworkSettings)
    damage: DamageSettings = field(default_factory=DamageSettings)
    hazard: HazardSettings = field(default_factory=HazardSettings)
    hydraulics: HydraulicsSettings = field(default_factory=HydraulicsSettings)
    files: Dialect = field(default_factory=Dialect)
    magnitudes: list[float] = MISSING
    scenarios: int = MISSING
    seed: int = MISSING
    only: str | None = None
    horizon: int | None = None
    methods: list[str] = MISSING
    certify: Any = MISSING
    ray: RaySettings = field(default_factory=RaySettings)
    batch_size: int | None = None
    output: str | None = None
    report: bool = True
    step: str | None = None
    start: str | None = None
    pooled: bool = True
    time_limit: float | None = None
    uncertainty: float | None = None
    simulate: bool = True

    @property
    def clock(self) -> Clock:
        return read_clock(self.step, self.start)

    def check(self) -> None:
        super().check()
        self.methods = sorted(method.name for method in select(self.methods))
        within("scenarios", self.scenarios, 1, MAX_SCENARIOS)
        within("seed", self.seed, 0)
        if not self.magnitudes:
            raise InputError("magnitudes is empty. Give at least one, as in magnitudes=[7].")
        for magnitude in self.magnitudes:
            within("magnitudes", magnitude, *MAGNITUDES)
        self.magnitudes = sorted(set(self.magnitudes))
        if self.certify != "all" and (type(self.certify) is not int or self.certify < 0):
            raise InputError(f"certify={self.certify} is not known. Give a whole number, or all.")
        self.network.check()
        self.hazard.check()
        self.check_strengthening()
        read_clock(self.step, self.start)
        if self.time_limit is not None:
            within("time_limit", self.time_limit, 0.001)
        if self.uncertainty is not None and not 0 <= self.uncertainty <= MOST_UNCERTAINTY:
            raise InputError(
                f"uncertainty={self.uncertainty:g} must be from 0 to {MOST_UNCERTAINTY}. It is the "
                "standard deviation as a share of the duration, so write 30% as uncertainty=0.3."
            )
        for name, value, most in (
            ("horizon", self.horizon, MAX_HORIZON),
            ("batch_size", self.batch_size, 10_000),
            ("ray.num_cpus", self.ray.num_cpus, 4096),
        ):
            if value is not None:
                within(name, value, 1, most)


def flatten(tree: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in tree.items():
        if isinstance(value, dict):
            yield from flatten(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value


def options_from(values: Mapping[str, Any]) -> Options:
    """The solving settings alone, by their dotted names."""
    known = dict(flatten(asdict(Options())))
    options = OmegaConf.structured(Options)
    for key, value in values.items():
        if key not in known:
            raise InputError(f"There is no setting {key!r} here. Choose from {', '.join(known)}.")
        try:
            OmegaConf.update(options, key, value)
        except OmegaConfBaseException as error:
            raise InputError(f"{key}: {str(error).splitlines()[0]}") from None
    checked = cast(Options, OmegaConf.to_object(options))
    checked.check()
    return checked
