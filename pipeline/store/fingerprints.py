"""Hashes of networks and damage, which tell whether a stored run was made from the same input.

A hash is taken of a text that spells the input out. Stored runs and issued work orders hold such
hashes, so the text of an input that an earlier release could read must never change.

The tables below therefore freeze the fields that each record had when it was first hashed. Any
other field is spelled out only where it differs from its default. A new field thus needs no edit
here: old input keeps its hash, and input that uses the field gets another. Renaming a field does
change the text, and the tests in tests/released then fail.
"""

from __future__ import annotations

import hashlib
from collections.abc import Collection, Iterable, Sequence
from dataclasses import fields
from typing import Any

from pipeline.model.components import Change, Link, Node
from pipeline.model.crews import Allotment, Team
from pipeline.model.duty import Window
from pipeline.model.network import Network
from pipeline.model.repair import Crew, Repair
from pipeline.scenarios.event import Event

# For each kind of record, its name in the text, and the fields that are spelled out even at their
# defaults. Never add a field here.
_FIRST_SPELLING: dict[type, tuple[str, tuple[str, ...]]] = {
    Allotment: ("Allotment", ("resource", "amount", "is_stock", "first", "layer")),
    Change: ("Change", ("step", "field", "value")),
    Crew: ("Crew", ("layer", "number")),
    Repair: ("Repair", ("component", "duration", "cost", "crew")),
    Team: ("Team", ("name", "layer", "size", "can_repair", "first", "last")),
    Window: ("Window", ("first", "last", "hours", "rota")),
}
_NOT_IN_RUNS = ("spread",)  # fields of those records that no stored result depends on
# The fields of nodes and links that `_network_content` spells out or passes over by its own rules.
# Add a field here only if it can change no result, as a display name cannot.
_ACCOUNTED_FOR = frozenset(
    (
        *("layer", "id", "repair_cost", "spaces", "failure", "fragility", "duration", "category"),
        *("kind", "guid", "name", "uses", "changes"),
        *("supply", "surplus_penalty", "deficit_penalty", "position", "customers", "critical"),
        *("source", "target", "capacity", "flow_cost", "one_way", "length", "diameter"),
        *("reactance", "priority", "is_valued", "spread"),
    )
)


class _Verbatim(str):
    """Text that `ascii` includes as it is, without quotation marks."""

    def __repr__(self) -> str:
        return str(self)


def _spelled(value: Any) -> Any:
    """A record, or a tuple of them, in its frozen spelling. Other values stay as they are."""
    if type(value) is tuple:
        return _all_spelled(value)
    if type(value) not in _FIRST_SPELLING:
        return value
    name, always = _FIRST_SPELLING[type(value)]
    defaults = value._field_defaults
    shown = [
        f"{field}={_spelled(content)!r}"
        for field, content in value._asdict().items()
        if field in always or (content != defaults[field] and field not in _NOT_IN_RUNS)
    ]
    return _Verbatim(f"{name}({', '.join(shown)})")


def _all_spelled(records: Iterable[Any]) -> tuple[Any, ...]:
    return tuple(map(_spelled, records))


def _later_fields(components: Sequence[Node] | Sequence[Link]) -> list[tuple[str, list[Any]]]:
    """Each newer field that some of these components set, with its value in all of them."""
    found = []
    for field in fields(components[0]) if components else ():
        if field.name not in _ACCOUNTED_FOR:
            values = [getattr(component, field.name) for component in components]
            if any(value != field.default for value in values):
                found.append((field.name, values))
    return found


def _network_content(network: Network) -> tuple[object, ...]:
    nodes, links, components = network.nodes, network.links, network.components
    content: list[object] = [
        network.layers,
        network.crews,
        [(n.supply, n.surplus_penalty, n.deficit_penalty, n.position) for n in nodes],
        [(k.source, k.target, k.capacity, k.flow_cost, k.one_way) for k in links],
        [(c.layer, c.id, c.repair_cost, c.failure, c.fragility) for c in components],
        [sorted(c.spaces) for c in components],
        sorted(network.spaces),
        network.needs,
        network.geographic,
    ]
    # The rest came after the first release, and so counts only in a network that uses it.
    if (network.duration != 1).any():
        content.append(network.duration.tolist())
    if network.supplier != "whole" and network.needs:
        content.append(network.supplier)
    if network.physics:
        reactances = [link.reactance for link in links]
        content += [network.physics, reactances, [each.file for each in network.pipework]]
    if network.teams or network.resources or len(network.periods) > 1:
        content += map(_all_spelled, (network.teams, network.resources, network.space_changes))
        content.append(
            [(c.uses, _all_spelled(c.changes), sorted(c.skill_names)) for c in components]
        )
    return (*content, *_later_fields(nodes), *_later_fields(links))


def _sha256(content: object) -> str:
    return hashlib.sha256(ascii(content).encode()).hexdigest()


def network_digest(network: Network) -> str:
    """A hash of everything in a network that can change a result."""
    if "digest" not in network.derived:
        network.derived["digest"] = _sha256(_network_content(network))
    return network.derived["digest"]


def _event_text(event: Event) -> str:
    content = (event.magnitude, event.number, event.label, event.damaged)
    return ascii((*content, _all_spelled(event.repairs)) if event.repairs else content)


def damage_digest(events: Collection[Event], *, with_light_damage: bool) -> str:
    """A hash of given damage. Light damage can change a result only if it is to be repaired."""
    texts = sorted(map(_event_text, events))
    if with_light_damage:
        texts += [ascii(_all_spelled(event.unlisted)) for event in events]
    return _sha256(texts)
