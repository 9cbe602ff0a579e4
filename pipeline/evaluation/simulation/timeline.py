"""The states that a layer passes through under a plan, and the second at which each begins."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pipeline.evaluation.simulation.results import HOUR
from pipeline.model.clock import NEVER, Ends, Step
from pipeline.scenarios.scenario import Scenario


class State(NamedTuple):
    """By the layer's own nodes and links.

    Attributes:
        works: By node, whether it is whole and has its suppliers.
        in_service: By link, whether the link and both of its ends work.
        leaks: By link, the area of its leak in cm², or 0.
        demands: By node, its mean demand in L/s.
    """

    works: np.ndarray
    in_service: np.ndarray
    leaks: np.ndarray
    demands: np.ndarray


class Timeline:
    """A layer's states if the repairs have these `ends`, and a step has this length.

    Attributes:
        last_repair: The second of the last change that a repair makes to the layer, or 0.
        changes: In order, the second and the step of each change. The first is the start.
    """

    def __init__(self, scenario: Scenario, layer: int, ends: Ends, step: Step) -> None:
        self._network = network = scenario.network
        self._layer = arrays = network.layer_arrays[layer][0]
        links, ready = len(network.nodes) + arrays.links, scenario.ready(ends)
        self._nodes_ready, self._links_ready = ready[arrays.nodes], ready[links]
        leaking = np.flatnonzero((scenario.leaks > 0) & (scenario.layer_of == layer))
        places = np.searchsorted(links, scenario.components[leaking])
        self._leaks, self._mended = np.zeros(len(links)), np.zeros(len(links), np.int64)
        self._leaks[places], self._mended[places] = scenario.leaks[leaking], ends[leaking]
        steps = np.concatenate([[0], self._nodes_ready, self._links_ready, self._mended])
        repairs = set(steps[steps < NEVER].tolist())
        self._changing = [
            (place, node)
            for place, node in enumerate(network.nodes[each] for each in arrays.nodes)
            if len(node.supplies) > 1
        ]
        new_demands = {change.step for _, node in self._changing for change in node.changes}
        seconds = step.hours * HOUR
        self.last_repair = round(max(repairs) * seconds)
        self.changes = [(round(each * seconds), each) for each in sorted(repairs | new_demands)]

    def state(self, step: int) -> State:
        demands = -self._network.supply[self._layer.nodes]
        for place, node in self._changing:
            demands[place] = -node.during(step).supply
        in_service = self._links_ready <= step
        leaks = self._leaks * (self._mended > step) * in_service
        return State(self._nodes_ready <= step, in_service, leaks, demands)

    def ends_like(self, other: Timeline) -> bool:
        """Whether the same links are in service, with the same leaks, after the last changes."""
        own, others = self.state(NEVER - 1), other.state(NEVER - 1)
        return bool((own.in_service == others.in_service).all() & (own.leaks == others.leaks).all())
