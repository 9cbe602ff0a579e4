"""An immutable network of interdependent layers."""

from __future__ import annotations

import hashlib
import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from pipeline.core.errors import InputError
from pipeline.model.clock import Step
from pipeline.model.flow import LayerArrays, build_flow, map_state
from pipeline.model.kernels.simplex import Flow
from pipeline.model.pipework import FULL_PRESSURE, Pipework
from pipeline.model.scales import Amounts, split_amounts

DEFAULT_PENALTY = 1e6
# (node, suppliers) pairs: the node works only if one of these suppliers does.
Needs = tuple[tuple[int, tuple[int, ...]], ...]


@dataclass(frozen=True, kw_only=True)
class Component:
    """What nodes and links share."""

    layer: str
    id: str
    repair_cost: float = 0.0
    spaces: tuple[str, ...] = ()
    # (magnitude, probability) pairs. A magnitude of None is an event that has none.
    failure: tuple[tuple[float | None, float], ...] = ()
    # Median ground acceleration in g, and the log standard deviation.
    fragility: tuple[float, float] | None = None
    duration: int = 1  # steps
    category: str = ""  # the `class` column: a Hazus class, or a name of the user's
    kind: str = ""  # what it is, such as "pump"
    guid: str = ""


@dataclass(frozen=True, kw_only=True)
class Node(Component):
    supply: float = 0.0  # negative at a consumer
    surplus_penalty: float = DEFAULT_PENALTY
    deficit_penalty: float = DEFAULT_PENALTY
    position: tuple[float, float] | None = None

    @property
    def penalty(self) -> float:
        """The one of its two penalties that this node can incur."""
        return self.surplus_penalty if self.supply > 0 else self.deficit_penalty

    def __str__(self) -> str:
        return f"node {self.id}"


@dataclass(frozen=True, kw_only=True)
class Link(Component):
    source: str
    target: str
    capacity: float = math.inf
    flow_cost: float = 0.0
    one_way: bool = False
    length: float | None = None  # km
    diameter: float | None = None  # m
    reactance: float | None = None

    def __str__(self) -> str:
        return f"link {self.source} to {self.target}"


class Dependency(NamedTuple):
    layer: str
    node: str
    supplier_layer: str
    supplier: str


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
    schematic: tuple[str, ...] = ()  # layers whose positions are a drawing's, not a map's
    out_of_service: tuple[Link, ...] = ()  # links that were left out, likewise
    units: tuple[tuple[str, str], ...] = ()  # of their amounts, for the layers that name one
    supplier: str = "whole"  # or "connected": it counts only if a source reaches it
    physics: tuple[tuple[str, str], ...] = ()  # that layers follow, in place of the plain flow
    pipework: tuple[Pipework, ...] = ()  # of the layers that come from EPANET files
    pressure: float = FULL_PRESSURE  # in metres, for full service

    def __repr__(self) -> str:
        return (
            f"Network({self.name!r}, layers={self.layers}, crews={self.crews}, "
            f"{len(self.nodes)} nodes, {len(self.links)} links)"
        )

    def __getstate__(self) -> dict[str, Any]:
        # Cached arrays would arrive read-only from Ray's object store, and compile anew.
        return {name: getattr(self, name) for name in self.__dataclass_fields__}

    @cached_property
    def components(self) -> tuple[Node | Link, ...]:
        """In the order that numbers them everywhere: the nodes, then the links."""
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
        return self.supply > 0

    @cached_property
    def penalty(self) -> np.ndarray:
        return np.array([node.penalty for node in self.nodes], dtype=float)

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
    def repair_cost(self) -> np.ndarray:
        return np.array([c.repair_cost for c in self.components], dtype=float)

    @cached_property
    def space_cost(self) -> np.ndarray:
        return np.array([cost for _, cost in self.spaces], dtype=float)

    @cached_property
    def spaces_of(self) -> tuple[tuple[int, ...], ...]:
        index = {name: i for i, (name, _) in enumerate(self.spaces)}
        return tuple(tuple(sorted({index[s] for s in c.spaces})) for c in self.components)

    @cached_property
    def duration(self) -> np.ndarray:
        return np.array([c.duration for c in self.components], dtype=np.int64)

    @cached_property
    def needs(self) -> Needs:
        groups: dict[tuple[int, object], set[int]] = defaultdict(set)
        for d in self.dependencies:
            supplier = self.node_index[d.supplier_layer, d.supplier]
            group = supplier if self.dependency_rule == "all" else d.supplier_layer
            groups[self.node_index[d.layer, d.node], group].add(supplier)
        return tuple(sorted((node, tuple(sorted(s))) for (node, _), s in groups.items()))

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
                one_way=np.array([link.one_way for link in links], bool),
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
    def _undamaged_flow(self) -> Flow:
        return build_flow([layer for layer, _ in self.layer_arrays])

    def new_flow(self) -> Flow:
        """A flow solver with every link open, and no other history."""
        return map_state(self._undamaged_flow, np.copy)

    @cached_property
    def digest(self) -> str:
        """A hash of all that can change a result."""
        content = (
            self.layers,
            self.crews,
            [(n.supply, n.surplus_penalty, n.deficit_penalty, n.position) for n in self.nodes],
            [(k.source, k.target, k.capacity, k.flow_cost, k.one_way) for k in self.links],
            [(c.layer, c.id, c.repair_cost, c.failure, c.fragility) for c in self.components],
            [sorted(c.spaces) for c in self.components],
            sorted(self.spaces),
            self.needs,
            self.geographic,
        )
        # Only if there are any, so that stored runs of networks without them still match.
        later: list[object] = [self.duration.tolist()] * bool((self.duration != 1).any())
        later += [self.supplier] * (self.supplier != "whole" and bool(self.needs))
        if self.physics:
            reactances = [link.reactance for link in self.links]
            later += [self.physics, reactances, [each.file for each in self.pipework]]
        return hashlib.sha256(ascii((*content, *later)).encode()).hexdigest()

    @property
    def is_plain(self) -> bool:
        """Whether the compiled search models all of it."""
        return not (self.physics or (self.supplier == "connected" and self.dependencies))

    def physics_of(self, layer: int) -> str:
        """Empty for the minimum-cost flow."""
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

    def with_layers(self, names: Sequence[str]) -> Network:
        """Only these layers. Dependencies on the others count as met."""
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
        )

    def with_crews(self, crews: int | Mapping[str, int]) -> Network:
        """One number for all layers, or a number for each layer named."""
        given = crews if isinstance(crews, Mapping) else dict.fromkeys(self.layers, crews)
        counts = dict(zip(self.layers, self.crews, strict=True))
        for name, count in given.items():
            if isinstance(count, bool) or not isinstance(count, int) or not 1 <= count <= 1000:
                raise InputError(
                    f"network.crews: {count!r} is not a whole number from 1 to 1000. "
                    "Write network.crews=2, or network.crews={water:2}."
                )
            counts[self.find_layer(name, "network.crews")] = count
        return replace(self, crews=tuple(counts.values()))
