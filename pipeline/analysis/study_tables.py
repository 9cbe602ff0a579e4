"""The paper's statistics (sections 4.2 to 4.5). Each function gives one magnitude's rows."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from pipeline.analysis.sample import CENTRAL, Arm, Sample
from pipeline.analysis.stats import estimate, mean_interval, ratio, wilson
from pipeline.engines.base import PROVEN
from pipeline.methods import METHODS
from pipeline.methods.base import Crews
from pipeline.methods.orderings import RANDOM

Rows = Iterator[dict[str, Any]]


def rivals(sample: Sample) -> list[Arm]:
    """The arms that td-INDP is a benchmark for. One with extra crews may well beat it."""
    arms = [a for a in sample.arms if a != CENTRAL and METHODS[a.family].crews is not Crews.EXTRA]
    return arms if CENTRAL in sample.arms else []


def poa_of(sample: Sample, arm: Arm) -> np.ndarray:
    return ratio(sample.mean("cost", arm), sample.mean("cost", CENTRAL))


def saving(sample: Sample, base: Arm, arm: Arm, layer: str = "") -> np.ndarray:
    before = sample.mean("cost", base, layer)
    return ratio(before - sample.mean("cost", arm, layer), before, 0)


def fixed_orderings(sample: Sample, method: str) -> list[Arm]:
    arms = [arm for arm in sample.arms if arm.method == method and not arm.is_main]
    return arms if Arm(method, RANDOM) in sample.arms else []


def quotient(sample: Sample, quantity: str, top: str, bottom: str) -> np.ndarray | None:
    above, below = sample.arm(top), sample.arm(bottom)
    if above is None or below is None:
        return None
    return ratio(sample.mean(quantity, above), sample.mean(quantity, below))


def _counts(sample: Sample) -> dict[str, Any]:
    return {"scenarios": sample.count, "left_out": sample.left_out}


def poa(sample: Sample) -> Rows:
    proof = {
        "mean_gap": np.mean(sample.gaps) if sample.gaps else np.nan,
        "gap_scenarios": len(sample.gaps),
    }
    for arm in rivals(sample):
        yield sample.row(arm, **estimate("poa", poa_of(sample, arm)), **_counts(sample), **proof)


def proof(sample: Sample) -> Rows:
    if gaps := sample.gaps:
        optimal = sum(gap <= PROVEN for gap in gaps)
        yield sample.row(
            bounded=len(gaps), optimal=optimal, mean_gap=np.mean(gaps), worst_gap=max(gaps)
        )


def fairness(sample: Sample) -> Rows:
    for method in dict.fromkeys(arm.method for arm in sample.arms):
        for arm in fixed_orderings(sample, method):
            for layer in sample.layers:
                value = estimate("fairness", saving(sample, Arm(method, RANDOM), arm, layer))
                yield sample.row(arm, player=layer, **value, **_counts(sample))


def convergence(sample: Sample) -> Rows:
    for arm in sample.arms:
        if ("nonconverged", *arm, "") in sample.draws:
            stuck = round(sample.mean("nonconverged", arm)[0] * sample.count)
            low, high = wilson(stuck, sample.count)
            yield sample.row(
                method=arm.method,
                nonconverged=stuck,
                share=stuck / sample.count,
                ci_low=low,
                ci_high=high,
                mean_rounds=sample.mean("rounds", arm)[0],
                **_counts(sample),
            )


def costs(sample: Sample) -> Rows:
    for arm in sample.arms:
        yield sample.row(arm, **estimate("cost", sample.mean("cost", arm)), **_counts(sample))


def timing(sample: Sample) -> Rows:
    for arm in sample.arms:
        yield sample.row(arm, **estimate("seconds", sample.mean("seconds", arm)))


def time_ratio(sample: Sample) -> Rows:
    if (draws := quotient(sample, "seconds", "infoshare", "inrg_br")) is not None:
        yield sample.row(**estimate("ratio", draws))


def br_bi_ratio(sample: Sample) -> Rows:
    if (draws := quotient(sample, "cost", "inrg_br", "inrg_bi")) is not None:
        yield sample.row(**estimate("ratio", draws))


def cost_by_step(sample: Sample) -> Rows:
    assert sample.step_costs is not None
    by_layer = {layer: place for place, layer in enumerate(sample.layers)}
    by_arm = {arm: place for place, arm in enumerate(sample.arms)}
    keys = sorted(sample.step_costs.index, key=lambda k: (by_arm[k[:2]], by_layer[k[2]], k[3]))
    sums = sample.step_costs.loc[keys]
    columns = mean_interval(sums.cost, sums.squares, sample.count)
    for (*arm, layer, step), cost, low, high in zip(sums.index, *columns, strict=True):
        yield sample.row(
            Arm(*arm), layer=layer, step=step, cost=cost, ci_low=max(low, 0), ci_high=high
        )


def round_costs(sample: Sample) -> Rows:
    """Where InfoShare did not converge: each player's cost over its cost in the opening."""
    if not sample.disputes:
        return
    wide = pd.concat(sample.disputes).pivot(index=["layer", "scenario"], columns="round")["cost"]
    for layer in sample.layers:
        paths = wide.loc[layer].to_numpy()
        values = ratio(paths, paths[:, :1])
        columns = mean_interval(values.sum(axis=0), (values**2).sum(axis=0), len(values))
        for number, mean, low, high in zip(wide.columns, *columns, strict=True):
            yield sample.row(
                layer=layer,
                round=number,
                relative_cost=mean,
                ci_low=low,
                ci_high=high,
                scenarios=len(values),
            )
