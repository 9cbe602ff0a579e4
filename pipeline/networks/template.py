"""Writes a network in our own format."""

from __future__ import annotations

import math
from pathlib import Path
from typing import Any

import pandas as pd

from pipeline.core.errors import InputError
from pipeline.model.network import Dependency, Link, Network, Node
from pipeline.tabular.spreadsheet import to_csv, to_workbook

PLACE = ["layer", "node", "source", "target", "link"]
ADVICE = (
    "Only nodes and links are needed. Empty cells take defaults; docs/inputs.md lists them.",
    "supply is positive at sources and negative at consumers, in one unit for each layer.",
    "deficit_penalty is the cost of a unit of unmet demand for a step. Raise it for a hospital.",
    "surplus_penalty is the cost of a unit of unused supply. Most utilities want 0: a large one",
    "  outweighs the consumers' priorities. Empty cells take the value in the table about, 0.",
    "duration is in steps. For days, call it duration (days), and give step in the table about.",
)


def place(component: Node | Link) -> dict[str, str | None]:
    """The columns that name a component in every table."""
    if isinstance(component, Node):
        return dict(zip(PLACE, (component.layer, component.id, None, None, None), strict=True))
    names = (component.layer, None, component.source, component.target, component.id)
    return dict(zip(PLACE, names, strict=True))


def network_tables(network: Network) -> dict[str, pd.DataFrame]:
    def pair(names: tuple[str, str], values: tuple[float, float] | None) -> dict[str, Any]:
        return dict(zip(names, values or (None, None), strict=True))

    def fields(component: Node | Link, *names: str) -> dict[str, Any]:
        row = {name: getattr(component, name) for name in ("layer", "id", *names, "repair_cost")}
        if network.step:
            row["duration (days)"] = component.duration * network.step.days
        else:
            row["duration"] = component.duration
        row |= pair(("fragility_median", "fragility_beta"), component.fragility)
        return row | {"class": component.category, "kind": component.kind, "guid": component.guid}

    def axes(node: Node) -> tuple[str, str]:
        if node.layer in network.schematic:
            return ("drawing_x", "drawing_y")
        return ("longitude", "latitude") if network.geographic else ("x", "y")

    nodes = [
        fields(node, "supply", "surplus_penalty", "deficit_penalty")
        | pair(axes(node), node.position)
        for node in network.nodes
    ]
    link_columns = ("source", "target", "capacity", "flow_cost", "one_way", "length")
    links = [
        fields(link, *link_columns)
        | {"one_way": "yes" if link.one_way else "no"}
        | ({"capacity": None} if math.isinf(link.capacity) else {})
        | (
            {"in_service": "yes" if index < len(network.links) else "no"}
            if network.out_of_service
            else {}
        )
        for index, link in enumerate((*network.links, *network.out_of_service))
    ]
    spaces: list[dict[str, Any]] = [{"space": s, "cost": cost} for s, cost in network.spaces]
    spaces += [{"space": s, **place(c)} for c in network.components for s in c.spaces]
    failures = [
        {**place(c), "magnitude": magnitude, "probability": chance}
        for c in network.components
        for magnitude, chance in c.failure
    ]
    units = [dict(network.units).get(layer) for layer in network.layers]
    about = {"name": network.name, "credit": network.credit, "step": str(network.step or "")}
    return {
        "nodes": pd.DataFrame(nodes),
        "links": pd.DataFrame(links or None, columns=None if links else ["layer", *link_columns]),
        "dependencies": pd.DataFrame(network.dependencies, columns=Dependency._fields),
        "spaces": pd.DataFrame(spaces, columns=["space", "cost", *PLACE]),
        "probabilities": pd.DataFrame(failures, columns=[*PLACE, "magnitude", "probability"]),
        "layers": pd.DataFrame({"layer": network.layers, "crews": network.crews, "unit": units}),
        "about": pd.DataFrame([about | {"surplus_penalty": 0}]),
    }


def write_network(network: Network, path: Path) -> None:
    """A workbook if the path ends in .xlsx, else a folder of CSV files. Overwrites nothing."""
    tables = network_tables(network)
    if path.suffix.lower() == ".xlsx":
        files = {path: to_workbook(tables | {"readme": pd.DataFrame({"How to edit this": ADVICE})})}
    else:
        files = {path / f"{name}.csv": to_csv(table) for name, table in tables.items()}
        files[path / "README.txt"] = "".join(f"{line}\n" for line in ADVICE).encode()
    if taken := [file for file in files if file.exists()]:
        raise InputError(f"output: {taken[0]} exists, and may hold your edits. Choose another.")
    for file, data in files.items():
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_bytes(data)
