"""Writes a network in our own format."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from pipeline.core.errors import InputError
from pipeline.evaluation.physics.kinds.hydraulics import HYDRAULICS
from pipeline.model.clock import NEVER
from pipeline.model.components import Link, Node
from pipeline.model.duty import Window, hours_text
from pipeline.model.money import Value
from pipeline.model.network import Network
from pipeline.networks.formats.epanet.inp import bare_file
from pipeline.networks.lookup import NODE, PUMP
from pipeline.networks.schemas import (
    ABOUT,
    CHANGES,
    CREWS,
    DEPENDENCIES,
    DURATION_IN_DAYS,
    LAYERS,
    LINKS,
    NAMING,
    NEEDS,
    NEEDS_PREFIX,
    NODES,
    PROBABILITIES,
    RESOURCES,
    SPACES,
)
from pipeline.networks.upgrade_columns import UPGRADES
from pipeline.tabular.dates import from_serial
from pipeline.tabular.durations import duration_cell
from pipeline.tabular.schema import Export, TableSchema
from pipeline.tabular.sheets import Dialect
from pipeline.tabular.spreadsheet import to_csv, to_workbook

Cells = dict[str, Any]  # One row of a table, by title.

PLACE = [column.name for column in NAMING]
TITLES_WITHOUT_LINKS = ["layer", "source", "target", "capacity", "flow_cost", "one_way", "length"]
ADVICE = (
    "Only nodes and links are needed. Empty cells take defaults; docs/columns.md lists them.",
    "supply is positive at sources and negative at consumers, in one unit for each layer.",
    "value, in layers or nodes, is the money lost with service: 6500 per MWh, 290 per m3, or",
    "  500 per customer-day. The first two are rough defaults in dollars. Put in your own.",
    "deficit_penalty is the cost of a unit of unmet demand for a step. Unless it is 1000000, it",
    "  wins over value. Values and costs are all in the currency of the table about.",
    "critical=yes puts a hospital first. With customers, a plan says how many are out.",
    "surplus_penalty is the cost of a unit of unused supply. Most utilities want 0: a large one",
    "  outweighs the consumers' priorities. Empty cells take the value in the table about, 0.",
    "duration is in steps. For days, call it duration (days), and give step in the table about.",
    "  A range, as in 2 to 4 days, gives a plan's dates a range too.",
    "supplier, in about: with connected, a pump stops when its substation has no power.",
    "A layer whose physics is hydraulics needs its .inp file in the same folder.",
    "can_repair, in crews, lists layers or kinds, parted by ;. Empty it for a crew to go anywhere.",
    "hours, in crews, are a crew's daily hours, as in 06:00-18:00. They need a step that fits.",
    "For a crane or spares, add a row to resources, and to nodes or links a column: needs crane.",
    "upgrades is for the command strengthen. Give each candidate its cost and an effect, such as",
    "  failure_factor 0.2, or backup power for a generator. Rows without either are passed over.",
)


def place(component: Node | Link) -> dict[str, str | None]:
    """The columns that name a component in every table."""
    if isinstance(component, Node):
        return dict(zip(PLACE, (component.layer, component.id, None, None, None), strict=True))
    names = (component.layer, None, component.source, component.target, component.id)
    return dict(zip(PLACE, names, strict=True))


def axes_of(network: Network, layer: str) -> tuple[str, str]:
    """The columns that hold a layer's positions."""
    if layer in network.schematic:
        return ("drawing_x", "drawing_y")
    return ("longitude", "latitude") if network.geographic else ("x", "y")


def as_template(network: Network) -> Network:
    """Each crew keeps to its own utility, unless the network has a say on such things already."""
    is_weighted = any(dependency.weight is not None for dependency in network.dependencies)
    if network.teams or network.resources or len(network.periods) > 1 or is_weighted:
        return network
    teams = (team._replace(can_repair=(team.layer.casefold(),)) for team in network.all_teams)
    return replace(network, teams=tuple(teams))


def _step(number: int) -> int | str:
    """A step that could be taken for a spreadsheet's date is spelled out."""
    return f"step {number}" if from_serial(number) else number


