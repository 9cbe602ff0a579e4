"""One step of a layer's DC power flow, with big-M rows for the lines that may be out.

That is the disjunctive formulation of transmission switching and expansion planning.

Variables:

    angle[n]      free                  the voltage angle at node n
    flow[k, w]    in [0, capacity]      on line k in direction w, at its flow cost
    short[n]      in [0, |supply|]      the supply or demand that goes unmet, at its penalty

Constraints, with `net[k]` the flow forwards less the flow backwards:

    flow out - flow in + unused supply - unmet demand = supply, at each node
    reactance × net[k] = angle[tail] - angle[head], for an intact line
    |reactance × net[k] - angle[tail] + angle[head]| <= M[k] (1 - in_service[k]), for another
    sum of flow[k, w] <= capacity × in_service[k], for such a line
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Mapping

import networkx as nx
import numpy as np

from pipeline.engines.milp.graph import units_of
from pipeline.engines.milp.program import Program
from pipeline.evaluation.physics.grid_program import scaled_reactance
from pipeline.scenarios.outage import Outage


class PowerFlow:
    """The rows of one layer, whose number is `index`.

    Attributes:
        unit: The unit of its amounts in the program.
        reactance: By the layer's own number of a line.
        capacity: Likewise, in that unit. It is finite, as no flow can exceed what there is to send.
        big_m: Likewise, for each line that is out.
    """

    def __init__(self, outage: Outage, index: int) -> None:
        network = outage.scenario.network
        self.layer = layer = network.layer_arrays[index][0]
        self.unit = units_of(network)[index]
        links = [network.links[k] for k in layer.links]
        self.reactance = scaled_reactance(np.array([link.reactance for link in links], float))
        capacity = np.array([link.capacity for link in links])
        # With a negative reactance, flow can go round in a circle, on top of what is delivered.
        circling = capacity[self.reactance != 0].sum() if (self.reactance < 0).any() else 0
        self.capacity = np.minimum(capacity, circling + np.abs(layer.supply).sum() / 2) / self.unit
        self.big_m = self._big_ms(np.isin(layer.links, outage.links))

    def _big_ms(self, is_out: np.ndarray) -> dict[int, float]:
        """For each line that `is_out` marks, the most by which its ends' angles need differ.

        Along a line in service they differ by at most its reactance times its capacity. So M is
        the shortest path by that length over intact lines. Without such a path, it is the most that
        any path could add up to.
        """
        drops, intact = np.abs(self.reactance) * self.capacity, nx.MultiGraph()
        intact.add_nodes_from(self.layer.nodes.tolist())
        pairs = zip(self.layer.ends[~is_out].tolist(), drops[~is_out], strict=True)
        intact.add_weighted_edges_from((*ends, drop) for ends, drop in pairs)
        widest = np.sort(drops)[-len(intact) :].sum()

        def spread(tail: int, head: int) -> float:
            return nx.single_source_dijkstra_path_length(intact, tail).get(head, widest)

        return {k: spread(*self.layer.ends[k].tolist()) for k in np.flatnonzero(is_out).tolist()}

    def add(self, program: Program, in_service: Mapping[int, int]) -> None:
        """Adds one step to the program. `in_service` has a column for each link that is out."""
        layer = self.layer
        balance: dict[int, list[tuple[int, int]]] = defaultdict(list)  # by node, out less in
        angle = {node: program.column(math.inf, lower=-math.inf) for node in layer.nodes.tolist()}
        for k, (tail, head) in enumerate(layer.ends.tolist()):
            cost, capacity = layer.flow_cost[k] * self.unit, self.capacity[k]
            directions = (1,) if layer.one_way[k] else (1, -1)
            net = [(program.column(capacity, cost), direction) for direction in directions]
            balance[tail] += net
            balance[head] += [(flow, -direction) for flow, direction in net]
            law = [(flow, direction * self.reactance[k]) for flow, direction in net]
            law += [(angle[tail], -1), (angle[head], 1)]
            if k not in self.big_m:
                program.row(law, 0, 0)
                continue
            activation, big_m = in_service[int(layer.links[k])], self.big_m[k]
            program.row([*((flow, 1) for flow, _ in net), (activation, -capacity)])
            program.row([*law, (activation, big_m)], big_m)
            program.row([*law, (activation, -big_m)], math.inf, -big_m)
        supplies = layer.supply / self.unit
        for node, supply, penalty in zip(angle, supplies, layer.penalty, strict=True):
            short = program.column(abs(supply), penalty * self.unit if supply else 0.0)
            program.row([*balance[node], (short, np.sign(supply))], supply, supply)
