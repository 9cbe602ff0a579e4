"""Writes report.html, and its figures beside their data."""

from __future__ import annotations

import base64
import json
from collections.abc import Callable
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd

from pipeline.analysis.tables import Tables
from pipeline.report import lever_charts as levers
from pipeline.report import recovery_charts as recovery
from pipeline.report import study_charts as study
from pipeline.report import style
from pipeline.report.network_chart import network_chart
from pipeline.report.summary import opening
from pipeline.store.folder import Folder
from pipeline.store.manifest import NETWORK_FILE, Manifest
from pipeline.tabular.spreadsheet import to_csv

SECTIONS: dict[str, tuple[Callable[[Tables], style.Chart | None], ...]] = {
    "cost": (study.poa, study.total_cost, study.cost_by_step, recovery.cost_ratio),
    "remedies": (levers.remedies, levers.decomposition, levers.incentives, levers.crews),
    "service": (recovery.service, recovery.recovery_time, recovery.priorities, recovery.schedule),
    "games": (
        *(study.convergence, study.round_costs, study.br_bi_ratio),
        *(study.fairness, recovery.regret),
    ),
}
KINDS = ("svg", "png", "csv")


def _store(folder: Folder, chart: style.Chart, network: str) -> dict[str, str]:
    """Saves a figure's files, and gives what the page needs of it."""
    # A figure may travel alone, so it names its network: "synthetic" must not get lost.
    width, height = chart.figure.get_size_inches()
    chart.figure.get_layout_engine().set(rect=(0, 0.16 / height, 1, 1 - 0.16 / height))  # type: ignore[union-attr,call-arg]
    note = f"Network: {style.short(network)}"
    chart.figure.text(1 - 0.03 / width, 0.03 / height, note, ha="right", size=8, color="#666666")
    svg = style.render(chart.figure, "svg")
    files = (svg, style.render(chart.figure, "png"), to_csv(chart.data.assign(network=network)))
    for kind, data in zip(KINDS, files, strict=True):
        folder.write(f"figures/{chart.name}.{kind}", data)
    source = "data:image/svg+xml;base64," + base64.b64encode(svg).decode()
    return {"name": chart.name, "title": chart.title, "caption": chart.caption, "source": source}


def _number(value: Any, form: str) -> str:
    return "\N{EN DASH}" if pd.isna(value) else format(value, form)


def write_report(folder: Folder, manifest: Manifest, tables: Tables) -> None:
    name, figures = manifest.network["name"], {}
    with style.styled():
        for section, makers in SECTIONS.items():
            charts = filter(None, (maker(tables) for maker in makers))
            figures[section] = [_store(folder, chart, name) for chart in charts]
        if outline := folder.read(NETWORK_FILE):
            chart = network_chart(json.loads(outline), manifest.network["layers"])
            figures["network"] = [_store(folder, chart, name)]
    drawn = {figure["name"] for section in figures.values() for figure in section}
    for stale in {maker.__name__ for makers in SECTIONS.values() for maker in makers} - drawn:
        for kind in KINDS:
            folder.delete(f"figures/{stale}.{kind}")

    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent), autoescape=True, trim_blocks=True
    )
    environment.filters.update(number=_number, method=style.title, magnitude=style.magnitude_label)
    environment.tests["given"] = pd.notna
    rows = {key: list(table.itertuples()) for key, table in tables.items()}
    if "worst_cases" in tables:
        worst = style.main_arms(tables["worst_cases"]).sort_values("ratio", ascending=False)
        rows["worst_cases"] = list(
            worst.drop_duplicates(["magnitude", "scenario"])[:5].itertuples()
        )
    if "remedies" in tables:
        ranked = tables["remedies"].groupby("method").saving.agg(["mean", "min", "max"])
        rows["remedies"] = list(ranked.sort_values("mean", ascending=False).itertuples())
    rows["poa"] = list(style.main_arms(tables["poa"]).itertuples()) if rows["poa"] else []
    page = environment.get_template("report.html.j2").render(
        manifest=manifest, opening=list(opening(manifest, tables)), figures=figures, rows=rows
    )
    folder.write("report.html", page.encode(errors="replace"))
