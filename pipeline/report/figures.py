"""Saves a chart beside its data."""

from __future__ import annotations

import base64

from pipeline.report import style
from pipeline.store.folder import Folder
from pipeline.tabular.spreadsheet import to_csv

KINDS = ("svg", "png", "csv")


def store_chart(folder: Folder, chart: style.Chart, network: str) -> dict[str, str]:
    """Saves a figure's files, and gives what the page needs of it."""
    # A figure may travel alone, so it names its network: "synthetic" must not get lost.
    width, height = chart.figure.get_size_inches()
    chart.figure.get_layout_engine().set(rect=(0, 0.16 / height, 1, 1 - 0.16 / height))  # type: ignore[union-attr,call-arg]
    note = f"Network: {style.short(network)}"
    chart.figure.text(1 - 0.03 / width, 0.03 / height, note, ha="right", size=8, color="#666666")
    svg = style.render(chart.figure, "svg")
    chart.figure.set_layout_engine(None)  # it is laid out now, and doing that again takes long
    files = (svg, style.render(chart.figure, "png"), to_csv(chart.data.assign(network=network)))
    for kind, data in zip(KINDS, files, strict=True):
        folder.write(f"figures/{chart.name}.{kind}", data)
    source = "data:image/svg+xml;base64," + base64.b64encode(svg).decode()
    return {"name": chart.name, "title": chart.title, "caption": chart.caption, "source": source}
