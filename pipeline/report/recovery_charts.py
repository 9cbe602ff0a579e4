"""Figures of what the paper lacks. Each gives None if the run lacks its data."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from pipeline.analysis.sample import EARLY, READABLE
from pipeline.analysis.tables import Tables
from pipeline.methods import method_title
from pipeline.report import style
from pipeline.report.study_charts import BARS
from pipeline.report.style import GREY, Chart, colour, legend, panels, points

SHOWN = 15


def service(tables: Tables) -> Chart | None:
    data = style.main_arms(tables["service"], ("td_indp", "infoshare", "inrg_br"))
    shown, unit = style.in_days(data)
    groups = style.by_magnitude(shown)
    figure, axes = panels(len(groups), height=2.2)
    for ax, (name, rows) in zip(axes, groups, strict=True):
        handles = style.method_lines(ax, rows, "p50", "p10", "p90")
        ax.set_title(name)
        style.percent(ax.yaxis)
    figure.supxlabel(unit.capitalize())
    figure.supylabel("Demand served (%)")
    legend(figure, handles)
    caption = (
        "The mean of the layers' shares of demand served. The line is the median scenario, and "
        "the band runs from the 10th to the 90th percentile. Each panel has its own scale."
    )
    return Chart("service", "Demand served over time", caption, figure, data)


def recovery_time(tables: Tables) -> Chart | None:
    data = style.main_arms(tables["recovery_time"])
    shown, unit = style.in_days(data)
    figure, axes = panels(2, sharey=True)
    for ax, level, name in zip(axes, ("90", "full"), ("90%", "full"), strict=True):
        handles = points(ax, shown[shown.level == level], "steps", by="method")
        ax.set_title(f"To {name} service")
    axes[0].set(ylabel=f"Mean time ({unit}s)", ylim=(0, None))
    legend(figure, handles)
    caption = (
        "The time until every layer serves 90%, or all, of what it serves undamaged. A plan that "
        "never does counts as the horizon plus one. " + BARS
    )
    return Chart(
        "recovery_time", f"{unit.capitalize()}s to 90% and to full service", caption, figure, data
    )


def outage(tables: Tables) -> Chart | None:
    if "outage" not in tables:
        return None
    data = style.main_arms(tables["outage"])
    layers = list(data.groupby("layer", sort=False))
    figure, axes = panels(len(layers))
    for ax, (layer, rows) in zip(axes, layers, strict=True):
        handles = points(ax, rows, "outage", by="method")
        unit = style.short(rows.unit.iloc[0])
        ax.set(title=style.short(layer), ylabel=f"Mean outage ({unit})", ylim=(0, None))
        style.amounts(ax.yaxis)
    legend(figure, handles)
    caption = "What a layer does not deliver during the recovery, but would undamaged. " + BARS
    return Chart("outage", "Outage by layer", caption, figure, data)


def cost_ratio(tables: Tables) -> Chart | None:
    if "cost_ratio" not in tables:
        return None
    data = style.main_arms(tables["cost_ratio"])
    figure, (ax,) = panels(height=2.8)
    x, handles = style.magnitude_axis(ax, data), {}
    groups = list(data.groupby("method", sort=False))
    width = 0.7 / len(groups)
    for index, (method, rows) in enumerate(groups):
        at, ink = x[rows.index] + (index + 0.5) * width - 0.35, colour(method)
        ax.vlines(at, rows.p5, rows.p95, ink, linewidth=1.2)
        handles[method_title(method)] = ax.bar(
            at, rows.p75 - rows.p25, width * 0.7, rows.p25, color=ink
        )
        ax.scatter(at, rows.p50, 18, "white", edgecolors=ink, zorder=3)
        ax.scatter(at, rows.worst, 25, ink, marker="x")
    ax.use_sticky_edges = False
    ax.set_ylabel("A scenario's cost (× td-INDP's)")
    legend(figure, handles)
    caption = (
        "The box holds half of the scenarios and the line 90%. The dot is the median, and the "
        "cross is the worst scenario."
    )
    return Chart("cost_ratio", "Spread of the cost ratio", caption, figure, data)


def regret(tables: Tables) -> Chart | None:
    if "regret" not in tables:
        return None
    data = style.main_arms(tables["regret"])
    figure, axes = panels(2)
    handles = points(axes[0], data, "regret", by="player", ink=colour("inrg_br"))
    points(axes[1], data, "bound", by="player", ink=colour("inrg_br"), prefix="bound_")
    for ax, name in zip(axes, ("Regret", "Theorem 3's bound"), strict=True):
        ax.set(title=name, ylim=(0, None))
        style.percent(ax.yaxis)
    axes[0].set_ylabel("Sum over steps (% of own cost)")
    legend(figure, handles)
    caption = (
        "Regret is what a best-responding player would have saved by another repair, had it known "
        "the others' moves. The panels have different scales. Steps with regret above the bound: "
        f"{tables['regret'].steps_over_bound.sum()}. " + BARS
    )
    return Chart("regret", "Regret against its bound", caption, figure, data)


def _component(row: Any, width: int) -> str:
    sort = "node" if pd.notna(row.node) else "link"
    return f"{style.short(row.layer, width)} {sort} {style.short(style.component_label(row), 18)}"


def priorities(tables: Tables) -> Chart | None:
    if "priorities" not in tables:
        return None
    name, data = style.by_magnitude(tables["priorities"])[-1]
    data = data.head(SHOWN)
    figure, (ax,) = panels(height=0.24 * len(data) + 0.5)
    y = np.arange(len(data))
    bars = ax.errorbar(
        data.share_early,
        y,
        xerr=style.interval(data, "share_early"),
        fmt="o",
        color=colour("td_indp"),
    )
    handles = {method_title("td_indp"): bars}
    if data.share_early_inrg_br.notna().any():
        other = ax.scatter(data.share_early_inrg_br, y, 30, colour("inrg_br"), marker="D", zorder=3)
        handles[method_title("inrg_br")] = other  # type: ignore[assignment]
    ax.set_yticks(y, [_component(row, 14) for row in data.itertuples()])
    ax.set(ylim=(len(data) - 0.5, -0.5), xlim=(-0.03, 1.03))
    ax.set_xlabel(f"Started by step {EARLY} (% of times damaged)")
    style.percent(ax.xaxis)
    legend(figure, handles)
    caption = (
        f"The components that the central planner most surely repairs first, at {name}. A diamond "
        "far to the left is one that its owner, acting alone, leaves waiting. " + BARS
    )
    return Chart("priorities", "Components most worth repairing early", caption, figure, data)


def _draw_schedule(ax: Axes, repairs: pd.DataFrame, most_steps: int, width: int) -> None:
    """One column for each value of `column`, with its `text` by `step`, shaded by `ink`."""
    columns = list(dict.fromkeys(repairs.column))
    steps = sorted(set(repairs.step))[:most_steps]
    lines = repairs.groupby(["step", "column"]).size().groupby("step").max()
    heights = np.array([min(lines.get(step, 1), 6) + 0.5 for step in steps])
    tops = np.concatenate([[0], heights.cumsum()])
    for (column, step), cell in repairs[repairs.step <= steps[-1]].groupby(["column", "step"]):
        x = columns.index(column)
        top = tops[steps.index(step)]
        height = heights[steps.index(step)]
        ax.bar(x, height - 0.15, 0.96, top + 0.075, color=cell.ink.iloc[0], alpha=0.16)
        names = [style.short(text, width) for text in sorted(cell.text)]
        names[5:] = names[5:] if len(names) < 7 else [f"and {len(names) - 5} more"]
        ax.text(x, top + height / 2, "\n".join(names), ha="center", va="center", fontsize=9)
    ax.set_xticks(range(len(columns)), columns)
    ax.set_yticks(tops[:-1] + heights / 2, [f"{step:g}" for step in steps])
    ax.set(xlim=(-0.5, len(columns) - 0.5), ylim=(tops[-1], 0))
    ax.xaxis.tick_top()
    ax.tick_params(length=0)
    ax.grid(visible=False)
    ax.spines[:].set_visible(False)
    ax.figure.set_figheight(0.19 * tops[-1] + 1)  # type: ignore[union-attr]


def schedule(tables: Tables) -> Chart | None:
    if "schedule" not in tables:
        return None
    groups = style.by_magnitude(style.main_arms(tables["schedule"]), 100)
    name, data = [g for g in groups if g is groups[0] or g[1].start.nunique() <= READABLE][-1]
    methods = tables["costs"].method.unique()
    shown = [method for method in methods if method in set(data.method)][:4]
    data = pd.concat(data[data.method == method] for method in shown)
    first = data.iloc[0]
    repairs = data.assign(
        step=data.get("start_day", data.start),
        column=[
            f"{style.wrap(method_title(r.method), 14)}\n{style.amount(r.plan_cost)}"
            for r in data.itertuples()
        ],
        text=[_component(repair, 7) for repair in data.itertuples()],
        ink=data.method.map(colour),
    )
    figure, (ax,) = panels()
    _draw_schedule(ax, repairs, 2 * READABLE, 72 // len(shown))
    ax.set_ylabel("Started on day" if "start_day" in data else "Started in step")
    ax.set_xlabel("Method, and its total cost (cost units)", color=GREY)
    ax.xaxis.set_label_position("top")
    cut = " Only the first repairs are shown." if data.start.nunique() > 2 * READABLE else ""
    caption = (
        f"Scenario {first.scenario if pd.isna(first.label) else first.label} ({name}): of those "
        "short enough to show, the one whose plans differ most in cost. Read down. td-INDP may "
        f"pool crews, and skip what does not pay.{cut}"
    )
    return Chart("schedule", "One scenario's repairs under each method", caption, figure, data)
