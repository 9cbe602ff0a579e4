"""Figures of the remedies. Each gives None if the run lacks its data."""

from __future__ import annotations

from typing import Any

import numpy as np

from pipeline.analysis.tables import Tables
from pipeline.methods import method_title
from pipeline.report import style
from pipeline.report.study_charts import BARS
from pipeline.report.style import GREY, INK, Chart, colour, legend, panels, points


def remedies(tables: Tables) -> Chart | None:
    if (data := tables.get("remedies")) is None:
        return None
    order = data.groupby("method").saving.mean().sort_values(ascending=False).index
    groups = style.by_magnitude(data, 4)
    figure, axes = panels(len(groups), 0.22 * len(order) + 0.3, sharex=True, sharey=True)
    for ax, (name, rows) in zip(axes, groups, strict=True):
        rows = rows.set_index("method").loc[order]
        errors: dict[str, Any] = {
            "xerr": style.interval(rows, "saving"),
            "error_kw": {"ecolor": GREY},
        }
        ax.barh(np.arange(len(order)), rows.saving, color=list(map(colour, order)), **errors)
        ax.set_yticks(range(len(order)), [style.short(method_title(method)) for method in order])
        ax.axvline(0, color=INK, linewidth=0.8)
        ax.set(title=name, ylim=(len(order) - 0.4, -0.6))
        ax.grid(axis="y", visible=False)
        style.percent(ax.xaxis)
    figure.supxlabel("Cost saved (% of best response's)")
    caption = (
        "Longer is better, and the best on average is on top. An extra crew's own wages are not "
        "counted, nor are incentive payments, which are transfers. " + BARS
    )
    return Chart("remedies", "Remedies, ranked by the cost that they save", caption, figure, data)


def decomposition(tables: Tables) -> Chart | None:
    if (data := tables.get("decomposition")) is None:
        return None
    figure, (ax,) = panels()
    named = data.assign(part=data.part.str.replace("_", " "))
    legend(figure, points(ax, named, "share", by="part"))
    ax.axhline(0, color=GREY, linewidth=1)
    ax.set_ylabel("Part of the excess (%)")
    style.percent(ax.yaxis)
    caption = (
        "Best response's excess over td-INDP, split into three parts that add up to 100% at each "
        "magnitude. A part below zero lowers the cost. " + BARS
    )
    return Chart("decomposition", "Where the loss comes from", caption, figure, data)


def incentives(tables: Tables) -> Chart | None:
    if (data := tables.get("incentives")) is None:
        return None
    name, rows = style.by_magnitude(data)[-1]
    figure, (poa, paid, *gains) = panels(4, height=2.2)
    handles, ink = {}, colour("incentive")
    totals = rows.groupby("alpha", as_index=False).first()
    poa.errorbar(totals.alpha, totals.poa, style.interval(totals, "poa"), color=ink, marker="o")
    poa.set_ylabel("PoA (× td-INDP's cost)")
    for index, (player, line) in enumerate(rows.groupby("player", sort=False)):
        look = style.series_look(index, ink)
        (handles[player],) = paid.plot(line.alpha, line.received, **look)
        for ax, payer in zip(gains, ("regulator", "beneficiaries"), strict=True):
            gain = f"gain_{payer}"
            ax.errorbar(line.alpha, line[gain], style.interval(line, gain, f"{payer}_"), **look)
            ax.set_ylabel(f"Gain (% of own cost),\npaid by the {payer}")
            ax.axhline(0, color=GREY, linewidth=1)
            style.percent(ax.yaxis)
    paid.set_ylabel("Received (cost units)")
    style.amounts(paid.yaxis)
    figure.supxlabel("α, the share of the others' saving that is paid")
    legend(figure, handles)
    caption = (
        f"At {name}. Below, a player above zero is better off than without incentives, payments "
        "included. " + BARS
    )
    return Chart("incentives", "Paying for help", caption, figure, data)


def crews(tables: Tables) -> Chart | None:
    if (data := tables.get("crews")) is None:
        return None
    figure, axes = panels(2)
    ink = colour("extra_crew")
    legend(figure, points(axes[0], data, "saving", by="layer", ink=ink))
    shown, unit = style.in_days(data)
    points(axes[1], shown, "steps_saved", by="layer", ink=ink, prefix="steps_")
    axes[0].set_ylabel("Cost saved (%)")
    axes[1].set_ylabel(f"Full service sooner by ({unit}s)")
    style.percent(axes[0].yaxis)
    for ax in axes:
        ax.axhline(0, color=GREY, linewidth=1)
    caption = "Best response with one more crew in the layer named, against none. " + BARS
    return Chart("crews", "One more crew", caption, figure, data)
