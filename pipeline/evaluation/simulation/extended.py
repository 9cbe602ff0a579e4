"""Turns an EPANET file into the network of an extended-period simulation, in L/s and metres."""

from __future__ import annotations

from datetime import datetime

import numpy as np

from pipeline.evaluation.physics import toolkit as en
from pipeline.evaluation.physics.demands import categories
from pipeline.evaluation.physics.stabilize import limit_heads, with_least_gradient
from pipeline.evaluation.physics.steady import DEMAND_EXPONENT, use_metric_units
from pipeline.evaluation.physics.toolkit import Project
from pipeline.evaluation.simulation.results import DAY, HOUR
from pipeline.model.pipework import Pipework

ENDLESS = 2**31 - 1  # seconds; the most that EPANET's clock holds on every platform
# What replaces the file's own options.
OPTIONS = {
    en.EMITBACKFLOW: 0,
    en.EMITEXPON: DEMAND_EXPONENT,
    en.UNBALANCED: 10,  # further trials with every status held, after which the simulation goes on
    en.HEADERROR: 0,
    en.FLOWCHANGE: 0,
}


def node_kinds(project: Project) -> np.ndarray:
    return np.array([project.call("getnodetype", n, int) for n in project.indices(en.NODECOUNT)])


def _varies(project: Project, pattern: int) -> bool:
    periods = range(1, project.call("getpatternlen", pattern, int) + 1)
    return len({project.call("getpatternvalue", pattern, each, float) for each in periods}) > 1


def changes_over_time(pipework: Pipework) -> bool:
    """Whether the file has a tank, or a demand, a head or a speed whose pattern varies."""
    project = en.open_project(pipework.file, f"the simulation of {pipework.layer}")
    kinds = node_kinds(project)
    if en.TANK in kinds:
        return True
    patterns = {
        *project.values("node", en.PATTERN)[kinds == en.RESERVOIR],
        *project.values("link", en.LINKPATTERN),
    }
    for place in np.flatnonzero(kinds == en.JUNCTION).tolist():
        patterns |= {pattern for base, pattern in categories(project, place + 1) if base}
    return any(_varies(project, int(pattern)) for pattern in patterns if pattern > 0)


def _start_at(project: Project, start: datetime) -> None:
    """Move the clock and the patterns on, from the file's own time of day to that of `start`."""
    time_of_day = start.hour * HOUR + start.minute * 60 + start.second
    later = (time_of_day - project.time(en.STARTTIME)) % (DAY * HOUR)
    project.call("settimeparam", en.PATTERNSTART, project.time(en.PATTERNSTART) + later)
    project.call("settimeparam", en.STARTTIME, time_of_day)


def elevations_of(project: Project) -> tuple[float, float]:
    """Those of the lowest and the highest node in metres, counting the tops of tanks."""
    bottoms = project.values("node", en.ELEVATION)
    return bottoms.min(), (bottoms + project.values("node", en.MAXLEVEL)).max()


def extended_network(
    pipework: Pipework, pressure: float, start: datetime | None, inflows: np.ndarray
) -> Project:
    """A project in which the file's nodes and links keep their numbers. Its solver is not open.

    A simulation cannot start again on another network, so this one is stabilized from the first.

    Args:
        pipework: Has the file.
        pressure: The metres at which a junction gets all its demand.
        start: When the plan starts, or None for the file's own time of day.
        inflows: The numbers, less 1, of the junctions that give water.
    """
    file = with_least_gradient(pipework.file)
    project = en.open_project(file, f"the simulation of {pipework.layer}")
    use_metric_units(project, file)
    project.call("setqualtype", en.NO_QUALITY, b"", b"", b"")
    for option, value in OPTIONS.items():
        project.call("setoption", option, float(value))
    project.call("setdemandmodel", en.PDA, 0.0, float(pressure), DEMAND_EXPONENT)
    project.call("settimeparam", en.DURATION, ENDLESS)
    project.call("settimeparam", en.REPORTSTEP, HOUR)  # No hydraulic step is longer than this.
    if start:
        _start_at(project, start)
    limit_heads(project, inflows, elevations_of(project))
    return project
