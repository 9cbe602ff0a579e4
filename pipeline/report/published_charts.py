"""The paper's figures as it measures them, with its published points over ours."""

from __future__ import annotations

from typing import Any

import pandas as pd
from matplotlib.axes import Axes

from pipeline.analysis.published import CREDIT
from pipeline.analysis.tables import Tables
from pipeline.methods import method_title
from pipeline.report import style
from pipeline.report.study_charts import BARS, by_round
from pipeline.report.style import GREY, Chart, colour, legend, panels

CAPTION = f" Crosses are the paper's. {CREDIT} To match them, use experiment=authors. {BARS}"
ROLES = {"leader": "#D55E00", "follower": "#0072B2"}


def _rows(tables: Tables, figure: int) -> pd.DataFrame | None:
    table = tables.get("published")
    return (
        None if table is None or figure not in set(table.figure) else table[table.figure == figure]
    )


def _overlay(ax: Axes, data: pd.DataFrame, series: dict[str, tuple[str, str]]) -> dict[str, Any]:
    """`series` gives a label and a colour by quantity."""
    handles, x = {}, style.magnitude_axis(ax, data)
    for index, (quantity, (label, ink)) in enumerate(series.items()):
        if len(rows := data[data.quantity == quantity]):
            at = x[rows.index] + 0.08 * (index - (len(series) - 1) / 2)
            look = style.series_look(0, ink) | {"markerfacecolor": "white"}
            handles[label] = ax.errorbar(
                at, rows.value, style.interval(rows, "value"), capsize=2.5, **look
            )
            ax.scatter(at, rows.published, 55, ink, marker="x", zorder=4)
    return handles | {"published": ax.scatter([], [], 55, GREY, marker="x")}


def _by_method(data: pd.DataFrame) -> dict[str, tuple[str, str]]:
    methods = {quantity: quantity.partition("_")[2] for quantity in data.quantity}
    return {
        quantity: (method_title(method), colour(method)) for quantity, method in methods.items()
    }


def fig_4(tables: Tables) -> Chart | None:
    if (data := _rows(tables, 4)) is None:
        return None
    figure, (ax,) = panels(height=2.2)
    legend(figure, _overlay(ax, data, {"nonconverged_share": ("InfoShare", colour("infoshare"))}))
    ax.set_ylabel("Scenarios (%)")
    style.percent(ax.yaxis)
    caption = "How often water changed its plan in each of the first five revisions."
    return Chart("fig_4", "Fig. 4: non-convergence", caption + CAPTION, figure, data)


def fig_5(tables: Tables) -> Chart | None:
    if "published" not in tables or (data := tables.get("believed_costs")) is None:
        return None
    caption = (
        "What each player expected to pay when it planned, over its largest such cost, in the n "
        "scenarios that did not converge. The first rise is the optimistic opening being "
        "corrected. " + BARS
    )
    figure = by_round(data, "Believed cost (× its largest)")
    return Chart("fig_5", "Fig. 5: believed cost by round", caption, figure, data)


def fig_6(tables: Tables) -> Chart | None:
    if (data := _rows(tables, 6)) is None:
        return None
    figure, (ax,) = panels(height=2.2)
    handles = _overlay(ax, data, {data.quantity.iloc[0]: ("BI without step 0", colour("inrg_br"))})
    same_steps = tables["br_bi_ratio"][tables["br_bi_ratio"].magnitude.isin(data.magnitude)]
    handles["both with step 0"] = style.points(ax, same_steps, "ratio", ink=colour("inrg_bi"))[""]
    legend(figure, handles)
    ax.set_ylabel("INRG-BR's cost (× INRG-BI's)")
    caption = "The published ratio is matched if backward induction's total leaves out step 0."
    return Chart(
        "fig_6", "Fig. 6: best response against backward induction", caption + CAPTION, figure, data
    )


def fig_7(tables: Tables) -> Chart | None:
    if (data := _rows(tables, 7)) is None:
        return None
    figure, axes = panels(2, sharey=True)
    for ax, player in zip(axes, ("power", "water"), strict=True):
        handles = _overlay(
            ax,
            data,
            {f"{player}_saving_as_{role}": (f"as {role}", ink) for role, ink in ROLES.items()},
        )
        ax.axhline(0, color=GREY, linewidth=1)
        ax.set_title(player)
        style.amounts(ax.yaxis)
    axes[0].set_ylabel("Saving (cost units)")
    legend(figure, handles)
    caption = "What a fixed ordering saves a player in steps 1 to 29, against a random one."
    return Chart("fig_7", "Fig. 7: fairness", caption + CAPTION, figure, data)


def fig_9(tables: Tables) -> Chart | None:
    if (data := _rows(tables, 9)) is None:
        return None
    figure, (ax,) = panels(height=3)
    legend(figure, _overlay(ax, data, _by_method(data)))
    ax.set_ylabel("Mean total cost (cost units)")
    style.amounts(ax.yaxis)
    return Chart("fig_9", "Fig. 9: total cost", "The mean over scenarios." + CAPTION, figure, data)


def fig_10(tables: Tables) -> Chart | None:
    if (data := _rows(tables, 10)) is None:
        return None
    figure, (ax,) = panels()
    legend(figure, _overlay(ax, data, _by_method(data)))
    ax.set_ylabel("Price of anarchy")
    return Chart(
        "fig_10", "Fig. 10: price of anarchy", "Mean cost over td-INDP's." + CAPTION, figure, data
    )
