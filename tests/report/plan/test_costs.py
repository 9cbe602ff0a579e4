"""What a plan and a study say in money, against figures worked out by hand."""

import pandas as pd
import pytest

from pipeline import open_run
from tests.support.commands import ROOT
from tests.support.files import folder_of
from tests.support.planning import run_plan
from tests.support.runs import make_run

TOWN = {
    "layers": "layer,crews,unit\npower,1,MW\nwater,1,L/s\n",
    "nodes": "layer,id,supply,critical\npower,g,10,\npower,a,-2,\npower,h,-1,yes\n"
    "water,w,200,\nwater,b,-100,\n",
    "links": "layer,id,source,target\npower,A,g,a\npower,H,g,h\nwater,B,w,b\n",
    "resources": "resource,amount\ncrane,1\n",
}
DAMAGE = (
    "layer,link,duration,repair_cost,needs crane\n"
    "power,A,1 day,20000,1\npower,H,1 day,5000,1\nwater,B,2 days,0,1\n"
)
# The hospital is back after one day, water after three, and the rest after four.
POWER, WATER, REPAIRS = (1 * 24 + 2 * 96) * 6500, 100 * 86.4 * 3 * 290, 25_000


def test_a_plan_gives_money_without_the_sites_priority(planner):
    plan = planner(DAMAGE, "step=1 day", **TOWN)
    assert plan.schedule.link.tolist() == ["H", "B", "A"]
    total = f"$8.95 million (${POWER + WATER + REPAIRS:,.0f})"
    parts = "Lost service: power $1.40 million, water $7.52 million. Repairs: $25,000."
    values = ("$6,500 per MWh, the default", "$290 per m³, the default")
    for text in (plan.said, (plan.folder / "plan.html").read_text()):
        assert all(words in text for words in (total, parts, "site-hours out", *values))
    row = next(line for line in plan.said.splitlines() if "This plan" in line)
    assert row.split()[-3:] == ["24", "$8.95", "million"]
    costs = pd.read_csv(plan.folder / "costs.csv").query("plan == 'This plan'")
    assert costs.money.tolist() == pytest.approx([POWER + REPAIRS, WATER])
    assert tuple(costs.value) == values


def test_without_values_a_plan_says_so_and_claims_no_optimum(planner):
    plan = planner(DAMAGE, "step=1 day", "network.value=none", **TOWN)
    assert "weighed in no common unit" in plan.said and "No gap is proven" in plan.said
    assert "$" not in plan.said and not (plan.folder / "costs.csv").exists()


@pytest.mark.slow
def test_a_study_reports_the_same_money(tmp_path):
    net = folder_of(tmp_path / "net", **{f"{name}_csv": text for name, text in TOWN.items()})
    (tmp_path / "damage.csv").write_text(DAMAGE)
    where = ("network=files", f"network.path={net}", f"damage.path={tmp_path / 'damage.csv'}")
    settings = ("step=1 day", "network.value=auto", "repair=all", "methods=[td_indp,inrg_br]")
    run = open_run(make_run(tmp_path / "run", *where, *settings))
    central = run.tables["money"].query("method == 'td_indp'").iloc[0]
    assert (central.money, central.site_hours) == pytest.approx((POWER + WATER + REPAIRS, 24))
    by_layer = run.tables["lost_service"].query("method == 'td_indp'")
    assert by_layer.lost_service.tolist() == pytest.approx([POWER, WATER])
    assert "$6,500 per MWh" in repr(run)


@pytest.mark.slow
def test_ordinary_customers_are_not_hidden_by_critical_sites(planner, shared):
    case = shared / "cases/money/critical-hides-ordinary"
    settings = ("step=2 hours", "network.crews=2", "network.supplier=connected")
    plan = planner(case / "damage.csv", *settings, "methods=[td_indp]", net=case / "net")
    assert plan.cost <= 4267e6


def test_under_a_heavy_leak_no_percentage_is_given_for_the_gap(tmp_path, capsys):
    (damage := tmp_path / "damage.csv").write_text("link,leak_area,duration\nP2,900,5\nP7,900,5\n")
    plan = run_plan(capsys, ROOT / "docs/town/water.inp", damage, tmp_path / "out", "step=1 day")
    assert "No gap is proven. The model that a proof rests on" in plan.said
