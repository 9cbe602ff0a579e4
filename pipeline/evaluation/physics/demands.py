"""The demands that an EPANET file gives a junction."""

from __future__ import annotations

from typing import NamedTuple

from pipeline.evaluation.physics import toolkit as en
from pipeline.evaluation.physics.toolkit import Project


class Category(NamedTuple):
    base: float
    pattern: int  # its own, or else the file's default; 0 if there is neither


def categories(project: Project, junction: int) -> list[Category]:
    default = int(project.call("getoption", en.DEMANDPATTERN, float))
    return [
        Category(
            project.call("getbasedemand", junction, category, float),
            project.call("getdemandpattern", junction, category, int) or default,
        )
        for category in range(1, project.call("getnumdemands", junction, int) + 1)
    ]


def mean_demand(project: Project, junction: int) -> float:
    """Over its patterns, and with the file's multiplier."""
    total = 0.0
    for base, pattern in categories(project, junction):
        total += base * (project.call("getaveragepatternvalue", pattern, float) if pattern else 1)
    return total * project.call("getoption", en.DEMANDMULT, float)
