"""One steady, pressure-driven EPANET solution for each state. docs/physics.md has the rules."""

from __future__ import annotations

import math
import os
import tempfile
import threading
from pathlib import Path

import numpy as np

from pipeline.core.errors import SolverError
from pipeline.core.extras import missing
from pipeline.model.kernels.working import reach
from pipeline.model.network import Network
from pipeline.model.physics import toolkit as en
from pipeline.model.physics.base import State
from pipeline.model.physics.toolkit import Project, ToolkitError
from pipeline.model.pipework import Pipework
from pipeline.model.wiring import arcs_of, scratch_for

# L/s from 1 cm² at 1 m of pressure: a discharge coefficient of 0.75, times √(2 g).
LEAK = 0.75 * math.sqrt(2 * 9.81) / 10
# Each is tried afresh until one converges: the most trials, the accuracy, and where damping begins.
ATTEMPTS = ((200, 1e-4, 0.0), (400, 1e-4, 1.0), (400, 1e-3, 1.0))
SETUP, PER_COMPONENT = 250, 2.0  # microseconds of a solution
_OPENING = threading.Lock()  # the parser is not thread-safe


def _opened(pipework: Pipework) -> Project:
    if (library := en.find_library()) is None:
        raise missing("EPANET 2.3's library", "epanet", f"the hydraulics of {pipework.layer}")
    with _OPENING, tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        project, copy = Project(library), Path(scratch, "network.inp")
        copy.write_bytes(pipework.file)
        project.call("open", os.fsencode(copy), os.fsencode(os.devnull), b"")
    project.call("setflowunits", en.LPS)
    project.call("setoption", en.PRESS_UNITS, float(en.METERS))
    project.call("setstatusreport", 0)
    project.call("setreport", b"MESSAGES NO")
    return project


def _make_steady(project: Project, tanks_supply: bool) -> None:
    """Without controls, patterns or demands, and with every pump at full speed."""
    for link, setting in en.opened_links(project).items():
        if not project.call("getlinkvalue", link, en.INITSTATUS, float):
            code = en.INITSTATUS if setting is None else en.INITSETTING
            project.call("setlinkvalue", link, code, 1.0 if setting is None else setting)
    for control in reversed(project.indices(en.CONTROLCOUNT)):
        project.call("deletecontrol", control)
    for link in project.indices(en.LINKCOUNT):
        if project.call("getlinktype", link, int) == en.PUMP:
            project.call("setlinkvalue", link, en.LINKPATTERN, 0.0)
            project.call("setlinkvalue", link, en.INITSETTING, 1.0)
    for node in project.indices(en.NODECOUNT):
        kind = project.call("getnodetype", node, int)
        if kind == en.JUNCTION:
            for category in range(1, project.call("getnumdemands", node, int) + 1):
                project.call("setbasedemand", node, category, 0.0)
                project.call("setdemandpattern", node, category, 0)
        elif kind == en.TANK and not tanks_supply:
            lowest = project.call("getnodevalue", node, en.MINLEVEL, float)
            project.call("setnodevalue", node, en.TANKLEVEL, lowest)
    options = {en.DEMANDPATTERN: 0, en.DEMANDMULT: 1, en.EMITBACKFLOW: 0, en.EMITEXPON: 0.5}
    for option, value in (options | {en.UNBALANCED: 0}).items():
        project.call("setoption", option, float(value))
    project.call("settimeparam", en.DURATION, 0)


