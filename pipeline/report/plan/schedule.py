"""The plan as tables: every repair, work orders by crew, and features for a GIS."""

from __future__ import annotations

import json
import re

import pandas as pd

from pipeline.methods.base import Crews, Outcome
from pipeline.model.components import Link, Node
from pipeline.model.crews import assign_crews, crew_name
from pipeline.model.scenario import Scenario
from pipeline.networks.template import PLACE, place
from pipeline.tabular.spreadsheet import to_workbook

SHEET_NAME = 31  # characters, at most


def describe(component: Node | Link) -> str:
    return f"{component.layer} {component}"


def schedule(scenario: Scenario, outcome: Outcome) -> pd.DataFrame:
    """Indexed by item, in order of start. `step` is the one from which a repair works."""
    network, starts = scenario.network, scenario.starts(outcome.plan)
    crews = assign_crews(scenario, outcome.plan, pooled=outcome.crews is Crews.POOLED)
    rows = [
        {"step": outcome.plan[item], "crew": crew_name(network, crew)}
        | place(network.components[scenario.damaged[item]])
        | {"start": starts[item], "under_way": item in scenario.under_way}
        for item, crew in crews.items()
    ]
    table = pd.DataFrame(rows, list(crews), ["step", "crew", *PLACE, "start", "under_way"])
    if network.step:
        table = table.assign(
            start_day=(table.start - 1) * network.step.days, day=table.step * network.step.days
        )
    return table


def work_orders(scenario: Scenario, repairs: pd.DataFrame) -> bytes:
    """A workbook with a sheet for all crews, and one for each."""
    network = scenario.network
    parts = [network.components[scenario.damaged[item]] for item in repairs.index]
    times = (
        {"start_day": "from day", "day": "to day"}
        if network.step
        else {"start": "first step", "step": "last step"}
    )
    orders = repairs[["crew", *times]].rename(columns=times)
    orders["repair"] = [describe(p) for p in parts]
    orders["kind"] = [p.kind or p.category for p in parts]
    orders["status"] = repairs.under_way.map({True: "under way", False: ""})
    orders["repair cost"] = scenario.repair_costs[repairs.index.to_numpy(int)]
    orders[PLACE] = repairs[PLACE]
    places = [_line(scenario, part) for part in parts]
    if places and None not in places:
        axes = ["longitude", "latitude"] if network.geographic else ["x", "y"]
        orders[axes] = [[(line[0][i] + line[-1][i]) / 2 for i in (0, 1)] for line in places if line]
    sheets = {"all crews": orders}
    for crew, rows in orders.groupby("crew", sort=False):
        name = re.sub(r"[][:*?/\\'\x00-\x1f]", "_", crew)[-SHEET_NAME:]
        if name.casefold() in map(str.casefold, sheets):
            name = f"{len(sheets)} {name[6:]}"
        sheets[name] = rows
    return to_workbook(sheets)


def _line(scenario: Scenario, part: Node | Link) -> list[tuple[float, float]] | None:
    """A node's position, or those of a link's ends. None unless they are real."""
    network = scenario.network
    ends = (part.id,) if isinstance(part, Node) else (part.source, part.target)
    points = [network.nodes[network.node_index[part.layer, end]].position for end in ends]
    real = [point for point in points if point]
    return real if real == points and part.layer not in network.schematic else None


def geojson(scenario: Scenario, repairs: pd.DataFrame) -> bytes | None:
    """Every damaged component, with its repair if it gets one. None without real coordinates."""
    if not scenario.network.geographic:
        return None
    planned, features = json.loads(repairs.to_json(orient="index")), []
    for item, component in enumerate(scenario.damaged):
        part, geometry = scenario.network.components[component], None
        if line := _line(scenario, part):
            points = [[x - 360 * (x > 180), y] for x, y in line]
            kind, shape = ("LineString", points) if len(line) > 1 else ("Point", points[0])
            geometry = {"type": kind, "coordinates": shape}
        properties = dict.fromkeys(repairs.columns) | place(part) | planned.get(str(item), {})
        features.append({"type": "Feature", "geometry": geometry, "properties": properties})
    return json.dumps({"type": "FeatureCollection", "features": features}).encode()
