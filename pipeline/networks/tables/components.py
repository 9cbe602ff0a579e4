"""Reads rows of nodes and links. A row that names an imported one changes what it fills."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import chain
from typing import Any

from pipeline.core.messages import warn
from pipeline.model.components import Link, Node
from pipeline.networks.draft import Draft, Key
from pipeline.networks.lookup import Lookup
from pipeline.networks.schemas import LINKS, NODES, PROBABILITY
from pipeline.networks.tables.changes import changeable, with_columns_by_step
from pipeline.networks.tables.junctions import LinkEnds
from pipeline.networks.tables.resources import uses_in
from pipeline.networks.tables.values import read_value
from pipeline.tabular import units
from pipeline.tabular.cells import header_key
from pipeline.tabular.coordinates import CoordinateFrame, Point
from pipeline.tabular.table import FLAGS, Row, Table

SAME_PLACE = 1e-4  # degrees, or about ten metres
OUT = {"out", "outofservice", "inactive", "disabled", "abandoned", "retired", "removed", "off"}
OUT |= {"decommissioned", "planned", "proposed", "offline"}
IN = {"", "in", "inservice", "active", "enabled", "on", "existing", "operational", "ok", "online"}


def _pair(row: Row, first: str, second: str, read_as: tuple[str, str] | None = None) -> Any:
    """The numbers in two columns that must be filled together, or None.

    They must lie in their declared ranges, or in those of the columns `read_as`.
    """
    ranges = [NODES[name].range for name in read_as or (first, second)]
    values = [row.value(first, *ranges[0]), row.value(second, *ranges[1])]
    if bool(row.text(first)) != bool(row.text(second)):
        row.fault(second if row.text(first) else first, f"give both {first} and {second}, or none.")
    return None if None in values else tuple(values)


def _repair_and_failure(row: Row, draft: Draft) -> dict[str, Any]:
    """The fields of nodes and links alike that are not a plain copy of one cell."""
    chance = PROBABILITY.read(row)
    work = row.duration("duration", draft.step) or row.duration("days", draft.step, "days")
    return {
        "uses": uses_in(row) or None,
        "duration": work and work.steps,
        "spread": work and work.spread,
        "fragility": _pair(row, "fragility_median", "fragility_beta"),
        "failure": None if chance is None else ((None, chance),),
    }


def _given(values: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in values.items() if value is not None}


def _in_service(row: Row) -> bool:
    if row.text("in_service") or row.text("out_of_service"):
        return row.flag("in_service") if row.text("in_service") else not row.flag("out_of_service")
    word = header_key(row.id("status"))
    if word not in IN | OUT and word not in FLAGS:
        # An open pipe carries flow and an open switch does not, so no guess is safe.
        row.fault(
            "status",
            f"{row.text('status')!r} does not say whether this is in service. Use a column "
            "in_service with yes or no, or rename this one.",
        )
    return word in IN or FLAGS.get(word, False)


def _position(row: Row, key: Key, draft: Draft) -> Point | None:
    if shape := row.table.shapes.get(row.number):
        return draft.place(key, shape.start, shape.frame)
    if point := _pair(row, "longitude", "latitude"):
        return draft.place(key, point, CoordinateFrame.EARTH)
    if row.unit("x") in units.DEGREES and (
        point := _pair(row, "x", "y", ("longitude", "latitude"))
    ):
        return draft.place(key, point, CoordinateFrame.EARTH)
    if point := _pair(row, "x", "y"):
        if not draft.crs:
            point = (NODES["x"].read(row), NODES["y"].read(row))
        return draft.place(key, point, CoordinateFrame.PLANE)
    point = _pair(row, "drawing_x", "drawing_y")
    return point and draft.place(key, point, CoordinateFrame.DRAWING)


def _drawn_apart(first: Row, second: Row) -> bool:
    """Whether two rows' points lie apart, so that one row cannot be a change to the other."""
    here, there = (row.table.shapes.get(row.number) for row in (first, second))
    return bool(here and there and math.dist(here.start, there.start) > SAME_PLACE)


