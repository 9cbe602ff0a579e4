import shutil

import pandas as pd
import pytest

from pipeline import InputError
from pipeline.analysis.agreement import compare
from pipeline.config.compose import read_settings
from pipeline.run.study import Study
from pipeline.store.folder import Folder
from pipeline.store.identity import differences
from pipeline.store.manifest import open_manifest
from tests.support.commands import ROOT, batches, run
from tests.support.runs import make_run

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("compare")]
STUDY = ("network.size=0.2", "magnitudes=[9]", "scenarios=60")


@pytest.fixture(scope="module")
def base(tmp_path_factory):
    return make_run(tmp_path_factory.mktemp("base"), *STUDY)


def verdict(a, b):
    return compare(Folder.at(str(a)), Folder.at(str(b)))


def scale_poa(folder, factor):
    table = pd.read_csv(folder / "tables/poa.csv")
    table[["poa", "ci_low", "ci_high"]] *= factor
    table.to_csv(folder / "tables/poa.csv", index=False)


def test_the_same_settings_must_agree_exactly(base, tmp_path):
    again = make_run(tmp_path, *STUDY)
    assert (verdict(base, again).agree, verdict(base, again).mode) == (True, "exact")
    scale_poa(again, 1 + 1e-7)
    assert "poa 9.0 infoshare" in run("compare", base, again, status=1).stdout


@pytest.mark.parametrize("change", ["seed=1", "scenarios=25"])
def test_another_seed_or_size_must_agree_within_the_intervals(base, tmp_path, change):
    other = make_run(tmp_path, *STUDY, change)
    assert (verdict(base, other).agree, verdict(base, other).mode) == (True, "intervals")
    scale_poa(other, 1.5)
    assert not verdict(base, other).agree


def test_another_model_does_not_agree(base, tmp_path):
    other = make_run(tmp_path, *STUDY, "scenarios=5", "infoshare.rounds=2")
    assert "infoshare.rounds was 6, and is now 2" in verdict(base, other).differences


def test_lost_shards_and_missing_tables_do_not_pass(base, tmp_path):
    copy = shutil.copytree(base, tmp_path / "run")
    batches(copy)[0].unlink()
    assert not verdict(base, copy).agree
    (copy / "tables/costs.csv").unlink()
    with pytest.raises(InputError, match=r"pipeline\.aggregate"):
        verdict(base, copy)


@pytest.mark.parametrize("experiment", ["paper", "authors"])
def test_the_expected_tables_are_those_of_todays_studies(shared, experiment):
    where = ["network=shelby", f"network.path={shared}/data/shelby"]
    study = Study(read_settings([f"experiment={experiment}", *where]))
    expected = ROOT / f"expected/shelby-{experiment}"
    stored = open_manifest(Folder.at(str(expected)))
    assert differences(stored.identity, study.identity()) == {}
    assert stored.requested_counts() == dict.fromkeys((6, 7, 8, 9), 1000)
    assert verdict(expected, expected).rows_compared > 50
