"""The scenarios that the settings ask for, checked before any work starts."""

from __future__ import annotations

import hashlib
from collections.abc import Sequence
from dataclasses import asdict, fields
from pathlib import Path
from typing import Any

from pipeline.config.settings import Settings, flatten, read_settings
from pipeline.core.errors import InputError
from pipeline.core.messages import warn
from pipeline.engines.options import Options
from pipeline.hazard import sampling
from pipeline.hazard.damage import Event, read_damage
from pipeline.methods.orderings import orderings
from pipeline.methods.solving import check_scenario
from pipeline.model.scenario import Magnitude, Scenario
from pipeline.networks.load import load
from pipeline.tabular.problems import suggestion

# These settings change no stored result, or count through a hash of what they lead to.
FREE = (
    *("experiment_name", "magnitudes", "scenarios", "only", "solver", "batch_size", "output"),
    *("report", "ray.", "files.", "damage.path", "damage.probabilities", "network.path"),
    "network.crews",
)


class Study:
    def __init__(self, settings: Settings) -> None:
        self.settings, damage = settings, settings.damage
        self.options = Options(**{f.name: getattr(settings, f.name) for f in fields(Options)})
        self.network = load(settings.network, settings.files)
        orderings(self.network, settings)
        if damage.path and damage.probabilities:
            raise InputError("Give damage.path or damage.probabilities, not both.")
        if damage.probabilities:
            path = Path(damage.probabilities).expanduser()
            self.network = sampling.read_probabilities(path, self.network, settings.files)

        self.given: dict[tuple[Magnitude, int], Event] = {}
        self.numbers: dict[Magnitude, Sequence[int]] = {}
        if damage.path:
            self._take(read_damage(Path(damage.path).expanduser(), self.network, settings.files))
        else:
            self._prepare_sampling()
        first = settings.certify
        self._last_certified = {
            magnitude: max(numbers[: None if first == "all" else first], default=-1)
            for magnitude, numbers in self.numbers.items()
        }
        if settings.only is not None:
            self._keep_only(settings.only)

    def _take(self, events: list[Event]) -> None:
        self.given = {(event.magnitude, event.number): event for event in events}
        for magnitude in dict.fromkeys(event.magnitude for event in events):
            self.numbers[magnitude] = sorted(n for m, n in self.given if m == magnitude)

    def _prepare_sampling(self) -> None:
        settings, network = self.settings, self.network
        model = (settings.damage.model, settings.hazard.epicentre)
        magnitudes: Sequence[Magnitude] = settings.magnitudes
        if not sampling.uses_hazard(network, *model) and (
            sampling.listed_magnitudes(network) == {None}
        ):
            if settings.magnitudes != read_settings([]).magnitudes:
                warn(f"magnitudes is not used: the probabilities of {network.name} have none.")
            magnitudes = [None]
        self._chances = {m: sampling.probabilities(network, m, *model) for m in magnitudes}
        # Where every component is certain to fail or to stand, there is only one scenario.
        certain = magnitudes == [None] and set(self._chances[None]) <= {0, 1}
        self.numbers = dict.fromkeys(magnitudes, range(1 if certain else settings.scenarios))

    def _keep_only(self, wanted: str) -> None:
        """A scenario's name or number, after its magnitude if need be: 3, 7:3, Set15/Sce39."""
        labels = {key: event.label or "" for key, event in self.given.items()}
        keys = [key for key, label in labels.items() if label == wanted]
        if not keys:
            size, _, number = wanted.rpartition(":")
            keys = [
                (m, int(number))
                for m, numbers in self.numbers.items()
                if number.isdecimal() and int(number) in numbers and size in ("", *spellings(m))
            ]
        if not keys:
            hint = suggestion(wanted, labels.values()) or " Give a name, or magnitude:number."
            raise InputError(f"only={wanted} matches no scenario.{hint}")
        self.numbers = {magnitude: [number] for magnitude, number in keys}

    def event(self, magnitude: Magnitude, number: int) -> Event:
        if self.given:
            return self.given[magnitude, number]
        damaged = sampling.sample(self._chances[magnitude], self.settings.seed, magnitude, number)
        return Event(magnitude, number, None, damaged)

    def scenario(self, event: Event) -> Scenario:
        return event.on(self.network, self.settings.seed, self.settings.horizon)

    def certifies(self, magnitude: Magnitude, number: int) -> bool:
        return number <= self._last_certified[magnitude]

    def typical_damage(self, magnitude: Magnitude, number: int) -> float:
        if self.given:
            return len(self.given[magnitude, number].damaged)
        return float(self._chances[magnitude].sum())

    def check_sizes(self) -> None:
        """Refuse now what could not finish later."""
        asked = (self.settings.methods, self.settings)
        try:
            everything = tuple(range(len(self.network.components)))
            check_scenario(self.scenario(Event(None, 0, None, everything)), *asked)
        except InputError:
            for magnitude, numbers in self.numbers.items():
                for number in numbers:
                    check_scenario(self.scenario(self.event(magnitude, number)), *asked)

    def identity(self) -> dict[str, Any]:
        """All that decides a scenario's results. Runs that share it can share a folder."""
        identity = {
            key: value for key, value in flatten(asdict(self.settings)) if not key.startswith(FREE)
        }
        events = ascii(sorted(map(ascii, map(tuple, self.given.values())))).encode()
        return identity | {
            "network.crews": list(self.network.crews),
            "network.layers": list(self.network.layers),
            "network content": self.network.digest,
            "damage content": hashlib.sha256(events).hexdigest() if self.given else None,
        }


def spellings(magnitude: Magnitude) -> tuple[str, ...]:
    return ("none",) if magnitude is None else (repr(magnitude), f"{magnitude:g}")
