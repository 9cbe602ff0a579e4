"""A layer in EPANET's memory, which is put into one state after another as its clock runs."""

from __future__ import annotations

import numpy as np

from pipeline.evaluation.physics import toolkit as en
from pipeline.evaluation.physics.switching import NO_NODE, leak_emitters
from pipeline.evaluation.simulation.extended import elevations_of, extended_network, node_kinds
from pipeline.evaluation.simulation.outflows import Outflows
from pipeline.evaluation.simulation.shutoffs import Shutoffs
from pipeline.evaluation.simulation.timeline import State
from pipeline.model.network import Network
from pipeline.model.pipework import Pipework
from pipeline.scenarios.dependency_graph import arcs_of, scratch_for
from pipeline.scenarios.kernels.cascade import reach

EMPTY = 1e-6  # m³ above a tank's minimum


class WaterSystem:
    """Opens the solver on the layer with this index, whose `first` state has the most damage.

    Its methods' arrays are by the layer's own nodes, or by its tanks.

    Attributes:
        project: The network in EPANET.
        elevations: Those of the lowest and the highest node, in metres.
        size: The number of nodes and links in the project.
        tanks: The tanks' places among the layer's nodes.
    """

    def __init__(self, network: Network, layer: int, pipework: Pipework, first: State) -> None:
        arrays = network.layer_arrays[layer][0]
        nodes = [network.nodes[node] for node in arrays.nodes]
        places = np.array([pipework.nodes[node.id] - 1 for node in nodes])
        self._links = np.array(
            [pipework.links[network.links[link].id].number - 1 for link in arrays.links], int
        )
        self._links_in_file = max((link.number for link in pipework.links.values()), default=0)
        self._ends = np.searchsorted(arrays.nodes, arrays.ends)
        self._arcs = arcs_of(len(nodes), self._ends, arrays.one_way, np.zeros(0, np.int64))
        self._scratch = scratch_for(len(nodes))
        is_head = np.array([node.id in pipework.heads for node in nodes])
        is_inflow = network.is_source[arrays.nodes] & ~is_head

        self.project = project = extended_network(
            pipework, network.pressure, network.start, places[is_inflow]
        )
        self.elevations = elevations_of(project)
        file_kinds = node_kinds(project)
        kinds = np.append(file_kinds, NO_NODE)[places]
        self._is_junction, self.tanks = kinds == en.JUNCTION, np.flatnonzero(kinds == en.TANK)
        self._is_source = is_inflow | (kinds == en.RESERVOIR) | (kinds == en.TANK)
        self._junctions = int((file_kinds == en.JUNCTION).sum())
        self._outflows = Outflows(project, self._junctions)
        is_wet = self._reached(first, first.in_service, self._is_source)
        self._shutoffs = Shutoffs(project, pipework.file, self._idle_links(first, is_wet))
        # EPANET numbers junctions first, so those that gates add come before the file's tanks.
        added = int((node_kinds(project) == en.JUNCTION).sum()) - self._junctions
        self._nodes = places + added * (places >= self._junctions)
        self._least = self._of_tanks(en.MINVOLUME)
        self.size = len(project.indices(en.NODECOUNT)) + len(project.indices(en.LINKCOUNT))
        project.call("openH")
        project.call("initH", en.INITFLOW)
        self._state, self._sources = first, np.zeros(0, bool)

    def _reached(self, state: State, is_open: np.ndarray, is_source: np.ndarray) -> np.ndarray:
        """By node, whether open links lead to it from a source."""
        arcs = self._arcs._replace(sources=np.flatnonzero(is_source))
        reach(arcs, (~state.works).astype(np.int64), (~is_open).astype(np.int64), self._scratch)
        return self._scratch.reached == 0

    def _idle_links(self, state: State, is_wet: np.ndarray) -> np.ndarray:
        """By the file's links, whether a part of one is out of service, dry or not in the layer."""
        is_idle = np.ones(self._links_in_file, bool)
        is_idle[self._links] = False
        is_idle[self._links[~(state.in_service & is_wet[self._ends].all(axis=1))]] = True
        return is_idle

    def _by_junction(self, by_node: np.ndarray) -> np.ndarray:
        """By the file's junctions. One that the layer lacks gets 0."""
        values = np.zeros(self._junctions, by_node.dtype)
        values[self._nodes[self._is_junction]] = by_node[self._is_junction]
        return values

    def _of_tanks(self, code: int) -> np.ndarray:
        return self.project.values("node", code)[self._nodes[self.tanks]]

    def _of_junctions(self, code: int) -> np.ndarray:
        return np.where(self._is_junction, self.project.values("node", code)[self._nodes], 0)

    def held(self) -> np.ndarray:
        """By tank, the m³ above its minimum."""
        return self._of_tanks(en.TANKVOLUME) - self._least

    def drawn(self) -> np.ndarray:
        """By tank, its net outflow in L/s in the last solution."""
        return -self._of_tanks(en.DEMAND)

    def enter(self, state: State, held: np.ndarray) -> None:
        """Prepare the next solution, in which the tanks hold these volumes.

        Whatever no source reaches is shut off, and an empty tank is no source. EPANET would let
        water seep there through closed links, and would often fail to converge.
        """
        sources = self._is_source.copy()
        sources[self.tanks] = held > EMPTY
        if state is self._state and np.array_equal(sources, self._sources):
            return
        self._state, self._sources = state, sources
        is_wet = self._reached(state, state.in_service, sources)
        self._shutoffs.keep_shut(self._idle_links(state, is_wet))
        from_leaks = leak_emitters(self._ends, self._is_junction, state.leaks)
        self._outflows.set(*map(self._by_junction, (state.demands, from_leaks, is_wet)))

    def supplied(self) -> np.ndarray:
        """Whether the links that are open in the last solution lead to a node from a source."""
        is_open = self.project.values("link", en.STATUS)[self._links] > 0
        return self._reached(self._state, self._state.in_service & is_open, self._sources)

    def connected(self) -> np.ndarray:
        """Whether the links in service lead to a node from a source, whatever the controls do."""
        return self._reached(self._state, self._state.in_service, self._sources)

    def places_of(self, is_chosen: np.ndarray) -> np.ndarray:
        """EPANET's numbers, less 1, for the junctions among the chosen nodes."""
        return self._nodes[is_chosen & self._is_junction]

    def asked(self) -> np.ndarray:
        """The L/s that each node asks for in the last solution."""
        return self._of_junctions(en.FULLDEMAND).clip(0)

    def delivered(self) -> np.ndarray:
        """The L/s that each node gets in the last solution, whether or not it is `supplied`."""
        return self._of_junctions(en.DEMANDFLOW).clip(0, self.asked())
