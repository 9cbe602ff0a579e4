"""Connected suppliers and DC power flow, the slow and plain way."""

from dataclasses import replace

import networkx as nx
import numpy as np
from scipy.optimize import linprog

from tests.support.timed import TimedOracle, timed_scenario


def physical_scenario(seed, **shape):
    """Most have connected suppliers, DC power flow in their first layer, or both."""
    scenario = timed_scenario(seed, longest=1 + seed % 3, **shape)
    network, random = scenario.network, np.random.default_rng(seed)
    if seed % 3 != 1 or not network.dependencies:
        links = [
            replace(k, reactance=float(random.integers(4))) if k.layer == "layer0" else k
            for k in network.links
        ]
        network = replace(network, links=tuple(links), physics=(("layer0", "DC power flow"),))
    return replace(
        scenario, network=replace(network, supplier="connected" if seed % 3 else "whole")
    )


class PhysicalOracle(TimedOracle):
    def __init__(self, scenario):
        super().__init__(scenario)
        self.sources = {(node.layer, node.id) for node in self.network.nodes if node.supply > 0}

    def counting(self, up, left):
        network = self.network
        if network.supplier == "whole":
            return up
        graph = nx.DiGraph()
        graph.add_node("root")
        for node in network.nodes:
            if (node.layer, node.id) in self.sources and (node.layer, node.id) in up:
                graph.add_edge("root", (node.layer, node.id))
        for index, link in enumerate(network.links, len(network.nodes)):
            a, b = (link.layer, link.source), (link.layer, link.target)
            if index not in left and {a, b} <= up:
                graph.add_edges_from([(a, b), (b, a)][: 2 - link.one_way])
        return nx.descendants(graph, "root")

    def _flow(self, name, links):
        if name not in dict(self.network.physics):
            return super()._flow(name, links)
        nodes = [node for node in self.network.nodes if node.layer == name]
        arcs = [(k, way) for k in links for way in (1, -1)[: 2 - k.one_way]]

        def leaves(link, node):
            return (link.source == node.id) - (link.target == node.id)

        none = [0] * len(nodes)
        balances = [
            [way * leaves(k, n) for k, way in arcs]
            + [np.sign(n.supply) * (n is other) for other in nodes]
            + none
            for n in nodes
        ]
        laws = [
            [way * k.reactance * (k is line) for k, way in arcs]
            + none
            + [-leaves(line, n) for n in nodes]
            for line in links
        ]
        return linprog(
            [k.flow_cost for k, _ in arcs] + [n.penalty for n in nodes] + none,
            A_eq=balances + laws,
            b_eq=[n.supply for n in nodes] + [0] * len(laws),
            bounds=[(0, k.capacity) for k, _ in arcs]
            + [(0, abs(n.supply)) for n in nodes]
            + [(None, None)] * len(nodes),
        ).fun
