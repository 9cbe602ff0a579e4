"""What one repair brings back, through the dependencies. `search/supply_graph.py` lays them out.

The working nodes are a greatest fixed point, so nodes that need only each other work. After a
repair, that point is found again among the vertices that the repair can affect:

1. Collect those vertices, by following the dependents onward from the repair. If suppliers must be
   connected, follow the routes of flow as well.
2. Switch them all on.
3. If suppliers must be connected, find the vertices among them that a source reaches.
4. Switch off each node that lacks a supplier, and repeat from 3 until none does.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pipeline.core.jit import inline, outlined

# A vertex's status. Repairs only ever raise it.
DAMAGED = 0
WAITING = 1  # it is whole, but lacks a supplier
WORKING = 2  # it is in service, but does not count as a supplier, because no source reaches it
SUPPLYING = 3
# The rows of the scratch space.
AFFECTED = 0  # a list of vertices
REACHED = 1  # another
STATUS_BEFORE = 2  # by vertex; DAMAGED unless it is in the first list


class Lists(NamedTuple):
    """Ragged lists: row i is `values[start[i]:start[i + 1]]`."""

    start: np.ndarray
    values: np.ndarray


class Supply(NamedTuple):
    """The vertices that do not count as suppliers at first, and what each of them waits for.

    Attributes:
        dependents: For each vertex, the nodes that it supplies.
        first_need: (vertices + 1,) Where each vertex's rows begin in `needs`.
        needs: For each need, the suppliers of which one must count.
        onward: For each vertex, those to which flow can pass from it.
        scratch: (3, vertices + 1) Its last row is all DAMAGED between calls.
        status: (vertices,) It is part of the state.
        has_source: (vertices,) Whether a vertex is a source, or follows one that is SUPPLYING. It
            is part of the state too, and is empty unless suppliers must be connected.
    """

    dependents: Lists
    first_need: np.ndarray
    needs: Lists
    onward: Lists
    scratch: np.ndarray
    status: np.ndarray
    has_source: np.ndarray


@inline
def _has_suppliers(supply: Supply, node: int, least_status: int) -> bool:
    """Whether each of the node's needs has a supplier with at least this status."""
    for need in range(supply.first_need[node], supply.first_need[node + 1]):
        met = False
        for i in range(supply.needs.start[need], supply.needs.start[need + 1]):
            met |= supply.status[supply.needs.values[i]] >= least_status
        if not met:
            return False
    return True


@inline
def _restore_whole(supply: Supply, repaired: int) -> int:
    """`restore`, where a supplier counts as soon as it works."""
    status, affected, dependents = supply.status, supply.scratch[AFFECTED], supply.dependents
    status[repaired], affected[0] = SUPPLYING, repaired
    seen, count = 0, 1
    while seen < count:
        node = affected[seen]
        seen += 1
        for i in range(dependents.start[node], dependents.start[node + 1]):
            if status[dependents.values[i]] == WAITING:
                status[dependents.values[i]], affected[count] = SUPPLYING, dependents.values[i]
                count += 1
    dropped = True
    while dropped:
        dropped = False
        for i in range(count):
            if status[affected[i]] != WAITING and not _has_suppliers(
                supply, affected[i], SUPPLYING
            ):
                status[affected[i]], dropped = WAITING, True
    return count


@inline
def _collect(supply: Supply, vertex: int, count: int) -> int:
    """Switches a vertex on, and adds it to the `count` affected ones, unless it cannot change."""
    status = supply.status[vertex]
    if not WAITING <= status <= WORKING or supply.scratch[STATUS_BEFORE, vertex]:
        return count
    if status == WAITING and not _has_suppliers(supply, vertex, WAITING):
        return count
    supply.scratch[AFFECTED, count], supply.scratch[STATUS_BEFORE, vertex] = vertex, status
    supply.status[vertex] = WORKING
    return count + 1


@inline
def _reach(supply: Supply, count: int) -> None:
    """Step 3, by breadth-first search among the `count` affected vertices."""
    status, reached, onward, size = supply.status, supply.scratch[REACHED], supply.onward, 0
    for vertex in supply.scratch[AFFECTED, :count]:
        if status[vertex] >= WORKING:
            status[vertex] = SUPPLYING if supply.has_source[vertex] else WORKING
            reached[size] = vertex
            size += supply.has_source[vertex]
    seen = 0
    while seen < size:
        for i in range(onward.start[reached[seen]], onward.start[reached[seen] + 1]):
            if status[onward.values[i]] == WORKING:
                status[onward.values[i]], reached[size] = SUPPLYING, onward.values[i]
                size += 1
        seen += 1


@outlined
def _restore_connected(supply: Supply, repaired: int) -> int:
    """`restore`, where a supplier counts only once a source reaches it."""
    status, affected, before = (
        supply.status,
        supply.scratch[AFFECTED],
        supply.scratch[STATUS_BEFORE],
    )
    dependents, onward = supply.dependents, supply.onward
    status[repaired] = WAITING
    seen, count = 0, _collect(supply, repaired, 0)
    while seen < count:
        vertex = affected[seen]
        seen += 1
        for i in range(onward.start[vertex], onward.start[vertex + 1]):
            count = _collect(supply, onward.values[i], count)
        for i in range(dependents.start[vertex], dependents.start[vertex + 1]):
            if status[dependents.values[i]] == WAITING:
                count = _collect(supply, dependents.values[i], count)
    lost_supplier = True
    while lost_supplier:
        _reach(supply, count)
        lost_supplier = False
        for node in affected[:count]:
            is_on_trial = before[node] == WAITING and status[node] != WAITING
            if is_on_trial and not _has_suppliers(supply, node, SUPPLYING):
                lost_supplier |= status[node] == SUPPLYING
                status[node] = WAITING
    listed = 0
    for vertex in affected[:count]:
        if status[vertex] == SUPPLYING:
            for i in range(onward.start[vertex], onward.start[vertex + 1]):
                supply.has_source[onward.values[i]] = True
        affected[listed] = vertex
        listed += before[vertex] == WAITING
        before[vertex] = DAMAGED
    return listed


@inline
def restore(supply: Supply, repaired: int) -> int:
    """Raises the statuses after one damaged vertex is repaired.

    Returns:
        The length of the list AFFECTED. Those in it that are not WAITING have come into service.
    """
    if len(supply.has_source):
        return _restore_connected(supply, repaired)
    return _restore_whole(supply, repaired)