def read_nodes(tables: Sequence[Table], draft: Draft) -> None:
    seen: dict[Key, Row] = {}
    for row in chain(*tables):
        if not row.id("layer") or not row.id("id"):
            continue
        layer, name = key = (draft.layer(row.id("layer")), row.id("id"))
        own = {"position": _position(row, key, draft), **NODES.read_attributes(row)}
        if value := read_value(row, draft):
            own["value"], draft.value_cells[key] = value, row.where("value")
        given: dict[str, Any] = changeable(row, layer, draft) | _given(
            own | _repair_and_failure(row, draft)
        )
        first = seen.setdefault(key, row)
        if first is not row and (first.table is row.table or _drawn_apart(first, row)):
            where = f"row {first.number}"
            if first.table is not row.table:
                where += f" of {first.table.name}"
            row.fault("id", f"{layer} node {name!r} is a duplicate of {where}. Remove one.")
            continue
        if key not in draft.nodes:
            draft.nodes[key] = Node(
                layer=layer, id=name, surplus_penalty=draft.default_surplus_penalty
            )
            draft.defaulted.add(key)
        if "surplus_penalty" in given:
            draft.defaulted.discard(key)
        if "deficit_penalty" in given:
            draft.prioritized.add(layer)
        if not _in_service(row):
            draft.idle_nodes.add(key)
            given["supply"] = 0.0
        node = replace(draft.nodes[key], **given)
        is_idle = key in draft.idle_nodes
        draft.nodes[key] = node if is_idle else with_columns_by_step(node, row, draft)


def _link_values(row: Row, layer: str, draft: Draft) -> dict[str, Any]:
    shape, one_way = row.table.shapes.get(row.number), None
    if row.text("one_way") or row.text("two_way"):
        one_way = row.flag("one_way") if row.text("one_way") else not row.flag("two_way")
    values = {
        **LINKS.read_attributes(row),
        "one_way": one_way,
        "length": shape.length if shape else LINKS["length"].read(row),
    }
    return changeable(row, layer, draft) | _given(values | _repair_and_failure(row, draft))


def _is_repeated(row: Row, link: Link, seen: dict[object, int]) -> bool:
    if link.source == link.target:
        warn(f"{row.where('target')}: this link joins a node to itself, and carries nothing.")
    low, high = sorted((link.source, link.target))
    either_way = link if link.one_way else replace(link, source=low, target=high)
    first = seen.setdefault((link.layer, link.id) if link.id else either_way, row.number)
    if first != row.number:
        row.fault(
            "id" if link.id else "target",
            f"this link is a duplicate of row {first}. Remove one, or give each its own id.",
        )
    return first != row.number


def _name_links(links: list[Link]) -> None:
    taken = {(link.layer, link.id) for link in links}
    for index, link in enumerate(links):
        if not link.id:
            name, copy = f"{link.source}-{link.target}", 1
            while (link.layer, name) in taken:
                copy += 1
                name = f"{link.source}-{link.target}#{copy}"
            taken.add((link.layer, name))
            links[index] = replace(link, id=name)


def read_links(tables: Sequence[Table], joined: LinkEnds, draft: Draft) -> None:
    """`joined` has the ends that were found by geometry."""
    links = draft.links
    lookup = Lookup(list(draft.layers.values()), list(draft.nodes.values()))
    idle: set[int] = set()
    for table in tables:
        _name_links(links)
        earlier = {(link.layer, link.id): index for index, link in enumerate(links)}
        seen: dict[object, int] = {}
        for row in table:
            layer = lookup.layer(row) or ""
            given = _link_values(row, layer, draft)
            index = earlier.get((layer, row.id("id")))
            found = joined.get((table, row.number), {})
            if found and index is not None:
                row.fault("id", "a line in another table has this id. Give each its own.")
            elif index is None or row.text("source") or row.text("target"):
                given |= {
                    end: found.get(end) or (layer and lookup.node(row, layer, end))
                    for end in ("source", "target")
                }
                if not (given["source"] and given["target"]):
                    continue
            if index is not None:
                links[index] = replace(links[index], **given)
            elif _is_repeated(row, link := Link(layer=layer, id=row.id("id"), **given), seen):
                continue
            else:
                index = len(links)
                links.append(link)
            links[index] = with_columns_by_step(links[index], row, draft)
            if not _in_service(row):
                idle.add(index)
    _name_links(links)
    idle.update(
        i
        for i, k in enumerate(links)
        if {(k.layer, k.source), (k.layer, k.target)} & draft.idle_nodes
    )
    if idle or draft.idle_nodes:
        warn(
            f"{len(draft.idle_nodes)} nodes and {len(idle)} links are out of service, "
            "and carry nothing."
        )
    _name_links(every := [*links, *draft.out_of_service])
    draft.out_of_service = every[len(links) :] + [links[index] for index in sorted(idle)]
    draft.links = [link for index, link in enumerate(links) if index not in idle]
