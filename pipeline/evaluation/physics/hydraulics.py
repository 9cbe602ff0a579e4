"""One steady, pressure-driven EPANET solution for each state. docs/physics.md has the rules."""

from __future__ import annotations

import numpy as np

from pipeline.core.errors import SolverError
from pipeline.evaluation.physics import toolkit as en
from pipeline.evaluation.physics.base import LayerState
from pipeline.evaluation.physics.convergence import ATTEMPTS, ROUGH_ATTEMPTS, run_attempt
from pipeline.evaluation.physics.stabilize import stabilized_network
from pipeline.evaluation.physics.steady import steady_network
from pipeline.evaluation.physics.switching import SwitchedNetwork
from pipeline.evaluation.physics.toolkit import ToolkitError
from pipeline.model.network import Network
from pipeline.scenarios.dependency_graph import arcs_of, scratch_for
from pipeline.scenarios.kernels.cascade import reach

# A solution takes roughly this many microseconds, and so many more for each node and link.
SETUP = 100
PER_COMPONENT = 1.3


class Hydraulics:
    """The physics of the layer with this `index`, which came from an EPANET file.

    If it `is_rough`, it tries the stabilized network first.

    Attributes:
        failure: Why the last state has no solution, or None if it has one.
    """

    def __init__(self, network: Network, index: int, *, is_rough: bool = False) -> None:
        self._layer = layer = network.layer_arrays[index][0]
        pipework = next(each for each in network.pipework if each.layer == layer.name)
        names = [network.nodes[node].id for node in layer.nodes]
        self.work = SETUP + PER_COMPONENT * (len(names) + len(layer.links))
        self.failure: str | None = None
        self._file, self._pressure = pipework.file, network.pressure
        self._ends = np.searchsorted(layer.nodes, layer.ends)
        heads = np.array([name in pipework.heads for name in names])
        self._arcs = arcs_of(len(names), self._ends, layer.one_way, np.flatnonzero(heads))
        self._scratch = scratch_for(len(names))
        self._nodes = np.array([pipework.nodes[name] - 1 for name in names])
        piped = [pipework.links[network.links[link].id] for link in layer.links]
        self._links = np.array([link.number - 1 for link in piped], int)
        self._wanted = -network.supply[layer.nodes] * ~heads
        self._demands, self._usable = self._wanted.clip(0), (-layer.supply).clip(0)
        # What is delivered counts as shipped by the sources whose surplus costs least.
        order = np.argsort(layer.penalty, kind="stable")
        self._sources = order[layer.supply[order] > 0]
        self._loaded: dict[bool, SwitchedNetwork] = {}
        self._is_rough = is_rough
        self._last = self._network(stabilized=is_rough)

    def _network(self, stabilized: bool) -> SwitchedNetwork:
        """Each is loaded only once a state needs it."""
        if stabilized not in self._loaded:
            source = (self._file, self._layer.name, self._pressure)
            inflows = self._nodes[self._wanted < 0]
            try:
                steady = (
                    stabilized_network(*source, inflows) if stabilized else steady_network(*source)
                )
                self._loaded[stabilized] = SwitchedNetwork(
                    steady, self._nodes, self._links, self._ends
                )
            except ToolkitError as error:
                raise SolverError(
                    f"EPANET cannot run {self._layer.name} ({error}). Mend its file so that EPANET "
                    "runs it; or set network.physics=none."
                ) from None
        return self._loaded[stabilized]

    def _find_solution(
        self, in_service: np.ndarray, leaks: np.ndarray, is_reached: np.ndarray
    ) -> str | None:
        """Give None once an attempt succeeds, or else why the last one failed."""
        failure = None
        for attempt in ROUGH_ATTEMPTS if self._is_rough else ATTEMPTS:
            self._last = network = self._network(attempt.stabilized)
            network.set_links(in_service, is_reached)
            network.set_nodes(self._wanted * is_reached, leaks * in_service, is_reached)
            if (failure := run_attempt(network, attempt, is_reached)) is None:
                break
        return failure

    def _unshipped(self, served: float) -> np.ndarray:
        """By source, in the order in which they ship."""
        supply = self._layer.supply[self._sources]
        return np.minimum(np.maximum(supply.cumsum() - served, 0), supply)

    def solve(self, in_service: np.ndarray, leaks: np.ndarray, break_ties: bool) -> LayerState:
        """If EPANET finds no solution, nothing counts as served. Pressures leave no ties."""
        count = len(self._nodes)
        reach(self._arcs, np.zeros(count, np.int64), (~in_service).astype(np.int64), self._scratch)
        is_reached = self._scratch.reached == 0
        demands = self._demands * is_reached
        is_asked = demands.any()
        self.failure = self._find_solution(in_service, leaks, is_reached) if is_asked else None
        if is_asked and self.failure is None:
            served = np.minimum(np.maximum(self._last.node_values(en.DEMANDFLOW), 0), demands)
            flow = self._last.flows() * in_service
        else:
            served, flow = np.zeros(count), np.zeros(len(in_service))
        short = np.maximum(self._usable - served, 0)
        short[self._sources] += self._unshipped(served.sum())
        return LayerState(short, flow, self.failure is None)

    def pressures(self) -> np.ndarray:
        """By the layer's nodes, in metres. Only junctions reached in the last state have one."""
        return self._last.node_values(en.PRESSURE)
