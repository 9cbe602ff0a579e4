import pandas as pd
import pytest

from pipeline import InputError
from pipeline import sweep as sweep_module
from pipeline.config.grid import expand
from pipeline.run import sweeper
from tests.support.commands import SMALL, assert_same_results, sweep


@pytest.mark.slow
def test_a_grid_runs_every_combination_despite_a_bad_one_and_resumes(undisturbed, tmp_path):
    grid = ("-m", *SMALL, "network.crews=1,2,0", "seed=0,1", "report=true")
    result = sweep(*grid, output=tmp_path, status=1)
    assert "96 scenarios to run, 0 already in 4 runs" in result.stderr
    assert result.stderr.count("is missing or incomplete") == 2

    poa = pd.read_parquet(tmp_path / "tables/poa.parquet")
    cells = poa[["network.crews", "seed"]].astype(int).drop_duplicates()
    assert cells.values.tolist() == [[1, 0], [1, 1], [2, 0], [2, 1]]
    assert_same_results(tmp_path / "network.crews-1_seed-0", undisturbed)
    figures = " ".join(path.name for path in tmp_path.glob("figures/*.svg"))
    assert "crews" in figures and "seed" in figures and (tmp_path / "report.html").is_file()

    again = sweep("-m", *SMALL, "network.crews=1,2", "seed=0,1", output=tmp_path)
    assert "0 scenarios to run, 96 already" in again.stderr


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("-m seed=range(0,1000000000000)", "limit"),
        ("-m seed=range(0,30) network.seed=range(0,30)", "limit"),
        ("-m scenarios=2000000 seed=0,1,2", "limit"),
        ("-m seed=range(a)", r"Write range\(3\)"),
        ("-m effort=range(0,1,0.0)", r"Write range\(3\)"),
        ("-m sede=0,1", "no setting 'sede'"),
        ("seed=0,1", "-m|--multirun"),
    ],
)
def test_a_bad_grid_is_refused_before_any_work(arguments, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sweeper, "ray_session", lambda *_: pytest.fail("Ray was started"))
    with pytest.raises(InputError, match=message):
        sweep_module.main(arguments.split())
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize(
    ("text", "values"),
    [("range(3)", [0, 1, 2]), ("range(0,1,0.25)", [0, 0.25, 0.5, 0.75]), ("range(4,0,-2)", [4, 2])],
)
def test_hydras_ranges_expand(text, values):
    assert [float(run.varied["effort"]) for run in expand([f"effort={text}"])] == values
