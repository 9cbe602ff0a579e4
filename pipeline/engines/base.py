"""The two questions that a method can ask, and the engine that answers them."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from pipeline.engines.search.kernels.moves import TIE
from pipeline.model.evaluate import price
from pipeline.model.network import Network
from pipeline.model.scenario import Plan, Scenario

PROVEN = 1e-4  # the relative gap within which a plan is called optimal


@dataclass(frozen=True, eq=False)
class PlanRequest:
    """The cheapest plan for some layers, with one payer, over the whole horizon."""

    layers: tuple[int, ...]
    given: Plan  # when the other layers' damage is repaired
    pooled: bool = False  # any crew may work in any of these layers
    compulsory: bool = False  # one layer's crews all work until it is whole (4)
    start: Plan | None = None  # a plan to improve on
    prove: bool = False

    def pools(self, scenario: Scenario) -> list[tuple[np.ndarray, int]]:
        """Each set of items that share crews, with the number of those crews."""
        groups = [self.layers] if self.pooled else [(layer,) for layer in self.layers]
        crews = scenario.network.crews
        pools = [(scenario.items(group), sum(crews[k] for k in group)) for group in groups]
        return [(items, min(count, len(items))) for items, count in pools if len(items)]

    def complete(self, scenario: Scenario, plan: Plan) -> Plan:
        """These layers' repairs from `plan`, and the others' as given."""
        return np.where(np.isin(scenario.layer_of, self.layers), plan, self.given)

    def cost(self, scenario: Scenario, plan: Plan) -> float:
        costs = price(scenario, self.complete(scenario, plan), one_payer=len(self.layers) > 1)
        return float(costs.layers[list(self.layers)].sum())


class Answer(NamedTuple):
    plan: Plan
    bound: float | None = None  # proven: no plan costs less


class MoveRequest(NamedTuple):
    """The cheapest repairs for one step, for one payer who counts the costs of `layers`."""

    layers: tuple[int, ...]
    done: np.ndarray  # marks the items already repaired
    forced: tuple[int, ...]
    candidates: tuple[int, ...]
    least: int  # repairs, the forced ones included
    most: int


class Move(NamedTuple):
    items: tuple[int, ...]
    cost: float
    outlay: float

    def beats(self, other: Move) -> bool:
        """Ties go to the cheaper repair, then to the first in the network's order."""
        for mine, theirs in ((self.cost, other.cost), (self.outlay, other.outlay)):
            if abs(mine - theirs) > TIE * max(abs(mine), abs(theirs)):
                return mine < theirs
        return self.items < other.items


class Engine(Protocol):
    """Answers questions about one scenario."""

    scenario: Scenario

    def best_plan(self, request: PlanRequest) -> Answer: ...

    def best_move(self, request: MoveRequest) -> Move: ...

    def variant(self, network: Network) -> Engine:
        """The same damage and horizon, on this network with other crews or dependencies."""
        ...
