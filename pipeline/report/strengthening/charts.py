"""The charts of a strengthening study."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D

from pipeline.model.network import Network
from pipeline.report import style
from pipeline.report.layout import side_by_side
from pipeline.report.strengthening.words import Words
from pipeline.store.manifest import outline_of

CHOSEN = "#D55E00"
PALE = "#bdbdbd"
MOST_MAPS = 3
LABEL_REACH = 0.05  # of a map's size
MOST_LABELS = 30  # on a map; more would hide it
RANKS_DRAWN = 20


def saving(words: Words) -> style.Chart:
    """The saving against the budget. With rates it is a present value, to compare with the cost."""
    table, problem = words.tables["benefits"], words.problem
    scale = problem.settings.annuity if problem.rates else 1
    figure, (ax,) = style.panels(height=2.7)
    budgets, errors = [0, *table.budget], np.insert(style.interval(table, "saving"), 0, 0, axis=1)
    look = style.series_look(0, style.INK)
    handles: dict[str, Any] = {
        "Saving": ax.errorbar(
            budgets, [0, *scale * table.saving], scale * errors, capsize=3, **look
        )
    }
    caption = "Bars are 95% intervals. " if problem.is_random else ""
    if problem.rates:
        (handles["Cost of the upgrades"],) = ax.plot(
            budgets, [0, *table.cost], **style.series_look(1, style.GREY)
        )
        caption += "Where the saving lies above the cost, the benefit-cost ratio is over 1. "
    ax.set(xlabel="Budget", ylabel="Present value" if problem.rates else "Saving per event")
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_formatter(lambda value, _: words.money(value))
    ax.locator_params(axis="x", nbins=4)
    style.legend(figure, handles)
    caption += "The lines only join the budgets that were studied."
    return style.Chart("saving", "The saving against the budget", caption, figure, table)


def losses(words: Words) -> style.Chart:
    table = words.tables["losses"]
    table = table[table.budget == table.budget.max()]
    layers = list(table.groupby("layer", sort=False))
    figure, axes = style.panels(len(layers), height=2.2)
    handles = {}
    for ax, (layer, rows) in zip(axes, layers, strict=True):
        x = style.magnitude_axis(ax, rows)
        handles["Without upgrades"] = ax.bar(x - 0.2, rows.loss_before, 0.4, color=PALE)
        handles["With upgrades"] = ax.bar(x + 0.2, rows.loss_after, 0.4, color=style.INK)
        ax.set_title(style.short(layer))
        ax.yaxis.set_major_formatter(lambda value, _: words.money(value))
    style.legend(figure, handles)
    caption = f"The mean loss in one event, with a budget of {words.money(table.budget.max())}."
    return style.Chart("losses", "The loss by magnitude and utility", caption, figure, table)


def _draw_layer(
    ax: Axes, network: Network, points: np.ndarray, layer: int, marked: np.ndarray
) -> Line2D:
    """Draws the `marked` components in colour, and gives the legend's handle."""
    count, is_own = len(network.nodes), network.layer_of == layer
    marker, dashes = (each[layer % len(each)] for each in (style.MARKERS, style.DASHES))
    for shown, colour, width, size in (
        (is_own, PALE, 0.7, float(np.clip(1000 / count, 0.5, 9))),
        (is_own & marked, CHOSEN, 2.2, 40),
    ):
        links, (x, y) = list(points[network.ends[shown[count:]]]), points[shown[:count]].T
        order = 3 if colour == CHOSEN else 1
        ax.add_collection(LineCollection(links, color=colour, lw=width, ls=dashes, zorder=order))
        ax.scatter(x, y, s=size, c=colour, marker=marker, zorder=order)
    return Line2D([], [], **style.series_look(layer, CHOSEN) | {"markerfacecolor": CHOSEN})


def _label(ax: Axes, places: Mapping[int, np.ndarray], reach: float) -> None:
    """Numbers whose places are within `reach` share one label, so that they do not overprint."""
    labels: list[tuple[np.ndarray, list[str]]] = []
    for number, place in places.items():
        near = (numbers for other, numbers in labels if np.hypot(*(other - place)) <= reach)
        if (numbers := next(near, None)) is None:
            labels.append((place, numbers := []))
        numbers.append(str(number))
    for (x, y), numbers in labels if len(places) <= MOST_LABELS else ():
        ax.annotate(
            ", ".join(numbers), (x, y), (4, 4), textcoords="offset points", size=9, weight="bold"
        )


def maps(words: Words, marked: Mapping[str, Mapping[int, Sequence[int]]], what: str) -> style.Chart:
    """One map for each title, on which numbered sets of components are marked."""
    network, titles = words.network, list(marked)
    points, is_located = side_by_side(outline_of(network), list(network.layers))
    centres = np.vstack([points, points[network.ends].mean(axis=1)])
    picks = np.unique(np.linspace(0, len(titles) - 1, min(MOST_MAPS, len(titles))).round())
    width, height = np.ptp(points, axis=0) + 1e-9
    inches = float(np.clip(6 * height / width, 2, 8 / max(len(picks), 2)))
    figure, axes = style.panels(len(picks), height=inches, columns=1)
    handles, rows = {}, []
    for ax, title in zip(axes, (titles[int(pick)] for pick in picks), strict=True):
        parts = [(number, part) for number, own in marked[title].items() for part in own]
        rows += [(title, n, network.components[part].title, *centres[part]) for n, part in parts]
        is_marked = np.isin(np.arange(len(centres)), [part for _, part in parts])
        for index, layer in enumerate(network.layers):
            handles[layer] = _draw_layer(ax, network, points, index, is_marked)
        places = {number: centres[own[0]] for number, own in marked[title].items()}
        _label(ax, places, LABEL_REACH * max(width, height))
        ax.set(title=title, aspect="equal")
        ax.set_axis_off()
    style.legend(figure, handles)
    caption = f"{what} are in colour, and up to {MOST_LABELS} are numbered as in the list."
    if not is_located:
        caption += " The network has no common coordinates, so each layer is only a diagram."
    data = pd.DataFrame(rows, columns=["map", "number", "component", "drawn_x", "drawn_y"])
    return style.Chart("map", "Where they are", caption, figure, data)


def ranking(words: Words) -> style.Chart:
    table = words.tables["ranking"].head(RANKS_DRAWN)
    figure, (ax,) = style.panels(height=0.22 * len(table) + 0.2)
    ax.barh(range(len(table)), table.saving, xerr=style.interval(table, "saving"), color=PALE)
    ax.set_yticks(range(len(table)), [style.short(name, 32) for name in table.component])
    ax.invert_yaxis()
    ax.grid(axis="y", visible=False)
    ax.set_xlabel(f"Saving {words.period}")
    ax.xaxis.set_major_formatter(lambda value, _: words.money(value))
    ax.locator_params(axis="x", nbins=3)
    caption = "Lines are 95% intervals." if words.problem.is_random else ""
    return style.Chart("ranking", "The saving if a component never failed", caption, figure, table)
