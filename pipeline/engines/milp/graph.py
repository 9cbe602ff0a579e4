"""The graph on which a program routes flow: the real one, or a contraction that bounds it."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pipeline.model.outage import Outage, least_penalties


class Vertex(NamedTuple):
    supply: float
    penalty: float
    node: int | None  # the node, if it is out of service


class Arc(NamedTuple):
    tail: int
    head: int
    capacity: float
    cost: float
    link: int | None  # the link, if it is out of service


@dataclass(frozen=True)
class Graph:
    vertices: dict[int, Vertex]
    candidates: list[Arc]

    @cached_property
    def arcs(self) -> list[Arc]:
        """The arcs, each cut down to the most that a flow without cycles can send along it."""
        forward: dict[int, list[int]] = {v: [] for v in self.vertices}
        backward: dict[int, list[int]] = {v: [] for v in self.vertices}
        for arc in self.candidates:
            forward[arc.tail].append(arc.head)
            backward[arc.head].append(arc.tail)

        def within_reach(start: int, barred: int, edges: dict[int, list[int]], sign: int) -> float:
            seen, queue, total = {start, barred}, [start], 0.0
            for vertex in queue:
                total += max(sign * self.vertices[vertex].supply, 0)
                fresh = [v for v in dict.fromkeys(edges[vertex]) if v not in seen]
                seen.update(fresh)
                queue += fresh
            return total

        arcs = []
        for arc in self.candidates:
            supply = within_reach(arc.tail, arc.head, backward, 1)
            demand = within_reach(arc.head, arc.tail, forward, -1)
            if arc.tail != arc.head and (most := min(arc.capacity, supply, demand)) > 0:
                arcs.append(arc._replace(capacity=most))
        return arcs


def real_graph(outage: Outage) -> Graph:
    network, closed = outage.scenario.network, set(outage.links)
    vertices = {
        i: Vertex(node.supply, node.penalty, i if i in outage.needs else None)
        for i, node in enumerate(network.nodes)
        if network.layer_of[i] in outage.layers
    }
    arcs = []
    for index in sorted([*closed, *outage.intact.tolist()]):
        link, (a, b) = network.links[index], network.ends[index].tolist()
        for way in [(a, b)] if link.one_way else [(a, b), (b, a)]:
            arcs.append(
                Arc(*way, link.capacity, link.flow_cost, index if index in closed else None)
            )
    return Graph(vertices, arcs)


def contracted_graph(outage: Outage) -> Graph:
    """Intact pieces as single vertices, with free, unlimited flow. Its cost is the imbalance."""
    network, pieces = outage.scenario.network, outage.pieces()
    least, net = least_penalties(outage.scenario), np.bincount(pieces, network.supply)
    vertices = {}
    for node, piece in enumerate(pieces.tolist()):
        if (layer := network.layer_of[node]) in outage.layers:
            supply = net[piece] if abs(net[piece]) > 1e-12 * network.demand[layer] else 0.0
            penalty = least[layer, int(supply < 0)]
            vertices[piece] = Vertex(supply, penalty, node if node in outage.needs else None)
    arcs = []
    for link in outage.links:
        a, b = pieces[network.ends[link]].tolist()
        arcs += [Arc(a, b, math.inf, 0, link), Arc(b, a, math.inf, 0, link)]
    return Graph(vertices, arcs)
