"""The network with its dependencies: the paper's Fig. 3."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D

from pipeline.report.layout import positions
from pipeline.report.style import GREY, INK, Chart, legend, panels, short

LINES: dict[str, tuple[str, dict[str, Any]]] = {
    "link": ("links", {"color": INK, "linewidth": 0.9}),
    "dependency": ("dependencies", {"color": GREY, "linewidth": 0.9, "linestyle": ":"}),
}
KINDS = {"source": ("s", INK, 1), "consumer": ("o", "white", -1), "junction": (".", GREY, 0)}


def _positions(outline: dict[str, Any]) -> tuple[np.ndarray, bool]:
    points, located = positions(outline)
    span = np.ptp(points, axis=0)
    return (points - points.min(axis=0)) / np.where(span > 0, span, 1), located


def network_chart(outline: dict[str, Any], layers: list[str]) -> Chart:
    nodes = pd.DataFrame([node[:3] for node in outline["nodes"]], columns=["layer", "id", "supply"])
    points, located = _positions(outline)
    level = len(layers) - 1 - nodes.layer.map(layers.index).to_numpy()
    # Each layer is a plane seen at a slant, one above the other.
    flat = np.column_stack([points[:, 0] + 0.25 * points[:, 1], points[:, 1] + 1.25 * level])
    figure, (ax,) = panels(height=min(2.4 * len(layers), 8))
    ax.set_axis_off()
    for height, layer in enumerate(reversed(layers)):
        x, y = np.array([[-0.05, 1.03, 1.3, 0.22], [-0.06, -0.06, 1.06, 1.06]])
        ax.fill(x, y + 1.25 * height, color="#f2f2f2", zorder=0)
        ax.text(-0.05, 1.25 * height + 1.02, short(layer, 14), weight="bold", va="top")
    handles: dict[str, Any] = {}
    for name, (key, style) in LINES.items():
        ax.add_collection(LineCollection([flat[pair] for pair in outline[key]], **style))
        handles[name] = Line2D([], [], **style)
    for name, (marker, fill, sign) in KINDS.items():
        if (chosen := np.sign(nodes.supply) == sign).any():
            size = float(np.clip(2500 / len(nodes), 2, 30))
            handles[name] = ax.scatter(
                flat[chosen, 0],
                flat[chosen, 1],
                size,
                fill,
                marker=marker,
                edgecolors=INK,
                zorder=3,
            )
    legend(figure, handles)
    where = "Nodes stand at their coordinates" if located else "The layout is not geographic"
    return Chart(
        "network",
        "The network and its dependencies",
        f"Each plane is a layer. A dotted line joins a node to a supplier that it needs. {where}.",
        figure,
        nodes.assign(drawn_x=flat[:, 0], drawn_y=flat[:, 1]),
    )
