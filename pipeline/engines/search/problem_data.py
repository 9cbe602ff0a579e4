"""Lays a scenario out as the arrays that the kernels work on."""

from __future__ import annotations

import copy
import math
from functools import cached_property
from itertools import accumulate

import numpy as np

from pipeline.engines.search.bundles import find_bundles, find_partners
from pipeline.engines.search.kernels import state as k
from pipeline.engines.search.kernels.paths import ItemMap
from pipeline.engines.search.kernels.state import NO_ITEM, Pricer, RepairState
from pipeline.engines.search.kernels.supply import Lists
from pipeline.engines.search.supply_graph import SupplyGraph, ragged
from pipeline.evaluation.flow import map_state
from pipeline.evaluation.kernels.simplex import NONE, Flow, put_in_service
from pipeline.model.clock import Ends
from pipeline.scenarios.outage import Outage, least_penalties
from pipeline.scenarios.scenario import Scenario

MEMO_SIZE = 1 << 16  # entries, a power of two; more saves flows, and fits the cache less
ROUNDING = 2e-14  # the relaxed cost's largest error, as a share of all supplies times penalties


class Flows:
    """A warm flow and the costs that it has found, which all problem data of a scenario share."""

    def __init__(self, flow: Flow) -> None:
        self.flow = flow
        self.memo = np.zeros(MEMO_SIZE, k.MEMO)
        self.data: ProblemData | None = None  # the one whose intact links are in service


def mixed(own: Lists, others: list[list[int]]) -> Lists:
    """Both sets of rows, with `others` repeated so that a draw is about as likely to hit them."""
    repeats = len(own.start) // (len(others) + 1) + 1
    more = ragged(others * repeats)
    start = np.append(own.start, own.start[-1] + more.start[1:])
    return Lists(start, np.append(own.values, more.values))


