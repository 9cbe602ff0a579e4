"""Asks EPANET what a file holds. It runs as a process of its own, in a scratch folder.

The library writes into the current folder, sets the locale, and can crash on a broken file.
It is given only bare file names, so the path of the scratch folder need not be ASCII.
"""

from __future__ import annotations

import json
import sys
from pathlib import Path
from typing import Any

from pipeline.evaluation.physics import toolkit as en
from pipeline.evaluation.physics.demands import mean_demand
from pipeline.evaluation.physics.link_states import (
    PRESSURE_VALVES,
    SHUT,
    is_one_way,
    most_useful_states,
)
from pipeline.evaluation.physics.toolkit import Project, ToolkitError

# The files through which the child process that runs EPANET is asked, and answers.
INPUT = "network.inp"
REPORT = "report.txt"
ANSWER = "answer.json"
NODE_KINDS = {en.JUNCTION: "junction", en.RESERVOIR: "reservoir", en.TANK: "tank"}
LINK_KINDS = {en.CVPIPE: "pipe", en.PIPE: "pipe", en.PUMP: "pump"}  # the rest are valves


def _point(project: Project, node: int) -> list[float] | None:
    try:
        return project.call("getcoord", node, float, float)
    except ToolkitError as error:
        if error.code != en.NO_COORDINATES:
            raise
        return None


def _tidy(value: float) -> float:
    """EPANET keeps feet inside, so 5 L/s comes back as 4.999999999999999."""
    return float(f"{value:.12g}")


def read(project: Project, file: bytes, encoding: str) -> dict[str, Any]:
    """The fields of each `Junction` by its id, those of each `Pipe`, and pumps' absurd speeds.

    `file` is the content that `project` opened.
    """
    project.call("setflowunits", en.LPS)
    nodes, pipes, states = {}, [], most_useful_states(project, file)
    for node in project.indices(en.NODECOUNT):
        kind = project.call("getnodetype", node, int)
        demand = _tidy(mean_demand(project, node)) if kind == en.JUNCTION else 0.0
        name = project.call("getnodeid", node, bytes).decode(encoding)
        nodes[name] = (NODE_KINDS[kind], demand, _point(project, node))
    names = list(nodes)
    for link in project.indices(en.LINKCOUNT):
        kind = project.call("getlinktype", link, int)
        length, millimetres = (
            project.call("getlinkvalue", link, code, float) for code in (en.LENGTH, en.DIAMETER)
        )
        one_way = is_one_way(kind, states[link])
        source, target = project.call("getlinknodes", link, int, int)
        pipes.append(
            {
                "name": project.call("getlinkid", link, bytes).decode(encoding),
                "kind": LINK_KINDS.get(kind, "valve"),
                "source": names[source - 1],
                "target": names[target - 1],
                "length": _tidy(length) if kind in (en.CVPIPE, en.PIPE) else 0.0,
                "diameter": _tidy(millimetres / 1000),
                "one_way": one_way,
                "closed": states[link] == SHUT,
                "is_fixed_open": kind in PRESSURE_VALVES and not one_way,
            }
        )
    absurd = {pipes[k - 1]["name"]: s.absurd_speed for k, s in states.items() if s.absurd_speed}
    return {"nodes": nodes, "pipes": pipes, "absurd_speeds": absurd}


def main(library: str, encoding: str) -> None:
    project = Project(library)
    try:
        project.call("open", INPUT.encode(), REPORT.encode(), b"")
        answer = read(project, Path(INPUT).read_bytes(), encoding)
    except ToolkitError as error:
        answer = {"error": str(error)}
    Path(ANSWER).write_text(json.dumps(answer))


if __name__ == "__main__":
    main(*sys.argv[1:])
