"""Simulations whose answers can be worked out by hand."""

import math

import numpy as np
import pytest
from pytest import approx

from pipeline.core.deadline import Deadline
from pipeline.evaluation.physics.convergence import Attempt
from pipeline.evaluation.simulation import Simulation, budget, run
from pipeline.model.clock import NEVER
from tests.evaluation.physics.water import WIDE
from tests.evaluation.simulation.towns import (
    CLOCK,
    HOURLY,
    POWER,
    blackout,
    broken,
    network_of,
    pumped,
    simulation,
    simulations,
    tower,
)

GRAVITY = f"[JUNCTIONS]\n town 0 10\n[RESERVOIRS]\n lake 50\n[PIPES]\n main lake town {WIDE}\n"
# Half the mean for twelve hours, and then one and a half times the mean.
DAILY = GRAVITY.replace("town 0 10", "town 0 10 day") + (
    "[PATTERNS]\n day 0.5 1.5\n[TIMES]\n Pattern Timestep 12:00\n"
)


def hours(found, count):
    """In the first so many hours, the supply as a share of 10 L/s."""
    return approx((found.delivered[:count] / HOURLY).tolist(), abs=0.003)


def test_a_tank_serves_the_town_until_it_is_empty_while_its_pump_lacks_power(tmp_path):
    network = network_of(tmp_path, pumped() + tower(2.5 * HOURLY), **POWER)
    found = simulation(network, blackout(6))
    assert hours(found, 8) == [1, 1, 0.5, 0, 0, 0, 1, 1]
    assert found.outage == approx(3.5 * HOURLY, rel=1e-3)
    assert (found.back_to(0.9), found.back_to(1), len(found.normal)) == (6, 6, 30)
    assert simulation(network, blackout(6)).delivered.tolist() == found.delivered.tolist()


def test_us_units_give_the_same_volumes(tmp_path):
    """The pump has a constant power of 2 hp, which is 1.4914 kW."""
    gpm = 15.8503  # in 1 L/s

    def delivered(units, flow, power):
        text = f"""[JUNCTIONS]\n town 0 {18 * flow}\n[RESERVOIRS]\n river 0
[PUMPS]\n lift river town POWER {power}\n{CLOCK}"""
        network = network_of(tmp_path / units, text, units, **POWER)
        return simulation(network, blackout(2)).delivered[:4]

    # P = 9.8 Q H and Q = 18 √(H / 14) meet at this flow.
    litres = (1.4914 / 9.8023 * 1000 * 18**2 / 14) ** (1 / 3)
    expected = approx([0, 0, 3.6 * litres, 3.6 * litres], rel=0.003)
    assert delivered("LPS", 1, 1.4914) == expected
    assert delivered("GPM", gpm, 2) == expected


def test_a_rule_on_a_tanks_level_keeps_its_meaning_in_us_units(tmp_path):
    """The tank gives 1 ft an hour, and the rule shuts it at 7 ft of its 10."""
    diameter = math.sqrt(4 * 3600 / math.pi)
    text = f"""[JUNCTIONS]\n town 0 1\n[TANKS]\n tower 100 10 0 20 {diameter} 0
[PIPES]\n riser tower town 10 24 140
[RULES]\nRULE 1\nIF TANK tower LEVEL BELOW 7.01\nTHEN PIPE riser STATUS IS CLOSED\n"""
    found = simulation(network_of(tmp_path, text, "CFS"))
    assert found.delivered.sum() == approx(3 * 3600 * 0.3048**3, rel=0.002)


RULE = "[RULES]\nRULE 1\nIF SYSTEM TIME >= {}\nTHEN PUMP lift STATUS IS {}\n"


@pytest.mark.parametrize(
    ("pump", "more", "expected"),
    [
        ("", "[STATUS]\nlift CLOSED\n[CONTROLS]\nLINK lift OPEN AT TIME 1", [0, 0, 0, 1, 1, 1]),
        ("", "[STATUS]\nlift CLOSED\n[CONTROLS]\nLINK lift OPEN AT TIME 4", [0, 0, 0, 0, 1, 1]),
        (
            "",
            "[CONTROLS]\nLINK lift CLOSED AT TIME 1\nLINK lift 1.1 AT TIME 5",
            [0, 0, 0, 0, 0, 1],
        ),
        ("", "[CONTROLS]\nLINK lift OPEN IF NODE town BELOW 100", [0, 0, 0, 1, 1, 1]),
        ("", "[STATUS]\nlift CLOSED\n" + RULE.format(1, "OPEN"), [0, 0, 0, 1, 1, 1]),
        ("", RULE.format(5, "CLOSED") + "ELSE PUMP lift STATUS IS OPEN", [0, 0, 0, 1, 1, 0]),
        ("PATTERN speed", "[PATTERNS]\nspeed 1 1 1 1 0 1", [0, 0, 0, 1, 0, 1]),
    ],
)
@pytest.mark.slow
def test_a_pump_stays_off_without_power_and_then_follows_the_file(tmp_path, pump, more, expected):
    """A second pump, which never runs, lets water reach the town if the first one does run."""
    spare = "[PUMPS]\n spare river town HEAD curve\n[STATUS]\nspare CLOSED\n"
    spare += "[CONTROLS]\nLINK spare OPEN AT TIME 9999\n"
    network = network_of(tmp_path, f"{pumped(pump)}{CLOCK}{spare}{more}\n", **POWER)
    assert hours(simulation(network, blackout(3)), 6) == expected


