"""Puts a steady EPANET network into one state of damage after another."""

from __future__ import annotations

import math

import numpy as np

from pipeline.evaluation.physics import toolkit as en
from pipeline.evaluation.physics.steady import SteadyNetwork

# L/s from 1 cm² at 1 m of pressure: a discharge coefficient of 0.75, times √(2 g).
LEAK = 0.75 * math.sqrt(2 * 9.81) / 10
NO_NODE = -1  # the place of a pump's node, which EPANET does not have


def leak_emitters(ends: np.ndarray, is_junction: np.ndarray, leaks: np.ndarray) -> np.ndarray:
    """By node, the coefficient of the emitter that stands for the links' `leaks`, given in cm².

    A leak is shared equally between those of its pipe's `ends` that are the file's junctions.
    """
    (leaking,) = (leaks > 0).nonzero()
    ends = ends.take(leaking, axis=0)
    shares = is_junction[ends]
    shares = shares * (leaks[leaking] / (1.0 + (shares[:, 0] & shares[:, 1])))[:, None]
    return LEAK * np.bincount(ends.ravel(), shares.ravel(), len(is_junction))


class SwitchedNetwork:
    """Opens a network's solver, and from then on changes only what differs between two states.

    Its methods' arrays are by the layer's own nodes or links.

    Args:
        steady: The network.
        nodes: By node, its place in the file or `NO_NODE`.
        links: By link, its place in the file. Both halves of a pump have the pump's.
        ends: By link, the places of its two ends among the layer's nodes; shape (links, 2).
    """

    def __init__(
        self, steady: SteadyNetwork, nodes: np.ndarray, links: np.ndarray, ends: np.ndarray
    ) -> None:
        self.project = project = steady.project
        self.elevations = steady.elevations
        project.call("openH")
        self._node, self._link, self._ends = np.append(steady.places, NO_NODE)[nodes], links, ends
        self._tails, self._heads = ends.T.copy()
        self._is_junction = np.append(steady.is_junction, False)[nodes]
        types = [project.call("getlinktype", link, int) for link in project.indices(en.LINKCOUNT)]
        self._is_check_valve = np.array(types) == en.CVPIPE
        self._has_check_valve = self._is_check_valve[links]
        self._own_emitters = self.node_values(en.EMITTER) * self._is_junction
        self._status = project.values("link", en.INITSTATUS)
        self._settings = project.values("link", en.INITSETTING)
        self._open_status = self._status  # A steady network starts with no link closed.
        # The file's links that the layer lacks stay closed. Overflows come after the file's links.
        self._is_listed = np.arange(len(types)) >= steady.links_in_file
        self._is_listed[links] = True
        self._demands, self._emitters = np.zeros(len(nodes)), self._own_emitters
        self._options: dict[int, float] = {}
        # EPANET's first guess of a pump's flow is in proportion to its initial speed.
        self._slow_pumps = list(steady.slow_starts)
        for pump, share in steady.slow_starts.items():
            project.call("setlinkvalue", pump, en.INITSETTING, share * self._settings[pump - 1])

    def start(self, options: dict[int, float]) -> None:
        """Give the solver its options, and a first guess that owes nothing to the state before."""
        for option, value in options.items() - self._options.items():
            self.project.call("setoption", option, float(value))
        self._options = options
        self.project.call("initH", en.INITFLOW)
        for pump in self._slow_pumps:
            if self._status[pump - 1]:
                self.project.call("setlinkvalue", pump, en.SETTING, self._settings[pump - 1])

    def node_values(self, code: int) -> np.ndarray:
        """A property of the toolkit's. A pump's node gets a value that means nothing."""
        return self.project.values("node", code)[self._node]

    def flows(self) -> np.ndarray:
        return self.project.values("link", en.FLOW)[self._link]

    def places_of(self, is_chosen: np.ndarray) -> np.ndarray:
        """EPANET's numbers, less 1, for those of the chosen nodes that it has."""
        return self._node[is_chosen & (self._node != NO_NODE)]

    def _without(self, closed: np.ndarray) -> np.ndarray:
        """By EPANET's links, whether all parts of one are in the layer and not closed."""
        in_service = self._is_listed.copy()
        in_service[self._link[closed]] = False
        return in_service

    def _set_check_valve(self, link: int, is_open: bool) -> None:
        """It can be closed only as a plain pipe. The solver must be closed."""
        self.project.set_link_type(link, en.PIPE)
        self.project.call("setlinkvalue", link, en.INITSTATUS, float(is_open))
        self.project.set_link_type(link, en.CVPIPE if is_open else en.PIPE)

    def set_links(self, in_service: np.ndarray, is_reached: np.ndarray) -> None:
        """Close the links that are not open, and those that no source reaches."""
        project = self.project
        is_wet = in_service & is_reached[self._tails] & is_reached[self._heads]
        stays_open = np.where(self._has_check_valve, in_service, is_wet)
        status = self._open_status * self._without(~stays_open)
        (changed,) = (status != self._status).nonzero()
        if check_valves := changed[self._is_check_valve[changed]].tolist():
            project.call("closeH")
            for link in check_valves:
                self._set_check_valve(link + 1, status[link] != en.CLOSED)
            project.call("openH")
            changed = changed[~self._is_check_valve[changed]]
        is_active = status[changed] == en.ACTIVE  # which only its setting can make a valve
        valves, others = changed[is_active], changed[~is_active]
        project.set_each("setlinkvalue", valves, en.INITSETTING, self._settings[valves])
        project.set_each("setlinkvalue", others, en.INITSTATUS, status[others])
        self._status = status

    def set_nodes(self, demands: np.ndarray, leaks: np.ndarray, is_reached: np.ndarray) -> None:
        """Give the nodes their `demands` in L/s, and the links their `leaks` in cm².

        What no source reaches loses nothing.
        """
        from_leaks = leak_emitters(self._ends, self._is_junction, leaks)
        emitters = (self._own_emitters + from_leaks) * is_reached
        changed = demands != self._demands
        self.project.set_each("setbasedemand", self._node[changed], 1, demands[changed])
        changed = emitters != self._emitters
        self.project.set_each("setnodevalue", self._node[changed], en.EMITTER, emitters[changed])
        self._demands, self._emitters = demands, emitters
