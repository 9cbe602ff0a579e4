"""What an event says of a damaged component."""

from __future__ import annotations

from typing import NamedTuple

from pipeline.model.components import Uses
from pipeline.model.spread import Spread, Work


class Crew(NamedTuple):
    layer: int  # its home
    number: int  # from 1


class Repair(NamedTuple):
    """What one event says of one damaged component. None leaves the network's value."""

    component: int
    duration: int | None = None
    cost: float | None = None
    crew: Crew | None = None  # if it is under way; `duration` is then the time left
    light: bool = False  # the component works meanwhile
    leak: float = 0.0  # the area in cm² through which it loses water meanwhile
    reserved: Crew | None = None  # the only one that may take it
    uses: Uses = ()
    spread: Spread | None = None  # of the duration, if that is uncertain

    @property
    def work(self) -> Work | None:
        return Work(self.duration, self.spread) if self.duration else None

    def with_work(self, work: Work | None) -> Repair:
        return self._replace(duration=work.steps, spread=work.spread) if work else self


class Order(NamedTuple):
    """What earlier work orders said of a repair."""

    crew: str
    start: int  # in today's steps, so it may lie before 1
    end: int  # the last step, likewise


class Entry(NamedTuple):
    """What a damage table says of a component, beyond its damage."""

    component: int
    notes: tuple[tuple[str, str], ...] = ()  # the user's own columns, by title
    order: Order | None = None
    is_done: bool = False
    plan_id: str = ""  # of the work orders that the row is from
    intensity: float | None = None  # of the hazard at the component
    intensity_unit: str = ""  # as the column's title names it
