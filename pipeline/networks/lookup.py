"""Finds the components that a row of a table names."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence

from pipeline.core.messages import warn
from pipeline.model.network import Link, Network, Node
from pipeline.tabular.cells import layer_key
from pipeline.tabular.problems import suggestion
from pipeline.tabular.table import Row

COMPONENT_COLUMNS = (
    "layer network",
    "node node_id",
    "source from start_node fromnode",
    "target to end_node tonode",
    "link link_id arc_id",
)
NOTHING = ("na", "n/a", "nan", "null", "none", "-", "#n/a", "\\n")  # unless an id is spelled so


class Lookup:
    def __init__(
        self,
        layers: Sequence[str],
        nodes: Sequence[Node],
        links: Sequence[Link] = (),
        omitted: Sequence[str] = (),
    ) -> None:
        self.layers = {layer_key(layer): layer for layer in layers}
        self.omitted = {layer_key(layer) for layer in omitted}
        self._noted: set[str] = set()
        self.nodes: dict[str, dict[str, int]] = defaultdict(dict)
        self.links: dict[str, dict[str, int]] = defaultdict(dict)
        self.between: dict[tuple[str, frozenset[str]], list[int]] = defaultdict(list)
        for index, node in enumerate(nodes):
            self.nodes[node.layer][node.id] = index
        for index, link in enumerate(links, len(nodes)):
            self.links[link.layer][link.id] = index
            self.between[link.layer, frozenset((link.source, link.target))].append(index)

    @classmethod
    def of(cls, network: Network) -> Lookup:
        return cls(network.layers, network.nodes, network.links, network.omitted)

    def layer(self, row: Row, column: str = "layer") -> str | None:
        key = layer_key(row.id(column))
        if key in self.omitted:
            if key not in self._noted:
                warn(f"{row.table.name}: {key} is not among the layers studied, and is left out.")
            self._noted.add(key)
        elif key not in self.layers:
            known = ", ".join(self.layers.values())
            row.fault(column, f"there is no layer {row.text(column)!r}. Choose from {known}.")
        return self.layers.get(key)

    def node(self, row: Row, layer: str, column: str) -> str | None:
        name = row.id(column)
        if name in self.nodes[layer]:
            return name
        hint = suggestion(name, self.nodes[layer]) or " Use an id from the network's nodes."
        row.fault(column, f"{layer} has no node {name!r}.{hint}")
        return None

    def names_nothing(self, row: Row) -> bool:
        return not any(row.text(column) for column in ("node", "source", "target", "link"))

    def components(self, row: Row) -> list[int]:
        """A node; one link; or all links between two nodes. Empty if the row is at fault."""
        layer = self.layer(row)
        if layer is None:
            return []

        def given(column: str) -> str:
            name, known = row.id(column), self.links if column == "link" else self.nodes
            return "" if name.casefold() in NOTHING and name not in known[layer] else name

        node, source, target, link = map(given, ("node", "source", "target", "link"))
        if node and not (source or target or link):
            return [self.nodes[layer][node]] if self.node(row, layer, "node") else []
        if node or bool(source) != bool(target) or not (source or link):
            row.fault("node", "give either a node, or both source and target of a link.")
            return []
        found = list(self.links[layer].values()) if not source else []
        if source:
            if None in [self.node(row, layer, end) for end in ("source", "target")]:
                return []
            found = self.between.get((layer, frozenset((source, target))), [])
            if not found:
                row.fault("target", f"no {layer} link joins {source} and {target}. Check the ends.")
                return []
        if link and self.links[layer].get(link) not in found:
            ends = f" between {source} and {target}" if source else ""
            row.fault("link", f"{layer} has no link {link!r}{ends}. Use an id from the links.")
            return []
        return [self.links[layer][link]] if link else found
