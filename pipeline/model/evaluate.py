"""The one evaluator. Every cost that is reported comes from here."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from pipeline.model.kernels.simplex import operate
from pipeline.model.network import Network
from pipeline.model.outage import finished
from pipeline.model.scenario import NEVER, Plan, Scenario

PARTS = ("flow_cost", "surplus_cost", "deficit_cost", "repair_cost", "space_cost")


@dataclass(frozen=True)
class Costs:
    """Arrays are indexed by step, then layer."""

    parts: np.ndarray  # and then by PARTS
    demand_served: np.ndarray

    @property
    def steps(self) -> np.ndarray:
        return self.parts.sum(axis=2)

    @property
    def layers(self) -> np.ndarray:
        return self.parts.sum(axis=(0, 2))

    @property
    def total(self) -> float:
        return float(self.parts.sum())


def price(
    scenario: Scenario, plan: Plan, *, one_payer: bool, turns: np.ndarray | None = None
) -> Costs:
    """Price steps 0..horizon.

    `turns[step, layer]` is each player's place in that step's ordering. With it, a player is
    charged at its own move, before later players' repairs work.
    """
    network, horizon, players = scenario.network, scenario.horizon, len(scenario.players)
    if turns is None:
        turns = np.zeros((horizon + 1, players), dtype=np.int64)
    clock = np.arange(horizon + 1)[:, None] * players + turns
    made = plan <= horizon
    ticks = np.where(made, clock[np.minimum(plan, horizon), scenario.layer_of], NEVER)
    operating = operate(network.new_flow(), scenario.ready(ticks)[len(network.nodes) :], clock)

    parts = np.zeros((horizon + 1, players, len(PARTS)))
    parts[:, :, :3] = operating[:, :, :3]
    steps, layers, repaired = plan[made], scenario.layer_of[made], scenario.components[made]
    np.add.at(parts[:, :, 3], (steps, layers), network.repair_cost[repaired])
    users: dict[tuple[int, int], set[int]] = defaultdict(set)
    for step, layer, component in zip(steps.tolist(), layers.tolist(), repaired, strict=True):
        for space in network.spaces_of[component]:
            users[step, space].add(layer)
    for (step, space), sharing in users.items():
        for layer in sharing:
            parts[step, layer, 4] += network.space_cost[space] / (len(sharing) if one_payer else 1)

    unmet = operating[:, :, 3] / np.where(network.demand > 0, network.demand, 1)
    return Costs(parts, np.clip(1 - unmet, 0, 1).round(12))


def operating_costs(scenario: Scenario, done: np.ndarray) -> np.ndarray:
    """Each layer's cost for one step, with the items marked `done` repaired."""
    network = scenario.network
    ready = scenario.ready(finished(done))[len(network.nodes) :]
    clock = np.zeros((1, len(network.layers)), dtype=np.int64)
    return operate(network.new_flow(), ready, clock)[0, :, :3].sum(axis=1)


def undamaged_service(network: Network) -> np.ndarray:
    """The share of its demand that each layer serves when whole: its full service."""
    whole = Scenario(network, ())
    return price(whole, whole.no_repairs(), one_payer=True).demand_served[0]
