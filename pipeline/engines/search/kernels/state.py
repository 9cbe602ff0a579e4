"""The network's state as repairs are added one at a time, and its two costs.

An *island* is a connected part of a layer. Repairs only ever join islands, so a union-find
structure keeps them. With them it keeps the *relaxed cost*: the cost of the uncapacitated
relaxation, in which flow within an island is free and unlimited. An island then pays only for the
difference between its supply and its demand, at its layer's lowest penalty.

The relaxed cost is a lower bound on the operating cost. No flow can cross between islands, so the
real flow leaves at least that difference unused or unmet, pays at least the lowest penalty for it,
and has no negative cost. Where capacities do not bind, the two costs are nearly equal.

The operating cost comes from the minimum-cost flow, memoized on a Zobrist hash of the links in
service. A state is one block of memory, so going back to a saved one is a single copy.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pipeline.core.jit import hot, inline, outlined, unsigned
from pipeline.engines.search.kernels.supply import AFFECTED, WAITING, Lists, Supply, restore
from pipeline.evaluation.kernels.simplex import NONE, Flow, solve_layer, switch

NO_ITEM = -1
# Budgets count a flow's time in scans of a node. Setting a flow up counts as these scans.
LINKS_PER_SCAN = 16  # one scan for checking so many links
SCANS_PER_SOLVE = 8  # and so many for each solution

# `link` and `vertex` are the item's places among the state's links and the supply's vertices. Both
# are NONE if its repair cannot change the counted layers' costs.
ITEM = np.dtype([("link", "i4"), ("vertex", "i4"), ("repair_cost", "f8"), ("duration", "i8")])
# `a` and `b` are the islands at its ends, `link` is its number in the network, and `key` its hash.
LINK = np.dtype([(name, "u4") for name in ("a", "b", "layer", "link")] + [("key", "u8")])
# One layer's operating cost, under the hash of its links in service.
MEMO = np.dtype([("key", "u8"), ("cost", "f8")])


class RepairState(NamedTuple):
    """Which repairs are made. Its links are only those that start out of service.

    All that a repair changes are views into `block`: the fields after it, and two of the supply's.

    Attributes:
        items: (items,) ITEM records.
        links: (links,) LINK records.
        touching: For each of the supply's vertices, the links that end at it.
        supply: Which nodes work.
        block: The memory that holds the following fields.
        relaxed_cost: (1,) The cost of one step in the uncapacitated relaxation.
        keys: (layers,) The hash of each layer's links in service.
        net: (islands,) Supply less demand, times the mean of the layer's two lowest penalties.
            It is valid for the islands that are their own `parent`.
        parent: (islands,) The union-find forest.
        missing: (links,) How many of the link and its two ends are out of service.
    """

    items: np.ndarray
    links: np.ndarray
    touching: Lists
    supply: Supply
    block: np.ndarray
    relaxed_cost: np.ndarray
    keys: np.ndarray
    net: np.ndarray
    parent: np.ndarray
    missing: np.ndarray


class Pricer(NamedTuple):
    """What operating costs and outlays need beyond the state.

    Attributes:
        flows: Flows stacked in rows, so that each part of a long plan can keep a warm one.
        memo: MEMO records, a hash table whose length is a power of two.
        layers: The layers whose costs count.
        rounding: The most that rounding errors can add to the relaxed cost.
        spaces: For each item, the spaces that its repair must prepare.
        space_cost: (spaces,) The cost of preparing each.
        prepared: (spaces,) Scratch space, all False between calls.
    """

    flows: Flow
    memo: np.ndarray
    layers: np.ndarray
    rounding: float
    spaces: Lists
    space_cost: np.ndarray
    prepared: np.ndarray


@inline
def save(state: RepairState, blocks: np.ndarray, row: int) -> None:
    """Copy the state into a row of `blocks`."""
    for i in range(len(state.block)):
        blocks[np.uint64(row), i] = state.block[i]


@inline
def load(state: RepairState, blocks: np.ndarray, row: int) -> None:
    """Make the state the one that was saved in a row of `blocks`."""
    for i in range(len(state.block)):
        state.block[i] = blocks[np.uint64(row), i]


@inline
def find(parent: np.ndarray, island: int) -> int:
    """The root of a union-find tree. It halves the path in `parent` on the way."""
    while parent[island] != island:
        parent[island] = parent[parent[island]]
        island = parent[island]
    return island


@inline
def _release(state: RepairState, index: int) -> None:
    """Count one fewer thing that a link waits for. After the last, it joins its two islands."""
    state.missing[index] -= 1
    if state.missing[index] == 0:
        link = state.links[index]
        state.keys[link.layer] ^= link.key
        a, b = find(state.parent, link.a), find(state.parent, link.b)
        if a != b:
            x, y = state.net[a], state.net[b]
            state.relaxed_cost[0] += abs(x + y) - abs(x) - abs(y)
            state.parent[b], state.net[a] = a, x + y


@inline
def repair(state: RepairState, item: int) -> None:
    """Make one repair in the state, and bring back all that waited for it. It must be new."""
    what, supply, touching = state.items[item], state.supply, state.touching
    if what.link != NONE:
        _release(state, unsigned(what.link))
    if what.vertex != NONE:
        for i in range(restore(supply, unsigned(what.vertex))):
            node = supply.scratch[AFFECTED, i]
            if supply.status[node] != WAITING:
                for j in range(touching.start[node], touching.start[node + 1]):
                    _release(state, touching.values[j])


@hot
def repair_all(state: RepairState, items: np.ndarray) -> None:
    for item in items:
        repair(state, item)


@hot
def restart(state: RepairState, blocks: np.ndarray, done: np.ndarray) -> None:
    """Go back to `blocks[0]`, and repair the items marked `done`."""
    load(state, blocks, 0)
    for item in range(len(done)):
        if done[item]:
            repair(state, item)


@inline
def pick_flow(flows: Flow, row: int) -> Flow:
    """One row of stacked flows, as a view."""
    return Flow(
        arcs=flows.arcs[row],
        tree=flows.tree[row],
        layers=flows.layers[row],
        in_service=flows.in_service[row],
        links=flows.links,
        first_incident=flows.first_incident,
        incident=flows.incident,
    )


@outlined
def solve_flow(flow: Flow, links: np.ndarray, missing: np.ndarray, layer: int) -> float:
    """The operating cost of one layer. It changes `flow` to match the state's `links`."""
    for i in range(len(links)):
        link, in_service = links[i], missing[i] == 0
        if flow.in_service[link.link] != in_service and link.layer == layer:
            switch(flow, np.int64(link.link), in_service)  # type: ignore[arg-type]
    flow.layers[layer].scans += len(links) // LINKS_PER_SCAN + SCANS_PER_SOLVE
    return solve_layer(flow, layer)


