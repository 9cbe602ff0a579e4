"""Prices states by the scenario's own model, for the kernels and for Python.

Flows are solved in compiled code (`kernels/state_cost.py`). Physics is solved in Python, which that
code calls back. Costs are memoized on a Zobrist hash: each item has a random key, and a state's key
is the exclusive or of those of its repairs and of its period's number.
"""

from __future__ import annotations

import ctypes
import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from typing import Any

import numpy as np

from pipeline.engines.search.general.kernels.state_cost import (
    ITEM,
    PER_COMPONENT,
    EvaluatorArrays,
    Prices,
    state_cost,
)
from pipeline.engines.search.kernels.state import MEMO
from pipeline.engines.search.supply_graph import ragged
from pipeline.evaluation.flow import build_flow, new_flow
from pipeline.evaluation.kernels.simplex import UNMET, Flow
from pipeline.evaluation.service import PhysicalService
from pipeline.model.clock import NEVER, Ends
from pipeline.model.network import Network
from pipeline.scenarios.dependency_graph import scratch_for
from pipeline.scenarios.outage import finished, influences
from pipeline.scenarios.scenario import Scenario

# Entries in a memo. More use more memory, and are overwritten less often.
MEMO_SIZE = 1 << 18
# The estimated microseconds of a call back to Python, for each layer.
PER_CALL = 15
# The relative rounding error that is allowed for in a cost from a solver of physics.
NOISE = 1e-9


def _flow_of(networks: Sequence[Network]) -> Flow:
    """One flow problem with the layers of every period's network, numbered one after another."""
    if len(networks) == 1:
        return new_flow(networks[0])
    layers = []
    for period, network in enumerate(networks):
        first_node, first_link = period * len(network.nodes), period * len(network.links)
        for layer, _ in network.layer_arrays:
            shifted = layer._replace(
                nodes=layer.nodes + first_node,
                ends=layer.ends + first_node,
                links=layer.links + first_link,
            )
            layers.append(shifted)
    return build_flow(layers)


class SolverCache:
    """Warm solvers and what they have found. The evaluators of one thread share them.

    Attributes:
        periods: Each period's steps, and the scenario with its values.
        flow: The minimum-cost flow of every layer in every period.
        physical: By layer that follows physics, and then by period, its solver.
    """

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self.periods = scenario.periods(range(scenario.horizon + 1))
        self.flow = _flow_of([then.network for _, then in self.periods])
        self.physical = {
            layer: [PhysicalService(then, layer, is_rough=True) for _, then in self.periods]
            for layer in scenario.players
            if scenario.network.physics_of(layer)
        }


