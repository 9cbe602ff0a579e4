"""A layer's service: what it costs to operate with some of its links open."""

from __future__ import annotations

from typing import Protocol

import numpy as np

from pipeline.model.kernels.simplex import Flow, operate
from pipeline.model.scenario import Scenario


class Service(Protocol):
    def operate(self, ready: np.ndarray, steps: np.ndarray) -> np.ndarray:
        """By step: the flow, surplus and deficit costs, less the unavoidable, and what is unmet.

        `ready` gives the step from which each component is usable, as `Scenario.ready` does.
        """
        ...


class FlowService:
    """The minimum-cost flow."""

    def __init__(self, flow: Flow, layer: int) -> None:
        self._flow, self._layer = flow, layer

    def operate(self, ready: np.ndarray, steps: np.ndarray) -> np.ndarray:
        return operate(self._flow, self._layer, ready[len(ready) - len(self._flow.links) :], steps)


def services(scenario: Scenario) -> list[Service]:
    """By layer."""
    flow = scenario.network.new_flow()
    return [FlowService(flow, layer) for layer in scenario.players]
