"""The two promises, for the release of commit 01942d4."""

import json
import runpy
import shutil
from pathlib import Path

import duckdb
import pandas as pd
import pytest

from pipeline import InputError, aggregate, open_run
from pipeline import sweep as sweep_module
from pipeline.config.compose import read_settings
from pipeline.run.resume import follow_stored_run
from pipeline.store.schemas import SCHEMAS
from tests.support.commands import batches, manifest, shards, sweep

HERE = Path(__file__).parent
STORED = HERE / "format-1"
ITS_COMMAND = ("network.size=0.1", "magnitudes=[9]", "report=false")
SETTINGS = """
    experiment=levers magnitudes=[7,8] scenarios=3 seed=2 methods=[td_indp,inrg_br] certify=all
    horizon=9 only=7:1 network=files network.path=net network.layers=[water,power]
    network.crews={water:2} network.dependency_rule=all network.cyber=true network.seed=1
    network.size=2 damage.path=damage.csv damage.probabilities=p.csv damage.model=hazard
    hazard.epicentre=[1,2] files.encoding=cp1250 files.decimal=comma engine=milp solver=highs
    effort=2 td_indp.window=3 milp.node_limit=9 infoshare.start=pessimistic infoshare.rounds=2
    inrg.orderings=[random,power>water] inrg.settle=own_move incentive.shares=[0.5] output=out
    report=false ray.address=auto ray.num_cpus=1 batch_size=2
"""


@pytest.fixture
def run(tmp_path):
    return shutil.copytree(STORED, tmp_path / "run")


def test_its_program_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert runpy.run_path(str(HERE / "program_1.py"))["FINISHED"]


@pytest.mark.slow
@pytest.mark.parametrize("setting", SETTINGS.split())
def test_each_of_its_settings_still_has_an_effect(setting, default_settings):
    assert read_settings([setting]) != default_settings


def test_its_run_opens_whole_and_unchanged(run):
    opened = open_run(run)
    for table in SCHEMAS:
        stored = pd.read_parquet(STORED / "shards" / table)
        pd.testing.assert_frame_equal(getattr(opened, table)[stored.columns], stored)
    assert opened.repairs.start.equals(opened.repairs.step)
    assert aggregate.main([f"output={run}", "report=false"]) == 0
    costs = pd.read_parquet(run / "tables/costs.parquet").query("method == 'td_indp'")
    mean = opened.outcomes.query("method == 'td_indp'").cost.mean()
    assert costs.cost.tolist() == pytest.approx([mean])
    assert manifest(run)["format_version"] == 1


@pytest.mark.slow
@pytest.mark.parametrize("lost_manifest", [False, True])
def test_its_command_resumes_it(run, lost_manifest):
    if lost_manifest:
        (run / "manifest.json").unlink()
    with pytest.raises(InputError, match="other settings"):
        sweep_module.main([*ITS_COMMAND, "scenarios=2", "seed=5", f"output={run}"])
    assert sweep_module.main([*ITS_COMMAND, "scenarios=2", f"output={run}"]) == 0
    assert [b.read_bytes() for b in batches(run)] == [b.read_bytes() for b in batches(STORED)]


@pytest.mark.slow
def test_its_run_is_extended_and_each_folder_stays_one_table(run):
    sweep(*ITS_COMMAND, "scenarios=3", "report=true", output=run)
    assert manifest(run)["done"] == {"9.0": [[0, 2]]} and (run / "report.html").is_file()
    for table, schema in SCHEMAS.items():
        before, after = shards(STORED, table), shards(run, table)
        kept = after[after.scenario < 2][before.columns].sort_values(list(before.columns))
        pd.testing.assert_frame_equal(kept.reset_index(drop=True), before)
        by_duckdb = duckdb.read_parquet(f"{run}/shards/{table}/*.parquet")
        assert by_duckdb.columns == schema.names and len(by_duckdb) == len(after) > len(before)


def test_its_shelby_runs_go_on_with_the_gamma_reading(run, caplog):
    stored = manifest(run)
    stored["identity"]["network.name"] = "shelby"
    (run / "manifest.json").write_text(json.dumps(stored))
    for more, reading in (([], "gamma"), (["network.dependencies=paper"], "paper")):
        arguments = ["network=shelby", f"output={run}", *more]
        settings = read_settings(arguments)
        follow_stored_run(settings, arguments)
        assert settings.network.dependencies == reading
    assert caplog.text.count("network.dependencies=gamma") == 1


def test_its_command_finds_the_default_folder_that_it_made(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(STORED, folder := tmp_path / "outputs/synthetic-quick-f5635d")
    assert sweep_module.main([*ITS_COMMAND, "scenarios=2"]) == 0
    assert list(folder.parent.iterdir()) == [folder] and (folder / "tables/poa.csv").is_file()