class StateEvaluator:
    """Gives a state's level: the operating cost of some layers, less the unavoidable.

    Attributes:
        matters: By item, whether its repair can change that cost.
        arrays: What the kernels need in order to price a state.
        relaxation: The same, with the minimum-cost flow in place of the physics.
        prices: What the kernels need in order to charge outlays.
    """

    def __init__(self, solvers: SolverCache, layers: tuple[int, ...]) -> None:
        scenario, network = solvers.scenario, solvers.scenario.network
        self.scenario, self.layers = scenario, layers
        self._services = [solvers.physical[layer] for layer in layers if layer in solvers.physical]
        self._error: BaseException | None = None
        # The kernels hold only its address, so this reference keeps it alive.
        self._callback = ctypes.CFUNCTYPE(ctypes.c_double)(self._physical_cost)
        self.matters = np.isin(scenario.layer_of, layers) & (scenario.stops | (scenario.leaks > 0))
        self.matters[influences(scenario, layers)] = True
        items = np.zeros(len(scenario.damaged), ITEM)
        items["key"] = np.random.default_rng(0).integers(1, 2**64, len(items), np.uint64)
        items["key"] *= self.matters
        items["component"], items["stops"] = scenario.components, scenario.stops
        items["duration"] = scenario.durations
        is_down = scenario.ready(finished(np.zeros(len(items), bool))) > 0  # by component

        def priced_by_flow(chosen: Sequence[int]) -> dict[str, Any]:
            """The fields of `EvaluatorArrays` that have these layers priced by the flow."""
            is_switched = is_down & np.isin(network.layer_of, chosen)
            return {
                "flow_layers": np.array(chosen, np.int64),
                "flow_links": np.flatnonzero(is_switched[len(network.nodes) :]),
                "memo": np.zeros(MEMO_SIZE, MEMO),
            }

        address = ctypes.cast(self._callback, ctypes.c_void_p).value or 0
        self.arrays = EvaluatorArrays(
            items=items,
            dependency_graph=scenario.dependency_graph,
            scratch=scratch_for(len(network.nodes)),
            periods=np.array([*(steps.start for steps, _ in solvers.periods), NEVER]),
            flow=solvers.flow,
            physics=address if self._services else 0,
            spent=np.zeros(1),
            repaired=np.zeros(len(items), np.int64),
            working=np.zeros(len(network.components), np.int64),
            period=np.zeros(1, np.int64),
            **priced_by_flow([layer for layer in layers if layer not in solvers.physical]),
        )
        self.relaxation = self.arrays
        if self._services:
            self.relaxation = self.arrays._replace(physics=0, **priced_by_flow(layers))
        first_space, spaces = ragged(scenario.spaces_of)
        self.prices = Prices(
            repair_cost=np.array([then.repair_costs for _, then in solvers.periods]),
            first_space=first_space,
            spaces=spaces,
            space_cost=np.array([then.network.space_cost for _, then in solvers.periods]),
            prepared=np.zeros(len(network.spaces), np.int64),
        )

    @property
    def spent(self) -> float:
        """The estimated microseconds that it, and the kernels that use it, have taken."""
        return float(self.arrays.spent[0])

    @property
    def is_monotone(self) -> bool:
        """Whether no repair can raise the cost."""
        return not self._services

    @cached_property
    def time_per_state(self) -> float:
        """The estimated microseconds to price a state that is not in the memo."""
        physics = max((first.physics.work for first, *_ in self._services), default=0)
        return 1 + 2 * PER_COMPONENT * len(self.arrays.working) + physics

    def _physical_cost(self) -> float:
        """The call back: the cost of the layers with physics, in the state that `arrays` holds.

        An exception cannot pass through a kernel. So it is kept, the budget is marked as spent to
        make the kernel return, and `asking` raises it.
        """
        arrays, cost = self.arrays, 0.0
        if self._error is not None:
            return cost
        try:
            for by_period in self._services:
                service = by_period[arrays.period[0]]
                solved = service.solved
                cost += sum(service.costs(arrays.working, arrays.repaired, 0)[:UNMET])
                arrays.spent[0] += PER_CALL + (service.solved - solved) * service.physics.work
        except BaseException as error:
            self._error, arrays.spent[0] = error, math.inf
        return cost

    @contextmanager
    def asking(self) -> Iterator[EvaluatorArrays]:
        """Gives the arrays for a kernel, and afterwards raises any error of the physics."""
        yield self.arrays
        if self._error is not None:
            raise self._error

    def at(self, ends: Ends, step: int) -> float:
        """The level in this step, for a plan with these ends, which are by item."""
        with self.asking() as arrays:
            return state_cost(arrays, ends, step)

    def after(self, done: np.ndarray, step: int = 0) -> float:
        """The level with the items that `done` marks repaired, and with that step's values."""
        return self.at(finished(done), step)

    def least(self, done: np.ndarray, step: int = 0) -> float:
        """The relaxation's level. Neither these repairs nor any subset of them has a lower one."""
        return state_cost(self.relaxation, finished(done), step)

    def floor(self, done: np.ndarray, step: int = 0) -> float:
        """`least`, raised by the rounding of physics. A level down to this counts as the least."""
        least = self.least(done, step)
        return least if self.is_monotone else least * (1 + NOISE)
