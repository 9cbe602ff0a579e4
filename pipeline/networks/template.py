"""Writes a network in our own format."""

from __future__ import annotations

import io
import math
from pathlib import Path
from typing import Any

import pandas as pd

from pipeline.core.errors import InputError
from pipeline.model.network import Dependency, Link, Network, Node
from pipeline.tabular.spreadsheet import to_csv

PLACE = ["layer", "node", "source", "target", "link"]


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
        return row | pair(("fragility_median", "fragility_beta"), component.fragility)

    axes = ("longitude", "latitude") if network.geographic else ("x", "y")
    nodes = [
        fields(node, "supply", "surplus_penalty", "deficit_penalty") | pair(axes, node.position)
        for node in network.nodes
    ]
    link_columns = ("source", "target", "capacity", "flow_cost", "one_way")
    links = [
        fields(link, *link_columns)
        | {"one_way": "yes" if link.one_way else "no"}
        | ({"capacity": None} if math.isinf(link.capacity) else {})
        for link in network.links
    ]
    spaces: list[dict[str, Any]] = [{"space": s, "cost": cost} for s, cost in network.spaces]
    spaces += [{"space": s, **place(c)} for c in network.components for s in c.spaces]
    failures = [
        {**place(c), "magnitude": magnitude, "probability": chance}
        for c in network.components
        for magnitude, chance in c.failure
    ]
    return {
        "nodes": pd.DataFrame(nodes),
        "links": pd.DataFrame(links or None, columns=None if links else ["layer", *link_columns]),
        "dependencies": pd.DataFrame(network.dependencies, columns=Dependency._fields),
        "spaces": pd.DataFrame(spaces, columns=["space", "cost", *PLACE]),
        "probabilities": pd.DataFrame(failures, columns=[*PLACE, "magnitude", "probability"]),
        "layers": pd.DataFrame({"layer": network.layers, "crews": network.crews}),
        "about": pd.DataFrame({"name": [network.name], "credit": [network.credit]}),
    }


def _workbook(tables: dict[str, pd.DataFrame]) -> bytes:
    buffer = io.BytesIO()
    with pd.ExcelWriter(buffer, engine="openpyxl") as writer:
        for name, table in tables.items():
            table.to_excel(writer, sheet_name=name, index=False, freeze_panes=(1, 0))
            for row in writer.sheets[name].iter_rows():
                for cell in row:
                    if cell.data_type in ("f", "e"):  # openpyxl takes '=...' for a formula
                        cell.data_type = "s"
    return buffer.getvalue()


def write_network(network: Network, path: Path) -> None:
    """A workbook if the path ends in .xlsx, else a folder of CSV files. Overwrites nothing."""
    tables = network_tables(network)
    if path.suffix.lower() == ".xlsx":
        files = {path: _workbook(tables)}
    else:
        files = {path / f"{name}.csv": to_csv(table) for name, table in tables.items()}
    if taken := [file for file in files if file.exists()]:
        raise InputError(f"output: {taken[0]} exists, and may hold your edits. Choose another.")
    for file, data in files.items():
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_bytes(data)
