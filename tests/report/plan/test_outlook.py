"""Ranges of dates, against distributions that can be worked out by hand."""

import math
import re

import pandas as pd
import pytest
from scipy.stats import lognorm

from pipeline import InputError, given_damage, load_network
from pipeline.model.spread import Lognormal, Uniform
from pipeline.networks.export import write_network
from pipeline.store.fingerprints import network_digest
from tests.support.files import folder_of
from tests.support.planning import fill_in, run_plan

NODES = """layer,id,supply,surplus_penalty,critical,class
power,G,100,0,,
power,clinic,-95,,yes,ESS4
power,farm,-5,,,
"""
LINKS = "layer,source,target\npower,G,clinic\npower,G,farm\n"
QUICK = ("methods=[td_indp]", "certify=0", "effort=0.05")


@pytest.fixture
def planned(tmp_path, capsys):
    def plan(damage, *settings, step="1 hour", **tables):
        network = folder_of(tmp_path / "grid", nodes_csv=NODES, links_csv=LINKS, **tables)
        (path := tmp_path / "damage.csv").write_text(damage)
        return run_plan(capsys, network, path, tmp_path / "out", f"step={step}", *QUICK, *settings)

    return plan


def quantiles(plan, level, node=None):
    rows = pd.read_csv(plan.folder / "estimates.csv", dtype={"node": object}).fillna({"node": ""})
    row = rows[(rows.level == level) & (rows.node == (node or ""))]
    return row[["day", "p10", "p50", "p90"]].squeeze().tolist()


def test_one_range_is_uniform_and_two_in_a_row_are_triangular(planned):
    plan = planned("node,duration\nclinic,2-6 days\nfarm,2-6 days\n", "start=2027-02-01T00:00")
    assert quantiles(plan, 0.9) == pytest.approx([6, 2.4, 4, 5.6], abs=0.1)
    assert quantiles(plan, 1, "clinic") == quantiles(plan, 0.9)
    tail = 4 * math.sqrt(0.2)
    assert quantiles(plan, 1) == pytest.approx([12, 4 + tail, 8, 12 - tail], abs=0.3)
    assert "nine times in ten" in plan.said and "such as 2-4 days" not in plan.said
    band = plan.data["band"]
    on_day_four = min(range(len(band["steps"])), key=lambda k: abs(band["steps"][k] - 96))
    assert (band["low"][0][on_day_four], band["high"][0][on_day_four]) == (0, 0.95)


@pytest.mark.parametrize(
    ("damage", "settings"),
    [
        ("node,damage_state\nclinic,extensive\n", []),
        ("node,duration\nclinic,7 ± 3.5 days\n", ["uncertainty=2"]),
        ("node,duration\nclinic,7 days +/- 50%\n", []),
        ("node,duration\nclinic,7 days\n", ["uncertainty=0.5"]),
    ],
)
@pytest.mark.slow
def test_hazus_a_deviation_and_the_setting_are_lognormal(planned, damage, settings):
    truth = lognorm(math.sqrt(math.log(1.25)), scale=7 / math.sqrt(1.25))
    assert (truth.mean(), truth.std()) == pytest.approx((7, 3.5))
    expected = [7, *truth.ppf([0.1, 0.5, 0.9])]
    assert quantiles(planned(damage, *settings), 1) == pytest.approx(expected, rel=0.04)


@pytest.mark.slow
def test_draws_follow_the_seed_and_survive_planning_again(planned, tmp_path, capsys):
    first = planned(
        "node,duration,damage_state\nclinic,,moderate\nfarm,20 to 100 min,slight\n", step="20 min"
    )
    orders, dates = first.folder / "work-orders.xlsx", quantiles(first, 1)
    again = run_plan(capsys, tmp_path / "grid", orders, tmp_path / "again", "step=20 min", *QUICK)
    assert quantiles(again, 1) == dates


@pytest.mark.slow
def test_a_repair_under_way_keeps_what_is_left_of_its_range(planned, tmp_path, capsys):
    first = planned("node,duration\nclinic,2-6 days\n", "start=2027-02-01T00:00")
    orders = fill_in(
        first.folder / "work-orders.xlsx", "all crews", {"clinic": {"status": "under way"}}
    )
    settings = ["step=1 hour", "start=2027-02-02T00:00", *QUICK]
    again = run_plan(capsys, tmp_path / "grid", orders, tmp_path / "again", *settings)
    assert quantiles(again, 1) == pytest.approx([5, 1.4, 3, 4.6], abs=0.1)


def test_an_overrun_waits_for_the_next_shift(planned):
    crews = "crew,layer,hours\nRed,power,00:00-08:00\n"
    plan = planned("node,duration\nclinic,8 hours\n", "uncertainty=0.1", crews_csv=crews)
    assert quantiles(plan, 1) == pytest.approx([8 / 24, 7 / 24, 8 / 24, 25.5 / 24], abs=0.03)