@pytest.mark.parametrize(
    ("link", "share"),
    [
        (f"[PIPES]\n x up town {WIDE} 0 CV", 1),
        ("[VALVES]\n x up town 300 PRV 3.5", 0.5),
        ("[VALVES]\n x up town 300 FCV 4", 0.4),
        ("[VALVES]\n x up town 300 PRV 20\n[CONTROLS]\nLINK x 3.5 AT TIME 1", 0.5),
        (
            "[VALVES]\n x up town 300 GPV loss\n[CURVES]\nloss 0 0\nloss 20 1\n"
            "[CONTROLS]\nLINK x OPEN AT TIME 1",
            1,
        ),
    ],
)
@pytest.mark.slow
def test_a_broken_valve_is_shut_and_returns_to_its_setting(tmp_path, link, share):
    text = GRAVITY.replace("lake town", "lake up") + f"[JUNCTIONS]\n up 0 0\n{link}\n{CLOCK}"
    found = simulation(network_of(tmp_path, text), broken("x", 2))
    assert hours(found, 4) == [0, 0, share, share]


def test_a_broken_check_valve_does_not_fill_a_tank(tmp_path):
    text = GRAVITY.replace(WIDE, "100 200 140 0 CV") + tower(HOURLY)
    found = simulation(network_of(tmp_path, text), broken("main", 3))
    assert hours(found, 5) == [1, 0, 0, 1, 1]


def test_a_dead_junction_gets_nothing_and_a_step_may_be_minutes(tmp_path):
    network = network_of(tmp_path, GRAVITY + CLOCK, step="10 minutes")
    assert hours(simulation(network, ("water", "node", "town", 7)), 3) == [0, 5 / 6, 1]


def test_a_leak_drains_a_tank_until_it_is_mended(tmp_path):
    """The tank is so high that the leak's head hardly changes."""
    leak = 0.75 * 1e-4 * math.sqrt(2 * 9.81 * 501) * 3600  # m³ an hour, from 1 cm²
    network = network_of(tmp_path, "[JUNCTIONS]\n town 0 10\n" + tower(10 * HOURLY, bottom=500))
    found = simulation(network, ("water", "link", "riser", 2, 1.0))
    assert found.outage == approx(2 * leak, rel=0.003)


def test_patterns_and_clock_controls_follow_the_start(tmp_path):
    text = DAILY + " Start ClockTime 6 AM\n[CONTROLS]\nLINK main CLOSED AT CLOCKTIME 8 PM\n"
    own = simulation(network_of(tmp_path / "own", text))
    assert hours(own, 15) == [0.5] * 12 + [1.5, 1.5, 0]
    later = simulation(network_of(tmp_path / "later", text, start="2030-01-01 16:40"))
    assert hours(later, 5) == [0.5, 0.5 / 3 + 1, 1.5, 0.5, 0]


def test_tables_scale_a_demand_and_give_one_where_the_file_has_none(tmp_path):
    text = DAILY + f"[JUNCTIONS]\n mill 0 0\n[PIPES]\n race town mill {WIDE}\n"
    text += "[OPTIONS]\n Pattern day\n Demand Multiplier 2\n"
    network = network_of(
        tmp_path,
        text,
        nodes_csv="layer,id,supply\nwater,town,-40\nwater,mill,-10\n",
        changes_csv="layer,node,from,supply\nwater,town,2 hours,-20\n",
    )
    change = network.periods[1]
    assert hours(simulation(network), 13) == [3] * change + [2] * (12 - change) + [4]


