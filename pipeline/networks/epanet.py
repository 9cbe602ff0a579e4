"""EPANET networks: an .inp file, through wntr, or the GIS layers that wntr exports."""

from __future__ import annotations

import math
import re
import tempfile
import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from pipeline.core.errors import InputError
from pipeline.core.extras import need
from pipeline.model.network import Link
from pipeline.networks.draft import Draft
from pipeline.networks.lookup import PUMP
from pipeline.networks.source import Source
from pipeline.tabular.columns import Columns
from pipeline.tabular.coordinates import Frame, Point
from pipeline.tabular.sheets import Dialect, read_text

LITRES = 1000  # in a cubic metre
NODE_KINDS, LINK_KINDS = ("junction", "tank", "reservoir"), ("pipe", "pump", "valve")
GIS_NODES = Columns(("name",), ("name",), ("base_demand",), filled=("name",), fewest=1)
GIS_LINKS = Columns(
    ("name", "source", "target"),
    ("name", "source start_node_name", "target end_node_name", "check_valve", "initial_status"),
    ("diameter", "length"),
    filled=("name", "source", "target"),
)


class Junction(NamedTuple):
    """Or a tank or a reservoir, in wntr's SI units."""

    kind: str
    demand: float
    point: Point | None


class Pipe(NamedTuple):
    """Or a pump or a valve."""

    name: str
    kind: str
    source: str
    target: str
    length: float
    diameter: float | None
    check_valve: bool
    closed: bool


def _add_node(
    draft: Draft, layer: str, name: str, supply: float, junction: Junction, frame: Frame
) -> None:
    draft.add_imported(layer, name, supply, junction.kind)
    if junction.point:
        position = draft.place((layer, name), junction.point, frame)
        draft.nodes[layer, name] = replace(draft.nodes[layer, name], position=position)


def _add_layer(
    draft: Draft,
    layer: str,
    nodes: dict[str, Junction],
    pipes: list[Pipe],
    frame: Frame,
    velocity: float | None,
) -> None:
    total = LITRES * math.fsum(max(node.demand, 0) for node in nodes.values())
    supplier = "reservoir" if any(node.kind == "reservoir" for node in nodes.values()) else "tank"
    for name, node in nodes.items():
        _add_node(
            draft,
            layer,
            name,
            total if node.kind == supplier else -LITRES * node.demand,
            node,
            frame,
        )
    for pipe in pipes:
        sized = velocity and pipe.diameter
        link = Link(
            layer=layer,
            id=pipe.name,
            source=pipe.source,
            target=pipe.target,
            capacity=LITRES * velocity * math.pi * pipe.diameter**2 / 4 if sized else math.inf,  # type: ignore[operator]
            one_way=pipe.check_valve or pipe.kind == "pump",
            length=pipe.length / 1000,
            kind=pipe.kind,
        )
        if pipe.kind == "pump":  # a node, so that it can depend on power
            name = PUMP + pipe.name if pipe.name in nodes else pipe.name
            ends = [nodes[end].point for end in (pipe.source, pipe.target)]
            middle = None if None in ends else tuple(np.mean(np.array(ends), axis=0).tolist())
            _add_node(draft, layer, name, 0.0, Junction("pump", 0.0, middle), frame)
            link = replace(link, kind="")
            draft.links += [
                replace(link, target=name),
                replace(link, id=f"{pipe.name}:out", source=name),
            ]
        else:
            (draft.out_of_service if pipe.closed else draft.links).append(link)
    draft.rules.append(
        f"{layer} (EPANET) has no hydraulics. Junctions ask for their base demand in L/s, and each "
        f"{supplier} can supply it all. A pump is a node on a one-way link, check valves are "
        "one-way, closed pipes are out, and spare supply costs nothing. "
        + (
            f"Capacities are for {velocity:g} m/s."
            if velocity
            else "Capacities are unlimited; see network.max_velocity."
        )
    )


