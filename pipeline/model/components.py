"""What a network is made of."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

from pipeline.core.names import name_key
from pipeline.model.money import Value
from pipeline.model.spread import Spread, Work

DEFAULT_PENALTY = 1e6  # The cost of a unit of surplus or of deficit, for a step.
Uses = tuple[tuple[str, float], ...]  # what a repair needs, by resource


class Change(NamedTuple):
    step: int  # from which it holds
    field: str  # or the name of a space, whose cost it is
    value: float


@dataclass(frozen=True, kw_only=True)
class Component:
    """What nodes and links share."""

    layer: str
    id: str
    repair_cost: float = 0.0
    spaces: tuple[str, ...] = ()
    # (magnitude, probability) pairs. A magnitude of None is an event that has none.
    failure: tuple[tuple[float | None, float], ...] = ()
    # Median ground acceleration in g, and the log standard deviation.
    fragility: tuple[float, float] | None = None
    duration: int = 1  # steps
    spread: Spread | None = None  # of the duration, if that is uncertain
    category: str = ""  # the `class` column: a Hazus class, or a name of the user's
    susceptibility: str = ""  # of its ground to liquefaction; empty if it is not known
    water_depth: float | None = None  # m below the ground
    kind: str = ""  # what it is, such as "pump"
    guid: str = ""
    name: str = ""
    uses: Uses = ()
    changes: tuple[Change, ...] = ()  # in order of step

    def __str__(self) -> str:
        """The component as its owner calls it, without its layer."""
        name = "" if self.name in ("", self.id) else f" ({self.name})"
        return f"{self.kind or type(self).__name__.lower()} {self.id}{name}"

    @property
    def title(self) -> str:
        return f"{self.layer} {self}"

    @property
    def work(self) -> Work:
        return Work(self.duration, self.spread)

    @cached_property
    def skill_names(self) -> set[str]:
        """The words by which a crew's `can_repair` may name this component."""
        sort = type(self).__name__
        return {name_key(word) for word in (self.layer, self.kind, self.category, sort) if word}

    def values(self, field: str) -> list[float]:
        """A field's first value, and its value after each change."""
        return [getattr(self, field), *(c.value for c in self.changes if c.field == field)]

    def fixed(self, field: str, value: float) -> Self:
        """This component with a field at one value throughout, without that field's changes."""
        changes = tuple(change for change in self.changes if change.field != field)
        return replace(self, changes=changes, **{field: value})  # type: ignore[arg-type]

    def during(self, step: int) -> Self:
        """This component with the values of one step, and no changes."""
        if not self.changes:
            return self
        values = {field: value for first, field, value in self.changes if first <= step}
        return replace(self, changes=(), **values)  # type: ignore[arg-type]


@dataclass(frozen=True, kw_only=True)
class Node(Component):
    supply: float = 0.0  # negative at a consumer
    surplus_penalty: float = DEFAULT_PENALTY
    deficit_penalty: float = DEFAULT_PENALTY
    position: tuple[float, float] | None = None
    customers: float = 0.0
    critical: bool = False
    value: Value | None = None  # of its lost service, if it has its own
    priority: float = 0.0  # The part of `deficit_penalty` that only puts a critical site first.
    is_valued: bool = False  # Its `deficit_penalty` follows from a value, and was not typed.

    @property
    def penalty(self) -> float:
        """The one of its two penalties that this node can incur."""
        return self.surplus_penalty if self.supply > 0 else self.deficit_penalty

    def with_priority(self, priority: float) -> Node:
        """With this priority in place of its own, and the rest of its deficit penalty kept."""

        def new(penalty: float) -> float:
            return penalty - self.priority + priority

        changes = tuple(
            each._replace(value=new(each.value)) if each.field == "deficit_penalty" else each
            for each in self.changes
        )
        penalty = new(self.deficit_penalty)
        return replace(self, deficit_penalty=penalty, priority=priority, changes=changes)

    @property
    def has_typed_penalty(self) -> bool:
        """Whether it is a consumer whose deficit penalty the user gave. The default is not."""
        is_default = set(self.values("deficit_penalty")) == {DEFAULT_PENALTY}
        return self.is_consumer and not (is_default or self.is_valued or self.priority)

    @property
    def is_consumer(self) -> bool:
        """Whether it has demand in any step."""
        return min(self.supplies) < 0

    @property
    def supplies(self) -> list[float]:
        return self.values("supply")


@dataclass(frozen=True, kw_only=True)
class Link(Component):
    source: str
    target: str
    capacity: float = math.inf
    flow_cost: float = 0.0
    one_way: bool = False
    length: float | None = None  # km
    diameter: float | None = None  # m
    reactance: float | None = None


class Dependency(NamedTuple):
    layer: str
    node: str
    supplier_layer: str
    supplier: str
    weight: float | None = None
