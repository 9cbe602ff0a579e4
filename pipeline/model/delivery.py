"""Who is served under a plan, and what each repair does for that."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pipeline.model.kernels.simplex import DEFICIT, solve_layer, switch
from pipeline.model.scenario import NEVER, Plan, Scenario

SHORT = 1e-6  # of a node's demand; less is rounding


class Effect(NamedTuple):
    step: int  # in which it is measured
    amounts: np.ndarray  # by layer, the demand that would go unserved without the repair
    nodes: np.ndarray  # that would get less


class Delivery:
    def __init__(self, scenario: Scenario, plan: Plan) -> None:
        network = scenario.network
        self.scenario = scenario
        self.plan = plan
        self.ready = scenario.ready(plan)
        self._flow, self._count = network.new_flow(), len(network.nodes)
        self._deficits = np.flatnonzero(self._flow.arcs["link"] == DEFICIT)
        self.consumers = self._flow.arcs["head"][self._deficits].astype(np.int64)
        self._demand = -network.usable[self.consumers]
        self._needs: dict[int, list[tuple[int, ...]]] = {}
        for node, suppliers in scenario.needs:
            self._needs.setdefault(node, []).append(suppliers)

    def _shortage(self, ready: np.ndarray, step: int) -> np.ndarray:
        """By consumer."""
        flow, wanted = self._flow, ready[self._count :] <= step
        for link in np.flatnonzero(flow.open != wanted).tolist():
            switch(flow, link, wanted[link])
        for layer in self.scenario.players:
            solve_layer(flow, layer)
        return flow.arcs["flow"][self._deficits]

    def unserved_spans(self) -> dict[int, list[int]]:
        """By node, the steps at which it begins to go short and stops, in turn."""
        spans: dict[int, list[int]] = {}
        short = np.zeros(len(self.consumers), bool)
        for step in np.unique(
            np.append(self.ready[self.ready <= self.scenario.horizon], 0)
        ).tolist():
            before = short
            short = self._shortage(self.ready, step) > SHORT * self._demand
            for node in self.consumers[before != short].tolist():
                spans.setdefault(node, []).append(step)
        return spans

    def effect(self, item: int) -> Effect:
        """What would be lost without one repair: once it works, or failing that at the horizon."""
        scenario, without = self.scenario, self.plan.copy()
        without[item] = NEVER
        ready = scenario.ready(without)
        layer_of = scenario.network.layer_of[self.consumers]
        first = int(np.min(self.ready[ready != self.ready], initial=scenario.horizon))
        for step in (first, scenario.horizon):
            before = self._shortage(self.ready, step)
            loss = self._shortage(ready, step) - before
            amounts = np.bincount(layer_of, loss, len(scenario.players))
            amounts[amounts < 1e-9 * scenario.network.demand] = 0
            if amounts.any():
                break
        return Effect(
            step, amounts, self.consumers[(loss > SHORT * self._demand) & (amounts[layer_of] > 0)]
        )

    def waits_for(self, item: int) -> list[int]:
        """The other damaged items without which it is of no use: its ends, and their suppliers."""
        scenario, component = self.scenario, self.scenario.damaged[item]
        nodes = (
            [component]
            if component < self._count
            else scenario.network.ends[component - self._count].tolist()
        )
        for node in nodes:
            for suppliers in self._needs.get(node, ()):
                first = min(suppliers, key=lambda supplier: self.ready[supplier])
                if self.ready[first] > 0 and first not in nodes:
                    nodes.append(first)
        needed = np.intersect1d(nodes, scenario.components)
        return np.searchsorted(scenario.components, needed[needed != component]).tolist()
