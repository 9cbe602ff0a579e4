"""An immutable network of interdependent layers."""

from __future__ import annotations

import re
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from functools import cached_property
from typing import Any

import numpy as np

from pipeline.core.errors import InputError
from pipeline.core.names import name_key
from pipeline.model.clock import Clock, Step
from pipeline.model.components import Change, Dependency, Link, Node
from pipeline.model.crews import Allotment, Team
from pipeline.model.cut_sets import minimal_cut_sets
from pipeline.model.duty import Window
from pipeline.model.money import Value, Weighing
from pipeline.model.pipework import FULL_PRESSURE, Pipework
from pipeline.model.repair import Crew
from pipeline.model.scales import Amounts, LayerArrays, split_amounts

# (node, suppliers) pairs: the node works only if one of these suppliers does.
Needs = tuple[tuple[int, tuple[int, ...]], ...]


@dataclass(frozen=True, kw_only=True, repr=False)
class Network:
    """Layers of nodes and links, and the dependencies between them. It is immutable.

    Get one from `load_network` or `from_networkx`. Only the attributes below are public.

    Attributes:
        name: What outputs call it.
        layers: The layers' names, in order.
        crews: Each layer's number of crews.
        credit: Whom its data comes from.

    Example:
        >>> import pipeline
        >>> network = pipeline.load_network("synthetic", crews={"water": 2})
        >>> network.layers, network.crews
        (('water', 'power'), (2, 1))
    """

    name: str
    layers: tuple[str, ...]
    crews: tuple[int, ...]
    nodes: tuple[Node, ...]
    links: tuple[Link, ...]
    dependencies: tuple[Dependency, ...] = ()
    spaces: tuple[tuple[str, float], ...] = ()
    dependency_rule: str = "any"
    geographic: bool = False  # positions are longitude and latitude, not kilometres
    credit: str = ""
    omitted: tuple[str, ...] = ()  # layers that were left out, whose damage is no mistake
    cascade: bool = True
    step: Step | None = None
    start: datetime | None = None  # of step 1
    schematic: tuple[str, ...] = ()  # layers whose positions are a drawing's, not a map's
    out_of_service: tuple[Link, ...] = ()  # links that were left out, likewise
    units: tuple[tuple[str, str], ...] = ()  # of their amounts, for the layers that name one
    supplier: str = "whole"  # or "connected": it counts only if a source reaches it
    physics: tuple[tuple[str, str], ...] = ()  # that layers follow, in place of the plain flow
    pipework: tuple[Pipework, ...] = field(default=(), hash=False)  # of layers from EPANET files
    pressure: float = FULL_PRESSURE  # in metres, for full service
    teams: tuple[Team, ...] = ()  # of the layers whose crews have names
    resources: tuple[Allotment, ...] = ()
    space_changes: tuple[Change, ...] = ()
    idle_sources: tuple[int, ...] = ()  # nodes that supply in some other step
    values: tuple[tuple[str, Value], ...] = ()  # of lost service, for the layers that have one
    currency: str = ""  # of all costs and values; dollars by default
    weighing: Weighing = Weighing.PENALTIES

    def __repr__(self) -> str:
        return (
            f"Network({self.name!r}, layers={self.layers}, crews={self.crews}, "
            f"{len(self.nodes)} nodes, {len(self.links)} links)"
        )

    def __getstate__(self) -> dict[str, Any]:
        # Cached arrays would arrive read-only from Ray's object store, and compile anew.
        return {name: getattr(self, name) for name in self.__dataclass_fields__}

    @property
    def clock(self) -> Clock:
        return Clock(self.step, self.start)

    @cached_property
    def components(self) -> tuple[Node | Link, ...]:
        """All components, in the order that numbers them everywhere: the nodes, then the links."""
        return (*self.nodes, *self.links)

    @cached_property
    def node_index(self) -> dict[tuple[str, str], int]:
        return {(node.layer, node.id): i for i, node in enumerate(self.nodes)}

    @cached_property
    def layer_of(self) -> np.ndarray:
        return np.array([self.layers.index(c.layer) for c in self.components], dtype=np.int64)

    @cached_property
    def supply(self) -> np.ndarray:
        return np.array([node.supply for node in self.nodes], dtype=float)

    @cached_property
    def is_source(self) -> np.ndarray:
        """For each node, whether it supplies in any step."""
        is_source = np.array([max(node.supplies) > 0 for node in self.nodes], bool)
        is_source[list(self.idle_sources)] = True
        return is_source

    @cached_property
    def penalty(self) -> np.ndarray:
        return np.array([node.penalty for node in self.nodes], dtype=float)

    @cached_property
    def priority(self) -> np.ndarray:
        """By node, the part of its penalty that only puts a critical site first."""
        return np.array([node.priority for node in self.nodes], dtype=float)

    @property
    def ranks_sites(self) -> bool:
        """Whether a planner minimizes the critical sites' outage, and then the other costs."""
        return self.weighing is not Weighing.PENALTIES and bool(self.priority.any())

    @cached_property
    def demand(self) -> np.ndarray:
        """Each layer's total demand."""
        wanted = np.maximum(-self.supply, 0)
        return np.bincount(self.layer_of[: len(self.nodes)], wanted, len(self.layers))

    @cached_property
    def ends(self) -> np.ndarray:
        """Each link's two nodes."""
        index = self.node_index
        pairs = [(index[k.layer, k.source], index[k.layer, k.target]) for k in self.links]
        return np.array(pairs, dtype=np.int64).reshape(-1, 2)

    @cached_property
    def one_way(self) -> np.ndarray:
        return np.array([link.one_way for link in self.links], bool)

    @cached_property
    def repair_cost(self) -> np.ndarray:
        return np.array([c.repair_cost for c in self.components], dtype=float)

    @cached_property
    def space_cost(self) -> np.ndarray:
        return np.array([cost for _, cost in self.spaces], dtype=float)

    @cached_property
    def space_index(self) -> dict[str, int]:
        return {name: i for i, (name, _) in enumerate(self.spaces)}

    @cached_property
    def spaces_of(self) -> tuple[tuple[int, ...], ...]:
        index = self.space_index
        return tuple(tuple(sorted({index[s] for s in c.spaces})) for c in self.components)

    @cached_property
    def duration(self) -> np.ndarray:
        return np.array([c.duration for c in self.components], dtype=np.int64)

    @cached_property
    def needs(self) -> Needs:
        groups: dict[tuple[int, object], dict[int, float]] = defaultdict(dict)
        for d in self.dependencies:
            supplier = self.node_index[d.supplier_layer, d.supplier]
            is_alone = self.dependency_rule == "all" and d.weight is None
            group = (self.node_index[d.layer, d.node], supplier if is_alone else d.supplier_layer)
            groups[group][supplier] = 1 if d.weight is None else d.weight
        needs = ((node, each) for (node, _), w in groups.items() for each in minimal_cut_sets(w))
        return tuple(sorted((node, tuple(sorted(suppliers))) for node, suppliers in needs))

    @cached_property
    def all_teams(self) -> list[Team]:
        """The teams in the order of the layers. A layer without named crews has the usual team."""
        return [
            team
            for layer, count in zip(self.layers, self.crews, strict=True)
            for team in self.teams_of(layer) or [Team.usual(layer, count)]
        ]

    @cached_property
    def team_of(self) -> dict[Crew, Team]:
        """The team of every crew, layer by layer."""
        crews = (Crew(k, n + 1) for k, count in enumerate(self.crews) for n in range(count))
        teams = (team for team in self.all_teams for _ in range(team.size))
        return dict(zip(crews, teams, strict=True))

    @cached_property
    def crew_numbers(self) -> dict[Crew, int]:
        """Each crew's place among all, by which schedules name it."""
        return {crew: number for number, crew in enumerate(self.team_of)}

    def teams_of(self, layer: str) -> list[Team]:
        return [team for team in self.teams if team.layer == layer]

    @cached_property
    def crew_names(self) -> list[list[str]]:
        """The names of each layer's crews."""
        teams = self.all_teams
        return [[name for t in teams if t.layer == k for name in t.names] for k in self.layers]

    @cached_property
    def periods(self) -> list[int]:
        """Step 0, and those from which some value changes."""
        own = (change.step for part in self.components for change in part.changes)
        return sorted({0, *own, *(change.step for change in self.space_changes)})

    @cached_property
    def news(self) -> list[int]:
        """The steps in which a crew or a resource comes, or a value changes."""
        arrivals = (team.first for team in self.teams)
        return sorted({*self.periods, *arrivals, *(each.first for each in self.resources)})

    def period_of(self, step: int) -> int:
        """The first step of the period that a step lies in. No value changes within a period."""
        return self.periods[bisect_right(self.periods, step) - 1]

    def during(self, step: int) -> Network:
        """This network with the values of one step, and no changes."""
        if len(self.periods) == 1:
            return self
        if (first := self.period_of(step)) not in self._during:
            costs = {space: cost for since, space, cost in self.space_changes if since <= first}
            self._during[first] = replace(
                self,
                nodes=tuple(node.during(first) for node in self.nodes),
                links=tuple(link.during(first) for link in self.links),
                spaces=tuple((space, costs.get(space, cost)) for space, cost in self.spaces),
                space_changes=(),
                idle_sources=tuple(np.flatnonzero(self.is_source).tolist()),
            )
        return self._during[first]

    @cached_property
    def _during(self) -> dict[int, Network]:
        return {}

    @cached_property
    def layer_arrays(self) -> tuple[tuple[LayerArrays, Amounts], ...]:
        count, found = len(self.nodes), []
        for index, name in enumerate(self.layers):
            nodes = np.flatnonzero(self.layer_of[:count] == index)
            numbers = np.flatnonzero(self.layer_of[count:] == index)
            links = [self.links[number] for number in numbers]
            names = [*(self.nodes[node] for node in nodes), *links]
            capacity = np.array([link.capacity for link in links], float)
            amounts = split_amounts(name, self.supply[nodes], capacity, names)
            arrays = LayerArrays(
                name=name,
                nodes=nodes,
                supply=amounts.usable,
                penalty=self.penalty[nodes],
                links=numbers,
                ends=self.ends[numbers],
                capacity=amounts.capacity,
                flow_cost=np.array([link.flow_cost for link in links], float),
                one_way=self.one_way[numbers],
                names=names,
            )
            found.append((arrays, amounts))
        return tuple(found)

    @cached_property
    def usable(self) -> np.ndarray:
        """Each node's supply, cut down to what the rest of its layer could take or give."""
        usable = np.zeros(len(self.nodes))
        for layer, amounts in self.layer_arrays:
            usable[layer.nodes] = amounts.usable
        return usable

    @cached_property
    def unavoidable(self) -> np.ndarray:
        """By layer and as in `operate`, the penalties on amounts that are not `usable`.

        Engines never see them, so that a source of 1e15 does not drown every difference.
        """
        rows = []
        for layer, amounts in self.layer_arrays:
            source = self.supply[layer.nodes] > 0
            cost = amounts.unusable * layer.penalty
            rows.append((0, cost[source].sum(), cost[~source].sum()))
        return np.array(rows, float)

    @cached_property
    def derived(self) -> dict[object, Any]:
        """What other packages have worked out from this network, to keep while it lives."""
        return {}

    @property
    def is_plain(self) -> bool:
        """Whether the compiled search models all of its service."""
        return not (self.physics or len(self.periods) > 1)

    def unit_of(self, layer: str) -> str | None:
        return dict(self.units).get(layer)

    def physics_of(self, layer: int) -> str:
        """The name of a layer's kind of physics, or "" for the minimum-cost flow."""
        return dict(self.physics).get(self.layers[layer], "")

    @cached_property
    def without_dependencies(self) -> Network:
        return replace(self, dependencies=())

    def find_layer(self, name: str, setting: str) -> str:
        for layer in self.layers:
            if layer.casefold() == str(name).strip().casefold():
                return layer
        raise InputError(
            f"{setting}: there is no layer {name!r}. Choose from {', '.join(self.layers)}."
        )

    def find_crew(self, typed: str, home: int) -> Crew | None:
        """The crew with this name, or with one like `water 2`. `crew 2` is of the layer `home`."""
        name, by_name = name_key(typed), dict[str, Crew]()
        for layer, names in enumerate(self.crew_names):
            by_name |= {each.casefold(): Crew(layer, n) for n, each in enumerate(names, 1)}
        match = re.fullmatch(r"(.*?) ?(?:crew)? ?0*(\d+)", name)
        usual = match and f"{match[1] or self.layers[home].casefold()} crew {match[2]}"
        return by_name.get(name) or by_name.get(usual or "")

    def with_layers(self, names: Sequence[str]) -> Network:
        """This network with only these layers. Dependencies on the others count as met."""
        layers = tuple(dict.fromkeys(self.find_layer(name, "network.layers") for name in names))
        if not layers:
            raise InputError("network.layers: name at least one layer, as in [water,power].")
        return replace(
            self,
            layers=layers,
            omitted=(*self.omitted, *(layer for layer in self.layers if layer not in layers)),
            crews=tuple(self.crews[self.layers.index(layer)] for layer in layers),
            nodes=tuple(node for node in self.nodes if node.layer in layers),
            links=tuple(link for link in self.links if link.layer in layers),
            dependencies=tuple(
                d for d in self.dependencies if d.layer in layers and d.supplier_layer in layers
            ),
            pipework=tuple(each for each in self.pipework if each.layer in layers),
            teams=tuple(team for team in self.teams if team.layer in layers),
            values=tuple(each for each in self.values if each[0] in layers),
            resources=tuple(
                each if each.layer in ("", *layers) else each._replace(amount=0.0, layer=layers[0])
                for each in self.resources
            ),
        )

    def with_crews(self, crews: int | Mapping[str, int]) -> Network:
        """This network with a number of crews for all layers, or for each layer that is named."""
        given = crews if isinstance(crews, Mapping) else dict.fromkeys(self.layers, crews)
        counts = dict(zip(self.layers, self.crews, strict=True))
        for name, count in given.items():
            if isinstance(count, bool) or not isinstance(count, int) or not 1 <= count <= 1000:
                raise InputError(
                    f"network.crews: {count!r} is not a whole number from 1 to 1000. "
                    "Write network.crews=2, or network.crews={water:2}."
                )
            teams = self.teams_of(layer := self.find_layer(name, "network.crews"))
            if len(teams) > 1 and count != counts[layer]:
                raise InputError(
                    f"network.crews: {layer} has several rows in the table crews. Change those."
                )
            counts[layer] = count
        resized = (
            team._replace(size=counts[team.layer]) if len(self.teams_of(team.layer)) == 1 else team
            for team in self.teams
        )
        return replace(self, crews=tuple(counts.values()), teams=tuple(resized))

    def with_extra_crew(self, layer: str) -> Network:
        """This network with one more crew in a layer, which stays and can repair anything.

        It keeps the daily hours of the layer's first crew.
        """
        crews = tuple(n + (k == layer) for k, n in zip(self.layers, self.crews, strict=True))
        name = f"{layer} crew {crews[self.layers.index(layer)]}"
        extra = [
            Team(name, layer, windows=tuple(Window(hours=w.hours, rota=w.rota) for w in t.windows))
            for t in self.teams_of(layer)[:1]
        ]
        return replace(self, crews=crews, teams=(*self.teams, *extra))
