"""Greedy construction: again and again, the path of repairs with the best gain for its work.

1. Solve the flow, and find paths of repairs from spare supply to unmet demand (`kernels/paths.py`).
   Each comes with an estimate of its gain in a step, divided by its work.
2. Price the paths by flows, best estimate first, until no estimate beats the best priced path.
   This is lazy greedy evaluation. The estimates are not bounds, so here it is a heuristic.
3. Make that path's repairs. If many paths were on offer, take some more of them in the same way.
4. Repeat from 1. If nothing pays, search further once, and then stop.
"""

from __future__ import annotations

import heapq
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from pipeline.engines.search.kernels.greedy import cost_with, offers, solve_flows
from pipeline.engines.search.kernels.moves import DONE
from pipeline.engines.search.kernels.paths import EDGE, REACHED, Path, PathSearch, Zones, find_zones
from pipeline.engines.search.kernels.state import repair_all
from pipeline.engines.search.parameters import GREEDY
from pipeline.engines.search.problem_data import ProblemData
from pipeline.engines.search.subproblem import CHEAPER
from pipeline.evaluation.kernels.simplex import NONE

MOST_WORK = 1e12  # the most that one repair counts as, so that sums of work fit an integer
# A path: its gain for a step of work, negated so that a heap gives the best first; and its items.
Offer = tuple[float, list[int]]


class GreedyConstruction:
    """A set of repairs that grows path by path.

    It keeps its repairs in the state of `data`, so nothing else may use `data` meanwhile.

    Args:
        data: The scenario's arrays.
        availability: (items,) UNAVAILABLE, AVAILABLE or DONE. It changes as repairs are made.
        work: (items,) What each repair counts as: its duration, or more to shun long repairs.
    """

    def __init__(self, data: ProblemData, availability: np.ndarray, work: np.ndarray) -> None:
        self.data, self.availability, self.work = data, availability, work
        self._weighed = data.state._replace(items=data.state.items.copy())
        self._weighed.items["duration"] = np.round(np.minimum(work, MOST_WORK))
        data.go_to(availability == DONE)
        self._blocks = data.blocks(1)

    def make(self, items: np.ndarray | list[int]) -> None:
        """Count these items as repaired from now on."""
        repair_all(self.data.state, np.array(items, np.int64))
        self.availability[items] = DONE

    def _zones(self) -> Zones:
        """The zones of the flow in the present state."""
        data, flow = self.data, self.data.flows.flow
        nodes, layers = len(flow.tree), data.pricer.layers
        zones = Zones(
            amount=np.zeros((2, nodes)),
            value=np.zeros((2, nodes)),
            first_edge=np.full((2, nodes), NONE),
            edges=np.empty(4 * len(flow.links), EDGE),
            parent=np.arange(nodes, dtype=np.uint32),
            counted=np.bincount(layers, minlength=len(flow.layers)),
        )
        solve_flows(data.state, data.pricer, flow)
        find_zones(flow, layers, data.item_map, zones)
        return zones

    def offers(self, most_items: int, most_zones: int = GREEDY.near_zones) -> list[Offer]:
        """The paths on offer, best estimate first.

        Each has at most `most_items` repairs, and each search settles about `most_zones` zones.
        """
        zones, count = self._zones(), len(self.availability)
        path = Path(
            items=np.zeros(count, np.int64),
            holds=np.zeros(count, bool),
            nodes=np.zeros(len(self.data.state.supply.status) + 2, np.int64),
            availability=self.availability,
        )
        search = PathSearch(
            reached=np.empty(2 * len(zones.edges) + 1, REACHED),
            widest=np.zeros(len(zones.parent)),
            most_zones=most_zones,
            most_items=most_items,
        )
        rates, ends, items = offers(self._weighed, self.data.item_map, zones, path, search)
        return sorted(
            (-rate, items[a:b]) for rate, (a, b) in zip(rates, pairwise(ends), strict=True)
        )

    def _cost_with(self, items: list[int]) -> float:
        data = self.data
        return cost_with(data.state, data.pricer, self._blocks, np.array(items, np.int64))

    def _pick(self, heap: list[Offer], most_items: int, steps: float) -> Offer | None:
        """Take the best path that pays off the heap. Others that were priced go back on it."""
        scenario, before = self.data.scenario, self._cost_with([])
        priced: list[Offer] = []
        while heap:
            if priced and (priced[0] <= heap[0] or len(priced) >= GREEDY.most_priced):
                break
            _, path = heapq.heappop(heap)
            items = [item for item in path if self.availability[item] != DONE]
            if 0 < len(items) <= most_items:
                gain = before - self._cost_with(items) - scenario.outlay(items) / steps
                if gain > CHEAPER * before:
                    heapq.heappush(priced, (-gain / self.work[items].sum(), items))
        best = heapq.heappop(priced) if priced else None
        for offer in priced:
            heapq.heappush(heap, offer)
        return best

    def paths(self, most_items: int, steps: float) -> Iterator[tuple[list[int], float]]:
        """Make paths of repairs, for as long as any pays.

        Args:
            most_items: The most repairs in all paths together.
            steps: The number of steps within which a path must earn its outlay back.

        Yields:
            Each path's items, and its gain for a step of work.
        """
        most_zones = GREEDY.near_zones
        while most_items > 0:
            heap, before = self.offers(most_items, most_zones), most_items
            for _ in range(1 + len(heap) // GREEDY.paths_per_pick):
                if offer := self._pick(heap, most_items, steps):
                    negated_rate, items = offer
                    self.make(items)
                    most_items -= len(items)
                    yield items, -negated_rate
            if most_items == before and most_zones == GREEDY.far_zones:
                return
            most_zones = GREEDY.far_zones if most_items == before else GREEDY.near_zones