@inline
def operating_cost(state: RepairState, pricer: Pricer, row: int) -> float:
    """The operating cost of one step. Unless it is memoized, the flow in this `row` is solved."""
    total = 0.0
    for layer in pricer.layers:
        key = state.keys[layer]
        entry = pricer.memo[key & np.uint64(len(pricer.memo) - 1)]
        if entry.key != key:
            flow = pick_flow(pricer.flows, row)
            entry.key = key
            entry.cost = solve_flow(flow, state.links, state.missing, layer)
        total += entry.cost
    return total


@hot
def present_cost(state: RepairState, pricer: Pricer) -> float:
    """The operating cost of one step, for callers in Python."""
    return operating_cost(state, pricer, 0)


@inline
def cost_bound(state: RepairState, pricer: Pricer, floor: float) -> float:
    """A lower bound on the operating cost that needs no flow. No step costs less than `floor`."""
    return max(state.relaxed_cost[0] - pricer.rounding, floor)


@inline
def flow_scans(pricer: Pricer) -> int:
    """How many nodes the flows have scanned so far."""
    scans = 0
    for row in range(len(pricer.flows.layers)):
        for layer in pricer.layers:
            scans += pricer.flows.layers[row, layer].scans
    return scans


@inline
def outlay(state: RepairState, pricer: Pricer, items: np.ndarray, count: int) -> float:
    """What one payer spends on the first `count` items in one step."""
    total, spaces = 0.0, pricer.spaces
    for i in range(count):
        total += state.items[items[i]].repair_cost
        for j in range(spaces.start[items[i]], spaces.start[items[i] + 1]):
            if not pricer.prepared[spaces.values[j]]:
                pricer.prepared[spaces.values[j]] = True
                total += pricer.space_cost[spaces.values[j]]
    for i in range(count):
        for j in range(spaces.start[items[i]], spaces.start[items[i] + 1]):
            pricer.prepared[spaces.values[j]] = False
    return total


@inline
def work_of(state: RepairState, items: np.ndarray, count: int) -> int:
    """The steps of one crew that the first `count` items take."""
    work = 0
    for i in range(count):
        work += state.items[items[i]].duration
    return work


@hot
def cost_by_step(
    state: RepairState,
    pricer: Pricer,
    start: np.ndarray,
    plan: np.ndarray,
    steps: np.ndarray,
    costs: np.ndarray,
) -> None:
    """Price some steps of a plan.

    Args:
        state: Left as it is in the last of the steps.
        pricer: Its first flow and its memo change.
        start: (1, block) The saved state before any repair.
        plan: (items,) The step in which each repair ends.
        steps: (steps,) In rising order.
        costs: (2, steps) Receives the relaxed costs, and the operating costs.
    """
    load(state, start, 0)
    for index in range(len(steps)):
        for item in range(len(plan)):
            if plan[item] <= steps[index] and not (index and plan[item] <= steps[index - 1]):
                repair(state, item)
        costs[0, index] = state.relaxed_cost[0]
        costs[1, index] = operating_cost(state, pricer, 0)
