"""The report's opening, in plain words."""

from __future__ import annotations

from collections.abc import Iterator

import pandas as pd

from pipeline.analysis.tables import Tables
from pipeline.core.messages import counted
from pipeline.engines.plan_request import MEANINGLESS, WEAK
from pipeline.methods import method_title
from pipeline.report.style import amount, magnitude_label, main_arms
from pipeline.store.manifest import Manifest

RANKED = (
    "They come first. Costs in cost units, the price of anarchy and the proven gap include that "
    "priority, and so mostly measure the sites' outage. Sums of money do not include it."
)


def _span(values: pd.Series, form: str) -> str:
    low, high = format(values.min(), form), format(values.max(), form)
    return low if low == high else f"{low} to {high}"


def _hazard_of_format_1(manifest: Manifest) -> str:
    if manifest.identity["damage content"]:
        return "No hazard model: the damage is as given."
    return (
        "Independent failures, by listed probabilities or by the illustrative model. Left out: "
        "correlated shaking, liquefaction and aftershocks."
    )


def _outage(table: pd.DataFrame) -> str:
    """Of the first method, and of the one under which most is lost, at the greatest magnitude."""
    rows = main_arms(table)
    rows = list(rows.groupby("magnitude", dropna=False))[-1][1]
    parts = []
    for layer, own in rows.groupby("layer", sort=False):
        shown = own.loc[list(dict.fromkeys([own.index[0], own.outage.idxmax()]))].itertuples()
        amounts = (f"{amount(r.outage)} {r.unit} under {method_title(r.method)}" for r in shown)
        parts.append(f"{layer} {' and '.join(amounts)}")
    damage = magnitude_label(rows.magnitude.iloc[0])
    return f"Not delivered on average, at {damage}: {'; '.join(parts)}."


def opening(manifest: Manifest, tables: Tables) -> Iterator[tuple[str, str]]:
    """Headings, each with its sentences."""
    network = manifest.network
    count = tables["coverage"].sum(numeric_only=True)
    crews = zip(network["layers"], network["crews"], strict=True)
    layers = ", ".join(f"{layer} ({counted(n, 'crew')})" for layer, n in crews)
    yield "Network", f"{network['name']}, with the layers {layers}. {network['credit']}"

    if "model" in network:
        yield "Model", network["model"]
    if valuation := network.get("valuation"):
        yield "Values", valuation
    if network.get("ranks_sites"):
        yield "Critical sites", RANKED
    yield "Hazard", network.get("hazard") or _hazard_of_format_1(manifest)
    if manifest.step:
        yield "Time", f"A step is {manifest.step}."

    text = (
        f"{count.finished:,.0f} of {count.requested:,.0f} finished, and {count.failed:,.0f} failed."
    )
    if count.not_run:
        text += f" Not yet run: {count.not_run:,.0f}."
    if count.finished < count.requested:
        text += " Everything below leaves out those that did not finish."
    yield "Scenarios", text
    if "outage" in tables:
        yield "Outage", _outage(tables["outage"])

    if len(tables["poa"]):
        methods = main_arms(tables["poa"]).groupby("method", sort=False)
        parts = [f"{method_title(method)} {_span(rows.poa - 1, '.1%')}" for method, rows in methods]
        across = ", depending on the magnitude" if tables["poa"].magnitude.nunique() > 1 else ""
        text = f"On average, recovery costs more than under one central planner{across}: "
        text += f"{'; '.join(parts)}."
    else:
        text = "Not measured: that takes td-INDP and another method."
    if len(network["layers"]) == 1:
        text += (
            " With one layer there is nobody to play against, so this is the cost of short sight."
        )
    yield "What decentralization costs", text

    if (proof := tables.get("proof")) is None:
        text = "No central plan was bounded in this run. The setting certify asks for that."
    else:
        parts = [
            ("too wide to state" if row.mean_gap > MEANINGLESS else f"{row.mean_gap:.2%}")
            + f" at {magnitude_label(row.magnitude)} ({counted(row.bounded, 'scenario')})"
            for row in proof.itertuples()
        ]
        text = (
            "In the certified scenarios, the central plans' proven gap to the optimum is "
            f"{', '.join(parts)}. Proven optimal: {proof.optimal.sum():,} of "
            f"{proof.bounded.sum():,}. A better central plan would only make "
            "decentralization dearer."
        )
        if proof.mean_gap.max() > WEAK:
            text += " So wide a gap means little: the plans may be far nearer the optimum."
    yield "How good the benchmark is", text
