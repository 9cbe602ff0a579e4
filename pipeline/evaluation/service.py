"""A layer's service: what it costs to operate with some of its links in service."""

from __future__ import annotations

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import lru_cache
from typing import Protocol

import numpy as np

from pipeline.evaluation.flow import new_flow
from pipeline.evaluation.kernels.simplex import DEFICIT, Flow, operate
from pipeline.evaluation.physics.base import LayerSolver, LayerState
from pipeline.evaluation.physics.registry import kind_named
from pipeline.model.clock import Ends
from pipeline.model.network import Network
from pipeline.scenarios.scenario import Scenario

DIGITS = 11  # of a cost that a solver gives; further ones would only break ties
NOISE = 1e-9  # of a layer's amounts; a smaller shortfall is none
KEPT = 8  # scenarios whose physics stays loaded
KEPT_AMOUNTS = 2_000_000  # flows and shortfalls that a layer remembers of the states in reports

# By a network's id and a layer, its solver. The network is held too, so that its id stays its own.
Solvers = dict[tuple[int, int], tuple[Network, LayerSolver]]
_shared: ContextVar[Solvers | None] = ContextVar("shared", default=None)


@contextmanager
def sharing(solvers: Solvers) -> Iterator[None]:
    """Scenarios that are first priced within this use these solvers of physics, and add to them.

    A solver then starts from the last scenario's state, which is far quicker if that is similar.
    The scenarios must not be used by several threads.
    """
    token = _shared.set(solvers)
    try:
        yield
    finally:
        _shared.reset(token)


class Service(Protocol):
    """`ready` gives the step from which each component is usable, as `Scenario.ready` does."""

    def operate(self, ready: np.ndarray, plan: Ends, steps: np.ndarray) -> np.ndarray:
        """By step: the simplex's FLOW_COST to UNSOLVED, without the unavoidable costs."""
        ...

    def unmet(self, ready: np.ndarray, plan: Ends, step: int) -> np.ndarray:
        """By the network's nodes, what this layer's consumers go without.

        That depends on the state alone, if the service was made with `break_ties`.
        """
        ...


class FlowService:
    """The minimum-cost flow."""

    def __init__(self, flow: Flow, layer: int) -> None:
        self._flow, self._layer = flow, layer

    def operate(self, ready: np.ndarray, plan: Ends, steps: np.ndarray) -> np.ndarray:
        return operate(self._flow, self._layer, ready[len(ready) - len(self._flow.links) :], steps)

    def unmet(self, ready: np.ndarray, plan: Ends, step: int) -> np.ndarray:
        self.operate(ready, plan, np.array([step]))
        span = self._flow.layers[self._layer]
        arcs = self._flow.arcs[span["penalties"] : span["last"]]
        arcs = arcs[arcs["link"] == DEFICIT]
        return np.bincount(arcs["head"], arcs["flow"], len(ready) - len(self._flow.links))


class PhysicalService:
    """A layer that follows a kind of physics. No state is solved twice for its cost.

    If it `is_rough`, it uses the kind's `rough_solver`, and is only for a search.
    """

    def __init__(self, scenario: Scenario, layer: int, *, is_rough: bool = False) -> None:
        network = scenario.network
        self._layer = arrays = network.layer_arrays[layer][0]
        self._count, self._links = len(network.nodes), len(network.nodes) + arrays.links
        self._leaking = np.flatnonzero((scenario.leaks > 0) & (scenario.layer_of == layer))
        self._leak_places = np.searchsorted(self._links, scenario.components[self._leaking])
        self._areas = scenario.leaks[self._leaking]
        self._noise = NOISE * np.abs(arrays.supply).sum()
        # By node, what a unit of its shortfall adds to the surplus, the deficit and the unmet.
        is_consumer = arrays.supply < 0
        self._weights = (
            arrays.penalty * ~is_consumer,
            arrays.penalty * is_consumer,
            1.0 * is_consumer,
        )
        self._memo: dict[int, tuple[float, ...]] = {}
        self._turn = threading.Lock()
        self.solved = 0  # states
        self.kind = kind_named(network.physics_of(layer))
        solvers = {} if (shared := _shared.get()) is None or is_rough else shared
        if (key := (id(network), layer)) not in solvers:
            new_solver = self.kind.rough_solver if is_rough else self.kind.solver
            solvers[key] = network, new_solver(network, layer)
        self.physics = solvers[key][1]
        self._unique_states: dict[bytes, LayerState] = {}

    def _key(self, ready: np.ndarray, plan: Ends, step: int) -> bytes:
        in_service, is_mended = ready[self._links] <= step, plan[self._leaking] <= step
        return in_service.tobytes() + is_mended.tobytes()

    def _solve(self, ready: np.ndarray, plan: Ends, step: int, break_ties: bool) -> LayerState:
        leaks = np.zeros(len(self._links))
        leaks[self._leak_places] = self._areas * (plan[self._leaking] > step)
        with self._turn:
            short, flow, is_solved = self.physics.solve(
                ready[self._links] <= step, leaks, break_ties
            )
        self.solved += 1
        return LayerState(short * (short > self._noise), flow, is_solved)

    def state(self, ready: np.ndarray, plan: Ends, step: int) -> LayerState:
        """The layer's operation in this step, with ties broken by a fixed rule."""
        if (key := self._key(ready, plan, step)) not in self._unique_states:
            if len(self._unique_states) * len(self._layer.names) > KEPT_AMOUNTS:
                self._unique_states.clear()
            self._unique_states[key] = self._solve(ready, plan, step, break_ties=True)
        return self._unique_states[key]

    def costs(self, ready: np.ndarray, plan: Ends, step: int) -> tuple[float, ...]:
        """A row of `operate`."""
        if (key := hash(self._key(ready, plan, step))) not in self._memo:
            short, flow, is_solved = self._solve(ready, plan, step, break_ties=False)
            parts = [self._layer.flow_cost.dot(np.abs(flow)), *map(short.dot, self._weights)]
            self._memo[key] = (*[float(f"{part:.{DIGITS}g}") for part in parts], not is_solved)
        return self._memo[key]

    def operate(self, ready: np.ndarray, plan: Ends, steps: np.ndarray) -> np.ndarray:
        return np.array([self.costs(ready, plan, step) for step in steps.tolist()], float)

    def unmet(self, ready: np.ndarray, plan: Ends, step: int) -> np.ndarray:
        short = self.state(ready, plan, step).short * (self._layer.supply < 0)
        return np.bincount(self._layer.nodes, short, self._count)


@lru_cache(KEPT)
def _physical(scenario: Scenario) -> dict[int, PhysicalService]:
    layers = filter(scenario.network.physics_of, scenario.players)
    return {layer: PhysicalService(scenario, layer) for layer in layers}


def services(scenario: Scenario, *, break_ties: bool = False) -> list[Service]:
    """Each layer's. With `break_ties`, equal consumers share a shortage by a fixed rule."""
    flow = new_flow(scenario.network, break_ties=break_ties)
    physical = _physical(scenario) if scenario.network.physics else {}
    return [physical.get(layer) or FlowService(flow, layer) for layer in scenario.players]


def physics_work(scenario: Scenario) -> float:
    """The nominal microseconds that have gone into solving this scenario's physics so far."""
    if not scenario.network.physics:
        return 0.0
    periods = scenario.periods(range(scenario.horizon + 1))
    layers = (layer for _, then in periods for layer in _physical(then).values())
    return sum(layer.solved * layer.physics.work for layer in layers)
