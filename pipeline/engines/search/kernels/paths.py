"""Finds augmenting paths of repairs, which would take spare supply to unmet demand.

A *zone* is a set of nodes between which the present flow can still be shifted both ways. Links that
are out of service or full part zones, so unlike islands they show where capacities bind.

1. Contract the flow's residual graph to its zones. A link that is out of service stays as an edge,
   whose length is the work of all the repairs that it waits for.
2. From a zone with something to give or to get, run Dijkstra's algorithm on that length.
3. At each zone that is settled, estimate the penalty that the path to it would save in a step. It
   moves the least of the supply, the demand and the spare capacity along it.
4. Rank the paths by that gain for a step of work.

The gains are estimates, and not bounds. The greedy construction confirms them by flows.
"""

from __future__ import annotations

import heapq
import math
from typing import NamedTuple

import numpy as np

from pipeline.core.jit import ZERO, hot, inline, inner, unsigned
from pipeline.engines.search.kernels.moves import AVAILABLE, DONE, UNAVAILABLE
from pipeline.engines.search.kernels.state import NO_ITEM, RepairState, find, work_of
from pipeline.engines.search.kernels.supply import SUPPLYING, WORKING
from pipeline.evaluation.kernels.simplex import NONE, SURPLUS, Flow

# The two sides of a zone, and the two directions in which to search.
GIVES = 0  # its spare supply
GETS = 1  # its unmet demand
BLOCKED = -1  # stands for a path's size if it needs a repair that is unavailable
# A path with so many times the residual capacity settles a zone again. Less finds more, slowly.
WIDER = 1.5
# An entry in a zone's linked list of edges. `end` is the other zone, `link` is the state's link or
# NONE if it is in service, and `residual` is the spare capacity.
EDGE = np.dtype([("end", "i8"), ("link", "i8"), ("next", "i8"), ("residual", "f8")])
# A label: a zone that a search has reached, and the path to it.
REACHED = np.dtype(
    [
        ("zone", "i8"),
        ("link", "i8"),  # the path's last link, as in EDGE
        ("parent", "i8"),  # the label before it
        ("residual", "f8"),  # the least spare capacity along the path
        ("own", "f8"),  # the amount that the path's zones hold on the origin's side
        ("own_value", "f8"),  # the penalty paid on that amount
        ("other", "f8"),  # the amount that they hold on the other side
        ("other_value", "f8"),  # the penalty paid on that amount
    ]
)


class ItemMap(NamedTuple):
    """Which items the state's links and the supply's vertices are.

    Attributes:
        link_index: (network's links,) Each link's place among the state's, or NONE.
        link_item: (state's links,) Its item, or NO_ITEM if it is not itself damaged.
        link_nodes: (state's links, 2) Its ends' vertices; NONE for an end that works.
        node_item: (vertices,) Its item, or NO_ITEM if it is not itself damaged.
        via: (vertices,) As in `SupplyGraph`.
    """

    link_index: np.ndarray
    link_item: np.ndarray
    link_nodes: np.ndarray
    node_item: np.ndarray
    via: np.ndarray


class Zones(NamedTuple):
    """The residual graph, contracted. A zone is numbered by the node that stands for it.

    Attributes:
        amount: (2, nodes) By side, each zone's spare supply or unmet demand.
        value: (2, nodes) The penalty paid on that amount.
        first_edge: (2, nodes) By direction, the head of each zone's list of edges, or NONE.
        edges: EDGE records.
        parent: (nodes,) The union-find forest that gives each node's zone.
        counted: (layers,) Whether each layer's cost counts.
    """

    amount: np.ndarray
    value: np.ndarray
    first_edge: np.ndarray
    edges: np.ndarray
    parent: np.ndarray
    counted: np.ndarray


class Path(NamedTuple):
    """The repairs of one path. The caller keeps their number, `size`.

    Attributes:
        items: (items,) Its first `size` entries are the repairs.
        holds: (items,) Marks those repairs.
        nodes: Scratch space, for the nodes that a link waits for.
        availability: (items,) UNAVAILABLE, AVAILABLE or DONE.
    """

    items: np.ndarray
    holds: np.ndarray
    nodes: np.ndarray
    availability: np.ndarray


class PathSearch(NamedTuple):
    """The labels and limits of Dijkstra's algorithm.

    Attributes:
        reached: REACHED records. Label 0 is the origin.
        widest: (nodes,) The residual of the path that settled each zone, or 0, as between searches.
        most_zones: The most zones to settle.
        most_items: The most repairs in a path.
    """

    reached: np.ndarray
    widest: np.ndarray
    most_zones: int
    most_items: int