def _model(path: Path, text: str) -> Any:
    wntr = need("wntr", "epanet", str(path))
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        (copy := Path(folder, "network.inp")).write_text(text, encoding="utf-8")
        try:
            return wntr.network.io.read_inpfile(str(copy))
        except Exception as error:  # wntr lets whatever a broken line causes through
            cause = " ".join(
                f"{error} {error.__cause__ or ''}".replace(str(copy), path.name).split()
            )
            raise InputError(
                f"{path} cannot be read as an EPANET file ({cause[:300]}). "
                "Check that EPANET opens it."
            ) from None


def add_file(path: Path, dialect: Dialect, draft: Draft, velocity: float | None) -> None:
    text = read_text(path, dialect)
    if not re.search(r"(?im)^\s*\[JUNCTIONS\]", text):
        raise InputError(f"{path} is no EPANET file: it has no [JUNCTIONS]. Check its ending.")
    if not re.search(r"(?im)^\s*\[END\]", text):
        raise InputError(
            f"{path} has no [END] line, so it may be cut short. If it is whole, add one."
        )
    model = _model(path, text)
    drawn = any(any(node.coordinates) for _, node in model.nodes())
    nodes = {
        name: Junction(
            node.node_type.lower(),
            sum(demand.base_value for demand in getattr(node, "demand_timeseries_list", ())),
            # wntr puts a node that has no coordinates at the origin, as a list.
            (node.coordinates[0], node.coordinates[1])
            if drawn and isinstance(node.coordinates, tuple)
            else None,
        )
        for name, node in model.nodes()
    }
    pipes = [
        Pipe(
            name=name,
            kind=link.link_type.lower(),
            source=link.start_node_name,
            target=link.end_node_name,
            length=getattr(link, "length", 0.0),
            diameter=getattr(link, "diameter", None),
            check_valve=bool(getattr(link, "check_valve", False)),
            closed=link.initial_status.name == "Closed",
        )
        for name, link in model.links()
    ]
    if not nodes:
        raise InputError(f"{path} lists no junctions. Check that EPANET opens it.")
    _add_layer(draft, draft.new_layer(path), nodes, pipes, Frame.DRAWING, velocity)


def _gis_parts(source: Source, prefix: str) -> tuple[dict[str, Junction], list[Pipe]]:
    nodes, pipes = {}, []
    for kind in NODE_KINDS:
        for row in source.rows(f"{prefix}{kind}s", GIS_NODES):
            shape = row.table.shapes.get(row.number)
            nodes[row.id("name")] = Junction(
                kind, row.amount("base_demand", 0.0, -1e9), shape and shape.start
            )
    for kind in LINK_KINDS:
        for row in source.rows(f"{prefix}{kind}s", GIS_LINKS):
            shape = row.table.shapes.get(row.number)
            ends = (row.id("source"), row.id("target"))
            for name, point in zip(ends, shape[:2] if shape else (None, None), strict=True):
                nodes.setdefault(name, Junction("junction", 0.0, point))
            pipe = Pipe(
                row.id("name"),
                kind,
                *ends,
                length=row.amount("length", 1000 * shape.length if shape else 0.0),
                diameter=row.value("diameter"),
                check_valve=row.flag("check_valve"),
                closed=row.text("initial_status").casefold() == "closed",
            )
            pipes.append(pipe)
    return nodes, pipes


def add_gis_export(source: Source, draft: Draft, velocity: float | None) -> set[str]:
    """Layers like town_junctions and town_pipes. Gives the keys of those that it read."""
    read = set()
    for key in [
        k for k in source.lines if k.endswith("junctions") and "basedemand" in source.words(k)
    ]:
        prefix = key.removesuffix("junctions")
        title = source.titles[key][: -len("junctions")].strip(" _-")
        layer = draft.new_layer(source.path / f"{title or 'water'}.gis")
        _add_layer(draft, layer, *_gis_parts(source, prefix), Frame.EARTH, velocity)
        draft.rules.append(f"In {layer}, nodes that only links mention are junctions.")
        read |= {f"{prefix}{kind}s" for kind in (*NODE_KINDS, *LINK_KINDS)}
    return read
