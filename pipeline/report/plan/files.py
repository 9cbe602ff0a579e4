"""Saves the plan in each of its forms."""

from __future__ import annotations

from collections.abc import Iterator

from pipeline.report import style
from pipeline.report.plan import schedule as tables
from pipeline.report.plan.briefing import Plans
from pipeline.report.plan.page import plan_page
from pipeline.report.plots import draw_schedule
from pipeline.store.folder import Folder
from pipeline.tabular.spreadsheet import to_csv


def _files(plans: Plans, hazard: str) -> Iterator[tuple[str, bytes | None]]:
    """The quickest and most needed first, in case the rest is interrupted."""
    scenario, network = plans.scenario, plans.scenario.network
    repairs = tables.schedule(scenario, plans.chosen)
    yield "schedule.csv", to_csv(repairs)
    yield "work-orders.xlsx", tables.work_orders(scenario, repairs)
    yield "plan.geojson", tables.geojson(scenario, repairs)
    with style.styled():
        figure, (ax,) = style.panels(height=min(0.4 + 0.55 * repairs.crew.nunique(), 8))
        draw_schedule(ax, repairs, list(network.layers), network.step)
        figure.suptitle(f"Repair schedule: {style.short(network.name)}")
        pictures = [(f"schedule.{kind}", style.render(figure, kind)) for kind in ("png", "svg")]
    yield from pictures
    yield "plan.html", plan_page(plans, hazard)


def save_plan(folder: Folder, plans: Plans, hazard: str) -> list[str]:
    """Gives the names of the files."""
    saved = []
    for name, data in _files(plans, hazard):
        if data is None:
            folder.delete(name)  # or an earlier plan's would pass for this one's
        else:
            folder.write(name, data)
            saved.append(name)
    return saved
