"""The scenarios that the settings ask for, checked before any work starts."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import asdict, fields
from pathlib import Path

from pipeline.config.compose import PATHS, read_settings
from pipeline.config.settings import Settings, flatten
from pipeline.core.errors import InputError
from pipeline.core.messages import warn
from pipeline.damage.read import read_damage
from pipeline.engines.options import Options
from pipeline.evaluation.physics.registry import followed_kinds
from pipeline.hazard.sampling import Chances, Sampler, make_sampler, read_probabilities
from pipeline.methods.orderings import lead_chances, orderings
from pipeline.methods.solving import check_scenario, possible_methods, to_repair
from pipeline.networks.load import load
from pipeline.scenarios.event import Event
from pipeline.scenarios.scenario import Magnitude, Scenario
from pipeline.store.fingerprints import damage_digest, network_digest
from pipeline.store.identity import Identity, shortened
from pipeline.tabular.problems import suggestion

# These settings change no stored result, or count through a hash of what they lead to.
FREE = (
    *("experiment_name", "magnitudes", "scenarios", "only", "solver", "batch_size", "output"),
    *("report", "ray.", "files.", *PATHS, "hazard.crs", "step", "pooled", "time_limit"),
    *("network.crews", "network.surplus_penalty", "network.max_velocity", "network.nearest"),
    *("start", "inrg.leader", "uncertainty", "simulate", "hazard.magnitude"),
    *("budget", "rates", "recovery", "discount", "life"),
)
CHECKED = 200  # sampled scenarios a magnitude, before any work; a task checks its own too


class Study:
    def __init__(self, settings: Settings) -> None:
        self.settings, damage = settings, settings.damage
        self.options = Options(**{f.name: getattr(settings, f.name) for f in fields(Options)})
        self.network = load(
            settings.network, settings.files, settings.clock, settings.hydraulics.pressure
        )
        orderings(self.network, settings)
        self._leads = lead_chances(self.network, settings)
        settings.methods = possible_methods(self.network, settings.methods)
        if sum(map(bool, (damage.path, damage.probabilities, settings.hazard.is_real))) > 1:
            raise InputError(
                "Give only one of damage.path, damage.probabilities, "
                "and hazard.motion or hazard.map."
            )
        if damage.probabilities:
            path = Path(damage.probabilities).expanduser()
            self.network = read_probabilities(path, self.network, settings.files)

        self.sampler: Sampler | None = None
        self.given: dict[tuple[Magnitude, int], Event] = {}
        self.numbers: dict[Magnitude, Sequence[int]] = {}
        if damage.path:
            path = Path(damage.path).expanduser()
            fails_at = settings.hazard.fails_at
            self._take(read_damage(path, self.network, settings.files, fails_at))
        else:
            self._prepare_sampling()
        first = settings.certify
        self.last_certified = {
            magnitude: max(numbers[: None if first == "all" else first][-1:], default=-1)
            for magnitude, numbers in self.numbers.items()
        }
        if settings.only is not None:
            self._keep_only(settings.only)

    def _take(self, events: list[Event]) -> None:
        self.given = {(event.magnitude, event.number): event for event in events}
        for magnitude in dict.fromkeys(event.magnitude for event in events):
            self.numbers[magnitude] = sorted(n for m, n in self.given if m == magnitude)

    def _prepare_sampling(self) -> None:
        settings = self.settings
        sampler = make_sampler(self.network, settings.damage.model, settings.hazard, settings.files)
        self.sampler, self.network = sampler, sampler.network
        magnitudes: Sequence[Magnitude] = settings.magnitudes
        if sampler.magnitudes == {None}:
            if settings.magnitudes != read_settings([]).magnitudes:
                warn(
                    f"magnitudes is not used: the probabilities or the map of {self.network.name} "
                    "have none."
                )
            magnitudes = [None]
        for magnitude in magnitudes:
            sampler.sample(settings.seed, magnitude, 0)  # raises if it cannot be done
        # Where every component is certain to fail or to stand, there is only one scenario.
        certain = (
            magnitudes == [None]
            and isinstance(sampler, Chances)
            and set(sampler.at(None)) <= {0, 1}
        )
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
        if self.sampler is None:
            return self.given[magnitude, number]
        return self.sampler.sample(self.settings.seed, magnitude, number)

    def scenario(self, event: Event) -> Scenario:
        return to_repair(
            event.on(self.network, self.settings.seed, self.settings.horizon), self.options
        )

    def certifies(self, magnitude: Magnitude, number: int) -> bool:
        return number <= self.last_certified[magnitude]

    @property
    def hazard(self) -> str:
        """Where the damage comes from, in words."""
        if self.sampler is None:
            name = Path(self.settings.damage.path or "").name
            return f"No hazard model: the damage is as given in {name}."
        return self.sampler.describe()

    def check_sizes(self) -> None:
        """Refuse now what could not finish later."""
        for magnitude, numbers in self.numbers.items():
            events = [
                self.event(magnitude, n) for n in (numbers if self.given else numbers[:CHECKED])
            ]
            for event in sorted(events, key=lambda event: -len(event.damaged))[:3]:
                check_scenario(self.scenario(event), self.settings.methods, self.settings)

    def identity(self) -> Identity:
        identity = {
            key: value for key, value in flatten(asdict(self.settings)) if not key.startswith(FREE)
        }
        if self.settings.network.name != "shelby":
            del identity["network.dependencies"]
        damage = damage_digest(self.given.values(), with_light_damage=self.settings.repair == "all")
        content: Identity = {
            "network.crews": list(self.network.crews),
            "network.layers": list(self.network.layers),
            "network.supplier": self.network.supplier,
            "inrg.leader": None if self._leads is None else self._leads.tolist(),
            "network content": network_digest(self.network),
            "damage content": damage if self.given else None,
            "hazard content": self.sampler and self.sampler.digest,
        }
        for kind in followed_kinds(self.network).values():
            content |= kind.run_identity()
        return shortened(identity | content)


def spellings(magnitude: Magnitude) -> tuple[str, ...]:
    return ("none",) if magnitude is None else (repr(magnitude), f"{magnitude:g}")