def test_each_critical_site_has_its_own_return(tmp_path):
    text = GRAVITY + CLOCK + "[JUNCTIONS]\n clinic 0 1\n hydrant 0 0\n school 0 1\n[PIPES]\n"
    text += "".join(f" to_{name} town {name} {WIDE}\n" for name in ("clinic", "hydrant", "school"))
    sites = ("town", "clinic", "hydrant", "school")
    table = "layer,id,critical\n" + "".join(f"water,{name},yes\n" for name in sites)
    network = network_of(tmp_path, text, nodes_csv=table)
    repairs = broken("to_clinic", 3), broken("to_hydrant", 5), broken("to_school", NEVER)
    found = simulation(network, *repairs)
    returns = {network.nodes[node].id: hour for node, hour in found.site_returns.items()}
    assert returns == {"town": 0, "clinic": 3, "hydrant": 5, "school": NEVER}
    assert (found.back_to(0.9), found.back_to(1)) == (3, NEVER)


def test_a_tank_does_not_hide_damage_that_is_never_repaired(tmp_path):
    network = network_of(tmp_path, pumped() + tower(50 * HOURLY), **POWER)
    found = simulation(network, blackout(NEVER))
    assert (found.back_to(0.9), len(found.normal)) == (NEVER, 7 * 24)
    assert found.outage == approx((7 * 24 - 50) * HOURLY, rel=1e-3)


def test_a_shortage_in_the_last_day_may_come_again():
    def back(short_hour):
        delivered = np.where(np.arange(30) == short_hour, 0.5, 1)
        return Simulation(0, delivered, np.ones(30), {}).back_to(0.9)

    assert (back(-1), back(5), back(6)) == (0, 6, NEVER)


def test_a_file_without_tanks_or_patterns_needs_no_simulation(tmp_path):
    unused = "[PATTERNS]\n price 1 2\n"
    assert simulations(network_of(tmp_path, GRAVITY + unused), broken("main", 2)) == ({}, {})


def reason(network, *repairs, **options):
    found = simulations(network, *repairs, **options)
    assert not found.by_layer
    return found.reasons[network.layers.index("water")]


def test_a_step_needs_a_length(tmp_path):
    assert "give 'step=2 hours'" in reason(network_of(tmp_path, DAILY, step=None))


def test_water_that_a_tank_does_not_hold_is_prevented_or_refused(tmp_path, monkeypatch):
    """The tank has water for 0.3 s, and EPANET would let it supply 15 minutes."""
    network = network_of(tmp_path, pumped() + tower(0.003), **POWER)
    assert simulation(network, blackout(1)).outage == approx(HOURLY, rel=1e-3)
    monkeypatch.setattr(run, "LAST_DROPS", 0)
    assert "m³ from tank tower that the tank did not hold" in reason(network, blackout(1))


def test_a_run_that_does_not_converge_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(run, "ATTEMPTS", (Attempt(True, 1, 1e-5),))
    assert "did not converge" in reason(network_of(tmp_path, DAILY), broken("main", 2))


def test_the_deadline_ends_a_simulation_and_leaves_the_search_its_credit(tmp_path):
    network, deadline = network_of(tmp_path, DAILY), Deadline(0)
    assert reason(network, deadline=deadline) == "it would outlast the time_limit"
    assert not deadline.reached


def test_a_plan_of_many_years_is_refused_after_its_first_day(tmp_path, monkeypatch):
    solutions, charge = [], budget.Budget.charge
    monkeypatch.setattr(budget.Budget, "charge", lambda *all: solutions.append(charge(*all)))
    found = reason(network_of(tmp_path, DAILY, step="1 day"), broken("main", 99_999))
    assert found == "its 100,000 days are over the limit of work for a simulation"
    assert len(solutions) == 24


def test_tables_decide_which_of_the_files_links_the_layer_has(tmp_path):
    """The mill's pipe is taken out of service, and a closed pipe is put in service."""
    text = DAILY + f"[JUNCTIONS]\n mill 0 7\n[PIPES]\n spare lake town {WIDE} 0 Closed\n"
    text += f" race town mill {WIDE}\n"
    table = "layer,id,source,target,in_service\nwater,spare,lake,town,yes\n"
    network = network_of(tmp_path, text, links_csv=table + "water,race,town,mill,no\n")
    found = simulation(network, broken("main", 4), broken("spare", 2))
    assert hours(found, 5) == [0, 0, 0.5, 0.5, 0.5]


def test_the_files_own_emitter_drains_its_tank(tmp_path):
    """At about 401 m the emitter takes 10 L/s, as much as the town."""
    text = "[JUNCTIONS]\n town 0 10\n[EMITTERS]\n town 0.4994\n" + tower(4 * HOURLY, bottom=400)
    assert hours(simulation(network_of(tmp_path, text)), 3) == [1, 1, 0]