def _title_rank(table: TableSchema) -> Callable[[str], int]:
    """Gives the key that sorts a table's titles into the order of an export."""
    titles = list(dict.fromkeys([*table.export_order, *(each.name for each in table.declared)]))
    return lambda title: titles.index(NEEDS.name if title.startswith(NEEDS_PREFIX) else title)


def _component_frame(table: TableSchema, rows: Sequence[Cells]) -> pd.DataFrame:
    """A table of nodes or links, with only the columns that its rows have.

    Rows differ in their coordinates and their needs. A title that the first row lacks goes last.
    """
    layouts, rank = dict.fromkeys(tuple(row) for row in rows), _title_rank(table)
    titles = dict.fromkeys(title for layout in layouts for title in sorted(layout, key=rank))
    return pd.DataFrame(rows, columns=list(titles))


def _frame(table: TableSchema, rows: Sequence[Cells], without: Sequence[str] = ()) -> pd.DataFrame:
    """A table with its declared columns, even if it has no rows to fill them."""
    unused = {each.name for each in table.declared if each.export is Export.IF_USED}
    unused.difference_update(*rows)
    titles = [each.name for each in table.declared if each.name not in (*unused, *without)]
    return pd.DataFrame(rows, columns=titles)


def _pair(titles: tuple[str, str], values: tuple[float, float] | None) -> Cells:
    return dict(zip(titles, values or (None, None), strict=True))


def _component_cells(component: Node | Link, network: Network) -> Cells:
    """The cells of nodes and links alike that are not a plain copy of one field."""
    cells: Cells = {"layer": component.layer, "id": component.id}
    title = DURATION_IN_DAYS if network.step else "duration"
    cells[title] = duration_cell(component.work, network.step)
    cells |= _pair(("fragility_median", "fragility_beta"), component.fragility)
    return cells | {NEEDS_PREFIX + resource: amount for resource, amount in component.uses}


def _value(value: Value | None) -> str | None:
    """The text of a cell, which reads back as the same value."""
    if value is None:
        return None
    number = f"{value.amount:.0f}" if value.amount.is_integer() else f"{value.amount!r}"
    return f"{number} per {value.per.replace('³', '3')}"


def _nodes(network: Network) -> pd.DataFrame:
    columns = NODES.exported(network.nodes)
    rows = [
        NODES.cells(node, columns)
        | _component_cells(node, network)
        | _pair(axes_of(network, node.layer), node.position)
        | {"value": _value(node.value)}
        for node in network.nodes
    ]
    return _component_frame(NODES, rows)


def _links(network: Network) -> pd.DataFrame:
    columns, rows = LINKS.exported(network.links), []
    for index, link in enumerate((*network.links, *network.out_of_service)):
        row = LINKS.cells(link, columns) | _component_cells(link, network)
        row |= {"source": link.source, "target": link.target, "length": link.length}
        row["one_way"] = "yes" if link.one_way else "no"
        if network.out_of_service:
            row["in_service"] = "yes" if index < len(network.links) else "no"
        rows.append(row)
    return _component_frame(LINKS, rows) if rows else pd.DataFrame(columns=TITLES_WITHOUT_LINKS)


def _dependencies(network: Network) -> pd.DataFrame:
    columns, rows = DEPENDENCIES.exported(network.dependencies), []
    for dependency in network.dependencies:
        row = dependency._asdict() | DEPENDENCIES.cells(dependency, columns)
        if (dependency.layer, PUMP + dependency.node) in network.node_index:
            row["node"] = NODE + dependency.node  # A bare id could also be the pump's.
        rows.append(row)
    return _frame(DEPENDENCIES, rows)


def _spaces(network: Network) -> pd.DataFrame:
    rows: list[Cells] = [{"space": space, "cost": cost} for space, cost in network.spaces]
    rows += [{"space": s, **place(part)} for part in network.components for s in part.spaces]
    return _frame(SPACES, rows)


def _probabilities(network: Network) -> pd.DataFrame:
    rows = [
        {**place(part), "magnitude": magnitude, "probability": chance}
        for part in network.components
        for magnitude, chance in part.failure
    ]
    return _frame(PROBABILITIES, rows)