@inline
def _room(flow: Flow, link: int) -> tuple[float, float]:
    """How much more a link could carry, forwards and backwards."""
    about = flow.links[link]
    ahead = flow.arcs[about.first]
    if about.arcs == 1:
        return ahead.capacity - ahead.flow, ahead.flow
    net = ahead.flow - flow.arcs[about.first + 1].flow
    return ahead.capacity - net, ahead.capacity + net


@inline
def _add_edge(zones: Zones, count: int, tail: int, head: int, link: int, residual: float) -> int:
    """Add an edge to the lists of both directions.

    Args:
        zones: Its `edges` and `first_edge` change.
        count: How many records of `edges` are in use.
        tail: The zone that flow would leave.
        head: The zone that it would enter.
        link: The state's link that must come back, or NONE.
        residual: The spare capacity.

    Returns:
        The new count.
    """
    for side, start, end in ((GIVES, tail, head), (GETS, head, tail)):
        edge = zones.edges[count + side]
        edge.end, edge.link, edge.residual = end, link, residual
        edge.next = zones.first_edge[side, start]
        zones.first_edge[side, start] = count + side
    return count + 2


@hot
def find_zones(flow: Flow, layers: np.ndarray, item_map: ItemMap, zones: Zones) -> None:
    """Fill in `zones` from a solved flow. They must start empty, with each node its own zone."""
    zone_of = zones.parent
    for link in range(len(flow.links)):
        if flow.links[link].arcs and flow.in_service[link] and min(_room(flow, link)) > 0:
            arc = flow.arcs[flow.links[link].first]
            zone_of[find(zone_of, unsigned(arc.tail))] = find(zone_of, unsigned(arc.head))
    count = ZERO
    for link in range(len(flow.links)):
        if not (flow.links[link].arcs and zones.counted[flow.links[link].layer]):
            continue
        arc = flow.arcs[flow.links[link].first]
        (forwards, backwards) = _room(flow, link)
        tail, head = find(zone_of, unsigned(arc.tail)), find(zone_of, unsigned(arc.head))
        closed = NONE if flow.in_service[link] else item_map.link_index[link]
        if tail != head and forwards > 0:
            count = _add_edge(zones, count, tail, head, closed, forwards)
        if tail != head and backwards > 0:
            count = _add_edge(zones, count, head, tail, closed, backwards)
    for layer in layers:
        for index in range(flow.layers[layer].penalties, flow.layers[layer].last):
            arc = flow.arcs[index]
            side, node = (GIVES, arc.tail) if arc.link == SURPLUS else (GETS, arc.head)
            zone = find(zone_of, unsigned(node))
            zones.amount[side, zone] += arc.flow
            zones.value[side, zone] += arc.flow * arc.price


@inline
def _add_item(path: Path, size: int, item: int) -> int:
    """Add an item to the path, unless it is there or is done. Returns the new size."""
    if item == NO_ITEM or path.holds[item] or path.availability[item] == DONE:
        return size
    path.items[size], path.holds[item] = item, True
    return size + 1


@inline
def shorten(path: Path, size: int, to: int) -> None:
    """Cut a path of this `size` back to its first `to` repairs."""
    for i in range(to, size):
        path.holds[path.items[i]] = False


@inline
def _visit(path: Path, count: int, node: int) -> int:
    """Add a node to the first `count` of `path.nodes`, unless it is there. Returns their number."""
    for i in range(count):
        if path.nodes[i] == node:
            return count
    path.nodes[count] = node
    return count + 1


@inline
def _pick_supplier(state: RepairState, item_map: ItemMap, path: Path, need: int) -> int:
    """NONE if the need is met. Else, if there is one, a supplier that can be repaired."""
    needs = state.supply.needs
    picked = np.int64(needs.values[needs.start[need]])
    for i in range(needs.start[need], needs.start[need + 1]):
        supplier = np.int64(needs.values[i])
        if state.supply.status[supplier] == SUPPLYING:
            return NONE
        item = item_map.node_item[supplier]
        if item != NO_ITEM and path.availability[item] == AVAILABLE:
            picked = supplier
    return picked  # type: ignore[return-value]


