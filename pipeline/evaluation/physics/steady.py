"""Turns an EPANET file into the steady network that hydraulics solves, in L/s and metres."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import count
from typing import NamedTuple

import numpy as np

from pipeline.evaluation.physics import toolkit as en
from pipeline.evaluation.physics.link_states import SHUT, most_useful_states, state_if_opened
from pipeline.evaluation.physics.rows import pump_values
from pipeline.evaluation.physics.toolkit import Project

KW_PER_HP = 0.7457  # as EPANET has it
DEMAND_EXPONENT = 0.5  # Demands and leaks both grow with the square root of the pressure.
# A pipe that is added, such as a tank's overflow, loses no head worth counting.
ADDED_LENGTH = 1.0  # m
ADDED_DIAMETER = 1000.0  # mm
ADDED_ROUGHNESS = {en.HW: 140.0, en.DW: 0.01, en.CM: 0.01}  # by the formula for head loss
# What replaces the file's own options. Junctions' demands already include patterns and multiplier.
OPTIONS = {
    en.DEMANDPATTERN: 0,
    en.DEMANDMULT: 1,
    en.EMITBACKFLOW: 0,
    en.EMITEXPON: DEMAND_EXPONENT,
    en.UNBALANCED: 0,
    en.HEADERROR: 0,
    en.FLOWCHANGE: 0,
}


class SteadyNetwork(NamedTuple):
    """A project without demands, in which the file's links keep their numbers.

    Attributes:
        project: Its solver is not yet open.
        places: For each of the file's nodes in order, its number in the project, less 1.
        is_junction: For each of the file's nodes in order, whether the file calls it a junction.
        links_in_file: How many links the file has. The rest are overflows.
        elevations: Those of the lowest and the highest node in metres, counting water surfaces.
        slow_starts: By the number of a pump, the share of EPANET's first guess of its flow from
            which the solver should start instead.
    """

    project: Project
    places: np.ndarray
    is_junction: np.ndarray
    links_in_file: int
    elevations: tuple[float, float]
    slow_starts: dict[int, float]


def use_metric_units(project: Project, file: bytes) -> None:
    """Change to L/s and metres, and give each constant-power pump the power that its row has.

    In metric units EPANET 2.3.5 converts a pump's kW to horsepower twice, which gives it 34% too
    much. The power is therefore taken from the text, which is right with or without that fault.
    """
    to_kilowatts = KW_PER_HP if project.call("getflowunits", int) < en.LPS else 1.0
    project.call("setflowunits", en.LPS)
    project.call("setoption", en.PRESS_UNITS, float(en.METERS))
    for pump, power in pump_values(project, file, b"POWER").items():
        # It has no power if a head curve later in its row overrides that.
        if project.call("getlinkvalue", pump, en.PUMP_POWER, float):
            project.call("setlinkvalue", pump, en.PUMP_POWER, power * to_kilowatts)


def _hold_links(project: Project, file: bytes) -> None:
    """Put each link in its most useful state, and remove whatever could change that.

    A link that the file never opens is given the state that it has if a table puts it in service.
    """
    for link, state in most_useful_states(project, file).items():
        kind = project.call("getlinktype", link, int)
        status, setting, _ = state_if_opened(project, link) if state == SHUT else state
        if kind == en.PUMP:
            project.call("setlinkvalue", link, en.LINKPATTERN, 0.0)
        if kind == en.PUMP or status == en.ACTIVE:
            project.call("setlinkvalue", link, en.INITSETTING, setting)
        if kind != en.CVPIPE and status == en.OPEN:
            project.call("setlinkvalue", link, en.INITSTATUS, float(en.OPEN))
    for control in reversed(project.indices(en.CONTROLCOUNT)):
        project.call("deletecontrol", control)
    for rule in reversed(project.indices(en.RULECOUNT)):
        project.call("deleterule", rule)


def _clear_demands(project: Project, junction: int) -> None:
    for category in range(1, project.call("getnumdemands", junction, int) + 1):
        project.call("setbasedemand", junction, category, 0.0)
        project.call("setdemandpattern", junction, category, 0)


def _hold_at_mean_head(project: Project, reservoir: int) -> None:
    if pattern := int(project.call("getnodevalue", reservoir, en.PATTERN, float)):
        head = project.call("getnodevalue", reservoir, en.ELEVATION, float)
        mean = project.call("getaveragepatternvalue", pattern, float)
        project.call("setnodevalue", reservoir, en.PATTERN, 0.0)
        project.call("setnodevalue", reservoir, en.ELEVATION, head * mean)


def unused_ids(project: Project) -> Iterator[bytes]:
    """Ids that no node, link or curve has. A tank's own id may be too long to take a suffix."""
    getters = {en.NODECOUNT: "getnodeid", en.LINKCOUNT: "getlinkid", en.CURVECOUNT: "getcurveid"}
    taken = {
        project.call(getter, index, bytes)
        for objects, getter in getters.items()
        for index in project.indices(objects)
    }
    return (name for number in count() if (name := b"~%d" % number) not in taken)


