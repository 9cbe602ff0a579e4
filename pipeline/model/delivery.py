"""Who is served under a plan, and what each repair does for that."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pipeline.model.scenario import NEVER, Plan, Scenario
from pipeline.model.service import Service, services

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
        self._count = len(network.nodes)
        periods = scenario.periods(range(scenario.horizon + 1))
        self._services = {steps.start: services(then) for steps, then in periods}
        demand = np.max([-then.network.usable for _, then in periods], axis=0)
        self.consumers = np.flatnonzero(demand > 0)
        self._demand = demand[self.consumers]
        self._as_planned: dict[tuple[int, int], np.ndarray] = {}  # by layer and step
        self._needs: dict[int, list[tuple[int, ...]]] = {}
        for node, suppliers in scenario.needs:
            self._needs.setdefault(node, []).append(suppliers)

    def _service(self, layer: int, step: int) -> Service:
        return self._services[self.scenario.network.period_of(step)][layer]

    def _unmet(self, layer: int, step: int) -> np.ndarray:
        """By consumer."""
        if (layer, step) not in self._as_planned:
            unmet = self._service(layer, step).unmet(self.ready, self.plan, step)
            self._as_planned[layer, step] = unmet[self.consumers]
        return self._as_planned[layer, step]

    def unserved_spans(self) -> dict[int, list[int]]:
        """By node, the steps at which it begins to go short and stops, in turn."""
        spans: dict[int, list[int]] = {}
        short = np.zeros(len(self.consumers), bool)
        ends = np.append(self.plan, list(self._services))
        for step in np.unique(ends[ends <= self.scenario.horizon]).tolist():
            before = short
            short = sum(self._unmet(k, step) for k in self.scenario.players) > SHORT * self._demand
            for node in self.consumers[before != short].tolist():
                spans.setdefault(node, []).append(step)
        return spans

    def effect(self, item: int) -> Effect:
        """What would be lost without one repair: once it works, or failing that at the horizon."""
        scenario, without = self.scenario, self.plan.copy()
        without[item] = NEVER
        ready = scenario.ready(without)
        layer_of = scenario.network.layer_of[self.consumers]
        delayed = ready != self.ready
        delayed[scenario.damaged[item]] |= scenario.leaks[item] > 0
        since = np.maximum(self.ready[delayed], self.plan[item])
        layers = np.unique(scenario.network.layer_of[delayed]).tolist()
        for step in (int(np.min(since, initial=scenario.horizon)), scenario.horizon):
            loss = np.zeros(len(self.consumers))
            for layer in layers:
                unmet = self._service(layer, step).unmet(ready, without, step)
                loss += unmet[self.consumers] - self._unmet(layer, step)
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
