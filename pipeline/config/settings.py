"""The typed schema of the settings, and their composition from `conf/` and the command line."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any, cast

from hydra import compose, initialize_config_dir
from hydra.core.config_store import ConfigStore
from hydra.errors import HydraException
from omegaconf import MISSING, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from pipeline.core.checks import one_of, within
from pipeline.core.errors import InputError
from pipeline.engines.options import Options
from pipeline.methods import select
from pipeline.model.scenario import MAGNITUDES
from pipeline.networks.load import NetworkSettings
from pipeline.tabular.problems import suggestion
from pipeline.tabular.sheets import Dialect

# A wheel carries `conf/` inside the package; a checkout keeps it beside it.
CONF = next(p for p in (Path(__file__).parents[i] / "conf" for i in (1, 2)) if p.is_dir())
GROUPS = ("experiment", "network")
# Taken as typed: Hydra's grammar would trip on spaces, and expand ${...}.
VERBATIM = ("output", "network.path", "damage.path", "damage.probabilities", "only", "ray.address")
MAX_SCENARIOS, MAX_HORIZON = 10_000_000, 10_000


@dataclass
class DamageSettings:
    path: str | None = None
    probabilities: str | None = None
    model: str = "auto"


@dataclass
class HazardSettings:
    epicentre: list[float] | None = None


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
class Settings(Options):
    experiment_name: str = MISSING
    network: NetworkSettings = field(default_factory=NetworkSettings)
    damage: DamageSettings = field(default_factory=DamageSettings)
    hazard: HazardSettings = field(default_factory=HazardSettings)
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


def read_settings(arguments: Sequence[str]) -> Settings:
    known = [*dict(flatten(asdict(Settings()))), *GROUPS]
    overrides, verbatim = [], {}
    for argument in arguments:
        key, equals, value = argument.partition("=")
        key = key.lstrip("+")  # Hydra would let +typo=2 pass
        if not equals:
            raise InputError(f"{argument!r} is not a setting. Write name=value, or see --help.")
        if key not in known:
            hint = suggestion(key, known) or " docs/settings.md lists them, as does --help."
            raise InputError(f"There is no setting {key!r}.{hint}")
        if key in GROUPS:
            one_of(key, value, *sorted(path.stem for path in (CONF / key).glob("*.yaml")))
        if key in VERBATIM:
            verbatim[key] = _unquoted(key, value)
        else:
            overrides.append(f"{key}={_quote_names(key, value)}")
    try:
        settings = _compose(overrides)
    except (HydraException, OmegaConfBaseException, ValueError) as error:
        raise InputError(_explain(overrides, error)) from None
    for key, text in verbatim.items():
        group, _, name = key.rpartition(".")
        setattr(getattr(settings, group) if group else settings, name, text)
    settings.check()
    return settings


def options_from(values: Mapping[str, Any]) -> Options:
    """The solving settings alone, by their dotted names."""
    known, options = dict(flatten(asdict(Options()))), OmegaConf.structured(Options)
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


def _unquoted(key: str, value: str) -> str | None:
    if len(value) > 1 and value[0] == value[-1] and value[0] in "'\"":
        return value[1:-1]
    if not value:
        raise InputError(f"{key} is empty. Give it a value, or leave it out.")
    return None if value == "null" else value


def _quote_names(key: str, value: str) -> str:
    """Hydra's grammar rejects a bare power>water."""
    if key in ("inrg.orderings", "network.layers") and re.fullmatch(r"\[[^'\"]+\]", value):
        return "[" + ",".join(f"'{name.strip()}'" for name in value[1:-1].split(",")) + "]"
    return value


def _compose(overrides: list[str]) -> Settings:
    ConfigStore.instance().store(name="schema", node=Settings)
    with initialize_config_dir(config_dir=str(CONF), version_base="1.3"):
        return cast(Settings, OmegaConf.to_object(compose("config", overrides)))


def _explain(overrides: list[str], error: Exception) -> str:
    for override in overrides:
        try:
            _compose([override])
        except (HydraException, OmegaConfBaseException, ValueError) as own:
            cause = str(own.__cause__ or own).strip().split("\n")[0].rstrip(".")
            return (
                f"{override} cannot be read: {cause}. Numbers are written as in seed=3, "
                "and lists as in 'magnitudes=[6,7]'."
            )
    return f"The settings cannot be read: {error}"
