"""The counterparts of the paper's Figs. 4 to 10. Each gives None if the run lacks its data."""

from __future__ import annotations

from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from pipeline.analysis.tables import Tables
from pipeline.methods import method_title
from pipeline.report import style
from pipeline.report.style import GREY, Chart, colour, legend, panels, points

BARS = "Bars are 95% intervals."


def poa(tables: Tables) -> Chart | None:
    if not len(tables["poa"]):
        return None
    data, times = style.main_arms(tables["poa"]), tables.get("time_ratio")
    figure, axes = panels(1 if times is None else 2, height=2.9)
    legend(figure, points(axes[0], data, "poa", by="method"))
    axes[0].axhline(1, color=colour("td_indp"), linewidth=1)
    axes[0].set_ylabel("Price of anarchy (× td-INDP's cost)")
    caption = "At 1.2, deciding separately costs 20% more than the central plan, the line at 1. "
    if times is not None:
        points(axes[1], times, "ratio", ink=colour("infoshare"))
        axes[1].set(ylabel="InfoShare's time (× INRG-BR's)", ylim=(0, None))
        caption += "On the right, how many times longer InfoShare takes to compute. "
        times = times.set_index("magnitude")[["ratio", "ci_low", "ci_high"]].add_prefix("time_")
        data = data.merge(times.reset_index(), on="magnitude")
    return Chart("poa", "Price of anarchy", caption + BARS, figure, data)


def total_cost(tables: Tables) -> Chart | None:
    data = style.main_arms(tables["costs"])
    figure, (ax,) = panels()
    x, handles = style.magnitude_axis(ax, data), {}
    groups = list(data.groupby("method", sort=False))
    width = 0.8 / len(groups)
    for index, (method, rows) in enumerate(groups):
        handles[method_title(method)] = ax.bar(
            x[rows.index] + (index + 0.5) * width - 0.4,
            rows.cost,
            width * 0.92,
            yerr=style.interval(rows, "cost"),
            color=colour(method),
            error_kw={"ecolor": GREY, "linewidth": 1.2},
        )
    ax.set_ylabel("Mean total cost (cost units)")
    style.amounts(ax.yaxis)
    legend(figure, handles)
    caption = (
        "Penalties, flows and repairs over the whole recovery. The 95% intervals mostly reflect "
        "how scenarios differ; methods share scenarios, so their ratios are known more closely."
    )
    return Chart("total_cost", "Total cost by method", caption, figure, data)


def cost_by_step(tables: Tables) -> Chart | None:
    data = style.main_arms(tables["cost_by_step"], ("td_indp", "infoshare", "inrg_br"))
    shown, unit = style.in_days(data)
    layers = list(data.layer.unique())
    groups = style.by_magnitude(shown, 4 if len(layers) <= 2 else 2)
    figure, axes = panels(len(groups) * len(layers), height=1.7)
    cells = ((name, rows, layer) for name, rows in groups for layer in layers)
    for ax, (name, rows, layer) in zip(axes, cells, strict=True):
        handles = style.method_lines(ax, rows[rows.layer == layer], "cost", "ci_low", "ci_high")
        ax.set(title=f"{style.short(layer, 18)}, {name}", ylim=(0, None))
        style.amounts(ax.yaxis)
    figure.supxlabel(unit.capitalize())
    figure.supylabel("Mean cost in the step (cost units)")
    legend(figure, handles)
    caption = (
        "The area between a method's line and td-INDP's is what that player loses, or gains, by "
        "deciding alone. Bands are 95% intervals, and each panel has its own scale."
    )
    return Chart("cost_by_step", "Cost per step and player", caption, figure, data)


def convergence(tables: Tables) -> Chart | None:
    if not len(data := tables["convergence"]):
        return None
    data = data[data.method != "infoshare_cheapest"] if data.method.nunique() > 1 else data
    figure, (ax,) = panels()
    legend(figure, points(ax, data, "share", by="method"))
    ax.set(ylabel="Not converged (% of scenarios)")
    style.percent(ax.yaxis)
    caption = "How often players were still changing their plans at the cut-off. " + BARS
    return Chart("convergence", "Non-convergence by magnitude", caption, figure, data)


def by_round(data: pd.DataFrame, label: str) -> Figure:
    groups = style.by_magnitude(data)
    figure, axes = panels(len(groups), height=2.2, sharey=True)
    handles: dict[str, Any] = {}
    for ax, (name, rows) in zip(axes, groups, strict=True):
        for index, (layer, line) in enumerate(rows.groupby("layer", sort=False)):
            handles[layer] = ax.errorbar(
                line["round"] + 0.1 * index,
                line.relative_cost,
                style.interval(line, "relative_cost"),
                **style.series_look(index, colour("infoshare")),
            )
        ax.set_title(f"{name}, n = {rows.scenarios.iloc[0]}")
        style.whole_numbers(ax.xaxis)
    figure.supxlabel("Round (0 is the opening)")
    figure.supylabel(label)
    legend(figure, handles)
    return figure


def round_costs(tables: Tables) -> Chart | None:
    if (data := tables.get("round_costs")) is None:
        return None
    caption = (
        "Each player's cost if a round's plans were carried out, over the n scenarios that did "
        "not converge. A zigzag is a cycle. " + BARS
    )
    title = "Cost by InfoShare round, without convergence"
    return Chart("round_costs", title, caption, by_round(data, "Cost (× the opening's)"), data)


def br_bi_ratio(tables: Tables) -> Chart | None:
    if (data := tables.get("br_bi_ratio")) is None:
        return None
    figure, (ax,) = panels(height=2.2)
    points(ax, data, "ratio", ink=colour("inrg_br"))
    ax.axhline(1, color=colour("inrg_bi"), linewidth=1)
    ax.set_ylabel("INRG-BR's cost (× INRG-BI's)")
    caption = "Above the line, best response costs more than backward induction. " + BARS
    return Chart("br_bi_ratio", "Best response against backward induction", caption, figure, data)


def fairness(tables: Tables) -> Chart | None:
    if not len(data := tables["fairness"]):
        return None
    method = data.method.iloc[0]
    data = data[data.method == method]
    groups: list[tuple[str, pd.DataFrame]] = list(data.groupby("ordering"))[:6]
    figure, axes = panels(len(groups), sharey=True)
    for ax, (ordering, rows) in zip(axes, groups, strict=True):
        handles = points(ax, rows, "fairness", by="player", ink=colour(method))
        ax.axhline(0, color=GREY, linewidth=1)
        ax.set_title(style.wrap(ordering, 30))
        style.percent(ax.yaxis)
    figure.supylabel("Fairness (% of own cost)")
    legend(figure, handles)
    caption = (
        f"Above zero, a player pays less under this fixed ordering of {method_title(method)} than "
        "under a random one. The first name leads. " + BARS
    )
    return Chart("fairness", "Fairness of a fixed ordering", caption, figure, data)
