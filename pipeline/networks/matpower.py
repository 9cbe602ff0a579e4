"""MATPOWER cases. A case is a MATLAB program, which is parsed and never run."""

from __future__ import annotations

import math
import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from pipeline.core.errors import InputError
from pipeline.model.network import Link, Network
from pipeline.networks.draft import Draft
from pipeline.tabular.sheets import Dialect, read_text

BUS_I, PD, ISOLATED = 0, 2, 4
GEN_BUS, GEN_STATUS, PMAX = 0, 7, 8
F_BUS, T_BUS, RATE_A, BR_STATUS = 0, 1, 5, 10
GENERATOR = "gen:"
_CHANGE = re.compile(r"(?m)(?:^|;)[ \t]*(mpc\s*=.*|mpc\.(?:bus|gen|branch)\s*(?:\(|=(?!\s*\[)).*)")
_IN_KILOWATTS = re.compile(r"mpc\.bus\(:,\[PD,?QD\]\)=mpc\.bus\(:,\[PD,?QD\]\)/(1e3|1000);?")
_HARMLESS = re.compile(r"mpc\.\w+\(:,\[?(,?(BR_R|BR_X|BR_B|QD))+\]?\)=[^;]*;?|mpc=struct(\(\))?;?")


def _matrix(path: Path, text: str, name: str, width: int) -> np.ndarray:
    from matpowercaseframes.reader import parse_file

    try:
        # The library takes one row a line, without commas.
        rows = parse_file(
            name, re.sub(r"(?<=[\d.f])\s*;(?=\s*[-\d])", ";\n", text).replace(",", " ")
        )
        matrix = np.array([row[:width] for row in rows], float).reshape(len(rows), width)
    except (TypeError, ValueError):
        matrix = np.full((1, 1), np.nan)
    if np.isnan(matrix).any():
        raise InputError(
            f"{path}: mpc.{name} is missing, cut short, or not a table of at least {width} plain "
            "numbers a row. Save the case again with MATPOWER's savecase."
        )
    return matrix


def _demand_scale(path: Path, text: str) -> float:
    scale = 1.0
    for change in _CHANGE.finditer(text):
        statement = "".join(change[1].split())
        if _IN_KILOWATTS.fullmatch(statement):
            scale *= 1000
        elif not _HARMLESS.fullmatch(statement):
            raise InputError(
                f"{path}, row {text.count(chr(10), 0, change.end()) + 1}: this statement changes "
                "the case, and files are never run. Save the result with MATPOWER's savecase."
            )
    return scale


def add_file(path: Path, dialect: Dialect, draft: Draft) -> None:
    text = re.sub(r"%.*", "", read_text(path, dialect))
    buses, generators, branches = (
        _matrix(path, text, name, last + 1)
        for name, last in (("bus", PD), ("gen", PMAX), ("branch", BR_STATUS))
    )
    layer, scale = draft.new_layer(path), _demand_scale(path, text)
    supply = dict.fromkeys(buses[:, BUS_I].tolist(), 0.0)
    if unknown := {*generators[:, GEN_BUS], *branches[:, [F_BUS, T_BUS]].flat} - set(supply):
        raise InputError(f"{path}: bus {min(unknown):g} is used but not in mpc.bus. Add it.")
    if len(supply) < len(buses) or not np.isfinite(buses).all():
        raise InputError(f"{path}: mpc.bus lists a bus twice, or an infinite value. Mend it.")
    for generator in generators[generators[:, GEN_STATUS] > 0]:
        supply[generator[GEN_BUS]] += float(min(generator[PMAX], 1e15))
    for number, kind, load in buses.tolist():
        name, demand, most = f"{number:.0f}", load / scale, supply[number]
        if kind == ISOLATED:
            draft.idle_nodes.add((layer, name))
            demand = most = 0.0
        if demand > 0 and most > 0:  # apart, or its own generators would hide its demand
            draft.add_imported(layer, name, -demand, "substation")
            draft.add_imported(layer, GENERATOR + name, most, "generator")
            draft.links.append(
                Link(layer=layer, id=GENERATOR + name, source=GENERATOR + name, target=name)
            )
        else:
            draft.add_imported(
                layer, name, most - demand, "generator" if most > 0 else "substation"
            )
    for branch in branches.tolist():
        source, target = (f"{branch[end]:.0f}" for end in (F_BUS, T_BUS))
        link = Link(
            layer=layer,
            id="",
            source=source,
            target=target,
            capacity=branch[RATE_A] or math.inf,
            kind="line",
        )
        (draft.links if branch[BR_STATUS] > 0 else draft.out_of_service).append(link)
    draft.rules.append(
        f"{layer} (MATPOWER) has no power flow. A bus supplies the PMAX of its generators in "
        f"service and asks for PD{' (converted from kW)' * (scale != 1)}; with both, the "
        f"generators are a node {GENERATOR}<bus>. RATE_A is the capacity, and spare supply costs "
        "nothing." + " Its DC lines are left out." * ("mpc.dcline" in text)
    )


def place_generators(network: Network) -> Network:
    """A table that locates a bus also locates the generators that were set apart from it."""
    nodes = list(network.nodes)
    for index, node in enumerate(nodes):
        if node.position is None and node.id.startswith(GENERATOR):
            bus = network.node_index.get((node.layer, node.id.removeprefix(GENERATOR)), index)
            nodes[index] = replace(node, position=nodes[bus].position)
    return replace(network, nodes=tuple(nodes))
