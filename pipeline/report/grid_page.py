"""The report of a grid of runs: the price of anarchy against each setting that varies."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from pipeline.analysis.grid import COMBINED, column_for, combine
from pipeline.analysis.tables import Tables
from pipeline.methods import PAPER_METHODS, method_title
from pipeline.report import style
from pipeline.report.figures import store_chart
from pipeline.report.html import render_page
from pipeline.report.publish import write_tables
from pipeline.store.folder import Folder
from pipeline.store.manifest import Manifest

MOST_METHODS = 6  # in a chart; with more, only the paper's


class Cell(NamedTuple):
    """One run of the grid."""

    name: str
    varied: dict[str, str]
    manifest: Manifest | None
    tables: Tables
    trouble: str  # why it is missing or incomplete, or ""


def _chart(poa: pd.DataFrame, setting: str, others: Sequence[str]) -> style.Chart:
    data = poa.groupby(["magnitude", setting, "method"], dropna=False, sort=False)
    low, high = ("poa", "poa") if others else ("ci_low", "ci_high")
    data = data.agg(poa=("poa", "mean"), ci_low=(low, "min"), ci_high=(high, "max")).reset_index()
    numeric = pd.api.types.is_numeric_dtype(data[setting])
    values = sorted(set(data[setting])) if numeric else list(dict.fromkeys(data[setting]))
    groups, handles = style.by_magnitude(data), {}
    figure, axes = style.panels(len(groups), sharey=True)
    for ax, (name, rows) in zip(axes, groups, strict=True):
        for index, (method, line) in enumerate(rows.groupby("method", sort=False)):
            line = line.assign(x=line[setting].map(values.index) + 0.05 * index).sort_values("x")
            look = style.series_look(index, style.colour(method)) | (
                {} if numeric else {"linestyle": ""}
            )
            handles[method_title(method)] = ax.errorbar(
                line.x, line.poa, style.interval(line, "poa"), **look
            )
        crowded = sum(len(str(value)) for value in values) > 28
        ax.set_xticks(
            np.arange(len(values)), [style.short(v, 18) for v in values], rotation=45 * crowded
        )
        ax.set(title=name, xlim=(-0.4, len(values) - 0.4))
    figure.supxlabel(setting)
    figure.supylabel("Price of anarchy")
    style.legend(figure, handles)
    caption = "Bars are 95% intervals."
    if others:
        caption = f"The mean over {', '.join(others)}. Bars run from the lowest run to the highest."
    return style.Chart(f"poa_by_{setting}", f"Price of anarchy by {setting}", caption, figure, data)


def publish_grid(folder: Folder, cells: Sequence[Cell], *, report: bool) -> Tables:
    tables = combine([(cell.varied, cell.tables) for cell in cells])
    write_tables(folder, tables, COMBINED)
    if not report:
        return tables
    settings = [column_for(setting) for setting in cells[0].varied]
    poa = tables["poa"]
    networks = [cell.manifest.network for cell in cells if cell.manifest]
    name = ", ".join(dict.fromkeys(network["name"] for network in networks))
    figures = []
    if len(poa):
        poa = style.main_arms(
            poa, poa.method.unique() if poa.method.nunique() <= MOST_METHODS else PAPER_METHODS
        )
        with style.styled():
            for setting in settings:
                chart = _chart(poa, setting, [other for other in settings if other != setting])
                figures.append(store_chart(folder, chart, name))
    page = render_page(
        "grid.html.j2",
        name=name,
        cells=cells,
        settings=settings,
        figures=figures,
        rows=poa.to_dict("records"),
        notes=dict.fromkeys(text for n in networks for text in (n["credit"], n["hazard"]) if text),
    )
    folder.write("report.html", page)
    return tables
