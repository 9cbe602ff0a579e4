"""Saves the plan in each of its forms."""

from __future__ import annotations

import hashlib
from collections.abc import Iterator
from itertools import count

from pipeline.core.messages import warn
from pipeline.report import style
from pipeline.report.plan import schedule as tables
from pipeline.report.plan.costs import cost_table
from pipeline.report.plan.orders import work_orders
from pipeline.report.plan.outlook import Outlook, estimates_table, simulation_table
from pipeline.report.plan.page import plan_page
from pipeline.report.plan.plans import Plans
from pipeline.report.plan.service import service_table
from pipeline.report.plots import draw_schedule
from pipeline.store.folder import Folder
from pipeline.tabular.spreadsheet import to_csv

SCHEDULE, ORDERS, ITS_SUM = "schedule.csv", "work-orders.xlsx", ".work-orders.sha256"


def _views(plans: Plans, outlook: Outlook, hazard: str) -> Iterator[tuple[str, bytes | None]]:
    """The quickest first, in case the rest is interrupted."""
    scenario, network, repairs = plans.scenario, plans.scenario.network, plans.chosen.repairs
    frames = {
        "service.csv": service_table(plans.chosen.impact),
        "estimates.csv": estimates_table(outlook),
        "simulation.csv": simulation_table(outlook),
        "costs.csv": cost_table(plans),
    }
    yield from ((name, None if frame is None else to_csv(frame)) for name, frame in frames.items())
    yield "plan.geojson", tables.geojson(scenario, repairs)
    with style.styled():
        figure, (ax,) = style.panels(height=min(0.4 + 0.55 * repairs.crew.nunique(), 8))
        draw_schedule(ax, repairs, list(network.layers), network.step, plans.chosen.pauses)
        if network.start:
            ax.set_xlabel(f"Days from {network.clock.said(0)}")
        figure.suptitle(f"Repair schedule: {style.short(network.name)}")
        pictures = [(f"schedule.{kind}", style.render(figure, kind)) for kind in ("png", "svg")]
    yield from pictures
    yield "plan.html", plan_page(plans, outlook, hazard)


def _sum(data: bytes) -> bytes:
    return hashlib.sha256(data).hexdigest().encode()


def _keep_filled_in_orders(folder: Folder) -> None:
    if (old := folder.read(ORDERS)) and _sum(old) != folder.read(ITS_SUM):
        taken = folder.names()
        name = next(name for n in count(1) if (name := f"work-orders-{n}.xlsx") not in taken)
        folder.write(name, old)
        warn(f"{folder}/{ORDERS} may have been filled in, and is kept as {name}.")


def save_orders(folder: Folder, plans: Plans) -> list[str]:
    """What holds the plan itself. Gives the names of the files."""
    folder.write(SCHEDULE, to_csv(plans.chosen.repairs))
    _keep_filled_in_orders(folder)
    folder.write(ORDERS, orders := work_orders(plans))
    folder.write(ITS_SUM, _sum(orders))
    return [SCHEDULE, ORDERS]


def save_views(folder: Folder, plans: Plans, outlook: Outlook, hazard: str) -> list[str]:
    """What takes longer to work out. Gives the names of the files."""
    saved = []
    for name, data in _views(plans, outlook, hazard):
        if data is None:
            folder.delete(name)  # or an earlier plan's would pass for this one's
        else:
            folder.write(name, data)
            saved.append(name)
    return saved
