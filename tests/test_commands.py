import re
import shlex
import shutil
import sys
from dataclasses import asdict

import pandas as pd
import pytest

from pipeline import InputError, sweep
from pipeline.config.compose import read_settings
from pipeline.config.settings import flatten
from pipeline.run import sweeper
from tests.support.commands import ROOT, execute, run
from tests.support.files import DAMAGE, write_network


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("scenarois=2", "Did you mean 'scenarios'"),
        ("+typo=2", "no setting 'typo'"),
        ("scenarios=many", "scenarios=many cannot be read"),
        ("scenarios=0", "out of range"),
        ("magnitudes=7", "magnitudes=7 cannot be read"),
        ("magnitudes=[nan]", "out of range"),
        ("network=atlantis", "Choose from example, files"),
        ("network=files", "needs network.path"),
        ("methods=[td_indp,guess]", "methods=guess"),
        ("certify=some", "whole number, or all"),
        ("td_indp.window=3", "needs engine=milp"),
        ("network.crews={gas:2}", "no layer 'gas'"),
        ("network.crews=0", "network.crews"),
        ("network.layers=[water]", "at least two"),
        ("inrg.orderings=[water>water]", "every layer once"),
        ("network.size=3 network.crews=9 magnitudes=[9]", "subgames"),
        ("network=files network.path=net damage.path=damage.csv", "row 5, column node"),
        ("network=files network.path=net magnitudes=[6.5]", "no failure probabilities for 6.5"),
        ("output=gs://bucket", "not supported"),
    ],
)
def test_bad_input_is_refused_before_ray_starts(arguments, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sweeper, "ray_session", lambda *_: pytest.fail("Ray was started"))
    write_network(tmp_path / "net", probabilities="layer,node,magnitude,probability\nwater,7,6,1\n")
    (tmp_path / "damage.csv").write_text(DAMAGE + "x,water,99,,\n")
    with pytest.raises(InputError, match=message):
        sweep.main(arguments.split())
    assert not (tmp_path / "outputs").exists()


def test_a_refusal_is_one_line_and_a_non_zero_exit(tmp_path):
    result = run("sweep", "typo=1", status=2, cwd=tmp_path)
    assert result.stderr.startswith("error: There is no setting") and result.stderr.count("\n") == 1


def test_paths_are_taken_as_typed():
    path = "my runs/${oc.env:HOME}, [1]=é"
    assert read_settings([f"output={path}"]).output == path


def test_every_setting_is_documented():
    text = (ROOT / "docs/settings.md").read_text()
    names = set(dict(flatten(asdict(read_settings([]))))) - {"experiment_name", "network.name"}
    assert [name for name in names if f"`{name}`" not in text] == []


def test_plan_gives_a_schedule_without_ray(tmp_path):
    write_network(tmp_path / "net")
    (tmp_path / "damage.csv").write_text(DAMAGE)
    words = [sys.executable, "-X", "importtime", "-m", "pipeline.plan", "network=files"]
    result = execute(
        [*words, "network.path=net", "damage.path=damage.csv", "output=out"], cwd=tmp_path
    )
    assert not re.search(r"\|\s+ray$", result.stderr, re.MULTILINE)
    # Water's pump needs power's node 7, so both nodes come before the link to the smaller town.
    schedule = pd.read_csv(tmp_path / "out/schedule.csv", dtype=str).fillna("")
    assert schedule[["step", "crew", "node", "link"]].to_numpy().tolist() == [
        ["1", "water crew 1", "7", ""],
        ["1", "power crew 1", "7", ""],
        ["2", "water crew 1", "", "7-8"],
    ]
    for text in ("90% of normal: step 2", "Proven gap: 0.00% (optimal)", "Going it alone"):
        assert text in result.stdout
    assert (tmp_path / "out/schedule.png").read_bytes().startswith(b"\x89PNG")


def test_the_commands_for_ones_own_network_run_as_documented(tmp_path):
    text = (ROOT / "docs/inputs.md").read_text()
    (tmp_path / "damage.csv").write_text(re.search(r"```csv\n(.*?)```", text, re.DOTALL)[1])
    lines = re.findall(r"^uv run python (-m pipeline\.(?:export|plan) .*)$", text, re.MULTILINE)
    outputs = [execute([sys.executable, *shlex.split(line)], cwd=tmp_path).stdout for line in lines]
    assert len(outputs) == 2 and "synthetic" in outputs[1] and "Saved schedule.csv" in outputs[1]


def test_the_wheel_carries_its_settings_and_report(tmp_path):
    execute([sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path], cwd=ROOT)
    shutil.unpack_archive(next(tmp_path.glob("*.whl")), tmp_path / "site", "zip")
    code = "import pipeline.config.settings as s; print(s.CONF, s.read_settings([]).scenarios)"
    printed = execute([sys.executable, "-c", code], cwd=tmp_path / "site").stdout
    assert printed == f"{tmp_path.resolve()}/site/pipeline/conf 10\n"
    assert (tmp_path / "site/pipeline/report/report.html.j2").is_file()
