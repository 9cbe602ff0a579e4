"""Every repair of a plan, as a table and as features for a GIS."""

from __future__ import annotations

import json

import pandas as pd

from pipeline.model.components import Link, Node
from pipeline.model.network import Network
from pipeline.networks.export import PLACE, place
from pipeline.scenarios.scenario import Scenario
from pipeline.scheduling.schedule import Schedule


def date_text(network: Network, step: float) -> str | None:
    """At the end of a step. As text, which no spreadsheet respells."""
    date = network.clock.date(step)
    return date.isoformat(" ", "minutes") if date else None


def repair_table(scenario: Scenario, schedule: Schedule) -> pd.DataFrame:
    """Indexed by item, by start and then by crew. `step` is the one from which a repair works."""
    network = scenario.network
    items = sorted(schedule.order(), key=lambda item: (schedule.start[item], schedule.crew[item]))
    parts = [network.components[scenario.damaged[item]] for item in items]
    rows = [
        {"step": schedule.end[item], "crew": schedule.crew_name(item), **place(part)}
        | {"start": schedule.start[item], "under_way": item in scenario.under_way}
        for item, part in zip(items, parts, strict=True)
    ]
    table = pd.DataFrame(rows, items, ["step", "crew", *PLACE, "start", "under_way"])
    if network.step:
        table = table.assign(
            start_day=(table.start - 1) * network.step.days, day=table.step * network.step.days
        )
    if network.start:
        table["begins"] = [date_text(network, step - 1) for step in table.start]
        table["ends"] = [date_text(network, step) for step in table.step]
    return table.assign(kind=[part.kind for part in parts], name=[part.name for part in parts])


def line_of(network: Network, part: Node | Link) -> list[tuple[float, float]] | None:
    """A node's position, or those of a link's ends, if they are known."""
    ends = (part.id,) if isinstance(part, Node) else (part.source, part.target)
    points = [network.nodes[network.node_index[part.layer, end]].position for end in ends]
    known = [point for point in points if point]
    return known if known == points else None


def geojson(scenario: Scenario, repairs: pd.DataFrame) -> bytes | None:
    """Every damaged component, with its repair if it gets one. None without real coordinates."""
    if not scenario.network.geographic:
        return None
    planned, features = json.loads(repairs.to_json(orient="index")), []
    for item, component in enumerate(scenario.damaged):
        part, geometry = scenario.network.components[component], None
        if part.layer not in scenario.network.schematic and (
            line := line_of(scenario.network, part)
        ):
            points = [[x - 360 * (x > 180), y] for x, y in line]
            kind, shape = ("LineString", points) if len(line) > 1 else ("Point", points[0])
            geometry = {"type": kind, "coordinates": shape}
        properties = dict.fromkeys(repairs.columns) | place(part) | planned.get(str(item), {})
        features.append({"type": "Feature", "geometry": geometry, "properties": properties})
    return json.dumps({"type": "FeatureCollection", "features": features}).encode()
