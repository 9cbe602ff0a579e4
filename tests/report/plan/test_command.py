"""The plan command, and the files that it saves."""

import json
import re
import shlex
import shutil
import signal
import sys

import pandas as pd
import pytest

from pipeline import InputWarning, load_network, plan, sample_damage, solve
from tests.support.commands import ROOT, background, command, execute
from tests.support.files import DAMAGE, LINKS, NODES, write_network
from tests.support.planning import fill_in

FILES = ("network=files", "network.path=net", "damage.path=damage.csv", "output=out")


@pytest.fixture
def make_plan(tmp_path, monkeypatch, capsys):
    def make(*settings, damage=DAMAGE, **tables):
        monkeypatch.chdir(tmp_path)
        write_network(tmp_path / "net", **tables)
        (tmp_path / "damage.csv").write_text(damage)
        assert plan.main([*FILES, "solver=highs", *settings]) == 0
        return capsys.readouterr().out, pd.read_csv("out/schedule.csv", dtype={"node": str})

    return make


@pytest.mark.slow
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
    for text in ("90%      at step 2", "Proven gap: 0.00% (optimal)", "Going it alone"):
        assert text in result.stdout
    assert (tmp_path / "out/schedule.png").read_bytes().startswith(b"\x89PNG")


def test_crews_can_stay_in_their_utility_and_either_plan_prices_the_other(make_plan):
    def cost(label, text):
        return re.search(rf"(?m)^  {label}.* ([\d,]+)( +[-+][\d.]+%)?$", text)[1]

    damage = "layer,node\nwater,7\nwater,8\nwater,Süd pump\n"
    pooled, anywhere = make_plan(damage=damage)
    own, at_home = make_plan("pooled=false", damage=damage)
    assert set(anywhere.crew) == {"water crew 1", "power crew 1"}
    assert set(at_home.crew) == {"water crew 1"} and "0.00% (optimal)" in own
    assert cost("Own crews only", pooled) == cost("This plan", own)
    assert cost("Crews lent", own) == cost("This plan", pooled) != cost("This plan", own)


def test_everything_is_repaired_unless_only_what_pays_is_asked_for(make_plan):
    links = LINKS + "water,Süd pump,8,,9,100,no\n"  # closes a loop
    damage = "layer,node,source,target\nwater,,Süd pump,8\npower,7,,\n"
    text, schedule = make_plan(damage=damage, links=links)
    assert len(schedule) == 2 and "Left out" not in text
    text, schedule = make_plan("repair=paying", damage=damage, links=links)
    assert len(schedule) == 1 and re.search("Left out, as they would not pay.*Süd pump", text)


def test_leaving_demand_unserved_for_good_is_warned_of(make_plan):
    with pytest.warns(InputWarning, match="leaves 36% of water's demand unserved for good"):
        make_plan("repair=paying", damage="layer,node,repair_cost\nwater,8,1e12\n")


def test_planning_again_keeps_crews_where_they_are(make_plan):
    damage = (
        "layer,node,status,time_left,crew,duration\n"
        "water,8,under way,3 days,power crew 1,\n"
        "water,7,done,,,\n"
        "power,7,damaged,,,2 days\n"
        "power,plant,damaged,,,1 day\n"
    )
    said, schedule = make_plan("step=12 hours", damage=damage)
    kept = schedule[schedule.crew == "power crew 1"]
    assert kept[["node", "start_day", "day", "under_way"]].values.tolist() == [["8", 0, 3, True]]
    assert sorted(schedule.layer) == ["power", "power", "water"] and "(under way)" in said
    assert re.search(r"power +0% +90% +in 3 days\n", said)


def test_work_orders_and_geojson_hold_the_schedule_and_names_stay_text(make_plan, tmp_path):
    nodes = NODES.replace("x,y", "longitude,latitude")
    _, schedule = make_plan(nodes=nodes)
    sheets = pd.read_excel(tmp_path / "out/work-orders.xlsx", sheet_name=None, engine="calamine")
    assert set(sheets) == {"all crews", "water crew 1", "power crew 1"}
    for crew, rows in schedule.groupby("crew"):
        assert sheets[crew]["last step"].tolist() == rows.step.tolist()
    features = json.loads((tmp_path / "out/plan.geojson").read_text())["features"]
    shapes = {str(f["geometry"]["coordinates"]): f["properties"]["step"] for f in features}
    assert shapes == {"[3.0, 1.0]": 1, "[2.0, 2.0]": 1, "[[3.0, 1.0], [4.0, 4.0]]": 2}

    links = "layer,source,target\npower,plant,=1+1\npower,plant,7\nwater,7,8\n"
    make_plan(
        nodes=NODES.replace("plant,20", "plant,21") + "power,=1+1,-1,5,3,3\n",
        links=links,
        damage="layer,node\npower,=1+1\n",
    )
    assert pd.read_excel(tmp_path / "out/work-orders.xlsx", engine="calamine").node.tolist() == [
        "=1+1"
    ]
    assert not (tmp_path / "out/plan.geojson").exists()


def test_a_deadline_gives_a_whole_plan_a_true_bound_and_a_warning():
    scenario = sample_damage(load_network(), 8, 1)
    with pytest.warns(InputWarning, match="repeat"):
        hurried = solve(scenario, "td_indp", certify=True, time_limit=0.001)
    best = solve(scenario, "td_indp").outcomes.cost[0]
    assert hurried.outcomes.lower_bound[0] <= best <= hurried.outcomes.cost[0] * 1.001
    assert hurried.steps.demand_served.tail(2).min() > 0.9


@pytest.mark.slow
def test_ctrl_c_saves_the_best_plan_so_far(tmp_path):
    words = command("plan", "only=9:0", "effort=1000", "solver=highs", output=tmp_path)
    with background(words) as planner:
        assert any("InfoShare" in line for line in planner.stderr)
        planner.send_signal(signal.SIGINT)
        assert planner.wait(100) == 130
        assert "best plan so far is saved" in planner.stderr.read()
    assert len(pd.read_csv(tmp_path / "schedule.csv")) > 20


@pytest.mark.slow
def test_the_tutorials_commands_run_as_documented(tmp_path):
    """With fewer scenarios; the step by hand is made as the text describes it."""
    shutil.copytree(ROOT / "docs", tmp_path / "docs")
    text = (ROOT / "docs/tutorial.md").read_text().replace("\\\n", " ")
    export, today, tomorrow, study, retrofit = re.findall(r"(?m)^uv run (recovery-games .*)$", text)

    def follow(line):
        return execute(shlex.split(line), cwd=tmp_path).stdout

    follow(export)
    said, shown = follow(today), re.findall(r"(?s)```text\n(.*?)```", text)
    assert all(line in said for line in shown[0].splitlines())
    filled = {"2": "done", "P2": "done", "Booster": "under way"}
    cells = {name: {"status": status} for name, status in filled.items()}
    cells["P4"] = {"repair": "water pipe P4", "duration (days)": 0.5}
    fill_in(tmp_path / "outputs/monday/work-orders.xlsx", "all crews", cells)
    said = follow(tomorrow)
    assert all(line in said for line in shown[1].splitlines())
    assert "Price of anarchy" in follow(f"{study} scenarios=1 magnitudes=[8]")
    page = (tmp_path / "outputs/study/report.html").read_text()
    assert "Mean cost in money" in page and "$6,500 per MWh" in page
    assert "MWh under td-INDP" in page and "(1 scenario)" in page and "1 scenarios" not in page
    said = follow(retrofit)
    assert all(line in said for line in shown[2].splitlines())
