"""A damaged network, and the plans that repair it."""

from __future__ import annotations

import struct
import zlib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pipeline.model.kernels.working import NEVER as NEVER
from pipeline.model.kernels.working import Wiring, delay
from pipeline.model.network import Needs, Network
from pipeline.model.wiring import room_for, wiring_of

# A plan holds the step from which each of a scenario's damaged components works again.
Plan = np.ndarray
Magnitude = float | None  # None for an event that has none
MAGNITUDES = (0, 12)
_FIRST_FIELDS = ("component", "duration", "cost", "crew")


def random_stream(
    seed: int, magnitude: float | None, number: int, purpose: str
) -> np.random.Generator:
    """Randomness that depends on nothing but its arguments."""
    bits = 0 if magnitude is None else struct.unpack("<Q", struct.pack("<d", magnitude))[0]
    return np.random.default_rng([seed, bits, number, zlib.crc32(purpose.encode())])


def makespan(durations: Sequence[int], crews: int) -> int:
    """The step by which these repairs are done, in any order, if no crew idles."""
    return (sum(durations) - max(durations)) // crews + max(durations) if durations else 0


class Crew(NamedTuple):
    layer: int  # its home
    number: int  # from 1


class Repair(NamedTuple):
    """What one event says of one damaged component. None leaves the network's value."""

    component: int
    duration: int | None = None
    cost: float | None = None
    crew: Crew | None = None  # if it is under way; `duration` is then the time left
    light: bool = False  # the component works meanwhile
    leak: float = 0.0  # the area in cm² through which it loses water meanwhile

    def __repr__(self) -> str:
        """As fingerprints spell it: a field that came after format 2 only if it is set."""
        defaults = self._field_defaults
        fields = [f for f in self._fields if f in _FIRST_FIELDS or getattr(self, f) != defaults[f]]
        return f"Repair({', '.join(f'{name}={getattr(self, name)!r}' for name in fields)})"


