"""Work orders, and planning again from them."""

from dataclasses import replace

import numpy as np
import openpyxl
import pandas as pd
import pytest

from pipeline import InputError, InputWarning, load_network, price_plan, read_damage
from pipeline.core.deadline import Deadline
from pipeline.model.repair import Order
from pipeline.networks.export import PLACE, place
from pipeline.run.rescheduling import OutcomeRescheduler
from tests.support.commands import ROOT
from tests.support.draws import seeds
from tests.support.planning import fill_in
from tests.support.solving import HYBRID, solve
from tests.support.timed import timed_scenario

TOWNS = "abcdef"
NODES = (
    "layer,id,supply,surplus_penalty,x,y\nwater,well,99,0,0,0\npower,plant,1,0,,\npower,z,-1,,,\n"
)
NODES += "".join(f"water,{town},-{6 - n},,{n},2\n" for n, town in enumerate(TOWNS))
LINKS = "layer,id,source,target\npower,Z,plant,z\nwater,X,a,b\nwater,Y,b,c\n"
LINKS += "".join(f"water,{town.upper()},well,{town}\n" for town in TOWNS)
TABLES = {"nodes": NODES, "links": LINKS}
DAMAGE = """layer,link,duration,ticket,name
water,D,1 day,007,=1+1
water,E,3 days,008,
water,F,2 days,,
water,X,1 day,,
power,Z,2 days,010,
"""
DAYS = ("step=1 day", "network.crews={water:2}")
ORDERS = "out/work-orders.xlsx"


def test_a_crews_sheet_has_dates_places_and_the_users_columns_and_prints_alone(planner, tmp_path):
    sheets = planner(DAMAGE, "step=1 day", "start=2027-02-01T06:00", **TABLES).sheets
    rows = sheets["all crews"].set_index("link")
    assert rows.loc["D", ["ticket", "your name", "x", "y"]].tolist() == ["007", "=1+1", "1.5", "1"]
    assert rows.loc["D", ["begins", "ends"]].tolist() == ["2027-02-01 06:00", "2027-02-02 06:00"]
    assert rows.x["Z"] == ""
    released = {"crew", "from day", "to day", "repair", "kind", "status", "repair cost", *PLACE}
    assert all(released < set(sheet) for sheet in sheets.values())
    sheet = openpyxl.load_workbook(tmp_path / ORDERS)["water crew 1"]
    assert sheet.oddHeader.left.text.startswith("water crew 1") and sheet.print_area
    assert sheet.sheet_properties.pageSetUpPr.fitToPage


def test_untouched_orders_are_the_same_damage(planner, tmp_path):
    damage = (
        "layer,link,duration,repair_cost,damage_state,crew,needs crane\n"
        "water,D,18 hours,70,complete,water crew 1,1\n"
        "water,E,2 days,1e12,complete,,\n"  # does not pay
        "water,F,1 day,5,slight,,\n"
    )
    tables = TABLES | {"resources": "resource,amount\ncrane,1\n"}
    assert len(planner(damage, "step=6 hours", "repair=paying", **tables).schedule) == 1
    network = load_network("files", tmp_path / "net", step="6 hours")
    (first,), (again,) = (read_damage(network, tmp_path / name) for name in ("damage.csv", ORDERS))
    assert (again.repairs, again.unlisted) == (first.repairs, first.unlisted)


@pytest.mark.parametrize("on_own_sheets", [False, True])
@pytest.mark.slow
def test_a_day_that_went_as_planned_changes_nothing(planner, tmp_path, on_own_sheets):
    first = planner(DAMAGE, *DAYS, **TABLES)
    rows, work = first.schedule.set_index("link"), first.work
    for link, row in rows[rows.start == 1].iterrows():
        status = {link: {"status": "done" if row.step == 1 else "under way"}}
        fill_in(tmp_path / ORDERS, row.crew if on_own_sheets else "all crews", status)
    with pytest.warns(InputWarning, match="kept as work-orders-1.xlsx"):
        second = planner(tmp_path / ORDERS, *DAYS, "seed=5")
    left, now = rows[rows.step > 1], second.schedule.set_index("link")
    assert now.crew.to_dict() == left.crew.to_dict() and len(left) < sum(map(len, work.values()))
    assert (now.step + 1).to_dict() == left.step.to_dict()
    assert second.said.count(": no change.") == len(work) and "Done: water link D." in second.said
    assert second.sheets["all crews"].set_index("link").ticket["E"] == "008"
    kept = openpyxl.load_workbook(tmp_path / "out/work-orders-1.xlsx")
    assert "done" in {cell.value for sheet in kept for row in sheet.rows for cell in row}


