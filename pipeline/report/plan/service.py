"""Service in words and tables: when it returns, what is lost, and who waits."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from pipeline.core.messages import figure
from pipeline.evaluation.impact import NOTICED, Impact
from pipeline.model.clock import NEVER, Clock, spoken_length
from pipeline.report.plan.outlook import Milestone, Outlook
from pipeline.report.plan.plans import Plans
from pipeline.report.plan.schedule import date_text

CUSTOMER_TIMES = 5  # at which the customers out are listed


class LayerRow(NamedTuple):
    """A layer's service, in words. `dates` has, by level, a cell for each of `date_titles`."""

    layer: str
    served_now: str
    dates: dict[str, list[str]]
    outage: str
    outage_period: str  # empty unless the outage never ends
    customers: list[str]  # those out now, and their time without service; empty without customers
    is_simulated: bool


class SiteRow(NamedTuple):
    title: str
    served_now: str
    dates: list[str]
    waits_for: list[str]


def date_titles(outlook: Outlook) -> list[str]:
    return ["as planned", "likely", "nine times in ten"] if outlook.estimates else ["as planned"]


def _dates(milestone: Milestone, outlook: Outlook) -> list[str]:
    """Draws and simulations go on beyond the horizon, and the steady figures do not."""
    clock = outlook.option.scenario.network.clock

    def said(step: float, never: str = "not reached") -> str:
        return never if step == NEVER else clock.when(step) if step else "already"

    never = "not reached" if milestone.layer in outlook.simulations else "not within the horizon"
    return [said(milestone.planned, never), *map(said, milestone.quantiles[1:])]


def customer_unit(impact: Impact) -> str:
    return "customer-days" if impact.scenario.network.step else "customer-steps"


def _percent(share: float) -> str:
    """Never rounded up."""
    return f"{math.floor(100 * share + 1e-9)}%"


def _served_now(share: float, normal: float) -> str:
    return _percent(share) + (f" ({_percent(normal)} is normal)" if normal < 0.9995 else "")


def _customers(impact: Impact, layer: int) -> list[str]:
    if not (total := impact.normal.by_layer(impact.normal.customers)[layer]):
        return []
    lost = f"{figure(impact.customer_time[layer])} {customer_unit(impact)}"
    return [f"{impact.customers_out[0, layer].round():,.0f} of {total:,.0f} now", lost]


def customers_later(impact: Impact, layer: int) -> str:
    """How many are out at a few later times."""
    out, clock = impact.customers_out[:, layer].round(), Clock(impact.scenario.network.step)
    shown = np.flatnonzero(np.diff(out)) + 1
    if len(shown) > CUSTOMER_TIMES:  # The first changes matter most, and the last ends the outage.
        shown = shown[
            np.unique(np.geomspace(1, len(shown), CUSTOMER_TIMES).round().astype(int)) - 1
        ]
    return "".join(f", {out[k]:,.0f} {clock.when(impact.delivery.steps[k])}" for k in shown)


def _outage(outlook: Outlook, layer: int) -> tuple[str, str]:
    """What is not delivered; and, if the outage never ends, what that amount covers."""
    impact = outlook.option.impact
    (per_step, unit), step = impact.normal.volumes[layer], impact.scenario.network.step
    amount, within = f"{figure(impact.outage[layer])} {unit}", "the horizon"
    lasting = impact.undelivered[-1, layer] * per_step / (step.days if step else 1)
    if simulation := outlook.simulations.get(layer):
        amount, within = (
            f"{figure(max(simulation.outage, 0))} m³",
            spoken_length(len(simulation.served)),
        )
        lasting = simulation.undelivered[-24:].sum() if simulation.back_to(1) == NEVER else 0
    if lasting <= 0:
        return amount, ""
    return (
        amount,
        f" within {within}, and still {figure(lasting)} a {'day' if step else 'step'} at its end",
    )


def layer_rows(outlook: Outlook) -> dict[int, LayerRow]:
    """By layer, of those that serve anything when they are undamaged."""
    impact, rows = outlook.option.impact, {}
    normal, network = impact.normal, impact.scenario.network
    for k in np.flatnonzero((normal.served * normal.demand).any(axis=0)).tolist():
        served_now = _served_now(impact.served[0, k], normal.served[:, k].min())
        if simulation := outlook.simulations.get(k):
            served_now = f"{_percent(min(simulation.served[0], 1))} of normal"
        dates = {
            "normal" if each.level == 1 else f"{each.level:.0%}": _dates(each, outlook)
            for each in outlook.of_layer(k)
        }
        losses = *_outage(outlook, k), _customers(impact, k)
        rows[k] = LayerRow(network.layers[k], served_now, dates, *losses, simulation is not None)
    return rows


def service_notes(outlook: Outlook) -> Iterator[str]:
    normal, network = outlook.option.impact.normal, outlook.option.scenario.network
    for k in np.flatnonzero(~(normal.served * normal.demand).any(axis=0)):
        yield (
            f"{network.layers[k]}: serves nothing, even undamaged. Check its supply, demand and "
            "links."
        )
    yield from outlook.notes()
    if normal.customers.any():
        yield "Customers out is an estimate: in a shortage, the first listed are served first."
    if network.step is None:
        yield "A step has no length. With 'step=1 day', say, outages are in MWh, m³ and the like."


def site_rows(plans: Plans, outlook: Outlook) -> Iterator[SiteRow]:
    network, plan = plans.scenario.network, plans.chosen.schedule.end
    sites = {site.node: site for site in plans.chosen.impact.sites}
    for milestone in outlook.of_sites():
        site = sites[milestone.node or 0]
        served_now = _served_now(1 - site.out_now, 1 - site.out_anyway)
        if milestone.layer in outlook.simulations and site.out_now > site.out_anyway + NOTICED:
            served_now += " without tanks"
        awaited = [
            f"{plans.part(item).title}, "
            + ("not planned" if plan[item] == NEVER else f"done {network.clock.when(plan[item])}")
            for item in plans.chosen.awaited[site.node]
        ]
        dates = _dates(milestone, outlook)
        yield SiteRow(network.nodes[site.node].title, served_now, dates, awaited)


def service_table(impact: Impact) -> pd.DataFrame:
    """A row for each layer at each step in which something changes."""
    network, steps = impact.scenario.network, impact.delivery.steps
    has_customers = impact.normal.by_layer(impact.normal.customers) > 0
    rows = [
        {"step": step}
        | ({"day": step * network.step.days} if network.step else {})
        | ({"time": date_text(network, step)} if network.start else {})
        | {"layer": layer, "demand_served": impact.served[step, k]}
        | {"undelivered": impact.undelivered[step, k], "unit": network.unit_of(layer)}
        | {"customers_out": impact.customers_out[place, k] if has_customers[k] else None}
        for place, step in enumerate(steps)
        for k, layer in enumerate(network.layers)
    ]
    return pd.DataFrame(rows)