@inline
def _add_link(state: RepairState, item_map: ItemMap, path: Path, size: int, link: int) -> int:
    """Add to a path all that a link waits for: itself, its ends, their suppliers and routes.

    Args:
        state: Says which nodes work.
        item_map: The items of its nodes and links.
        path: Its `items` and `holds` change, unless the link is blocked.
        size: The path's present size.
        link: The state's link, or NONE for one that is in service.

    Returns:
        The new size, or BLOCKED.
    """
    if link == NONE:
        return size
    supply = state.supply
    grown, count, seen = _add_item(path, size, item_map.link_item[link]), 0, 0
    for node in item_map.link_nodes[link]:
        if node != NONE and supply.status[node] < WORKING:
            count = _visit(path, count, node)
    while seen < count:
        node, seen = path.nodes[seen], seen + 1
        grown = _add_item(path, grown, item_map.node_item[node])
        for need in range(supply.first_need[node], supply.first_need[node + 1]):
            step = _pick_supplier(state, item_map, path, need)
            while step != NONE:
                count = _visit(path, count, step)
                is_routed = item_map.via[step] == NONE or supply.has_source[step]
                step = NONE if is_routed else item_map.via[step]
    for i in range(size, grown):
        if path.availability[path.items[i]] == UNAVAILABLE:
            shorten(path, grown, size)
            return BLOCKED
    return grown


@inline
def trace(
    state: RepairState, item_map: ItemMap, path: Path, reached: np.ndarray, label: int
) -> int:
    """List the repairs from a reached zone back to the origin.

    Args:
        state: Says which nodes work.
        item_map: The items of its nodes and links.
        path: It must be empty, and receives the repairs.
        reached: The search's labels.
        label: The label to start from.

    Returns:
        The path's size.
    """
    size = ZERO
    while label:
        size = max(size, _add_link(state, item_map, path, size, reached[label].link))
        label = reached[label].parent
    return size


@inline
def _collect(zones: Zones, side: int, reached: np.ndarray, label: int) -> float:
    """Add a zone's amounts to its path's. Gives the penalty that the path would save a step."""
    here = reached[label]
    here.own += zones.amount[side, here.zone]
    here.own_value += zones.value[side, here.zone]
    here.other += zones.amount[1 - side, here.zone]
    here.other_value += zones.value[1 - side, here.zone]
    moved = min(here.own, here.other, here.residual)
    return moved and moved * (here.own_value / here.own + here.other_value / here.other)


@inline
def _is_new(reached: np.ndarray, widest: np.ndarray, label: int) -> bool:
    """A zone is settled again only by a much wider path, and only if capacity was short."""
    here = reached[label]
    before = widest[here.zone]
    return before == 0 or (before < reached[0].own and here.residual > WIDER * before)


@inner
def find_paths(
    state: RepairState,
    item_map: ItemMap,
    zones: Zones,
    path: Path,
    search: PathSearch,
    side: int,
    origin: int,
) -> list[tuple[float, int]]:
    """Find the paths from one zone that would gain something.

    Args:
        state: Says which nodes work, and how much work each repair counts as.
        item_map: The items of its nodes and links.
        zones: The graph to search.
        path: Scratch space, empty before and after.
        search: Its labels are overwritten, and stay valid for `trace`.
        side: GIVES to search from spare supply, or GETS to search from unmet demand.
        origin: The zone to search from.

    Returns:
        A heap of pairs: a path's gain for a step of work, negated, and its label.
    """
    reached, widest, start = search.reached, search.widest, search.reached[0]
    start.zone, start.link, start.residual = origin, NONE, math.inf
    start.own = start.own_value = start.other = start.other_value = 0.0
    frontier = [(0, 0)]  # a heap of (work, label)
    settled = [origin][:0]  # an empty list, whose type Numba can tell
    found = [(0.0, 0)][:0]
    used = 1  # labels
    while frontier and len(settled) < search.most_zones:
        work, label = heapq.heappop(frontier)
        here = reached[label]
        if not _is_new(reached, widest, label):
            continue
        settled.append(here.zone)
        widest[here.zone] = here.residual
        gain = _collect(zones, side, reached, label)
        if work and gain > 0:
            heapq.heappush(found, (-gain / work, label))
        if work and here.other >= min(here.own, here.residual):
            continue  # the path can carry no more
        size = trace(state, item_map, path, reached, label)
        index = zones.first_edge[side, here.zone]
        while index != NONE and used < len(reached):
            edge, there = zones.edges[index], reached[used]
            there.zone, there.link, there.parent = edge.end, edge.link, label
            there.residual = min(here.residual, edge.residual)
            there.own = here.own
            there.other = here.other
            there.own_value = here.own_value
            there.other_value = here.other_value
            index = edge.next
            if not _is_new(reached, widest, used):
                continue
            grown = _add_link(state, item_map, path, size, edge.link)
            if grown != BLOCKED and grown <= search.most_items:
                heapq.heappush(frontier, (work_of(state, path.items, grown), used))
                used += 1
            shorten(path, grown, size)
        shorten(path, size, 0)
    for zone in settled:
        widest[zone] = 0
    return found