def add_node(project: Project, name: bytes, kind: int, elevation: float) -> None:
    project.call("setnodevalue", project.call("addnode", name, kind, int), en.ELEVATION, elevation)


def add_pipe(project: Project, name: bytes, kind: int, source: bytes, target: bytes) -> int:
    """Add a short, wide and smooth pipe, and give its number."""
    pipe = project.call("addlink", name, kind, source, target, int)
    roughness = ADDED_ROUGHNESS[int(project.call("getoption", en.HEADLOSSFORM, float))]
    project.call("setpipedata", pipe, ADDED_LENGTH, ADDED_DIAMETER, roughness, 0.0)
    return pipe


def add_overflow(project: Project, junction: bytes, name: bytes, head: float) -> None:
    """Let a junction spill through a check valve into a new reservoir. Both are called `name`."""
    add_node(project, name, en.RESERVOIR, head)
    add_pipe(project, name, en.CVPIPE, junction, name)


def _replace_tanks(project: Project, tanks: list[bytes], do_supply: bool) -> dict[bytes, bytes]:
    """Give the id of the node that stands in for each tank, by the tank's id.

    EPANET shuts the outlets of an empty tank and the inlets of a full one, so no level makes a real
    tank pass water on. A tank becomes a junction that overflows at the tank's top level. If tanks
    `do_supply`, it becomes a reservoir at its initial level instead.
    """

    def number(name: bytes) -> int:
        return project.call("getnodeindex", name, int)

    unused, stand_ins = unused_ids(project), {}
    for tank in tanks:
        bottom, initial, top = (
            project.call("getnodevalue", number(tank), code, float)
            for code in (en.ELEVATION, en.TANKLEVEL, en.MAXLEVEL)
        )
        stand_ins[tank] = name = next(unused)
        if do_supply:
            add_node(project, name, en.RESERVOIR, bottom + initial)
        else:
            add_node(project, name, en.JUNCTION, bottom)
            add_overflow(project, name, next(unused), bottom + top)
    moved = {number(tank): number(name) for tank, name in stand_ins.items()}
    for link in project.indices(en.LINKCOUNT):
        ends = project.call("getlinknodes", link, int, int)
        project.call("setlinknodes", link, *(moved.get(end, end) for end in ends))
    for tank in tanks:
        project.call("deletenode", number(tank), 0)
    return stand_ins


def steady_network(file: bytes, layer: str, pressure: float) -> SteadyNetwork:
    """Apply the rules of docs/physics.md. A junction gets all its demand at `pressure` metres."""
    project = en.open_project(file, f"the hydraulics of {layer}")
    use_metric_units(project, file)
    # A tank from which the file traces water could not be deleted.
    project.call("setqualtype", en.NO_QUALITY, b"", b"", b"")
    _hold_links(project, file)
    nodes, links = project.indices(en.NODECOUNT), project.indices(en.LINKCOUNT)
    names = [project.call("getnodeid", node, bytes) for node in nodes]
    kinds = [project.call("getnodetype", node, int) for node in nodes]
    for node, kind in zip(nodes, kinds, strict=True):
        if kind == en.JUNCTION:
            _clear_demands(project, node)
        elif kind == en.RESERVOIR:
            _hold_at_mean_head(project, node)
    tanks = [name for name, kind in zip(names, kinds, strict=True) if kind == en.TANK]
    stand_ins = _replace_tanks(project, tanks, do_supply=en.RESERVOIR not in kinds)
    for option, value in OPTIONS.items():
        project.call("setoption", option, float(value))
    project.call("settimeparam", en.DURATION, 0)
    project.call("setdemandmodel", en.PDA, 0.0, float(pressure), DEMAND_EXPONENT)
    numbers = [project.call("getnodeindex", stand_ins.get(name, name), int) for name in names]
    elevations = project.values("node", en.ELEVATION)
    return SteadyNetwork(
        project,
        places=np.array(numbers) - 1,
        is_junction=np.array(kinds) == en.JUNCTION,
        links_in_file=len(links),
        elevations=(elevations.min(), elevations.max()),
        slow_starts={},
    )
