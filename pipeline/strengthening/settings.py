"""The settings of strengthening, and their checks."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence, Sized
from dataclasses import dataclass, fields
from numbers import Real
from typing import Any, NamedTuple

from pipeline.core.checks import one_of, within
from pipeline.core.errors import InputError
from pipeline.core.messages import warn
from pipeline.methods import METHODS
from pipeline.model.network import Network
from pipeline.scenarios.scenario import Magnitude

MOST_BUDGETS = 100
MOST_MONEY = 10**15
MOST_RATE = 1000  # events a year
LONGEST_LIFE = 1000  # years


class Budgets(NamedTuple):
    """The sums to spend.

    Attributes:
        joint: Each of these is spent as a whole. They rise.
        by_layer: Each player's own budget, if the players are also to go it alone.
    """

    joint: tuple[float, ...]
    by_layer: tuple[float, ...] = ()


def _amount(setting: str, value: object, most: float) -> float:
    if isinstance(value, bool) or not isinstance(value, Real):
        raise InputError(
            f"{setting}={value!r} is not a number. Write it without a unit, as in 2.5e6 or 0.02."
        )
    within(setting, value, 0, most)
    return float(value)


def _magnitude(key: object) -> float:
    try:
        return float(str(key))
    except ValueError:
        raise InputError(
            f"rates: {key!r} is no magnitude. Write them as in 'rates={{6:0.02,8:0.004}}'."
        ) from None


def _require_distinct(setting: str, typed: Sized, read: Sized) -> None:
    if len(read) < len(typed):
        raise InputError(f"{setting}={typed} names one key twice. Remove one of the two.")


@dataclass
class StrengtheningSettings:
    """The settings that only `strengthen` has. docs/settings.md is their reference."""

    upgrades: str | None = None
    budget: Any = None
    rates: Any = None
    recovery: str = "td_indp"
    discount: float = 0.07
    life: float = 50

    def check_strengthening(self) -> None:
        one_of("recovery", str(self.recovery).partition(":")[0], *METHODS)
        if _amount("discount", self.discount, math.inf) >= 1:
            raise InputError(
                f"discount={self.discount:g} must be from 0 to below 1. Write 7% as discount=0.07."
            )
        within("life", _amount("life", self.life, math.inf), 1, LONGEST_LIFE)

    def refuse_strengthening(self) -> None:
        """For the other commands, which would otherwise pass over these settings in silence."""
        for each in fields(StrengtheningSettings):
            if getattr(self, each.name) != each.default:
                raise InputError(f"{each.name} is only for pipeline.strengthen. Leave it out.")

    @property
    def annuity(self) -> float:
        """The present value of 1 a year, over the upgrades' life."""
        return (
            (1 - (1 + self.discount) ** -self.life) / self.discount if self.discount else self.life
        )

    def budgets(self, network: Network) -> Budgets:
        """A layer that a budget by layer leaves out has nothing to spend."""
        if isinstance(self.budget, Mapping) and self.budget:
            named = {
                network.find_layer(layer, "budget"): _amount(f"budget.{layer}", own, MOST_MONEY)
                for layer, own in self.budget.items()
            }
            _require_distinct("budget", self.budget, named)
            by_layer = tuple(named.get(layer, 0.0) for layer in network.layers)
            return Budgets((sum(by_layer),), by_layer)
        is_list = isinstance(self.budget, Sequence | Mapping) and not isinstance(self.budget, str)
        given = self.budget if is_list else [self.budget]
        if self.budget is None or not 1 <= len(given) <= MOST_BUDGETS:
            raise InputError(
                f"upgrades needs a budget. Give one sum, as in budget=5e6; up to {MOST_BUDGETS} "
                "sums, as in 'budget=[1e6,5e6]'; or one for each layer, as in "
                f"'budget={{{network.layers[0]}:2e6}}'."
            )
        return Budgets(tuple(sorted({_amount("budget", each, MOST_MONEY) for each in given})))

    def yearly_rates(self, magnitudes: Sequence[Magnitude]) -> dict[Magnitude, float] | None:
        """The events a year at each of these magnitudes. One number will do for a single one."""
        if self.rates is None:
            return None
        rates: dict[Magnitude, float]
        if isinstance(self.rates, Mapping):
            rates = {
                _magnitude(key): _amount(f"rates.{key}", rate, MOST_RATE)
                for key, rate in self.rates.items()
            }
            _require_distinct("rates", self.rates, rates)
        else:
            rate = _amount("rates", self.rates, MOST_RATE)
            rates = {magnitudes[0]: rate} if len(magnitudes) == 1 else {}
        if set(rates) != set(magnitudes):
            raise InputError(_mismatch(list(rates), magnitudes))
        if not any(rates.values()):
            raise InputError("rates are all 0, so nothing is ever lost. Give the events a year.")
        if (most := max(rates.values())) > 1:
            warn(f"rates has {most:g} earthquakes a year. For a return period, give 1 over it.")
        return rates


def _mismatch(rated: Sequence[Magnitude], magnitudes: Sequence[Magnitude]) -> str:
    def listed(values: Sequence[Magnitude]) -> str:
        return ",".join(f"{value:g}" for value in sorted(v for v in values if v is not None))

    if list(magnitudes) == [None]:
        return "rates: this damage has no magnitude. Give one rate for it, as in rates=0.002."
    if None in magnitudes:
        return "rates: only some scenarios of the damage have a magnitude. Give all of them one."
    has = f"rates are given for Mw {listed(rated)}" if rated else "rates names no magnitude"
    other = f"; or set 'magnitudes=[{listed(rated)}]', if the damage is sampled" if rated else ""
    return (
        f"{has}, but the magnitudes are {listed(magnitudes)}. Give one rate for each of those, as "
        f"in 'rates={{{magnitudes[0]:g}:0.02,...}}'{other}."
    )
