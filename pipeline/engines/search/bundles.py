"""Groups of repairs that the network's structure suggests to annealing.

A *bundle* is a set of items that are of use only together: a link, its ends, their suppliers, and
any routes to those. Moving one of them forward gains nothing, so annealing moves them as one. An
item's *partners* lead to the same island as it does, so one of them may serve in its place.
"""

from __future__ import annotations

from collections import defaultdict
from itertools import combinations

import numpy as np

from pipeline.engines.search.kernels.paths import ItemMap
from pipeline.engines.search.kernels.state import NO_ITEM
from pipeline.engines.search.parameters import BUNDLES
from pipeline.engines.search.supply_graph import SupplyGraph
from pipeline.evaluation.kernels.simplex import NONE


def find_bundles(links: np.ndarray, item_map: ItemMap, graph: SupplyGraph) -> list[tuple[int, ...]]:
    """What each link waits for, and each pair of links through a node that is out of service.

    There is always a bundle to draw, if only an empty one.
    """
    bundles: list[frozenset[int]] = []
    through: dict[int, list[frozenset[int]]] = defaultdict(list)
    ends, items = item_map.link_nodes.tolist(), item_map.link_item.tolist()
    for link, item, pair in zip(links["link"].tolist(), items, ends, strict=True):
        ends_out = [node for node in pair if node != NONE]
        # Where any one supplier will do, different links take different ones.
        bundle = frozenset({item, *graph.awaited_items(ends_out, link)} - {NO_ITEM})
        bundles.append(bundle)
        for node in ends_out:
            through[node].append(bundle)
    for at_node in through.values():
        bundles += [a | b for a, b in combinations(at_node[: BUNDLES.most_paired_links], 2)]
    return sorted({tuple(sorted(bundle)) for bundle in bundles}) or [()]


def find_partners(links: np.ndarray, item_map: ItemMap, durations: list[int]) -> list[list[int]]:
    """For each item, the quickest others that lead to the same islands.

    Args:
        links: The state's LINK records.
        item_map: The items of those links, and of their ends.
        durations: The steps that each item takes.
    """
    leading_to: dict[int, set[int]] = defaultdict(set)
    link_items = item_map.link_item.tolist()
    for link, item, nodes in zip(links, link_items, item_map.link_nodes, strict=True):
        for island, far_node in ((link["a"], nodes[1]), (link["b"], nodes[0])):
            far_item = NO_ITEM if far_node == NONE else int(item_map.node_item[far_node])
            leading_to[island] |= {item, far_item} - {NO_ITEM}

    partners: list[set[int]] = [set() for _ in durations]
    for items in leading_to.values():
        by_duration = sorted(items, key=lambda item: (durations[item], item))
        for item in items:
            partners[item].update(by_duration[: BUNDLES.most_partners])
    return [sorted(others - {item}) for item, others in enumerate(partners)]
