"""The strengthen command, on Ray."""

import pandas as pd
import pytest

from pipeline import InputError, choose_upgrades, load_network
from pipeline.cli.strengthening import run_strengthen
from pipeline.store.folder import Folder
from pipeline.store.lock import exclusive
from pipeline.store.losses import LossStore, stored_record
from pipeline.strengthening.recovery import Loss
from pipeline.tabular.spreadsheet import to_csv
from tests.support.commands import background, command, kill, run, sweep, wait_until
from tests.support.strengthening import table, town_files, upgrade

NAME = "<b>=brace</b>"


@pytest.fixture
def county(tmp_path):
    """Every node of a small synthetic county is a candidate."""
    files = tmp_path / "net"
    run("export", "network.size=0.3", "network.value=none", output=files)
    rows = pd.read_csv(files / "upgrades.csv", dtype=str).dropna(subset="node")
    rows.assign(cost=1, failure_factor=0.2).to_csv(files / "upgrades.csv", index=False)
    named = ("network=files", f"network.path={files}", f"upgrades={files}/upgrades.csv")
    return files, (*named, "budget=[2,5]", "magnitudes=[9]", "scenarios=30", "effort=0.1")


@pytest.mark.slow
def test_a_killed_study_resumes_to_the_result_of_any_number_of_cores(county, tmp_path):
    (files, settings), output = county, tmp_path / "run"
    with background(command("strengthen", *settings, "ray.num_cpus=1", output=output)) as process:
        wait_until(lambda: len(list(output.glob("shards/losses/[!.]*"))) >= 2)
        kill(process)
    first, *_ = sorted(output.glob("shards/losses/[!.]*"))
    first.write_bytes(first.read_bytes()[:-40])
    told = run("strengthen", *settings, "ray.num_cpus=2", "report=false", output=output).stderr
    assert " 0 recoveries already" not in told and "is damaged or of another study" in told
    expected = choose_upgrades(
        load_network("files", files, value="auto"),
        files / "upgrades.csv",
        [2, 5],
        magnitudes=[9],
        scenarios=30,
        settings={"effort": 0.1},
    )
    for name, frame in expected.items():
        assert (output / f"tables/{name}.csv").read_bytes() == to_csv(frame)
    again = run("strengthen", *settings, "report=false", output=output).stderr
    assert "computed so far" not in again
    assert (
        "holds a study with other"
        in run("strengthen", *settings, "seed=1", output=output, status=2).stderr
    )
    sweep("scenarios=1", output=output, status=2)


@pytest.mark.slow
@pytest.mark.parametrize("is_ranking", [False, True])
def test_the_report_is_one_offline_page_in_which_names_stay_text(tmp_path, is_ranking):
    settings = ["network=files", f"network.path={town_files(tmp_path)}", "magnitudes=[7]"]
    rows = (
        upgrade(NAME, 6, failure_factor=0),
        upgrade("fuel", 4, "water", node="pump", backup="power"),
    )
    table(*rows).to_csv(tmp_path / "upgrades.csv", index=False)
    if not is_ranking:
        settings += [f"upgrades={tmp_path}/upgrades.csv", "budget={water:4e0,power:2}"]
    said = run("strengthen", *settings, "rates={7:1e-1}", output=tmp_path / "run").stdout
    page = (tmp_path / "run/report.html").read_text()
    assert "://" not in page and "Events a year: 0.1 at Mw 7" in page
    if is_ranking:
        assert "  power node sub: " in said and "The components that matter most" in page
    else:
        assert NAME in said and NAME not in page and "&lt;b&gt;=brace" in page
        assert "water pays" in said and "power receives" in page and "fuel is unlimited" in page


@pytest.mark.parametrize(
    ("setting", "message"),
    [("time_limit=3", "not for strengthen"), ("repair=paying", "whole recovery")],
)
def test_settings_of_other_commands_are_refused(setting, message):
    with pytest.raises(InputError, match=message):
        run_strengthen(["network=example", setting])


def test_stored_losses_read_back_only_for_their_own_study(tmp_path):
    folder, losses = (
        Folder.at(str(tmp_path)),
        {b"key": Loss((1.5, 2.0), (0.0, 3.0), 4.0, 0, (7, 2))},
    )
    with exclusive(folder) as token:
        store = LossStore(folder, token, {"seed": 0})
        store.write_record({})
        store.add(losses.items())
        store.flush()
        assert store.read() == losses
        assert LossStore(folder, token, {"seed": 1}).read() == {}
    with pytest.raises(InputError, match="seed was 0, and is now 1"):
        stored_record(folder, {"seed": 1})
