"""A network with the damage of one event, and the arrays by item that follow from it."""

from __future__ import annotations

import struct
import zlib
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from pipeline.model.clock import Ends
from pipeline.model.crews import Team
from pipeline.model.network import Needs, Network
from pipeline.model.repair import Crew, Repair
from pipeline.model.spread import Spread
from pipeline.scenarios.dependency_graph import dependency_graph_of, scratch_for
from pipeline.scenarios.kernels.cascade import DependencyGraph, propagate_cascade
from pipeline.scheduling.constraints import Constraints
from pipeline.scheduling.horizon import default_horizon
from pipeline.scheduling.schedule import Schedule

Magnitude = float | None  # None for an event that has none
MAGNITUDES = (0, 12)


def random_stream(
    seed: int, magnitude: float | None, number: int, purpose: str
) -> np.random.Generator:
    """Randomness that depends on nothing but its arguments."""
    bits = 0 if magnitude is None else struct.unpack("<Q", struct.pack("<d", magnitude))[0]
    return np.random.default_rng([seed, bits, number, zlib.crc32(purpose.encode())])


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
    def item_of(self) -> dict[int, int]:
        """The item of each damaged component."""
        return {component: item for item, component in enumerate(self.damaged)}

    @cached_property
    def layer_of(self) -> np.ndarray:
        return self.network.layer_of[self.components]

    @cached_property
    def players(self) -> tuple[int, ...]:
        return tuple(range(len(self.network.layers)))

    @cached_property
    def _given(self) -> list[tuple[int, Repair]]:
        return [(self.item_of[repair.component], repair) for repair in self.repairs]

    @property
    def all_damage(self) -> list[Repair]:
        """A repair for every damaged component, with the light damage that is not listed last."""
        given = dict(self._given)
        listed = (given.get(item, Repair(c)) for item, c in enumerate(self.damaged))
        return [*listed, *self.unlisted]

    @cached_property
    def under_way(self) -> dict[int, Crew]:
        """The crew of each item that was begun and paid for earlier. No method may move those."""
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
    def spreads(self) -> dict[int, Spread]:
        """By item, of the durations that are uncertain."""
        parts = self.network.components
        works = (r.work or parts[r.component].work for r in self.all_damage[: len(self.damaged)])
        return {item: work.spread for item, work in enumerate(works) if work.spread}

    @cached_property
    def longest_first(self) -> list[int]:
        """The items by duration. Ties are drawn: the network's order would favour suppliers."""
        tie_keys = random_stream(self.seed, None, 0, "ties").random(len(self.damaged))
        return np.lexsort((tie_keys, -self.durations)).tolist()

    @cached_property
    def has_durations(self) -> bool:
        """Whether crews do not all come free in every step."""
        constraints = self.constraints
        return bool((constraints.longest_spans != 1).any() or constraints.busy_until.any())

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
    def dependency_graph(self) -> DependencyGraph:
        return dependency_graph_of(self.network, self.needs)

    @cached_property
    def constraints(self) -> Constraints:
        return Constraints(self.network, self.components, self.durations, dict(self._given))

    @property
    def has_constraints(self) -> bool:
        """Whether its crews or resources go beyond the plain model's."""
        return self.constraints.bind

    @property
    def is_plain(self) -> bool:
        """Whether the plain model, and so the fast search, states all of the scenario."""
        return self.network.is_plain and not self.has_constraints

    @cached_property
    def plain(self) -> Scenario:
        """The same items in the plain model. If no value changes, no plan costs more there."""
        if self.is_plain:
            return self
        at_home = self.constraints.keeps_crews_home
        teams = (  # They still arrive late, but then stay, and follow no other rule.
            Team(t.name, t.layer, t.size, (t.layer.casefold(),) if at_home else (), t.first)
            for t in self.network.teams
        )
        network = self.network.during(self.typical_step)
        network = replace(network, physics=(), teams=tuple(teams), resources=())
        repairs = tuple(repair._replace(reserved=None) for repair in self.repairs)
        return replace(self, network=network, repairs=repairs, fixed_horizon=self.horizon)

    @cached_property
    def with_whole_suppliers(self) -> Scenario:
        """The same items, with suppliers that count even if no source reaches them."""
        if not self.dependency_graph.connected:
            return self
        return self.on(replace(self.network, supplier="whole"))

    @property
    def typical_step(self) -> int:
        """The step whose values the plain model takes. It is early, as most of the cost is."""
        return self.horizon // 8 + 1

    def during(self, step: int) -> Scenario:
        """The same scenario, in which that step's values hold throughout."""
        if (network := self.network.during(step)) is self.network:
            return self
        if id(network) not in self._during:
            self._during[id(network)] = self.on(network)
        return self._during[id(network)]

    @cached_property
    def _during(self) -> dict[int, Scenario]:
        return {}

    def periods(self, steps: range) -> list[tuple[range, Scenario]]:
        """These steps, in stretches in which no value changes."""
        starts = [steps.start, *(s for s in self.network.periods if steps.start < s < steps.stop)]
        return [(range(a, b), self.during(a)) for a, b in pairwise([*starts, steps.stop])]

    def unavoidable(self, layers: tuple[int, ...], steps: range) -> float:
        """What the layers pay in these steps for amounts that no repair could deliver."""
        return sum(
            float(then.network.unavoidable[list(layers)].sum()) * len(part)
            for part, then in self.periods(steps)
        )

    @cached_property
    def horizon(self) -> int:
        return self.default_horizon if self.fixed_horizon is None else self.fixed_horizon

    @cached_property
    def default_horizon(self) -> int:
        return default_horizon(self.constraints)

    @cached_property
    def name(self) -> str:
        return self.label or str(self.number)

    def on(self, network: Network) -> Scenario:
        """The same damage and horizon on a network with the same components."""
        return replace(self, network=network, fixed_horizon=self.horizon)

    def with_light_damage(self) -> Scenario:
        """The same scenario, in which the `unlisted` repairs are items too."""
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

    def no_repairs(self) -> Schedule:
        """The schedule that starts nothing. Repairs that are under way still end."""
        return self.constraints.under_way()

    def outlay(self, items: Iterable[int], starts: Iterable[int] | None = None) -> float:
        """What one payer spends on repairs that start in these steps, or else all in one."""
        items = list(items)
        if starts is not None and len(self.network.periods) > 1:
            by_period = defaultdict(list)
            for item, start in zip(items, starts, strict=True):
                by_period[self.network.period_of(start)].append((item, start))
            return sum(self.during(k).outlay(*zip(*v, strict=True)) for k, v in by_period.items())
        when = zip(items, [0] * len(items) if starts is None else starts, strict=True)
        prepared = sorted(
            {(start, space) for item, start in when for space in self.spaces_of[item]}
        )
        spaces = [space for _, space in prepared]
        return float(self.repair_costs[items].sum() + self.network.space_cost[spaces].sum())

    def random(self, purpose: str) -> np.random.Generator:
        """A stream of this scenario's own for each purpose, so that no draw shifts another."""
        return random_stream(self.seed, self.magnitude, self.number, purpose)

    def ready(self, ends: Ends) -> np.ndarray:
        """For every component, the step from which it is usable: repaired, and supplied."""
        network = self.network
        steps = np.zeros(len(network.components), dtype=np.int64)
        steps[self.components] = ends * self.stops
        propagate_cascade(self.dependency_graph, steps, scratch_for(len(network.nodes)))
        return steps
