"""Lays a scenario out as the arrays that the kernels work on."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import cached_property
from itertools import accumulate, chain, combinations

import numpy as np

from pipeline.engines.search.kernels import state as k
from pipeline.engines.search.kernels.moves import best_move
from pipeline.engines.search.kernels.state import Lists, Pricer, State
from pipeline.model.kernels.simplex import Flow
from pipeline.model.outage import Outage, least_penalties
from pipeline.model.scenario import Scenario

MEMO_SIZE = 1 << 16
MAX_PAIRS = 6  # of links through one node; a hub would otherwise swamp the bundles


def ragged(rows: Sequence[Iterable[int]]) -> Lists:
    lists = [list(row) for row in rows]
    start = [0, *accumulate(map(len, lists))]
    return Lists(np.array(start, np.uint32), np.array(list(chain(*lists)), np.uint32))


class Compiled:
    """A scenario as some layers see it. `flow` and `memo` may be shared within the scenario."""

    def __init__(
        self, scenario: Scenario, layers: tuple[int, ...], flow: Flow, memo: np.ndarray
    ) -> None:
        network = scenario.network
        self.scenario, self.outage = scenario, Outage(scenario, layers)
        self.state = self._state()
        self.start = self.state.block.copy()[None]
        self.pricer = Pricer(
            flow,
            memo,
            np.array(layers, np.int64),
            ragged([network.spaces_of[c] for c in scenario.damaged]),
            network.space_cost,
            np.zeros(len(network.spaces), bool),
        )
        self._blocks = self.blocks(sum(network.crews) + 2)
        self._work = np.zeros((3, len(scenario.damaged) + 1), np.int64)

    def blocks(self, rows: int) -> np.ndarray:
        """Room for saved states, each set to the state before any repair."""
        return np.repeat(self.start, rows, axis=0)

    def activate(self) -> None:
        """Tell the shared flow which links are intact; the kernels set only the others."""
        self.pricer.flow.open[self.outage.intact] = True

    def best_move(
        self, done: np.ndarray, forced: Sequence[int], free: Sequence[int], least: int, most: int
    ) -> tuple[tuple[int, ...], float, float]:
        self.activate()
        candidates = np.array([*forced, *free], np.int64)
        arrays = (self.state, self.pricer, self._blocks, done, candidates)
        cost, outlay, count = best_move(*arrays, len(forced), least, most, self._work)
        return tuple(sorted(self._work[0, :count].tolist())), cost, outlay

    def after(self, done: np.ndarray) -> tuple[float, float]:
        """The imbalance and the operating cost with these items repaired; leaves that state."""
        cost = self.best_move(done, (), (), 0, 0)[1]
        return float(self.state.imbalance[0]), cost

    def _state(self) -> State:
        outage, network = self.outage, self.scenario.network
        count = len(network.nodes)
        place = {node: i for i, node in enumerate(outage.nodes)}
        ends = network.ends[outage.links]

        items = np.zeros(len(self.scenario.damaged), k.ITEM)
        items["repair_cost"] = network.repair_cost[self.scenario.components]
        members = ((k.IS_NODE, outage.nodes), (k.IS_LINK, [count + e for e in outage.links]))
        for kind, components in members:
            for index, component in enumerate(components):
                if (item := outage.item_of.get(component)) is not None:
                    items["kind"][item], items["index"][item] = kind, index

        touching: list[list[int]] = [[] for _ in place]
        missing = [int(count + link in outage.item_of) for link in outage.links]
        for index, pair in enumerate(ends.tolist()):
            for node in pair:
                if node in place:
                    touching[place[node]].append(index)
                    missing[index] += 1
        dependents: list[set[int]] = [set() for _ in place]
        needs = [[place[s] for s in group] for v in outage.nodes for group in outage.needs[v]]
        for node, groups in outage.needs.items():
            for supplier in chain(*groups):
                dependents[place[supplier]].add(place[node])

        counted = np.isin(network.layer_of[:count], outage.layers)
        pieces = np.zeros(count, np.int64)
        pieces[counted] = np.unique(outage.pieces()[counted], return_inverse=True)[1]
        surplus, deficit = least_penalties(self.scenario)[network.layer_of[:count]].T
        supply = network.supply * counted
        net = np.bincount(pieces, supply * (surplus + deficit) / 2)
        imbalance = np.abs(net).sum() + (supply * (surplus - deficit)).sum() / 2

        # Keys are the same for every view of a scenario, so the memo can be shared.
        layers = len(network.layers)
        random = np.random.default_rng(0).integers(1, 2**64, layers + len(network.links), np.uint64)
        keys, link_keys = random[:layers].copy(), random[layers:]
        np.bitwise_xor.at(keys, network.layer_of[count + outage.intact], link_keys[outage.intact])
        links = np.zeros(len(ends), k.LINK)
        links["a"], links["b"] = pieces[ends].T
        links["link"], links["key"] = outage.links, link_keys[outage.links]
        links["layer"] = network.layer_of[ends[:, 0]]

        status = [k.DAMAGED if node in outage.item_of else k.WAITING for node in outage.nodes]
        return State(
            items,
            links,
            ragged(touching),
            ragged([sorted(nodes) for nodes in dependents]),
            np.array([0, *accumulate(len(outage.needs[v]) for v in outage.nodes)], np.uint32),
            ragged(needs),
            np.zeros(len(place) + 1, np.uint32),
            *_one_block(
                np.array([imbalance]),
                keys,
                net,
                np.arange(len(net), dtype=np.uint32),
                np.array(status, np.uint8),
                np.array(missing, np.uint8),
            ),
        )

    @cached_property
    def bundles(self) -> Lists:
        """What each closed link, and each pair of links through a closed node, waits for."""
        outage, network = self.outage, self.scenario.network
        count = len(network.nodes)
        wanted: list[frozenset[int]] = []
        through: dict[int, list[int]] = {}
        for link in outage.links:
            components = {count + link}
            queue = [node for node in network.ends[link].tolist() if node in outage.needs]
            for node in queue:
                through.setdefault(node, []).append(len(wanted))
            while queue:
                if (node := queue.pop()) not in components:
                    components.add(node)
                    queue += [group[link % len(group)] for group in outage.needs[node]]
            wanted.append(frozenset(outage.item_of[c] for c in components if c in outage.item_of))
        pairs = [
            wanted[a] | wanted[b]
            for links in through.values()
            for a, b in combinations(links[:MAX_PAIRS], 2)
        ]
        return ragged(sorted({tuple(sorted(items)) for items in wanted + pairs}) or [()])


def _one_block(*arrays: np.ndarray) -> list[np.ndarray]:
    """One block of memory that holds the arrays, followed by a view of each in it."""
    starts = [0, *accumulate(-(-array.nbytes // 8) for array in arrays)]
    block = np.zeros(starts[-1], np.uint64)
    views = [block[at:].view(a.dtype)[: len(a)] for at, a in zip(starts, arrays, strict=False)]
    for view, array in zip(views, arrays, strict=True):
        view[:] = array
    return [block, *views]
