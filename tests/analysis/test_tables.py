"""The tables, against the same statistics worked out from the shards with pandas and scipy."""

import shutil

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from pipeline import aggregate
from pipeline.analysis import sample
from pipeline.analysis.claims import verdict
from pipeline.analysis.stats import wilson
from tests.support.runs import make_run

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("tables")]


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    settings = ("experiment=levers", "network.size=0.25", "magnitudes=[7,8,9]", "scenarios=30")
    return make_run(tmp_path_factory.mktemp("levers"), *settings)


def table(run, name):
    return pd.read_parquet(run / "tables" / f"{name}.parquet")


def shard(run, name, **where):
    frame = pd.read_parquet(run / "shards" / name)
    for column, value in {"magnitude": 9, **where}.items():
        frame = frame[frame[column] == value]
    return frame


def row(run, name, **where):
    frame = table(run, name)
    for column, value in {"magnitude": 9, **where}.items():
        frame = frame[(frame[column] == value).fillna(False)]
    assert len(frame) == 1
    return frame.iloc[0]


def test_poa_is_a_ratio_of_means_with_a_paired_interval(run):
    pair = [shard(run, "outcomes", method=m).cost.to_numpy() for m in ("infoshare", "td_indp")]
    found = row(run, "poa", method="infoshare")
    assert found.poa == pytest.approx(pair[0].mean() / pair[1].mean())
    interval = stats.bootstrap(
        pair, lambda a, b: a.mean() / b.mean(), paired=True, method="percentile", random_state=0
    ).confidence_interval
    assert (found.ci_low, found.ci_high) == pytest.approx(
        interval, abs=(interval[1] - interval[0]) / 15
    )
    central = shard(run, "outcomes", method="td_indp").query("scenario < 1")  # the certified one
    assert found.gap_scenarios == len(central)
    assert found.mean_gap == pytest.approx(1 - central.lower_bound.sum() / central.cost.sum())
    assert (table(run, "poa").poa >= 1).all()


def test_fairness(run):
    costs = shard(run, "steps", method="inrg_br", layer="water").groupby("ordering").cost.sum()
    found = row(run, "fairness", method="inrg_br", ordering="power>water", player="water").fairness
    assert found == pytest.approx(1 - costs["power>water"] / costs["random"]) and found != 0


@pytest.mark.parametrize(("count", "total"), [(0, 10), (3, 40), (1, 1)])
def test_wilson(count, total):
    expected = stats.binomtest(count, total).proportion_ci(method="wilson")
    assert wilson(count, total) == pytest.approx(expected)


def test_service_and_recovery_time(run):
    steps = shard(run, "steps", method="infoshare")
    by_step = steps.groupby(["scenario", "step"]).demand_served
    median = by_step.mean().unstack().ffill(axis=1)[3].quantile(0.5, interpolation="lower")
    assert row(run, "service", method="infoshare", step=3).p50 == pytest.approx(median, abs=0.0025)
    reached = (
        by_step.min().reset_index().query("demand_served >= 0.9").groupby("scenario").step.min()
    )
    found = row(run, "recovery_time", method="infoshare", level="90")
    assert found.steps == pytest.approx(reached.mean())


def test_the_decomposition_adds_up(run):
    mean = shard(run, "outcomes").fillna({"ordering": "random"}).query("ordering == 'random'")
    mean = mean.groupby("method").cost.mean()
    parts = table(run, "decomposition")
    assert parts.groupby("magnitude").share.sum().tolist() == pytest.approx([1, 1, 1])
    expected = (mean.cooperative - mean.td_indp) / (mean.inrg_br - mean.td_indp)
    assert row(run, "decomposition", part="not_pooling_crews").share == pytest.approx(expected)
    best = row(run, "remedies", rank=1)
    assert (best.method, best.saving) == (
        mean.idxmin(),
        pytest.approx(1 - mean.min() / mean.inrg_br),
    )


def test_who_gains_from_incentives(run):
    before = shard(run, "steps", method="inrg_br", ordering="random", layer="water").cost.sum()
    after = shard(run, "steps", method="incentive:1", layer="water").sum(numeric_only=True)
    found = row(run, "incentives", alpha=1, player="water")
    assert after.owed > 0
    assert found.gain_regulator == pytest.approx(1 - (after.cost - after.received) / before)
    assert found.gain_beneficiaries == pytest.approx(found.gain_regulator - after.owed / before)


def test_claims_are_computed_from_the_tables(run):
    poa = table(run, "poa").fillna({"ordering": "random"}).query("ordering == 'random'")
    poa = poa.pivot(index="magnitude", columns="method", values="poa")
    claims = table(run, "claims").set_index("claim")
    gap = poa.inrg_br - poa.infoshare
    assert claims.index.tolist() == list(range(1, 11))
    assert claims.statistic[7] == pytest.approx(gap.mean())
    assert claims.statistic[8] == pytest.approx(np.polyfit(gap.index, gap, 1)[0])
    fairness = table(run, "fairness").query("method == 'inrg_br'")
    follows = [r.ordering.endswith(r.player) for r in fairness.itertuples()]
    assert claims.statistic[4] == pytest.approx(fairness.fairness[follows].mean())
    assert (claims.verdict[7], claims.verdict[2]) == ("supported", "inconclusive")


@pytest.mark.parametrize(
    ("interval", "side", "expected"),
    [
        ((1, 2), 1, "supported"),
        ((1, 2), -1, "contradicted"),
        ((-2, -1), -1, "supported"),
        ((-1, 2), 1, "inconclusive"),
        ((0, 0), 1, "inconclusive"),
    ],
)
def test_verdicts(interval, side, expected):
    assert verdict(*interval, side, 0) == expected


def test_reading_in_small_chunks_gives_the_same_tables(run, tmp_path, monkeypatch):
    monkeypatch.setattr(sample, "CHUNK", 11)
    copy = shutil.copytree(run, tmp_path / "run")
    aggregate.main([f"output={copy}", "report=false"])
    for path in (run / "tables").glob("*.parquet"):
        pd.testing.assert_frame_equal(table(copy, path.stem), table(run, path.stem))


def test_a_subset_of_methods_leaves_no_stale_table(run, tmp_path):
    copy = shutil.copytree(run, tmp_path / "run")
    aggregate.main([f"output={copy}", "methods=[inrg_bi]"])
    assert table(copy, "poa").empty and set(table(copy, "fairness").method) == {"inrg_bi"}
    assert not (copy / "tables/decomposition.csv").exists()
    assert set(table(copy, "claims").verdict) == {"inconclusive"}
    assert "Not measured" in (copy / "report.html").read_text()