class ProblemData:
    """A scenario as the kernels see it, when only the costs of some layers count.

    It holds one state, which nearly every method overwrites. So two threads must not share it.

    Attributes:
        outage: What is out of service and can change those layers' costs.
        state: The state that the kernels work on.
        start: (1, block) The saved state before any repair.
        matters: (items,) Marks the items whose repair can change the cost.
        pricer: What the kernels need to price the state.
    """

    def __init__(self, scenario: Scenario, layers: tuple[int, ...], flows: Flows) -> None:
        self.scenario = scenario
        self.outage = Outage(scenario, layers)
        self.flows = flows
        self._graph = SupplyGraph(self.outage)
        network = scenario.network
        # The outage may also hold links of other layers, which only lead to suppliers.
        links = np.array(self.outage.links, np.int64)
        self._links = links[np.isin(network.layer_of[len(network.nodes) + links], layers)]
        self.state = self._state()
        self.start = self.state.block.copy()[None]
        self.matters = (self.state.items["link"] != NONE) | (self.state.items["vertex"] != NONE)
        self.pricer = self._pricer()

    def on(self, flows: Flows) -> ProblemData:
        """A copy with a state of its own, which is priced by other flows."""
        twin = copy.copy(self)
        twin.flows = flows
        twin.state = _in_one_block(self.state)
        twin.pricer = twin._pricer()
        return twin

    def _pricer(self) -> Pricer:
        scenario = self.scenario
        return Pricer(
            flows=map_state(self.flows.flow, lambda array: array[None]),
            memo=self.flows.memo,
            layers=np.array(self.outage.layers, np.int64),
            rounding=ROUNDING * self._scale,
            spaces=ragged(scenario.spaces_of),
            space_cost=scenario.network.space_cost,
            prepared=np.zeros(len(scenario.network.spaces), bool),
        )

    def blocks(self, rows: int) -> np.ndarray:
        """Room for saved states, of shape (rows, block). The first row holds the present state."""
        blocks = np.empty((rows, len(self.state.block)), np.uint64)
        blocks[0] = self.state.block
        return blocks

    def activate(self) -> None:
        """Tell the shared flow which links are intact; the kernels set only the others."""
        if self.flows.data is not self:
            put_in_service(self.flows.flow, self.outage.intact)
            self.flows.data = self

    def go_to(self, done: np.ndarray) -> None:
        """Make the state the one in which the items that `done` marks are repaired."""
        self.activate()
        k.restart(self.state, self.start, done)

    def after(self, done: np.ndarray) -> tuple[float, float]:
        """A step's relaxed cost and operating cost, with the items that `done` marks repaired.

        The state is left there.
        """
        self.go_to(done)
        return float(self.state.relaxed_cost[0]), k.present_cost(self.state, self.pricer)

    def by_step(self, plan: Ends, steps: np.ndarray) -> np.ndarray:
        """The relaxed cost and the operating cost in some rising steps, of shape (2, steps)."""
        self.activate()
        costs = np.empty((2, len(steps)))
        k.cost_by_step(self.state, self.pricer, self.start, plan, steps, costs)
        return costs

    @cached_property
    def least_cost(self) -> float:
        """A step's operating cost with everything repaired."""
        return self.after(np.ones(len(self.matters), bool))[1]

    def _items(self) -> np.ndarray:
        """The ITEM records, which say which link and which vertex each item is."""
        items = np.zeros(len(self.scenario.damaged) + 1, k.ITEM)  # NO_ITEM indexes the last.
        items["link"] = items["vertex"] = NONE
        items["link"][self.item_map.link_item] = range(len(self._links))
        items["vertex"][self.item_map.node_item] = range(len(self._graph.items))
        items = items[:-1]
        items["repair_cost"] = self.scenario.repair_costs
        items["duration"] = self.scenario.durations
        return items

    def _relaxation(self) -> tuple[np.ndarray, np.ndarray, float]:
        """Each node's island, each island's `net`, and the relaxed cost, before any repair.

        An island with net supply x pays `surplus * x` if x is positive, and else `-deficit * x`.
        That is `|x| (surplus + deficit) / 2 + x (surplus - deficit) / 2`. The second terms add up
        to the same however islands join, so the kernels need only follow the first.
        """
        outage, network = self.outage, self.scenario.network
        layer_of = network.layer_of[: len(network.nodes)]
        counted = np.isin(layer_of, outage.layers)
        islands = np.zeros(len(network.nodes), np.int64)
        islands[counted] = np.unique(outage.islands()[counted], return_inverse=True)[1]
        surplus, deficit = least_penalties(self.scenario)[layer_of].T
        supply = network.usable * counted
        net = np.bincount(islands, supply * (surplus + deficit) / 2)
        self._scale = float((np.abs(supply) * (surplus + deficit)).sum())
        return islands, net, np.abs(net).sum() + (supply * (surplus - deficit)).sum() / 2

    def _hash_keys(self) -> tuple[np.ndarray, np.ndarray]:
        """Each layer's hash before any repair, and the random key of each of the network's links.

        The keys are the same whichever layers count, so that the memo can be shared.
        """
        network, intact = self.scenario.network, self.outage.intact
        layers = len(network.layers)
        keys = np.random.default_rng(0).integers(1, 2**64, layers + len(network.links), np.uint64)
        layer_keys, link_keys = keys[:layers].copy(), keys[layers:]
        layer_of_link = network.layer_of[len(network.nodes) + intact]
        np.bitwise_xor.at(layer_keys, layer_of_link, link_keys[intact])
        return layer_keys, link_keys

    def _state(self) -> RepairState:
        """The state before any repair."""
        network, item_map = self.scenario.network, self.item_map
        touching: list[list[int]] = [[] for _ in self._graph.items]
        for index, pair in enumerate(item_map.link_nodes.tolist()):
            for node in pair:
                if node != NONE:
                    touching[node].append(index)
        missing = (item_map.link_item != NO_ITEM) + (item_map.link_nodes != NONE).sum(axis=1)

        islands, net, relaxed_cost = self._relaxation()
        layer_keys, link_keys = self._hash_keys()
        links, ends = np.zeros(len(self._links), k.LINK), network.ends[self._links]
        links["a"], links["b"] = islands[ends].T
        links["link"], links["key"] = self._links, link_keys[self._links]
        links["layer"] = network.layer_of[ends[:, 0]]
        state = RepairState(
            items=self._items(),
            links=links,
            touching=ragged(touching),
            supply=self._graph.arrays(),
            block=np.zeros(0, np.uint64),
            relaxed_cost=np.array([relaxed_cost]),
            keys=layer_keys,
            net=net,
            parent=np.arange(len(net), dtype=np.uint32),
            missing=missing.astype(np.uint8),
        )
        return _in_one_block(state)

    @cached_property
    def item_map(self) -> ItemMap:
        """Which items the state's links and the supply's vertices are."""
        outage, network = self.outage, self.scenario.network
        link_index = np.full(len(network.links), NONE)
        link_index[self._links] = range(len(self._links))
        ends = self._graph.vertex_of[network.ends[self._links]]
        components = (len(network.nodes) + self._links).tolist()
        return ItemMap(
            link_index=link_index,
            link_item=np.array([outage.item_of.get(c, NO_ITEM) for c in components], np.int64),
            link_nodes=np.where(ends < len(outage.nodes), ends, NONE),
            node_item=np.array(self._graph.items, np.int64),
            via=np.array(self._graph.via, np.int64),
        )

    @cached_property
    def partners(self) -> Lists:
        """For each item, others that may serve in its place."""
        durations = self.scenario.durations.tolist()
        return ragged(find_partners(self.state.links, self.item_map, durations))

    @cached_property
    def bundles(self) -> Lists:
        """Groups of items that are of use only together."""
        return ragged(find_bundles(self.state.links, self.item_map, self._graph))


def _in_one_block(state: RepairState) -> RepairState:
    """A copy of the state, in which all that a repair changes lies in one new block of memory."""
    supply = state.supply
    arrays = [state.relaxed_cost, state.keys, state.net, state.parent, state.missing]
    arrays += [supply.status, supply.has_source]
    starts = [0, *accumulate(math.ceil(array.nbytes / 8) for array in arrays)]
    block, views = np.zeros(starts[-1], np.uint64), []
    for start, array in zip(starts, arrays, strict=False):
        views.append(block[start:].view(array.dtype)[: len(array)])
        views[-1][:] = array
    *own, status, has_source = views
    # The scratch space is not copied, as another thread may be in the middle of a repair there.
    scratch = np.zeros_like(supply.scratch)
    supply = supply._replace(scratch=scratch, status=status, has_source=has_source)
    return RepairState(state.items, state.links, state.touching, supply, block, *own)
