"""Heuristic separation of cut-set inequalities, as in fixed-charge network design.

Take a set of vertices, and some of its consumers. Their demand, less the set's own supply and the
capacity of the intact arcs into it, is the *need*. The inequality is

    their shortage + sum over the other arcs into the set of min(need, capacity) × activation
        >= need

Why it is valid: by the balance of flow, it holds with each arc's full capacity in place of the
minimum. With activations of 0 or 1, an active arc whose capacity exceeds the need satisfies it
alone, so that coefficient may be lowered to the need. With the arcs reversed, the same holds for
sources.

1. Begin a set at each vertex that the fractional solution serves.
2. Choose the consumers that make its inequality most violated.
3. Add the neighbour whose arc into the set is most active, and repeat from step 2.
4. Keep the most violated inequality that was met on the way.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pipeline.core.jit import inner, kernel

NO_COLUMN = -1  # for an arc or a vertex that is always in service
NO_VERTEX = -1
# The most vertices in a set. Larger sets find more cuts, at a cost that grows as the square.
LARGEST_SET = 30
# The share of its need by which a cut must be violated. A lower one gives more, weaker cuts.
VIOLATED = 1e-3
TOLERANCE = 1e-6  # of the solver's values


class CutGraph(NamedTuple):
    """The graph as consumers see it. For sources, arcs are reversed and the two swap roles.

    Arcs are sorted by their heads, and terminals by their vertices.
    """

    first_arc: np.ndarray  # by vertex, and one more: where the arcs that enter it begin
    tail: np.ndarray  # by arc, a vertex
    capacity: np.ndarray  # by arc
    activation: np.ndarray  # by arc, its column, or NO_COLUMN
    works: np.ndarray  # by vertex, its column, or NO_COLUMN
    offered: np.ndarray  # by vertex, its supply
    first_terminal: np.ndarray  # by vertex, and one more: where its consumers begin
    wanted: np.ndarray  # by terminal, its demand
    short: np.ndarray  # by terminal, the column of its unmet demand


# The functions below share these arguments: `x` holds the solution's values, by column; `members`
# lists the set's vertices; and `inside` marks them, by vertex. An expression such as `[0][:0]` is
# an empty list whose type Numba can infer.


@inner
def _activations(
    graph: CutGraph, x: np.ndarray, members: list[int], inside: np.ndarray
) -> tuple[dict, float]:
    """The capacity into the set that each column controls, and the supply that needs no column.

    All the arcs at a node that is out of service depend on it. So they are counted under the node's
    column, where its value is no more than the sum of theirs.
    """
    at_node, offered = {0: 0.0}, 0.0
    entering = [(0, 0)][:0]
    for head in members:
        offered += graph.offered[head]
        for arc in range(graph.first_arc[head], graph.first_arc[head + 1]):
            if inside[graph.tail[arc]]:
                continue
            if graph.activation[arc] == NO_COLUMN:
                offered += graph.capacity[arc]
                continue
            node, other = graph.works[head], graph.works[graph.tail[arc]]
            if node == NO_COLUMN or (other != NO_COLUMN and x[other] < x[node]):
                node = other
            entering.append((arc, node))
            at_node[node] = at_node.get(node, 0.0) + x[graph.activation[arc]]
    capacities = {0: 0.0}
    capacities.clear()
    for arc, node in entering:
        column = node if node != NO_COLUMN and x[node] <= at_node[node] else graph.activation[arc]
        capacities[column] = capacities.get(column, 0.0) + graph.capacity[arc]
    return capacities, offered


@inner
def _cut(
    graph: CutGraph, x: np.ndarray, members: list[int], inside: np.ndarray
) -> tuple[list, float, float]:
    """Step 2. Gives the inequality's terms, its need, and by how much it is violated."""
    capacities, offered = _activations(graph, x, members, inside)
    wanted, active = 0.0, 0.0
    for vertex in members:
        wanted += graph.wanted[
            graph.first_terminal[vertex] : graph.first_terminal[vertex + 1]
        ].sum()
    terms, need = [(0, 0.0)][:0], -offered
    if wanted <= offered:
        return terms, need, 0.0
    for column, capacity in capacities.items():
        active += x[column] * min(1.0, capacity / (wanted - offered))
    for vertex in members:
        for terminal in range(graph.first_terminal[vertex], graph.first_terminal[vertex + 1]):
            if x[graph.short[terminal]] < graph.wanted[terminal] * (1 - active):
                terms.append((graph.short[terminal], 1.0))
                need += graph.wanted[terminal]
    for column, capacity in capacities.items():
        terms.append((column, min(need, capacity)))
    violation = need
    for column, factor in terms:
        violation -= factor * x[column]
    return terms, need, violation if need > 0 else 0.0


@inner
def _strongest_neighbour(
    graph: CutGraph, x: np.ndarray, members: list[int], inside: np.ndarray
) -> int:
    """Step 3. A vertex that could supply the whole need is passed over. May give NO_VERTEX."""
    need, best, most = 0.0, NO_VERTEX, TOLERANCE
    for vertex in members:
        need += graph.wanted[graph.first_terminal[vertex] : graph.first_terminal[vertex + 1]].sum()
        need -= graph.offered[vertex]
    for head in members:
        for arc in range(graph.first_arc[head], graph.first_arc[head + 1]):
            tail = graph.tail[arc]
            active = 1.0 if graph.activation[arc] == NO_COLUMN else x[graph.activation[arc]]
            active *= min(1.0, graph.capacity[arc] / need)
            if not inside[tail] and graph.offered[tail] < need and active > most:
                best, most = tail, active
    return best


@kernel
def separate(graph: CutGraph, x: np.ndarray) -> list[tuple[int, int, float]]:
    """Finds at most one violated inequality around each vertex.

    Args:
        graph: For consumers, or for sources.
        x: By column, the values of a solution of the LP relaxation.

    Returns:
        Terms as (vertex, column, factor). Those of one vertex must add up to at least 1.
    """
    inside, found = np.zeros(len(graph.works), np.bool_), [(0, 0, 0.0)][:0]
    for seed in range(len(inside)):
        terminals = slice(graph.first_terminal[seed], graph.first_terminal[seed + 1])
        wanted = graph.wanted[terminals].sum()
        is_unserved = x[graph.short[terminals]].sum() >= wanted * (1 - TOLERANCE)
        if wanted <= graph.offered[seed] or is_unserved:
            continue
        members, vertex = [seed][:0], seed
        best, most = found[:0], TOLERANCE
        while vertex != NO_VERTEX and len(members) < LARGEST_SET:
            members.append(vertex)
            inside[vertex] = True
            terms, need, violation = _cut(graph, x, members, inside)
            if violation > max(most, VIOLATED * need):
                most = violation
                best = [(seed, column, factor / need) for column, factor in terms]
            vertex = _strongest_neighbour(graph, x, members, inside)
        found.extend(best)
        for vertex in members:
            inside[vertex] = False
    return found
