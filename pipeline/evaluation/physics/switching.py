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
    ends = ends[leaks > 0]
    shares = is_junction[ends]
    shares = shares * (leaks[leaks > 0] / np.maximum(shares.sum(axis=1), 1))[:, None]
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
        self._is_junction = np.append(steady.is_junction, False)[nodes]
        types = [project.call("getlinktype", link, int) for link in project.indices(en.LINKCOUNT)]
        self._is_check_valve = np.array(types) == en.CVPIPE
        self._own_emitters = self.node_values(en.EMITTER) * self._is_junction
        self._status = project.values("link", en.INITSTATUS)
        self._settings = project.values("link", en.INITSETTING)
        self._open_status = self._status  # A steady network starts with no link closed.
        # The file's links that the layer lacks stay closed. Overflows come after the file's links.
        self._is_listed = np.arange(len(types)) >= steady.links_in_file
        self._is_listed[links] = True
        self._demands, self._emitters = np.zeros(len(nodes)), self._own_emitters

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

    def set_links(self, in_service: np.ndarray, is_reached: np.ndarray) -> None:
        """Close the links that are not open, and those that no source reaches."""
        project = self.project
        whole = self._without(~in_service)
        wet = self._without(~(in_service & is_reached[self._ends].all(axis=1)))
        status = self._open_status * np.where(self._is_check_valve, whole, wet)
        for link in np.flatnonzero(status != self._status).tolist():
            if self._is_check_valve[link]:  # which can be closed only as a plain pipe
                project.call("closeH")
                project.set_link_type(link + 1, en.PIPE)
            if status[link] == en.ACTIVE:  # which only its setting can make a valve
                project.call("setlinkvalue", link + 1, en.INITSETTING, self._settings[link].item())
            else:
                project.call("setlinkvalue", link + 1, en.INITSTATUS, float(status[link]))
            if self._is_check_valve[link]:
                project.set_link_type(link + 1, en.CVPIPE if status[link] else en.PIPE)
                project.call("openH")
        self._status = status

    def set_nodes(self, demands: np.ndarray, leaks: np.ndarray, is_reached: np.ndarray) -> None:
        """Give the nodes their `demands` in L/s, and the links their `leaks` in cm².

        What no source reaches loses nothing.
        """
        from_leaks = leak_emitters(self._ends, self._is_junction, leaks)
        emitters = (self._own_emitters + from_leaks) * is_reached
        for node in np.flatnonzero(demands != self._demands).tolist():
            self.project.call("setbasedemand", int(self._node[node]) + 1, 1, float(demands[node]))
        for node in np.flatnonzero(emitters != self._emitters).tolist():
            number = int(self._node[node]) + 1
            self.project.call("setnodevalue", number, en.EMITTER, float(emitters[node]))
        self._demands, self._emitters = demands, emitters