@dataclass(frozen=True, eq=False)
class Scenario:
    """A network with the damage of one event. It is immutable.

    Get one from `sample_damage`, `given_damage` or `read_damage`. Only the attributes below are
    public. In the code, an *item* is a position in `damaged`, which is in the network's order.

    Attributes:
        network: The network that is damaged.
        magnitude: The moment magnitude, or None for an event that has none.
        number: Its number among the scenarios of that magnitude.
        label: Its name in a damage table, or None.
        horizon: The last step that is costed, unless `solve` is given another.

    Example:
        >>> import pipeline
        >>> pipeline.sample_damage(pipeline.load_network("example")).horizon
        3
    """

    network: Network
    damaged: tuple[int, ...]
    magnitude: float | None = None
    number: int = 0
    label: str | None = None
    seed: int = 0
    fixed_horizon: int | None = None
    repairs: tuple[Repair, ...] = ()
    unlisted: tuple[Repair, ...] = ()  # light damage, which counts only if all is to be repaired

    def __repr__(self) -> str:
        return (
            f"Scenario({self.network.name!r}, magnitude={self.magnitude}, "
            f"number={self.number}, {len(self.damaged)} damaged)"
        )

    @cached_property
    def components(self) -> np.ndarray:
        return np.array(self.damaged, dtype=np.int64)

    @cached_property
    def layer_of(self) -> np.ndarray:
        return self.network.layer_of[self.components]

    @cached_property
    def players(self) -> tuple[int, ...]:
        return tuple(range(len(self.network.layers)))

    @cached_property
    def _given(self) -> list[tuple[int, Repair]]:
        items = np.searchsorted(self.components, [repair.component for repair in self.repairs])
        return list(zip(items.tolist(), self.repairs, strict=True))

    @cached_property
    def under_way(self) -> dict[int, Crew]:
        """By item. These were begun and paid for earlier, and no method may move them."""
        return {item: repair.crew for item, repair in self._given if repair.crew}

    @cached_property
    def stops(self) -> np.ndarray:
        """By item, whether its damage puts it out of service."""
        stops = np.ones(len(self.damaged), bool)
        stops[[item for item, repair in self._given if repair.light]] = False
        return stops

    @cached_property
    def leaks(self) -> np.ndarray:
        leaks = np.zeros(len(self.damaged))
        for item, repair in self._given:
            leaks[item] = repair.leak
        return leaks

    @cached_property
    def durations(self) -> np.ndarray:
        durations = self.network.duration[self.components]
        for item, repair in self._given:
            durations[item] = repair.duration or durations[item]
        return durations

    @cached_property
    def longest_first(self) -> list[int]:
        """The items. Ties fall by lot: the network's order would favour nodes, and so suppliers."""
        lots = random_stream(self.seed, None, 0, "ties").random(len(self.damaged))
        return np.lexsort((lots, -self.durations)).tolist()

    @cached_property
    def has_durations(self) -> bool:
        return bool((self.durations != 1).any() or self.under_way)

    @cached_property
    def repair_costs(self) -> np.ndarray:
        costs = self.network.repair_cost[self.components]
        for item, repair in self._given:
            if repair.crew or repair.cost is not None:
                costs[item] = 0 if repair.crew else repair.cost
        return costs

    @cached_property
    def spaces_of(self) -> list[tuple[int, ...]]:
        spaces = self.network.spaces_of
        return [() if i in self.under_way else spaces[c] for i, c in enumerate(self.damaged)]

    @cached_property
    def needs(self) -> Needs:
        """Without cascades, a dependency counts only between two damaged nodes."""
        if self.network.cascade:
            return self.network.needs
        damaged = set(self.components[self.stops].tolist())
        return tuple(
            (node, kept)
            for node, suppliers in self.network.needs
            if node in damaged and (kept := tuple(s for s in suppliers if s in damaged))
        )

    @cached_property
    def wiring(self) -> Wiring:
        return wiring_of(self.network, self.needs)

    @property
    def is_plain(self) -> bool:
        return self.network.is_plain

    @cached_property
    def plain(self) -> Scenario:
        """A relaxation: the same items, and no plan costs more than it does here."""
        return (
            self if self.is_plain else self.on(replace(self.network, physics=(), supplier="whole"))
        )

    @cached_property
    def horizon(self) -> int:
        return self.default_horizon if self.fixed_horizon is None else self.fixed_horizon

    @cached_property
    def default_horizon(self) -> int:
        """What the slowest player needs."""
        return max(
            makespan([*self.durations[self.items((k,))].tolist(), *self.engaged((k,))], crews)
            for k, crews in enumerate(self.network.crews)
        )

    @cached_property
    def name(self) -> str:
        return self.label or str(self.number)

    def on(self, network: Network) -> Scenario:
        """The same damage and horizon on a network with the same components."""
        return replace(self, network=network, fixed_horizon=self.horizon)

    def with_light_damage(self) -> Scenario:
        if not self.unlisted:
            return self
        damaged = tuple(sorted((*self.damaged, *(repair.component for repair in self.unlisted))))
        return replace(self, damaged=damaged, repairs=self.repairs + self.unlisted, unlisted=())

    def items(self, layers: tuple[int, ...]) -> np.ndarray:
        """The damage of these layers that no crew has taken yet."""
        if layers not in self._items:
            chosen = np.isin(self.layer_of, layers)
            chosen[list(self.under_way)] = False
            self._items[layers] = np.flatnonzero(chosen)
        return self._items[layers].copy()

    @cached_property
    def _items(self) -> dict[tuple[int, ...], np.ndarray]:
        return {}

    def engaged(self, layers: tuple[int, ...]) -> list[int]:
        """The last step of each repair that a crew of these layers has under way."""
        return [int(self.durations[i]) for i, c in self.under_way.items() if c.layer in layers]

    def no_repairs(self) -> Plan:
        """The plan that starts nothing."""
        plan = np.full(len(self.damaged), NEVER, dtype=np.int64)
        plan[list(self.under_way)] = self.durations[list(self.under_way)]
        return plan

    def starts(self, plan: Plan) -> np.ndarray:
        return np.where(plan == NEVER, NEVER, plan - self.durations + 1)

    def outlay(self, items: Iterable[int], starts: Iterable[int] | None = None) -> float:
        """What one payer spends on repairs that start in these steps, or else all in one."""
        items = list(items)
        when = zip(items, [0] * len(items) if starts is None else starts, strict=True)
        prepared = sorted(
            {(start, space) for item, start in when for space in self.spaces_of[item]}
        )
        spaces = [space for _, space in prepared]
        return float(self.repair_costs[items].sum() + self.network.space_cost[spaces].sum())

    def random(self, purpose: str) -> np.random.Generator:
        return random_stream(self.seed, self.magnitude, self.number, purpose)

    def ready(self, plan: Plan) -> np.ndarray:
        """For every component, the step from which it is usable: repaired, and supplied."""
        network = self.network
        steps = np.zeros(len(network.components), dtype=np.int64)
        steps[self.components] = plan * self.stops
        delay(self.wiring, steps, room_for(len(network.nodes)))
        return steps
