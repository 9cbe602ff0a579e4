"""Builds a network from tables, checking every cell."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain
from typing import Any

from pipeline.core.errors import InputError
from pipeline.core.messages import warn
from pipeline.model.network import DEFAULT_PENALTY, Dependency, Link, Network, Node
from pipeline.model.scenario import MAGNITUDES
from pipeline.networks.lookup import COMPONENT_COLUMNS, Lookup
from pipeline.tabular.cells import layer_key, layer_name
from pipeline.tabular.problems import Problems
from pipeline.tabular.table import LARGEST, Columns, Row, Table

MAX_LAYERS, MAX_COMPONENTS = 16, 100_000
_SHARED = ("repair_cost", "fragility_median", "fragility_beta", "probability failure_probability")
NODES = Columns(
    required=("layer", "id"),
    filled=("layer", "id"),
    most=MAX_COMPONENTS,
    text=("layer network", "id node node_id"),
    numbers=(
        *("supply", "demand", "surplus_penalty", "deficit_penalty"),
        *("x", "y", "longitude lon", "latitude lat", *_SHARED),
    ),
)
LINKS = Columns(
    required=("layer", "source", "target"),
    text=("layer network", "id link link_id", *COMPONENT_COLUMNS[2:4], "one_way"),
    numbers=("capacity", "flow_cost", *_SHARED),
    most=MAX_COMPONENTS,
)
DEPENDENCIES = Columns(
    required=("layer", "node", "supplier_layer", "supplier"),
    text=("layer", "node", "supplier_layer", "supplier supplier_node"),
)
SPACES = Columns(("space",), ("space", *COMPONENT_COLUMNS), ("cost",), filled=("space",))
PROBABILITIES = Columns(
    ("layer", "probability"),
    COMPONENT_COLUMNS,
    ("magnitude mw", "probability failure_probability"),
    filled=("probability",),
)
LAYERS = Columns(("layer", "crews"), ("layer",), ("crews",))


@dataclass
class Tables:
    nodes: list[Table]
    links: list[Table]
    dependencies: Sequence[Row] = ()
    spaces: Sequence[Row] = ()
    probabilities: Sequence[Row] = ()
    layers: Sequence[Row] = ()
    omitted: list[str] = field(default_factory=list)  # layers that rows may name but are not here


def assemble(name: str, tables: Tables, problems: Problems) -> Network:
    if not all(table.readable for table in tables.nodes):
        problems.stop_if_any()  # or every id in the other tables would count as unknown
    if sum(len(table.rows) for table in tables.nodes + tables.links) > MAX_COMPONENTS:
        raise InputError(f"{name} is over the limit of {MAX_COMPONENTS:,} nodes and links.")
    layers: dict[str, str] = {}
    nodes = _nodes(chain(*tables.nodes), layers)
    if not 2 <= len(layers) <= MAX_LAYERS:
        problems.add(
            f"{tables.nodes[0].name}: a network needs 2 to {MAX_LAYERS} layers, and this has "
            f"{len(layers)}. Check the layer column."
        )
        problems.stop_if_any()
    names = list(layers.values())
    links = _links(chain(*tables.links), Lookup(names, nodes))
    lookup = Lookup(names, nodes, links, tables.omitted)
    crews = _crews(tables.layers, lookup)
    dependencies = _dependencies(tables.dependencies, lookup)
    costs, inside = _spaces(tables.spaces, lookup)
    network = Network(
        name=name,
        layers=tuple(crews),
        crews=tuple(crews.values()),
        nodes=tuple(replace(n, spaces=tuple(inside[i])) for i, n in enumerate(nodes)),
        links=tuple(replace(k, spaces=tuple(inside[i])) for i, k in enumerate(links, len(nodes))),
        dependencies=dependencies,
        spaces=tuple(costs.items()),
        omitted=tuple(tables.omitted),
        geographic=any("longitude" in table.places for table in tables.nodes),
    )
    network = with_probabilities(network, tables.probabilities, lookup)
    problems.stop_if_any()
    return network


def _pair(row: Row, first: str, second: str, *limits: tuple[float, float]) -> Any:
    values = [row.value(c, *limit) for c, limit in zip((first, second), limits, strict=True)]
    if bool(row.text(first)) != bool(row.text(second)):
        row.fault(second if row.text(first) else first, f"give both {first} and {second}, or none.")
    return None if None in values else tuple(values)


def _shared(row: Row) -> dict[str, Any]:
    chance = row.value("probability", 0, 1)
    return {
        "repair_cost": row.amount("repair_cost", 0.0),
        "fragility": _pair(row, "fragility_median", "fragility_beta", (1e-3, 1e3), (1e-3, 10)),
        "failure": () if chance is None else ((None, chance),),
    }


def _nodes(rows: Iterable[Row], layers: dict[str, str]) -> list[Node]:
    nodes: list[Node] = []
    seen: dict[object, int] = {}
    anywhere = (-LARGEST, LARGEST)
    for row in rows:
        typed, name = row.id("layer"), row.id("id")
        if not typed or not name:
            continue
        layer = layers.setdefault(layer_key(typed), layer_name(typed))
        if "longitude" in row.table.places:
            position = _pair(row, "longitude", "latitude", (-180, 360), (-90, 90))
        else:
            position = _pair(row, "x", "y", anywhere, anywhere)
        node = Node(
            layer=layer,
            id=name,
            supply=row.amount("supply", 0.0, -LARGEST) - row.amount("demand", 0.0),
            surplus_penalty=row.amount("surplus_penalty", DEFAULT_PENALTY),
            deficit_penalty=row.amount("deficit_penalty", DEFAULT_PENALTY),
            position=position,
            **_shared(row),
        )
        if (first := seen.setdefault((layer, name), row.number)) != row.number:
            row.fault("id", f"{layer} node {name!r} is a duplicate of row {first}. Remove one.")
        else:
            nodes.append(node)
    return nodes


def _links(rows: Iterable[Row], lookup: Lookup) -> list[Link]:
    links: list[Link] = []
    seen: dict[object, int] = {}
    for row in rows:
        layer = lookup.layer(row)
        ends = [layer and lookup.node(row, layer, end) for end in ("source", "target")]
        link = Link(
            layer=layer or "",
            id=row.id("id"),
            source=ends[0] or "",
            target=ends[1] or "",
            capacity=row.amount("capacity", math.inf, 0, math.inf),
            flow_cost=row.amount("flow_cost", 0.0),
            one_way=row.flag("one_way"),
            **_shared(row),
        )
        if not all(ends):
            continue
        if link.source == link.target:
            warn(f"{row.where('target')}: this link joins a node to itself, and carries nothing.")
        low, high = sorted((link.source, link.target))
        either_way = link if link.one_way else replace(link, source=low, target=high)
        first = seen.setdefault((layer, link.id) if link.id else either_way, row.number)
        if first != row.number:
            row.fault(
                "id" if link.id else "target",
                f"this link is a duplicate of row {first}. Remove one, or give each its own id.",
            )
        else:
            links.append(link)
    taken = {(link.layer, link.id) for link in links}
    for index, link in enumerate(links):
        if not link.id:
            name, copy = f"{link.source}-{link.target}", 1
            while (link.layer, name) in taken:
                copy += 1
                name = f"{link.source}-{link.target}#{copy}"
            taken.add((link.layer, name))
            links[index] = replace(link, id=name)
    return links


def _crews(rows: Sequence[Row], lookup: Lookup) -> dict[str, int]:
    crews: dict[str, int] = {}
    for row in rows:
        layer, count = lookup.layer(row), row.amount("crews", 1, 1, 1000)
        if count != int(count):
            row.fault("crews", f"{count} is not a whole number. Round it.")
        if layer in crews:
            row.fault("layer", f"{layer} is a duplicate. Remove one row.")
        elif layer:
            crews[layer] = int(count)
    return crews | {layer: 1 for layer in lookup.layers.values() if layer not in crews}


def _dependencies(rows: Sequence[Row], lookup: Lookup) -> tuple[Dependency, ...]:
    found: dict[Dependency, int] = {}
    for row in rows:
        layer, above = lookup.layer(row), lookup.layer(row, "supplier_layer")
        node = layer and lookup.node(row, layer, "node")
        supplier = above and lookup.node(row, above, "supplier")
        if layer and node and above and supplier:
            if layer == above:
                row.fault("supplier_layer", "a supplier must be in another layer. Use a link.")
            first = found.setdefault(Dependency(layer, node, above, supplier), row.number)
            if first != row.number:
                warn(f"{row.where('supplier')}: a duplicate of row {first}; it counts once.")
    return tuple(found)


def _spaces(rows: Sequence[Row], lookup: Lookup) -> tuple[dict[str, float], dict[int, Any]]:
    costs: dict[str, float] = {}
    inside: dict[int, dict[str, None]] = defaultdict(dict)
    priced = {row.id("space") for row in rows if row.text("cost")}
    for row in rows:
        space, cost = row.id("space"), row.value("cost")
        if space not in priced:
            row.fault("space", f"space {space!r} has no cost. Give it in one of its rows.")
        elif cost is not None and costs.setdefault(space, cost) != cost:
            row.fault("cost", f"space {space!r} already costs {costs[space]:g}. Give one cost.")
        if not lookup.names_nothing(row):
            for component in lookup.components(row):
                inside[component][space] = None
    return costs, inside


def with_probabilities(network: Network, rows: Sequence[Row], lookup: Lookup) -> Network:
    """The network with these failure probabilities in place of any that it had."""
    if not rows:
        return network
    chances: dict[int, dict[float | None, float]] = defaultdict(dict)
    for row in rows:
        magnitude, chance = row.value("magnitude", *MAGNITUDES), row.value("probability", 0, 1)
        for component in lookup.components(row):
            if magnitude in chances[component]:
                row.fault("probability", "a duplicate: an earlier row gives this one. Remove one.")
            chances[component][magnitude] = chance or 0.0
    count = len(network.nodes)
    return replace(
        network,
        nodes=tuple(
            replace(node, failure=tuple(chances[i].items())) for i, node in enumerate(network.nodes)
        ),
        links=tuple(
            replace(link, failure=tuple(chances[i].items()))
            for i, link in enumerate(network.links, count)
        ),
    )
