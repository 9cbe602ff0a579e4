"""The plan in words, for the screen. The page shares some of them."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from itertools import islice
from typing import Any

import numpy as np

from pipeline.core.messages import counted, some
from pipeline.evaluation.physics.words import model_lines
from pipeline.evaluation.value_words import value_lines
from pipeline.model.clock import NEVER, span
from pipeline.model.network import Network
from pipeline.networks.critical import RULE
from pipeline.report.plan.changes import crew_changes
from pipeline.report.plan.comparison import comparison, verdict
from pipeline.report.plan.outlook import Outlook
from pipeline.report.plan.plans import Plans
from pipeline.report.plan.service import (
    customers_later,
    date_titles,
    layer_rows,
    service_notes,
    site_rows,
)
from pipeline.report.plan.waits import resource_use

LISTED = 30  # repairs; the files have them all


def period(network: Network, repair: Any) -> str:
    """Of a row of a schedule."""
    if network.start and isinstance(repair.ends, str):
        return f"{network.clock.said(repair.start - 1)} to {network.clock.said(repair.step)}"
    if step := network.step:
        unit, length = ("hour", step.hours) if step.hours % 24 else ("day", step.days)
        return f"{unit} {(repair.start - 1) * length:.6g} to {repair.step * length:.6g}"
    if repair.step > repair.start:
        return f"step {repair.start} to {repair.step}"
    return f"step {repair.start}"


def whose_crews(plans: Plans) -> str:
    """Empty with one layer."""
    scenario, schedule = plans.scenario, plans.chosen.schedule
    items = schedule.order()
    if lent := (~scenario.constraints.is_at_home[items, schedule.crew[items]]).sum():
        return f"with {lent:,} by a crew of another utility"
    return "with each crew in its own utility" if len(scenario.players) > 1 else ""


def _repairs(plans: Plans) -> Iterator[str]:
    repairs, waits = plans.chosen.repairs, plans.chosen.waits
    for row in repairs.head(LISTED).itertuples():
        line = (
            f"{period(plans.scenario.network, row):<15} {row.crew}: {plans.part(row.Index).title}"
        )
        if row.under_way:
            line += " (under way)"
        yield line + (f"; waits for {waits[row.Index][1]}" if row.Index in waits else "")
    if len(repairs) > LISTED:
        yield f"and {len(repairs) - LISTED} more, in schedule.csv."
    yield from left_out(plans)


def left_out(plans: Plans) -> Iterator[str]:
    """What the plan does not repair, or not within the horizon."""
    scenario, plan = plans.scenario, plans.chosen.schedule.end
    horizon, parts = span(scenario.horizon, scenario.network.step), scenario.network.components
    infeasible_repairs = scenario.constraints.infeasible_repairs(plans.chosen.is_pooled)
    for item, reason in islice(infeasible_repairs.items(), LISTED):
        yield f"{plans.part(item).title} cannot be repaired: {reason}."
    left = [
        item for item in np.flatnonzero(plan == NEVER).tolist() if item not in infeasible_repairs
    ]
    if unpaid := [plans.part(item).title for item in left]:
        why = (
            "crews or resources run out"
            if plans.repair_all
            else f"they would not pay within {horizon}"
        )
        yield f"Left out, as {why}: {some(unpaid, LISTED)}."
    if light := [parts[repair.component].title for repair in scenario.unlisted]:
        yield f"Left out, as their damage stops nothing: {some(light, LISTED)}."
    if (unpaid or light) and not plans.repair_all:
        yield "repair=all repairs them too."
    if late := int(((plan > scenario.horizon) & (plan != NEVER)).sum()):
        yield f"The cost covers {horizon}, and {counted(late, 'repair')} will end after that."


def _service(outlook: Outlook) -> Iterator[str]:
    rows, titles, table = layer_rows(outlook), date_titles(outlook), []
    for row in rows.values():
        first = {"service": row.layer + (", simulated" if row.is_simulated else "")}
        first["served now"] = row.served_now
        for level, dates in row.dates.items():
            table.append(first | {"back to": level} | dict(zip(titles, dates, strict=True)))
            first = dict.fromkeys(first, "")
    yield from _table(table, str.ljust)
    for layer, row in rows.items():
        yield f"{row.layer} outage: {row.outage} not delivered{row.outage_period}"
        if row.customers:
            (now, lost), later = row.customers, customers_later(outlook.option.impact, layer)
            yield f"{row.layer} customers out: {now}{later}; {lost}"
    yield from service_notes(outlook)


def _sites(plans: Plans, outlook: Outlook) -> Iterator[str]:
    sites, titles = list(site_rows(plans, outlook)), date_titles(outlook)
    titles[0] = f"back, {titles[0]}"
    yield from _table(
        [
            {"site": site.title, "served now": site.served_now}
            | dict(zip(titles, site.dates, strict=True))
            for site in sites
        ],
        str.ljust,
    )
    for site in sites:
        yield from (f"{site.title} waits for {repair}" for repair in site.waits_for)
    if sites:
        yield RULE


def resource_lines(plans: Plans) -> Iterator[str]:
    for use in resource_use(plans.scenario, plans.chosen.schedule, plans.chosen.is_pooled):
        how = "used up" if use.is_stock else "in use at most"
        yield f"{use.name}: {max(use.used):,.6g} of {use.amount[-1]:,.6g} {how}"


def _table(rows: list[dict[str, str]], align: Callable[[str, int], str]) -> Iterator[str]:
    """`align` pads all cells but the first of a row."""
    if not rows:
        return
    cells = [list(rows[0]), *(list(row.values()) for row in rows)]
    first, *widths = (max(map(len, column)) for column in zip(*cells, strict=True))
    for title, *values in cells:
        yield "  ".join([title.ljust(first), *map(align, values, widths)]).rstrip()


def _section(heading: str, lines: Iterable[str]) -> Iterator[str]:
    if indented := [f"  {line}" for line in lines]:
        yield from (f"\n{heading}", *indented)


def briefing(plans: Plans, outlook: Outlook) -> Iterator[str]:
    network, damaged = plans.scenario.network, len(plans.scenario.damaged)
    yield f"{plans.heading}: {counted(damaged, 'damaged component')}. {network.credit}".rstrip()
    yield from _section("When service returns", _service(outlook))
    yield from _section("Critical sites", _sites(plans, outlook))
    changes = (f"{crew}: {text}" for crew, text in crew_changes(plans).items())
    yield from _section("What has changed since the earlier orders", changes)
    yield from _section(", ".join(filter(None, ["Repairs", whose_crews(plans)])), _repairs(plans))
    yield from _section("Resources", resource_lines(plans))
    alternatives = _table(comparison(plans), str.rjust)
    yield from _section("Costs and alternatives", [*alternatives, *verdict(plans)])
    yield from _section("The model", [*model_lines(network), *value_lines(network)])
