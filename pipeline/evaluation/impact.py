"""What a plan means for those who are served: how long they wait, and how much they go without.

A step's service holds from its end to the next one's, so step 0 is the time before any repair is
done. Everything is held against normal service, which is what the undamaged network gives.
"""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple

import numpy as np

from pipeline.evaluation.delivery import Delivery
from pipeline.evaluation.evaluate import undamaged
from pipeline.model.clock import NEVER, Ends
from pipeline.model.volumes import Volume
from pipeline.scenarios.scenario import Scenario

LEVELS = (0.9, 1.0)  # the shares of normal service whose dates a plan gives
ROUNDING = 1e-9  # of a layer's demand
NOTICED = 1e-4  # of a site's; hydraulics is no more accurate


class Normal:
    """A scenario's service without its damage. Arrays are by step, and then by layer."""

    def __init__(self, scenario: Scenario) -> None:
        network, self.scenario = scenario.network, scenario
        self.costs = undamaged(network, scenario.horizon)
        self.served = self.costs.demand_served
        periods = scenario.periods(range(scenario.horizon + 1))
        self.demand = np.vstack([np.tile(then.network.demand, (len(s), 1)) for s, then in periods])
        self.volumes = [Volume.of(network.unit_of(k), network.step) for k in network.layers]
        self.customers = np.array([node.customers for node in network.nodes])
        self.sites = [index for index, node in enumerate(network.nodes) if node.critical]
        self._whole = Delivery(scenario, np.zeros(len(scenario.damaged), np.int64))

    def out(self, step: int) -> np.ndarray:
        return self._whole.out(self.scenario.network.period_of(step))

    def unmet(self, step: int) -> np.ndarray:
        return self._whole.unmet(self.scenario.network.period_of(step))

    def by_layer(self, of_nodes: np.ndarray) -> np.ndarray:
        network = self.scenario.network
        return np.bincount(network.layer_of[: len(of_nodes)], of_nodes, len(network.layers))


class Site(NamedTuple):
    node: int
    out_now: float  # the share of its service
    returns: int  # the step from which it stays served, or NEVER
    out_anyway: float  # the share that it goes without even undamaged


def _for_good(steps: np.ndarray, is_short: np.ndarray) -> int:
    """The first of these steps from which none is short."""
    short = np.flatnonzero(is_short)
    return int(np.append(steps, NEVER)[short[-1] + 1]) if len(short) else 0


class Impact:
    def __init__(self, normal: Normal, plan: Ends, served: np.ndarray) -> None:
        self.normal, self.served, self.scenario = normal, served, normal.scenario
        self._plan = plan
        self._intervals = self.scenario.network.clock.intervals(self.scenario.horizon)

    @cached_property
    def delivery(self) -> Delivery:
        return Delivery(self.scenario, self._plan)

    def back_to(self, share: float) -> list[int]:
        """By layer, the step from which it keeps this share of normal service, or NEVER."""
        is_short = self.served < share * self.normal.served - ROUNDING
        return [_for_good(np.arange(len(column)), column) for column in is_short.T]

    @cached_property
    def undelivered(self) -> np.ndarray:
        """By step and layer, in the layers' own units."""
        lost = self.normal.served - self.served
        return np.where(lost > ROUNDING, lost, 0) * self.normal.demand

    @property
    def outage(self) -> np.ndarray:
        """By layer, in the unit of its `Volume`."""
        lost = self.undelivered[: self._intervals].sum(axis=0)
        return lost * [each.per_step for each in self.normal.volumes]

    @cached_property
    def customers_out(self) -> np.ndarray:
        """By the delivery's steps, and by layer. A node that gets half has half of them out."""
        normal, steps = self.normal, self.delivery.steps
        if not normal.customers.any():
            return np.zeros((len(steps), len(self.scenario.players)))
        shares = (self.delivery.out(step) - normal.out(step) for step in steps)
        return np.array([normal.by_layer(each * normal.customers) for each in shares]).clip(0)

    @property
    def customer_time(self) -> np.ndarray:
        """By layer, in days; or without a length of step, in steps."""
        step = self.scenario.network.step
        lengths = np.diff(self.delivery.steps, append=self._intervals)
        return lengths @ self.customers_out * (step.days if step else 1)

    @cached_property
    def sites(self) -> list[Site]:
        """The critical ones, in the order in which they return."""
        if not (nodes := self.normal.sites):
            return []
        steps = np.array(self.delivery.steps)
        out = np.array([self.delivery.out(step)[nodes] for step in self.delivery.steps])
        anyway = np.array([self.normal.out(step)[nodes] for step in self.delivery.steps])
        is_short = out > anyway + NOTICED
        sites = (
            Site(node, out[0, k], _for_good(steps, is_short[:, k]), anyway[:, k].max())
            for k, node in enumerate(nodes)
        )
        return sorted(sites, key=lambda site: site.returns)

    def awaited_by(self, site: Site) -> list[int]:
        """If it does not return, these include repairs that the plan makes too late or never."""
        most_out = self.normal.out(min(site.returns, self.scenario.horizon))[site.node] + NOTICED
        return self.delivery.needed_by(site.node, site.returns, most_out)
