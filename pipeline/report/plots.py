"""One plan's schedule, service and map, drawn on given axes from the result tables."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.transforms import Bbox, TransformedBbox

from pipeline.model.clock import Step
from pipeline.report import style
from pipeline.report.layout import side_by_side

LAYER_INKS = (
    "#0072B2",
    "#E69F00",
    "#009E73",
    "#CC79A7",
    "#56B4E9",
    "#D55E00",
    "#999933",
    "#332288",
)
MOST_LABELS = 80  # repairs; the bars of a larger Gantt chart have no labels
MOST_CREW_NAMES = 30  # on the chart's axis
AS_TYPED: dict[str, Any] = {"parse_math": False}


def layer_inks(layers: Sequence[str]) -> dict[str, str]:
    """Water comes first, as readers take blue for it."""
    ranked = sorted(layers, key=lambda layer: "water" not in layer.casefold())
    return dict(zip(ranked, cycle(LAYER_INKS), strict=False))


def _time_axis(ax: Axes, step: Step | None) -> float:
    """Labels it, and gives the length of a step on it."""
    ax.set_xlabel("Days" if step else "Steps")
    style.whole_numbers(ax.xaxis)
    return step.days if step else 1.0


def _legend(ax: Axes, handles: dict[str, Any]) -> None:
    labels = [style.short(label) for label in handles]
    box = ax.legend(
        list(handles.values()), labels, loc="upper left", bbox_to_anchor=(1, 1), frameon=False
    )
    for text in box.get_texts():
        text.set_parse_math(False)


def draw_schedule(
    ax: Axes,
    repairs: pd.DataFrame,
    layers: list[str],
    step: Step | None,
    pauses: Mapping[int, list[tuple[int, int]]] | None = None,
) -> None:
    """A Gantt chart, with a row for each crew.

    `pauses` has, by the index of `repairs`, the first and last step of each pause in a repair.
    """
    length = _time_axis(ax, step)
    if repairs.empty:
        ax.text(0.5, 0.5, "Nothing is repaired.", ha="center", transform=ax.transAxes)
        return
    # Format 1 recorded no crews.
    crew = repairs.crew.fillna("crew " + (repairs.groupby("start").cumcount() + 1).astype(str))
    crews = sorted(set(crew), key=lambda name: (name.rpartition(" ")[0], len(name), name))
    rows, left = crew.map(crews.index), (repairs.start - 1) * length
    inks = layer_inks(layers)
    bars = ax.barh(
        rows,
        repairs.step * length - left,
        0.8,
        left,
        color=repairs.layer.map(inks),
        alpha=0.55,
        edgecolor="white",
    )
    handles = {layer: Patch(color=inks[layer], alpha=0.55) for layer in layers}
    paused = [(rows[index], *each) for index, own in (pauses or {}).items() for each in own]
    if paused:
        row, first, last = np.transpose(paused)
        look: dict[str, Any] = {"facecolor": "white", "edgecolor": "0.75", "hatch": "////", "lw": 0}
        ax.barh(row, (last - first + 1) * length, 0.8, (first - 1) * length, **look)
        handles["paused"] = Patch(**look)
    for bar, repair in zip(
        bars, repairs.itertuples() if len(repairs) <= MOST_LABELS else (), strict=False
    ):
        name = style.short(style.component_label(repair), 14)
        # The label stands on the longest stretch of work between the repair's pauses.
        own = (pauses or {}).get(repair.Index, [])
        edges = [repair.start - 1, *(step for a, b in own for step in (a - 1, b)), repair.step]
        begins, ends = max(zip(edges[::2], edges[1::2], strict=True), key=lambda e: e[1] - e[0])
        x, y = (begins + ends) / 2 * length, bar.get_center()[1]
        narrow = (ends - begins) * length / (repairs.step.max() * length) < 0.018 * len(name)
        text = ax.text(
            x,
            y,
            name,
            ha="center",
            va="center",
            size=8,
            rotation=90 * narrow,
            **AS_TYPED,
        )
        text.set_clip_box(TransformedBbox(Bbox(bar.get_bbox()), ax.transData))
        text.set_clip_on(True)
    named = range(0, len(crews), -(-len(crews) // MOST_CREW_NAMES))
    ax.set_yticks(named, [style.short(crews[row]) for row in named], **AS_TYPED)
    ax.set(ylim=(len(crews) - 0.5, -0.5), xlim=(0, None))
    ax.grid(axis="y", visible=False)
    _legend(ax, handles)


def draw_service(ax: Axes, steps: pd.DataFrame, layers: list[str], step: Step | None) -> None:
    length, inks, handles = _time_axis(ax, step), layer_inks(layers), {}
    for index, layer in enumerate(layers):
        rows = steps[steps.layer == layer]
        dashes = style.DASHES[index % len(style.DASHES)]
        (handles[layer],) = ax.step(
            rows.step * length, rows.demand_served, where="post", color=inks[layer], ls=dashes
        )
    ax.set(ylabel="Demand served", ylim=(-0.02, 1.03))
    style.percent(ax.yaxis)
    _legend(ax, handles)


def draw_map(ax: Axes, outline: dict[str, Any], layers: list[str], broken: pd.DataFrame) -> None:
    """The network, with the components in `broken` marked."""
    points, located = side_by_side(outline, layers)
    index = {(node[0], node[1]): place for place, node in enumerate(outline["nodes"])}
    layer_of = np.array([layers.index(node[0]) for node in outline["nodes"]])
    ends = np.array(outline["links"], int).reshape(-1, 2)
    size = float(np.clip(1500 / len(points), 1, 25))
    handles: dict[str, Any] = {}
    for place, layer in enumerate(layers):
        ink = layer_inks(layers)[layer]
        ax.add_collection(
            LineCollection(list(points[ends[layer_of[ends[:, 0]] == place]]), color=ink, lw=0.8)
        )
        ax.scatter(points[layer_of == place, 0], points[layer_of == place, 1], size, ink)
        handles[layer] = Line2D([], [], color=ink)
    nodes = [index[row.layer, row.node] for row in broken.dropna(subset="node").itertuples()]
    links = [
        [index[r.layer, r.source], index[r.layer, r.target]]
        for r in broken.dropna(subset="link").itertuples()
    ]
    ax.add_collection(
        LineCollection([points[pair] for pair in links], color=style.INK, lw=2, ls=":", zorder=3)
    )
    handles["broken node"] = ax.scatter(
        points[nodes, 0], points[nodes, 1], 2 * size + 12, style.INK, marker="x", zorder=4
    )
    handles["broken link"] = Line2D([], [], color=style.INK, lw=2, ls=":")
    ax.set(
        xticks=[],
        yticks=[],
        aspect="equal",
        xlabel="" if located else "The layout is not geographic.",
    )
    _legend(ax, handles)
