"""The damage of one event, apart from its network, so that it is small enough to send."""

from __future__ import annotations

from collections.abc import Iterable
from datetime import datetime
from typing import NamedTuple

from pipeline.model.network import Network
from pipeline.model.repair import Entry, Repair
from pipeline.scenarios.scenario import Scenario


class Event(NamedTuple):
    magnitude: float | None
    number: int
    label: str | None
    damaged: tuple[int, ...]
    repairs: tuple[Repair, ...] = ()
    unlisted: tuple[Repair, ...] = ()
    entries: tuple[Entry, ...] = ()
    orders_began: datetime | None = None  # if the damage is read from work orders with dates
    orders_age: float = 0.0  # the steps that have passed since those began

    @classmethod
    def of(
        cls, magnitude: float | None, number: int, label: str | None, damage: Iterable[Repair]
    ) -> Event:
        repairs = sorted(damage, key=lambda repair: repair.component)
        listed = [repair for repair in repairs if repair.leak or not repair.light]
        return cls(
            *(magnitude, number, label),
            damaged=tuple(repair.component for repair in listed),
            repairs=tuple(repair for repair in listed if repair != Repair(repair.component)),
            unlisted=tuple(repair for repair in repairs if repair.light and not repair.leak),
        )

    @property
    def intensities(self) -> dict[int, float]:
        """By component, the greatest intensity that the damage table gives."""
        given = ((e.component, e.intensity) for e in self.entries if e.intensity is not None)
        return dict(sorted(given))

    def on(self, network: Network, seed: int = 0, horizon: int | None = None) -> Scenario:
        return Scenario(
            network=network,
            damaged=self.damaged,
            magnitude=self.magnitude,
            number=self.number,
            label=self.label,
            seed=seed,
            fixed_horizon=horizon,
            repairs=self.repairs,
            unlisted=self.unlisted,
        )