def _layers(network: Network) -> pd.DataFrame:
    piped = {each.layer for each in network.pipework}
    rows = [
        {
            "layer": layer,
            "crews": crews,
            "unit": network.unit_of(layer),
            "physics": HYDRAULICS.name if layer in piped else "",
            "value": _value(dict(network.values).get(layer)),
        }
        for layer, crews in zip(network.layers, network.crews, strict=True)
    ]
    return _frame(LAYERS, rows, without=() if piped else ("physics",))


def _crews(network: Network) -> pd.DataFrame:
    """A layer's only row of crews has no count, so that the table layers decides it."""
    columns = CREWS.exported(network.teams)
    rows = [
        {
            "crew": team.name,
            "layer": team.layer,
            "can_repair": ";".join(team.can_repair),
            "from": _step(max(window.first, 1)),
            "until": _step(max(window.last, 0)) if window.last < NEVER else None,
            "hours": hours_text(window.hours),
            "count": team.size if len(network.teams_of(team.layer)) > 1 else None,
            **CREWS.cells(team, columns),
        }
        for team in network.teams
        for window in team.windows or [Window(team.first, team.last)]
    ]
    return _frame(CREWS, rows)


def _resources(network: Network) -> pd.DataFrame:
    columns = RESOURCES.exported(network.resources)
    rows = [
        {
            "resource": allotment.resource,
            "amount": allotment.amount,
            "kind": "stock" if allotment.is_stock else "equipment",
            "from": _step(allotment.first),
            "layer": allotment.layer,
            **RESOURCES.cells(allotment, columns),
        }
        for allotment in network.resources
    ]
    return _frame(RESOURCES, rows)


def _changes(network: Network) -> pd.DataFrame:
    rows: list[Cells] = [
        {**place(part), "from": _step(step), field: value if value < math.inf else "unlimited"}
        for part in network.components
        for step, field, value in part.changes
    ]
    rows += [
        {"space": space, "from": _step(step), "cost": cost}
        for step, space, cost in network.space_changes
    ]
    return _frame(CHANGES, rows)


def _about(network: Network) -> pd.DataFrame:
    row = {
        "name": network.name,
        "credit": network.credit,
        "step": str(network.step or ""),
        "surplus_penalty": 0,
        "supplier": network.supplier,
        "currency": network.currency,
    }
    return _frame(ABOUT, [row])


def _upgrades(network: Network) -> pd.DataFrame:
    """A row for each component, with no cost and no effect: only its owner knows those."""
    rows = [{"upgrade": f"strengthen {part.title}", **place(part)} for part in network.components]
    return _frame(UPGRADES, rows)


def network_tables(network: Network) -> dict[str, pd.DataFrame]:
    """The network's tables by name, with the columns that networks/schemas.py declares."""
    return {
        NODES.name: _nodes(network),
        LINKS.name: _links(network),
        DEPENDENCIES.name: _dependencies(network),
        SPACES.name: _spaces(network),
        PROBABILITIES.name: _probabilities(network),
        LAYERS.name: _layers(network),
        CREWS.name: _crews(network),
        RESOURCES.name: _resources(network),
        CHANGES.name: _changes(network),
        ABOUT.name: _about(network),
    }


def write_network(network: Network, path: Path, dialect: Dialect | None = None) -> None:
    """A workbook if the path ends in .xlsx, else a folder of CSV files. Overwrites nothing."""
    tables = network_tables(network) | {UPGRADES.name: _upgrades(network)}
    dialect = dialect or Dialect()
    if path.suffix.lower() == ".xlsx":
        files = {path: to_workbook(tables | {"readme": pd.DataFrame({"How to edit this": ADVICE})})}
    else:
        files = {path / f"{name}.csv": to_csv(table) for name, table in tables.items()}
        files[path / "README.txt"] = "".join(f"{line}\n" for line in ADVICE).encode()
    folder = path.parent if path in files else path
    for layer, data, *_ in network.pipework:
        copy = folder / f"{layer}.inp"
        if data and not (copy.is_file() and bare_file(copy, dialect) == data):
            files[copy] = data
    if taken := [file for file in files if file.exists()]:
        raise InputError(f"output: {taken[0]} exists, and may hold your edits. Choose another.")
    for file, data in files.items():
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_bytes(data)