class Hydraulics:
    def __init__(self, network: Network, index: int) -> None:
        self._layer = layer = network.layer_arrays[index][0]
        pipework = next(each for each in network.pipework if each.layer == layer.name)
        names = [network.nodes[node].id for node in layer.nodes]
        self.work = SETUP + PER_COMPONENT * (len(names) + len(layer.links))
        self._ends = np.searchsorted(layer.nodes, layer.ends)
        heads = np.array([name in pipework.heads for name in names])
        self._arcs = arcs_of(len(names), self._ends, layer.one_way, np.flatnonzero(heads))
        self._scratch = scratch_for(len(names))
        # EPANET's numbers, less 1. Pumps' nodes all get the last place, which is spare.
        self._node = np.array([pipework.nodes[name] - 1 for name in names])
        piped = [pipework.links[network.links[link].id] for link in layer.links]
        self._link = np.array([link.number - 1 for link in piped], int)
        self._wanted = -network.supply[layer.nodes] * ~heads
        try:
            self._start(pipework, network.pressure, self._node[heads])
        except ToolkitError as error:
            raise SolverError(
                f"EPANET cannot run {layer.name} ({error}). Mend its file so that EPANET runs it; "
                "or set network.physics=none."
            ) from None

    def _start(self, pipework: Pipework, pressure: float, heads: np.ndarray) -> None:
        self._project = project = _opened(pipework)
        kinds = np.array(
            [project.call("getnodetype", n, int) for n in project.indices(en.NODECOUNT)]
        )
        _make_steady(project, tanks_supply=en.TANK in kinds[heads])
        project.call("setdemandmodel", en.PDA, 0.0, float(pressure), 0.5)
        project.call("openH")
        self._is_junction = np.append(kinds == en.JUNCTION, False)[self._node]
        types = np.array(
            [project.call("getlinktype", k, int) for k in project.indices(en.LINKCOUNT)]
        )
        self._is_check_valve = types == en.CVPIPE
        self._own_emitters = np.append(project.values("node", en.EMITTER), 0)[self._node]
        self._status = project.values("link", en.INITSTATUS)
        self._settings = project.values("link", en.INITSETTING)
        self._open_status = np.where(types == en.GPV, 1, np.maximum(self._status, 1))
        self._is_listed = np.isin(np.arange(len(self._status)), self._link)
        self._demands, self._emitters = np.zeros(len(self._node)), self._own_emitters

    def _without(self, closed: np.ndarray) -> np.ndarray:
        """By EPANET's links, whether all parts of one are in the layer and not closed."""
        is_open = self._is_listed.copy()
        is_open[self._link[closed]] = False
        return is_open

    def _set_links(self, is_open: np.ndarray, is_reached: np.ndarray) -> None:
        project = self._project
        whole = self._without(~is_open)
        wet = self._without(~(is_open & is_reached[self._ends].all(axis=1)))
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

    def _set_nodes(self, leaks: np.ndarray, is_reached: np.ndarray) -> None:
        ends = self._ends[leaks > 0]
        shares = self._is_junction[ends]
        shares = shares * (leaks[leaks > 0] / np.maximum(shares.sum(axis=1), 1))[:, None]
        areas = np.bincount(ends.ravel(), shares.ravel(), len(is_reached))
        demands = self._wanted * is_reached
        emitters = (self._own_emitters + LEAK * areas) * is_reached
        for node in np.flatnonzero(demands != self._demands).tolist():
            self._project.call("setbasedemand", int(self._node[node]) + 1, 1, float(demands[node]))
        for node in np.flatnonzero(emitters != self._emitters).tolist():
            number = int(self._node[node]) + 1
            self._project.call("setnodevalue", number, en.EMITTER, float(emitters[node]))
        self._demands, self._emitters = demands, emitters

    def _converges(self, attempt: tuple[int, float, float]) -> bool:
        project = self._project
        for option, value in zip((en.TRIALS, en.ACCURACY, en.DAMPLIMIT), attempt, strict=True):
            project.call("setoption", option, float(value))
        try:
            project.call("initH", en.INITFLOW)  # so that no state depends on the one before
            project.run()
        except ToolkitError:
            return False
        return project.call("getstatistic", en.RELATIVEERROR, float) <= attempt[1]

    def _unshipped(self, served: float) -> np.ndarray:
        """What is delivered counts as shipped by the sources whose surplus costs least."""
        order = np.argsort(self._layer.penalty, kind="stable")
        supply, left = self._layer.supply.clip(0)[order], np.zeros(len(order))
        left[order] = np.clip(supply.cumsum() - served, 0, supply)
        return left

    def solve(self, is_open: np.ndarray, leaks: np.ndarray) -> State:
        """If no attempt converges, nothing counts as served."""
        count = len(self._node)
        reach(self._arcs, np.zeros(count, np.int64), (~is_open).astype(np.int64), self._scratch)
        is_reached = self._scratch.reached == 0
        self._set_links(is_open, is_reached)
        self._set_nodes(leaks * is_open, is_reached)
        served, flow = np.zeros(count), np.zeros(len(is_open))
        is_solved = not (self._demands > 0).any()
        if not is_solved and (is_solved := any(map(self._converges, ATTEMPTS))):
            delivered = self._project.values("node", en.DEMANDFLOW)[self._node]
            served = np.clip(delivered, 0, self._demands.clip(0))
            flow = self._project.values("link", en.FLOW)[self._link] * is_open
        unmet = np.maximum(-self._layer.supply - served, 0)
        return State(unmet + self._unshipped(served.sum()), flow, is_solved)