def test_a_date_that_a_leaving_crew_cannot_promise_is_not_given(planned):
    crews = "crew,layer,until\nRed,power,10 hours\n"
    plan = planned("node,duration\nclinic,10 hours\n", "uncertainty=0.3", crews_csv=crews)
    assert math.isnan(quantiles(plan, 1)[-1])
    assert "not reached" in plan.said and "a crew has to leave" in plan.said


def test_without_uncertainty_no_range_is_invented(planned):
    planned("node,duration\nclinic,1-2 days\n")
    plan = planned("node,duration\nclinic,2 days\n")
    assert plan.said.count("uncertainty=0.3") == 1 and "likely" not in plan.said
    assert not (plan.folder / "estimates.csv").exists() and plan.data["band"] is None


@pytest.mark.parametrize(
    ("text", "steps", "spread"),
    [
        ("12 hours to 2 days", 8, Uniform(2, 8)),
        ("1 - 1 day", 4, None),
        ("1 day +/- 3 hours", 4, Lognormal(4, 0.5)),
    ],
)
def test_a_networks_own_spread_is_exported_and_changes_no_run(tmp_path, text, steps, spread):
    def grid(name, duration):
        links = f"layer,source,target,duration\npower,G,clinic,{duration}\npower,G,farm,\n"
        folder = folder_of(tmp_path / name, nodes_csv=NODES, links_csv=links)
        return load_network("files", folder, step="6 hours")

    write_network(network := grid("ranged", text), tmp_path / "copy.xlsx")
    assert load_network("files", tmp_path / "copy.xlsx").links[0].work == (steps, spread)
    assert network_digest(network) == network_digest(grid("certain", steps))
    damage = pd.DataFrame({"source": ["G"], "target": "clinic"})
    assert given_damage(network, damage).spreads == ({0: spread} if spread else {})
    assert given_damage(network, damage.assign(duration=3)).spreads == {}


def test_a_percentage_is_refused_as_uncertainty(planned):
    with pytest.raises(InputError, match=r"write 30% as uncertainty=0\.3"):
        planned("node\nclinic\n", "uncertainty=30")


# A tank of 10 m across holds the town's water for about three hours. It must then refill.
WATER = """[JUNCTIONS]
J 0 0
town 0 20
[RESERVOIRS]
R 40
[TANKS]
T 25 2.75 0 5 10 0
[PIPES]
main R J 100 300 130
feed J T 100 300 130
down T town 100 300 130
[OPTIONS]
Units LPS
[END]
"""


@pytest.mark.parametrize("simulate", [True, False])
def test_a_water_plan_leads_with_its_simulation(tmp_path, capsys, simulate):
    network = folder_of(tmp_path / "town", water_inp=WATER)
    (damage := tmp_path / "damage.csv").write_text("link,duration\nmain,10 hours\n")
    settings = ["step=1 hour", f"simulate={simulate}", *QUICK]
    plan = run_plan(capsys, network, damage, tmp_path / "out", *settings)
    # Ten hours at 20 L/s, less the tank's water. EPANET reopens an empty tank a step late.
    stored, late = math.pi * 25 * 2.75, 0.25 * 72
    outage = float(re.search(r"water outage: (\S+) m³", plan.said)[1])
    assert 720 - stored - 1 <= outage <= 720 - stored + late + 1 if simulate else outage == 720
    assert (
        ("water, simulated" in plan.said) == simulate == (plan.folder / "simulation.csv").exists()
    )
    if simulate:
        hours = pd.read_csv(plan.folder / "simulation.csv")
        assert hours.undelivered_m3.sum() == pytest.approx(outage, abs=0.5)
        assert hours.demand_served[:12].round().tolist() == [1] * 3 + [0] * 7 + [1] * 2
        assert hours.day[24] == 1


@pytest.mark.slow
def test_without_time_to_simulate_the_steady_figures_come_with_the_reason(tmp_path, capsys):
    network = folder_of(tmp_path / "town", water_inp=WATER)
    (damage := tmp_path / "damage.csv").write_text("link,duration\nmain,5-10 hours\n")
    plan = run_plan(capsys, network, damage, tmp_path / "out", "step=1 hour", "time_limit=0.001")
    assert "water outage: 720" in plan.said
    assert "because it would outlast the time_limit" in plan.said
    assert "No time was left to draw durations" in plan.said


@pytest.mark.slow
def test_a_tank_that_outlasts_every_draw_gives_no_date_and_no_lasting_outage(tmp_path, capsys):
    network = folder_of(tmp_path / "town", water_inp=WATER)
    (damage := tmp_path / "damage.csv").write_text("link,duration\nmain,1-2 hours\n")
    plan = run_plan(capsys, network, damage, tmp_path / "out", "step=1 hour", "horizon=1", *QUICK)
    assert quantiles(plan, 1) == [0, 0, 0, 0]
    assert "water outage: 0 m³ not delivered\n" in plan.said
