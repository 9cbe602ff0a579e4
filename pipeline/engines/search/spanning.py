"""The Python side of the search over trees: a second opening, for meshed networks."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator

import networkx as nx
import numpy as np

from pipeline.engines.search.annealer import Annealer
from pipeline.engines.search.frame import Frame
from pipeline.engines.search.kernels import trees
from pipeline.engines.search.kernels.state import NO_ITEM
from pipeline.engines.search.kernels.trees import LAST, ROOT, Forest
from pipeline.model.kernels.simplex import NONE

QUICKEST = 8  # edges at a vertex that are tried
NO_WORK = 1e-6  # of an edge that needs no repair of its own
ENOUGH = 0.5  # of the pieces' demand, that their largest sources must cover for a tree to fit


def _graph(frame: Frame) -> nx.Graph | None:
    """Pieces, with each layer's largest source as the root. None if that is far from enough."""
    view, durations = frame.view, frame.scenario.durations
    state = view.state
    parts = view.parts
    free = {NO_ITEM, *frame.items.tolist()}
    view.go_to(frame.given <= frame.horizon)
    piece = state.parent.astype(np.int64)
    while (piece != piece[piece]).any():
        piece = piece[piece]
    ends = [(piece[link["a"]], piece[link["b"]], link["layer"]) for link in state.links]
    sources: dict[int, int] = {}
    for *pair, layer in ends:
        sources[layer] = max(*pair, sources.get(layer, pair[0]), key=lambda p: state.net[p])
    wanted = -sum(min(state.net[p], 0) for p in {p for *pair, _ in ends for p in pair})
    if not wanted or sum(state.net[p] for p in sources.values()) < ENOUGH * wanted:
        return None
    graph = nx.Graph()
    for index, (*pair, layer) in enumerate(ends):
        nodes = [
            NO_ITEM if node == NONE else parts.node_item[node] for node in parts.link_nodes[index]
        ]
        items = [item if item in free else NO_ITEM for item in (parts.link_item[index], *nodes)]
        a, b = (NONE if p == sources[layer] else p for p in pair)
        work = [0 if item == NO_ITEM else durations[item] for item in items]
        if a != b and work[0] < graph.get_edge_data(a, b, {"work": np.inf})["work"]:
            graph.add_edge(a, b, work=work[0] + NO_WORK, items=items)
            for vertex, own in ((a, work[1]), (b, work[2])):
                graph.add_node(
                    vertex, work=own, value=0 if vertex == NONE else max(-state.net[vertex], 0)
                )
    return graph.subgraph(nx.node_connected_component(graph, NONE)) if NONE in graph else None


def _forest(graph: nx.Graph) -> tuple[Forest, list[list[int]]]:
    """From the shortest spanning tree; and each edge's items."""
    shortest = nx.minimum_spanning_tree(graph, "work")
    number = {vertex: index for index, vertex in enumerate(sorted(graph))}  # the root is lowest
    edges: dict[frozenset[int], tuple[int, tuple[int, int, float], list[int]]] = {}
    seen = Counter[int]()
    for a, b, data in sorted(graph.edges(data=True), key=lambda edge: edge[2]["work"]):
        if shortest.has_edge(a, b) or min(seen[a], seen[b]) < QUICKEST:
            edges[frozenset((a, b))] = (
                len(edges),
                (number[a], number[b], data["work"]),
                data["items"],
            )
        seen.update((a, b))
    tree = np.zeros(len(number), trees.BRANCH)
    for parent, vertex in nx.bfs_edges(shortest, NONE):
        tree[number[vertex]] = (number[parent], edges[frozenset((parent, vertex))][0])
    forest = Forest(
        edges=np.array([edge for _, edge, _ in edges.values()], trees.EDGE),
        value=np.array([graph.nodes[vertex]["value"] for vertex in number], float),
        work=np.array([graph.nodes[vertex]["work"] for vertex in number], float),
        tree=tree,
        trial=tree.copy(),
        best=tree.copy(),
        chains=np.zeros(len(tree), trees.CHAIN),
        leader=np.zeros(len(tree), np.int64),
        heap=np.zeros(len(tree), np.int64),
        marked=np.zeros(len(tree), bool),
    )
    return forest, [items for *_, items in edges.values()]


def tree_orders(annealer: Annealer, work: float) -> Iterator[np.ndarray]:
    """After each cycle, the order of a better tree, or an empty one. It ignores dependencies."""
    tuning, graph = annealer.tuning, _graph(annealer.frame)
    if graph is None or graph.number_of_edges() < len(graph):
        return
    (forest, items), least = _forest(graph), np.inf
    moves = work * min(tuning.tree_moves * len(graph), tuning.most_tree_work / len(graph))
    temperature = tuning.tree_temperature * trees.sequence(forest, forest.tree) / len(graph)
    seed = annealer.random.integers(0, 2**64, 1, np.uint64)
    for _ in range(tuning.tree_cycles):
        cost = trees.anneal_tree(
            forest, seed, int(moves / tuning.tree_cycles), temperature, tuning.tree_final_share
        )
        order, vertex = [], ROOT
        if cost < least:
            least = trees.sequence(forest, forest.best)
            while (vertex := forest.chains["next"][vertex]) != LAST:
                order += items[forest.best["edge"][vertex]]
        yield np.array([item for item in dict.fromkeys(order) if item != NO_ITEM], np.int64)
