"""Minimum-cost flow by a warm-started network simplex.

Each layer has a root that takes surplus and makes up deficit, at the nodes' penalties. A link
that is out of service costs more than any penalty. Switching links therefore changes only costs:
the last flow stays feasible, and a few pivots make it optimal again.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from pipeline.core.jit import hot, inline, kernel

SURPLUS, DEFICIT, ARTIFICIAL = -1, -2, -3  # an arc's `link`, where it has none
AT_ZERO, IN_TREE, AT_CAPACITY = 1, 0, -1

ARC = np.dtype(
    [(name, "i4") for name in ("tail", "head", "link", "state")]
    + [(name, "f8") for name in ("capacity", "price", "cost", "flow")]
)
TREE = np.dtype(
    [(name, "i4") for name in ("parent", "arc", "depth", "child", "next", "previous")]
    + [("potential", "f8")]
)
LAYER = np.dtype([("first", "i8"), ("real", "i8"), ("end", "i8"), ("closed_cost", "f8")])


class Flow(NamedTuple):
    arcs: np.ndarray
    tree: np.ndarray
    layers: np.ndarray
    open: np.ndarray  # for each link, whether it can carry flow


def build_flow(
    layer_of: np.ndarray,
    supply: np.ndarray,
    penalty: np.ndarray,
    ends: np.ndarray,
    capacity: np.ndarray,
    cost: np.ndarray,
    one_way: np.ndarray,
) -> Flow:
    """The flow in which every link is closed and every node pays its penalty."""
    layers = np.zeros(layer_of.max() + 1, LAYER)
    tree = np.zeros(len(supply) + len(layers), TREE)
    for field in ("parent", "child", "next", "previous"):
        tree[field] = -1
    arcs: list[tuple[Any, ...]] = []
    for layer in range(len(layers)):
        nodes, root, first = np.flatnonzero(layer_of == layer), len(supply) + layer, len(arcs)
        total = np.abs(supply[nodes]).sum() or 1.0
        # On this grid all sums of flows are exact, so warm starts never drift or cycle.
        grid = 2.0 ** (math.frexp(total)[1] - 51)
        closed = 4 * penalty[nodes].max() + 1
        for link in np.flatnonzero(layer_of[ends[:, 0]] == layer):
            tail, head = ends[link]
            room = round(min(capacity[link], total) / grid) * grid
            if room > 0 and tail != head:
                arcs.append((tail, head, link, AT_ZERO, room, cost[link], closed, 0))
                if not one_way[link]:
                    arcs.append((head, tail, link, AT_ZERO, room, cost[link], closed, 0))
        for node in nodes:
            amount = round(abs(supply[node]) / grid) * grid
            if amount:
                way = (node, root, SURPLUS) if supply[node] > 0 else (root, node, DEFICIT)
                arcs.append((*way, AT_CAPACITY, amount, penalty[node], penalty[node], amount))
        real = len(arcs)
        for i, node in enumerate(nodes):
            after = nodes[i + 1] if i + 1 < len(nodes) else -1
            tree[node] = (root, len(arcs), 1, -1, after, nodes[i - 1] if i else -1, -closed)
            arcs.append((node, root, ARTIFICIAL, IN_TREE, math.inf, closed, closed, 0))
        tree["child"][root] = nodes[0]
        layers[layer] = (first, real, len(arcs), closed)
    return Flow(np.array(arcs, ARC), tree, layers, np.zeros(len(ends), dtype=bool))


@hot
def _refresh(arcs: np.ndarray, tree: np.ndarray, top: int | np.int64) -> None:
    """Recompute depths and potentials below `top`."""
    node = top
    while True:
        here = tree[node]
        arc, above = arcs[here.arc], tree[here.parent]
        here.depth = above.depth + 1
        here.potential = above.potential + (arc.cost if arc.head == node else -arc.cost)
        if here.child >= 0:
            node = here.child
            continue
        while node != top and tree[node].next < 0:
            node = tree[node].parent
        if node == top:
            return
        node = tree[node].next


@inline
def _hang(tree: np.ndarray, node: int, parent: int, arc: int) -> None:
    here = tree[node]
    if here.previous >= 0:
        tree[here.previous].next = here.next
    else:
        tree[here.parent].child = here.next
    if here.next >= 0:
        tree[here.next].previous = here.previous
    here.parent, here.arc, here.previous, here.next = parent, arc, -1, tree[parent].child
    if here.next >= 0:
        tree[here.next].previous = node
    tree[parent].child = node


@hot
def _pivot(arcs: np.ndarray, tree: np.ndarray, entering: int) -> None:
    new = arcs[entering]
    start, end = (new.tail, new.head) if new.state == AT_ZERO else (new.head, new.tail)
    # Flow goes from the apex down to `start`, along the new arc, and from `end` back up. The
    # last blocking arc on that way leaves, which keeps the tree strongly feasible.
    down, up = start, end
    down_room, up_room, down_node, up_node = math.inf, math.inf, -1, -1
    while down != up:
        if tree[down].depth >= tree[up].depth:
            arc = arcs[tree[down].arc]
            room = arc.flow if arc.tail == down else arc.capacity - arc.flow
            if room < down_room:
                down_room, down_node = room, down
            down = tree[down].parent
        else:
            arc = arcs[tree[up].arc]
            room = arc.capacity - arc.flow if arc.tail == up else arc.flow
            if room <= up_room:
                up_room, up_node = room, up
            up = tree[up].parent
    amount = min(down_room, new.capacity, up_room)
    if amount > 0:
        new.flow += new.state * amount
        for node, push in ((start, -amount), (end, amount)):
            while node != down:
                arc = arcs[tree[node].arc]
                arc.flow += push if arc.tail == node else -push
                node = tree[node].parent

    if up_room == amount:
        cut, top, parent = up_node, end, start
    elif new.capacity == amount:
        new.state = -new.state
        return
    else:
        cut, top, parent = down_node, start, end
    leaving = arcs[tree[cut].arc]
    leaving.state = AT_ZERO if leaving.flow == 0 else AT_CAPACITY
    new.state = IN_TREE
    node, via = top, entering
    while True:
        old_parent, old_arc = tree[node].parent, tree[node].arc
        _hang(tree, node, parent, via)
        if node == cut:
            break
        node, parent, via = old_parent, node, old_arc
    _refresh(arcs, tree, np.int64(top))


@hot
def solve_layer(flow: Flow, layer: int) -> float:
    """A layer's operating cost with the links in `flow.open`."""
    arcs, tree, span = flow.arcs, flow.tree, flow.layers[layer]
    for index in range(span.first, span.real):
        arc = arcs[index]
        if arc.link < 0:
            break
        cost = arc.price if flow.open[arc.link] else span.closed_cost
        if cost != arc.cost:
            arc.cost = cost
            if arc.state == IN_TREE:
                below = arc.tail if tree[arc.tail].arc == index else arc.head
                _refresh(arcs, tree, np.int64(below))

    count = span.real - span.first
    block = 8 + int(math.sqrt(count))
    tolerance = -1e-13 * span.closed_cost
    index, since_pivot, best, entering = span.first, 0, tolerance, -1
    while since_pivot < count:
        stop = min(index + block, span.real)
        for candidate in range(index, stop):
            arc = arcs[np.uint64(candidate)]
            drop = tree[np.uint32(arc.tail)].potential - tree[np.uint32(arc.head)].potential
            gain = arc.state * (arc.cost + drop)
            if gain < best and (arc.cost != span.closed_cost or arc.state == AT_CAPACITY):
                best, entering = gain, candidate
        since_pivot += stop - index
        index = stop if stop < span.real else span.first
        if entering >= 0:
            _pivot(arcs, tree, entering)
            since_pivot, best, entering = 0, tolerance, -1

    total = 0.0
    for index in range(span.first, span.real):
        total += arcs[index].flow * arcs[index].price
    return total


@kernel
def operate(flow: Flow, ready: np.ndarray, clock: np.ndarray) -> np.ndarray:
    """Flow cost, surplus cost, deficit cost and unmet demand, by step and layer.

    A link is open to a layer in a step if it is `ready` by `clock[step, layer]`.
    """
    result = np.zeros((clock.shape[0], clock.shape[1], 4))
    for layer in range(clock.shape[1]):
        span = flow.layers[layer]
        for step in range(clock.shape[0]):
            for link in range(len(ready)):
                flow.open[link] = ready[link] <= clock[step, layer]
            solve_layer(flow, layer)
            for index in range(span.first, span.real):
                arc = flow.arcs[index]
                part = 0 if arc.link >= 0 else 1 if arc.link == SURPLUS else 2
                result[step, layer, part] += arc.flow * arc.price
                if arc.link == DEFICIT:
                    result[step, layer, 3] += arc.flow
    return result
