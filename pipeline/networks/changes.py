"""Values that change from a step on: by the table changes, or by columns like Demand_t3."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, TypeVar

from pipeline.core.errors import InputError
from pipeline.model.components import Change, Link, Node
from pipeline.model.network import Network
from pipeline.networks.draft import Draft
from pipeline.networks.lookup import Lookup
from pipeline.tabular import units
from pipeline.tabular.columns import Columns
from pipeline.tabular.moments import first_step
from pipeline.tabular.table import LARGEST, Row

P = TypeVar("P", Node, Link)
OF_NODES = ("supply", "demand", "surplus_penalty", "deficit_penalty", "repair_cost")
OF_LINKS = ("capacity", "flow_cost", "repair_cost")
CHANGING = tuple(dict.fromkeys((*OF_NODES, *OF_LINKS, "cost")))
CHANGES = Columns(
    required=("from",),
    text=("layer", "node", "link", "source", "target", "space"),
    numbers=("from", *CHANGING),
    filled=("from",),
    most=1_000_000,
)
MOST_PERIODS, MOST_VALUES = 1000, 2_500_000  # steps with a change; and those times the components


def _amount(row: Row, column: str, layer: str, draft: Draft, *limits: float) -> float | None:
    if row.text(column) and (unit := units.AMOUNTS.get(row.unit(column))):
        draft.units[layer].setdefault(unit, row.where(column))
    return row.value(column, *limits)


def changeable(row: Row, layer: str, draft: Draft) -> dict[str, float]:
    """Those of a row's values that may change, by field."""
    supply = _amount(row, "supply", layer, draft, -LARGEST)
    demand = _amount(row, "demand", layer, draft)
    values = {
        "supply": None if supply is None and demand is None else (supply or 0.0) - (demand or 0.0),
        "capacity": _amount(row, "capacity", layer, draft, 0, math.inf),
        **{field: row.value(field) for field in (*OF_NODES[2:], "flow_cost")},
    }
    return {field: value for field, value in values.items() if value is not None}


def _changed(part: P, row: Row, step: int, values: dict[str, Any]) -> P:
    """A change from step 0 is a value like any other."""
    changes = [*part.changes, *(Change(step, *pair) for pair in values.items() if step)]
    new = replace(part, **({} if step else values), changes=tuple(sorted(changes)))
    supplies = new.values("supply") + part.values("supply") if "supply" in values else [0]
    if min(supplies) < 0 < max(supplies):
        row.fault(
            "supply" if row.text("supply") else "demand",
            "a source stays a source, and a consumer a consumer. Check the sign, or add a node.",
        )
    return new


def with_columns_by_step(part: P, row: Row, draft: Draft) -> P:
    """The last value holds from then on."""
    before = changeable(row, part.layer, draft) if row.table.steps else {}
    for step in row.table.steps:
        values = changeable(later := row.at(step), part.layer, draft)
        if new := {field: value for field, value in values.items() if before.get(field) != value}:
            part = _changed(part, later, step, new)
        before = values
    return part


def _filled(row: Row, allowed: Sequence[str], what: str) -> bool:
    """Whether the row changes something, and only what its kind has."""
    columns = [column for column in CHANGING if row.text(column)]
    for column in (column for column in columns if column not in allowed):
        row.fault(column, f"{what} has no {column}. Leave the cell empty.")
    if not columns:
        row.fault(
            "from", f"this row changes nothing. Fill one of {', '.join(allowed)}, or remove it."
        )
    return bool(columns) and set(columns) <= set(allowed)


def _dated(rows: Sequence[Row], draft: Draft) -> Iterator[tuple[Row, int]]:
    return (
        (row, step) for row in rows if (step := first_step(row, "from", draft.clock)) is not None
    )


def with_changes(network: Network, rows: Sequence[Row], lookup: Lookup, draft: Draft) -> Network:
    parts: list[Any] = list(network.components)
    costs, of_spaces, seen = dict(network.spaces), [], dict[tuple[object, int, str], int]()

    def note(row: Row, *key: Any) -> None:
        if (earlier := seen.setdefault(key, row.number)) != row.number:
            row.fault("from", f"row {earlier} changes the same value in the same step. Remove one.")

    for row, step in _dated(rows, draft):
        if space := row.id("space"):
            if space not in costs or not lookup.names_nothing(row):
                row.fault("space", "give a space from the table spaces, or else a component.")
            elif _filled(row, ["cost"], "a space"):
                note(row, space, step, "cost")
                of_spaces.append(Change(step, space, row.amount("cost", 0)))
            continue
        for index in lookup.components(row):
            is_node = isinstance(part := parts[index], Node)
            if _filled(row, *((OF_NODES, "a node") if is_node else (OF_LINKS, "a link"))):
                for field in (values := changeable(row, part.layer, draft)):
                    note(row, index, step, field)
                parts[index] = _changed(part, row, step, values)
    if rows:
        count, costs = len(network.nodes), costs | {s: c for step, s, c in of_spaces if not step}
        network = replace(
            network,
            nodes=tuple(parts[:count]),
            links=tuple(parts[count:]),
            spaces=tuple(costs.items()),
            space_changes=tuple(sorted(change for change in of_spaces if change.step)),
        )
    if (steps := len(network.periods) - 1) > (most := min(MOST_PERIODS, MOST_VALUES // len(parts))):
        raise InputError(
            f"{network.name} has changes in {steps:,} different steps; for its size, the limit is "
            f"{most:,}. Gather them into fewer."
        )
    return network
