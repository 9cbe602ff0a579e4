"""Where the scenarios come from, and how much each counts.

A source has *strata*: its magnitudes, or its given scenarios. The expected loss is the sum over the
strata of a weight times the mean loss.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple, Protocol

import numpy as np

from pipeline.hazard.sampling import Sampler
from pipeline.model.network import Network
from pipeline.model.repair import Repair
from pipeline.model.upgrade import NO_EFFECT, Effect
from pipeline.scenarios.event import Event
from pipeline.scenarios.scenario import Magnitude, random_stream
from pipeline.tabular.units import PERCENT

Damage = dict[int, Repair]  # by component
Effects = Mapping[int, Effect]  # likewise
Rates = Mapping[Magnitude, float] | None


class Stratum(NamedTuple):
    """Scenarios that are alike but for their draws.

    Attributes:
        magnitude: Theirs.
        weight: Events a year; or without rates, the stratum's share of all.
        size: How many scenarios a sample has of it.
        event: The given damage, if it is not sampled.
    """

    magnitude: Magnitude
    weight: float
    size: int
    event: Event | None = None


class Drawer(Protocol):
    def __call__(self, stratum: Stratum, number: int, draws: np.ndarray | None) -> Damage:
        """One scenario's damage. `draws` replace the uniform numbers of those that `can_fail`."""
        ...


class Source(Protocol):
    """Sampled or given damage.

    Attributes:
        magnitudes: Those that it has.
        intensity_units: The units that the title of the column `withstands` may name.
    """

    magnitudes: list[Magnitude]
    intensity_units: set[str]

    def is_random(self, effects: Iterable[Effect]) -> bool:
        """Whether draws decide the damage, so that a sample differs from the population."""
        ...

    def strata(self, rates: Rates, scenarios: int) -> list[Stratum]:
        """The strata, for so many scenarios a magnitude."""
        ...

    def can_fail(self, stratum: Stratum) -> np.ndarray:
        """The components that may be damaged."""
        ...

    def obstacle(self, component: int, effect: Effect) -> tuple[str, str] | None:
        """The column of the table of upgrades whose effect cannot be applied, and the reason."""
        ...

    def drawer(self, effects: Effects) -> Drawer:
        """It gives damage with these effects. All drawers use the same random numbers."""
        ...


def _damage_of(event: Event) -> Damage:
    plain = {component: Repair(component) for component in event.damaged}
    return plain | {repair.component: repair for repair in (*event.repairs, *event.unlisted)}


class SampledDamage:
    """The `Source` for a hazard model, a map or probabilities."""

    def __init__(self, sampler: Sampler, magnitudes: Sequence[Magnitude], seed: int) -> None:
        self._sampler, self.magnitudes, self._seed = sampler, list(magnitudes), seed
        self.obstacle, self.intensity_units = sampler.obstacle, {"g", *PERCENT}

    def is_random(self, effects: Iterable[Effect]) -> bool:
        return True

    def strata(self, rates: Rates, scenarios: int) -> list[Stratum]:
        weights = rates or dict.fromkeys(self.magnitudes, 1 / len(self.magnitudes))
        return [Stratum(magnitude, weights[magnitude], scenarios) for magnitude in self.magnitudes]

    def can_fail(self, stratum: Stratum) -> np.ndarray:
        return self._sampler.can_fail(stratum.magnitude)

    def drawer(self, effects: Effects) -> Drawer:
        sampler = self._sampler.strengthened(effects) if effects else self._sampler

        def draw(stratum: Stratum, number: int, draws: np.ndarray | None) -> Damage:
            return _damage_of(sampler.sample(self._seed, stratum.magnitude, number, draws))

        return draw


class GivenDamage:
    """The `Source` for a list of scenarios.

    Under a failure factor between 0 and 1, a component stays damaged with that probability. Only
    then does a given scenario need draws.
    """

    def __init__(self, network: Network, events: Sequence[Event], seed: int) -> None:
        self._events, self._seed, self._network = events, seed, network
        self._counts = Counter(event.magnitude for event in events)
        self.magnitudes = list(self._counts)
        self.intensity_units = {each.intensity_unit for e in events for each in e.entries}
        self._unmeasured: dict[int, Event] = {}  # by component, an event that gives no intensity
        for event in events:
            lacking = _damage_of(event).keys() - event.intensities.keys()
            self._unmeasured |= dict.fromkeys(lacking, event)

    def is_random(self, effects: Iterable[Effect]) -> bool:
        return any(0 < effect.failure_factor < 1 for effect in effects)

    def strata(self, rates: Rates, scenarios: int) -> list[Stratum]:
        strata = []
        for event in self._events:
            count = self._counts[event.magnitude]
            weight = rates[event.magnitude] / count if rates else 1 / len(self._events)
            size = max(math.ceil(scenarios / count), min(scenarios, 2))  # A variance needs two.
            strata.append(Stratum(event.magnitude, weight, size, event))
        return strata

    def can_fail(self, stratum: Stratum) -> np.ndarray:
        return np.array(sorted(_damage_of(stratum.event)) if stratum.event else [], np.int64)

    def obstacle(self, component: int, effect: Effect) -> tuple[str, str] | None:
        if effect.category:
            return "class", (
                "a class needs shaking, and the damage is given. Sample it with hazard.motion or "
                "hazard.map, or use failure_factor or withstands instead."
            )
        if effect.withstands > NO_EFFECT.withstands and component in self._unmeasured:
            event, part = self._unmeasured[component], self._network.components[component]
            return "withstands", (
                f"scenario {event.label or event.number} damages {part.title} without a number in "
                "the column intensity. Add one to the damage table."
            )
        return None

    def drawer(self, effects: Effects) -> Drawer:
        def draw(stratum: Stratum, number: int, draws: np.ndarray | None) -> Damage:
            event = stratum.event or Event(None, 0, None, ())
            damage, intensities = _damage_of(event), event.intensities
            if draws is None:
                purpose = f"damage {event.number}"
                draws = random_stream(self._seed, event.magnitude, number, purpose).random(
                    len(damage)
                )
            return {
                component: damage[component]
                for component, uniform in zip(sorted(damage), draws.tolist(), strict=True)
                if uniform < (effect := effects.get(component, NO_EFFECT)).failure_factor
                and intensities.get(component, math.inf) > effect.withstands
            }

        return draw
