"""What an amount that goes undelivered adds up to over time."""

from __future__ import annotations

from typing import NamedTuple

from pipeline.model.clock import Step

# By a layer's unit: what one of it gives in an hour, and in which unit.
HOURLY = {
    **{watts: (1.0, f"{watts}h") for watts in ("W", "kW", "MW", "GW")},
    "m3/s": (3600.0, "m³"),
    "m3/h": (1.0, "m³"),
    "m3/d": (1 / 24, "m³"),
    "L/s": (3.6, "m³"),
    "L/min": (0.06, "m³"),
    "ML/d": (1000 / 24, "m³"),
    "gpm": (60.0, "gal"),
    "mgd": (1e6 / 24, "gal"),
    "cfs": (3600.0, "ft³"),
}
BY_STEP = ("kWh", "MWh")  # amounts that are already those of a whole step


class Volume(NamedTuple):
    per_step: float  # that one unit of a layer's amounts gives
    unit: str

    @classmethod
    def of(cls, unit: str | None, step: Step | None) -> Volume:
        if unit in BY_STEP:
            return cls(1.0, unit)
        if step is None:
            return cls(1.0, f"{unit or 'unit'}-steps")
        hourly, name = HOURLY.get(unit or "", (1 / 24, f"{unit or 'unit'}-days"))
        return cls(hourly * step.hours, name)
