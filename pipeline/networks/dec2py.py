"""The tables that Dec2py and IN-CORE users have, mapped onto our columns."""

from __future__ import annotations

from typing import TYPE_CHECKING

from pipeline.core.messages import warn
from pipeline.networks.assemble import MAX_COMPONENTS, Tables
from pipeline.tabular.cells import layer_key
from pipeline.tabular.table import Columns, Row, Table

if TYPE_CHECKING:
    from pipeline.networks.files import Source

USUAL_ORDER = ("water", "gas", "power", "telecommunication")
_ENDS = ("source start_node fromnode", "target end_node tonode")
INTERDEP = Columns(
    ("layer", "node", "supplier_layer", "supplier"),
    (
        *("layer depender_network", "node depender_node"),
        *("supplier_layer dependee_network", "supplier dependee_node", "type"),
    ),
)
BETA = Columns(
    ("space", "layer", "source", "target"),
    ("space subspace", "layer network", *_ENDS, "link arc_id"),
)
G = Columns(("space", "cost"), ("space subspace_id subspace",), ("cost g",))


def layers_in(source: Source) -> list[str]:
    keys = [key.removesuffix("nodes") for key in source.titles if key.endswith("nodes")]
    return [key for key in USUAL_ORDER if key in keys] + sorted(set(keys) - set(USUAL_ORDER))


def _nodes(source: Source, key: str, layer: str) -> Table:
    numbers = (
        # Their `Demand` is positive at sources.
        *("supply demand", "surplus_penalty mp", "deficit_penalty mm"),
        *("repair_cost q_complete_ds q_ds_3 q", "longitude x long", "latitude y lat"),
    )
    required = ("id", "supply", "surplus_penalty", "deficit_penalty", "repair_cost")
    columns = Columns(
        required, ("id nodenwid id",), numbers, {"layer": layer}, required, MAX_COMPONENTS
    )
    return source.table(key + "nodes", columns)


def _links(source: Source, key: str, layer: str) -> list[Table]:
    numbers = ("capacity u", "flow_cost c", "repair_cost f")
    required = ("source", "target", "capacity", "flow_cost", "repair_cost")
    columns = Columns(
        required, ("id linknwid id", *_ENDS), numbers, {"layer": layer}, required, MAX_COMPONENTS
    )
    for name in (key + "arcs", key + "links", key + "edges"):
        if name in source.titles:
            return [source.table(name, columns)]
    source.problems.add(f"{source.path}: {layer}Nodes has no {layer}Arcs beside it. Add it.")
    return []


def _interdependencies(source: Source, cyber: bool) -> list[Row]:
    rows = source.rows("interdep", INTERDEP)
    kept = [row for row in rows if cyber or row.text("type").casefold() != "cyber"]
    if len(kept) < len(rows):
        warn(
            f"{rows[0].table.name}: {len(rows) - len(kept)} Cyber dependencies are left out, as "
            "Dec2py and IN-CORE do. network.cyber=true keeps them."
        )
    return kept


def tables(source: Source, cyber: bool) -> Tables:
    layers = {
        key: source.titles[key + "nodes"].strip()[:-5].strip(" _-") for key in layers_in(source)
    }
    present = {layer_key(layer) for layer in layers.values()}
    return Tables(
        nodes=[_nodes(source, key, layer) for key, layer in layers.items()],
        links=[table for key, layer in layers.items() for table in _links(source, key, layer)],
        dependencies=_interdependencies(source, cyber),
        spaces=source.rows("g", G) + source.rows("beta", BETA),
        # People often keep some layers' files, and the whole of Interdep.csv.
        omitted=[layer for layer in USUAL_ORDER if layer not in present],
    )