def test_new_damage_moves_only_what_it_must_and_each_crew_is_told(planner, tmp_path):
    damage = "layer,link\nwater,D\nwater,E\nwater,F\nwater,X\nwater,Y\n"
    first = planner(damage, "pooled=false", **TABLES)
    before = first.work["water crew 1"]
    fill_in(tmp_path / ORDERS, "all crews", {"a": {"layer": "water", "node": "a"}})
    second = planner(tmp_path / ORDERS, "pooled=false", "seed=3", output="next")
    assert second.work["water crew 1"] == ["a", *before]
    assert "water crew 1: gets water node a (new); the same order, but" in second.said
    assert "water link D starts 1 step later" in second.said
    assert "Keeping to the earlier orders" in second.said


@pytest.mark.slow
def test_the_time_left_follows_the_dates(planner, tmp_path):
    planner("layer,link,duration\nwater,D,9\n", "step=1 day", "start=2027-02-01", **TABLES)
    fill_in(tmp_path / ORDERS, "water crew 1", {"D": {"status": "in progress"}})
    for start, left in (("2027-02-05", 5), ("2027-03-01", 1)):
        again = planner(tmp_path / ORDERS, "step=1 day", f"start={start}", output="next")
        assert again.schedule.day.tolist() == [left]
    fill_in(tmp_path / ORDERS, "all crews", {"D": {"status": "done"}})
    assert planner(tmp_path / ORDERS, "step=1 day", output="last").schedule.empty


def test_sheets_that_disagree_are_refused(planner, tmp_path):
    planner("layer,link\nwater,D\n", **TABLES)
    fill_in(tmp_path / ORDERS, "water crew 1", {"D": {"status": "done"}})
    fill_in(tmp_path / ORDERS, "all crews", {"D": {"status": "not started"}})
    with pytest.raises(InputError, match=r"all crews, row 2, column status.*water crew 1, row 2"):
        planner(tmp_path / ORDERS)


def test_a_crew_is_lent_only_where_that_gains(planner):
    """D and E cut towns off. X and Y close loops, and can wait for water's own crew."""
    plan = planner("layer,link\nwater,D\nwater,E\nwater,X\nwater,Y\n", **TABLES)
    assert plan.work["power crew 1"] in (["D"], ["E"]) and len(plan.work["water crew 1"]) == 3
    assert list(planner("layer,link\nwater,D\nwater,X\nwater,Y\n").work) == ["water crew 1"]


@pytest.mark.slow
def test_planning_again_under_physics(planner, tmp_path):
    town, settings = ROOT / "docs/town", ("step=6 hours", "methods=[td_indp]", "certify=0")
    first = planner(ROOT / "docs/town-damage.csv", *settings, "effort=0.1", net=town)
    rows = first.schedule.assign(id=lambda r: r.node.fillna(r.link)).set_index("id")
    begun = rows[rows.start_day < 1].day.le(1).map({True: "done", False: "under way"})
    fill_in(tmp_path / ORDERS, "all crews", {k: {"status": v} for k, v in begun.items()})
    second = planner(tmp_path / ORDERS, *settings, "effort=0.1", net=town, output="next")
    assert len(second.schedule) == (rows.day > 1).sum() and second.cost < first.cost
    assert "gets" not in second.said.split("What has changed")[1].split("Repairs")[0]


@pytest.mark.parametrize("seed", seeds(24))
def test_a_settled_plan_can_be_carried_out_costs_no_more_and_stays(seed):
    scenario, repair_all = timed_scenario(seed, damaged=8), bool(seed % 2)
    scenario = replace(scenario, fixed_horizon=None)
    settings = HYBRID | {"repair": "all" if repair_all else "paying"}
    found = solve(scenario, ["cooperative", "td_indp"], settings)

    def settled(orders):
        rescheduler = OutcomeRescheduler(scenario, orders, pooled=True, repair_all=repair_all)
        return rescheduler.least_disturbing(found["td_indp"], [found["cooperative"]], Deadline())

    first = settled({}).schedule
    crews = {item: first.crew_name(item) for item in first.order()}
    parts = scenario.network.components
    rows = [
        place(parts[scenario.damaged[item]]) | {"step": first.end[item], "crew": crew}
        for item, crew in crews.items()
    ]
    if rows:
        priced = price_plan(scenario, pd.DataFrame(rows)).outcomes.cost[0]
        assert priced == pytest.approx(found["td_indp"].costs.total, rel=1e-8)
    layers = [parts[c].layer for c in scenario.damaged]
    lent = [item for item, crew in crews.items() if not crew.startswith(layers[item])]
    if found["cooperative"].costs.total <= found["td_indp"].costs.total:
        assert not lent
    for item in lent:  # all its own crews are busy at some time meanwhile
        meanwhile = (first.start <= first.end[item]) & (first.end >= first.start[item])
        busy = {crews[other] for other in np.flatnonzero(meanwhile)}
        assert busy >= set(scenario.network.crew_names[scenario.layer_of[item]])
    orders = {item: Order(crew, first.start[item], first.end[item]) for item, crew in crews.items()}
    assert np.array_equal(settled(orders).schedule.crew, first.crew)
