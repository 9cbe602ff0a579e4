"""The graph of what an outage's nodes wait for, on which `kernels/supply.py` works.

Its first vertices are the nodes that are out of service. If suppliers must be connected, it also
holds all that lies between a supplier and a source: each damaged link of a supplying layer, and
each island of working nodes there that no source reaches yet.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from itertools import accumulate, chain, pairwise

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import dijkstra

from pipeline.engines.search.kernels.state import NO_ITEM
from pipeline.engines.search.kernels.supply import DAMAGED, WAITING, WORKING, Lists, Supply
from pipeline.evaluation.kernels.simplex import NONE
from pipeline.scenarios.dependency_graph import scratch_for
from pipeline.scenarios.kernels.cascade import reach
from pipeline.scenarios.outage import Outage, finished

WHOLE_VERTEX = 1e-3  # the work that a route counts for a vertex that needs no repair


def ragged(rows: Sequence[Iterable[int]]) -> Lists:
    """The rows, packed into two arrays for a kernel."""
    lists = [list(row) for row in rows]
    start = [0, *accumulate(map(len, lists))]
    return Lists(np.array(start, np.uint32), np.array(list(chain(*lists)), np.uint32))


class SupplyGraph:
    """All its lists are by vertex, but the first.

    Attributes:
        vertex_of: By the network's node, its vertex; NONE if it counts as a supplier already, or is
            of no concern.
        items: The item whose repair the vertex needs, or NO_ITEM.
        needs: The groups of vertices of which it needs one each.
        via: The vertex before it on its route of least work from a source, or NONE.
    """

    def __init__(self, outage: Outage) -> None:
        self._outage = outage
        self.vertex_of = np.full(len(outage.scenario.network.nodes), NONE)
        self.vertex_of[outage.nodes] = range(len(outage.nodes))
        self.items = [outage.item_of.get(node, NO_ITEM) for node in outage.nodes]
        self._status = [WAITING if item == NO_ITEM else DAMAGED for item in self.items]
        self._arcs: set[tuple[int, int]] = set()
        self._has_source = np.zeros(0, np.uint8)
        if outage.scenario.dependency_graph.connected:
            self._add_routes()
        vertex_of = self.vertex_of.tolist()
        groups = ([[vertex_of[s] for s in each] for each in outage.needs[n]] for n in outage.nodes)
        self.needs = [[group for group in own if NONE not in group] for own in groups]
        self.needs += [[] for _ in self.items[len(self.needs) :]]
        self.via = self._least_work_routes()

    def _add_vertex(self, item: int) -> int:
        self.items.append(item)
        self._status.append(WORKING if item == NO_ITEM else DAMAGED)
        return len(self.items) - 1

    def _add_islands(self, is_supplying_layer: np.ndarray) -> np.ndarray:
        """Adds those that no source reaches. Gives, by node, whether one does."""
        outage, scenario = self._outage, self._outage.scenario
        network, count = scenario.network, len(self.vertex_of)
        ready = scenario.ready(finished(np.zeros(len(scenario.damaged), bool)))
        reach(
            scenario.dependency_graph.arcs,
            ready[:count],
            ready[count:],
            found := scratch_for(count),
        )
        is_reached, island_of = (
            found.reached == 0,
            outage.islands(set(np.flatnonzero(network.one_way))),
        )
        cut_off = np.flatnonzero(is_supplying_layer & ~is_reached & (ready[:count] == 0))
        islands, place = np.unique(island_of[cut_off], return_inverse=True)
        self.vertex_of[cut_off] = np.array([self._add_vertex(NO_ITEM) for _ in islands], int)[place]
        return is_reached

    def _add_routes(self) -> None:
        outage, network = self._outage, self._outage.scenario.network
        count = len(network.nodes)
        suppliers = [s for groups in outage.needs.values() for group in groups for s in group]
        is_supplying_layer = np.isin(network.layer_of, network.layer_of[suppliers])
        is_reached = self._add_islands(is_supplying_layer[:count])
        is_open = is_supplying_layer[count:] & ~is_reached[network.ends].all(axis=1)
        for link in np.flatnonzero(is_open).tolist():
            route = self.vertex_of[network.ends[link]].tolist()
            if (item := outage.item_of.get(count + link)) is not None:
                route.insert(1, self._add_vertex(item))
            for way in [route] if network.one_way[link] else [route, route[::-1]]:
                self._arcs.update(pairwise(way))
        sources = self.vertex_of[network.is_source].tolist()
        sources += [head for tail, head in self._arcs if tail == NONE]
        self._arcs = {arc for arc in self._arcs if NONE not in arc and arc[0] != arc[1]}
        self._has_source = np.isin(np.arange(len(self.items)), sources).astype(np.uint8)

    def _least_work_routes(self) -> list[int]:
        """By Dijkstra's algorithm, from an extra vertex that leads to each one with a source."""
        root = len(self.items)
        if not self._arcs:
            return [NONE] * root
        # A node that waits for a supplier is taken to need one repair of the mean duration.
        durations, status = self._outage.scenario.durations, np.array(self._status)
        work = np.select(
            [status == DAMAGED, status == WAITING],
            [durations[self.items], durations.mean()],
            WHOLE_VERTEX,
        )
        arcs = [*sorted(self._arcs), *((root, v) for v in np.flatnonzero(self._has_source))]
        tails, heads = np.array(arcs, np.int32).T
        graph = coo_array((work[heads], (tails, heads)), shape=(root + 1, root + 1))
        before = dijkstra(graph.tocsr(), indices=root, return_predecessors=True)[1][:root]
        return np.where((before < 0) | (before == root), NONE, before).tolist()

    def arrays(self) -> Supply:
        """For the kernels, in the state before any repair."""
        dependents: list[set[int]] = [set() for _ in self.items]
        for node, groups in enumerate(self.needs):
            for supplier in chain(*groups):
                dependents[supplier].add(node)
        onward: list[list[int]] = [[] for _ in self._has_source]
        for tail, head in sorted(self._arcs):
            onward[tail].append(head)
        return Supply(
            dependents=ragged([sorted(nodes) for nodes in dependents]),
            first_need=np.array([0, *accumulate(map(len, self.needs))], np.uint32),
            needs=ragged([*chain(*self.needs)]),
            onward=ragged(onward),
            scratch=np.zeros((3, len(self.items) + 1), np.uint32),
            status=np.array(self._status, np.uint8),
            has_source=self._has_source,
        )

    def awaited_items(self, nodes: Iterable[int], choice: int) -> set[int]:
        """Repairs that together put these vertices into service.

        Where any one of several suppliers will do, the number `choice` picks it.
        """
        found, routed, queue = set[int](), set[int](), list(nodes)
        while queue:
            if (vertex := queue.pop()) in found:
                continue
            found.add(vertex)
            for suppliers in self.needs[vertex]:
                step = suppliers[choice % len(suppliers)]
                while step != NONE and step not in routed:
                    routed.add(step)
                    queue.append(step)
                    step = self.via[step]
        return {self.items[vertex] for vertex in found} - {NO_ITEM}
