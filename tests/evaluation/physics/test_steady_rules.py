"""The rules for tanks, reservoirs, pumps, valves and leaks, against values worked out by hand."""

import math

import pandas as pd
import pytest
from scipy.optimize import brentq

import pipeline
from pipeline import InputWarning, given_damage, load_network
from tests.evaluation.physics.water import WIDE, at_pressure, served, water


def hazen_williams(litres, length, millimetres, roughness=140):
    return 10.667 * length * (litres / 1e3 / roughness) ** 1.852 / (millimetres / 1e3) ** 4.871


def through_tank(tank, pipe=WIDE):
    return (
        f"[JUNCTIONS]\nclinic 20 10\n[RESERVOIRS]\nlake 80\n[TANKS]\ntower {tank} 12 0\n"
        f"[PIPES]\nfill lake tower 300 200 140\ndraw tower clinic {pipe}\n"
    )


@pytest.mark.parametrize("levels", ["1.3 1.3 7", "4 1.3 7", "7 1.3 7"])
def test_a_tank_passes_water_on_at_no_more_than_its_top_level(tmp_path, levels):
    network = water(tmp_path, through_tank(f"20.1 {levels}"))
    assert served(network) == pytest.approx(at_pressure(7.1), rel=1e-3)
    assert served(network, "fill") == 0


@pytest.mark.parametrize(("formula", "roughness"), [("D-W", 0.1), ("C-M", 0.011)])
def test_a_tank_overflows_under_any_formula_for_head_loss(tmp_path, formula, roughness):
    text = through_tank("20 1 0 7").replace(" 140", f" {roughness}")
    text += f"[OPTIONS]\nHeadloss {formula}\nQuality Trace tower"
    assert served(water(tmp_path, text)) == pytest.approx(at_pressure(7), rel=1e-3)


def test_a_tank_adds_nothing_to_what_a_thin_main_brings(tmp_path):
    text = (
        "[JUNCTIONS]\n~0 0 10\n[RESERVOIRS]\nlake 25\n[TANKS]\ntower 7.3 21 18.1 26 15 0\n"
        f"[PIPES]\n~1 lake ~0 3000 60 140\nriser tower ~0 {WIDE}"
    )
    flow = brentq(lambda q: 25 - hazen_williams(q, 3000, 60) - 14 * (q / 10) ** 2, 0, 10)
    assert served(water(tmp_path, text)) == pytest.approx(flow, rel=2e-3)


@pytest.mark.parametrize("level", [2, 3, 9])
def test_without_a_reservoir_a_tank_supplies_at_its_initial_level(tmp_path, level):
    text = f"[JUNCTIONS]\na 0 10\n[TANKS]\ntower 1 {level} 2 9 5 0\n[PIPES]\np tower a {WIDE}"
    assert served(water(tmp_path, text)) == pytest.approx(at_pressure(1 + level), rel=1e-3)


def test_the_main_of_a_hospital_behind_a_tank_is_repaired_first(tmp_path):
    text = "[JUNCTIONS]\nhomes 0 30\n" + through_tank("40 1 0 5") + f"side lake homes {WIDE}"
    network = water(tmp_path, text, nodes_csv="layer,id,critical\nwater,clinic,yes\n")
    result = pipeline.solve(
        given_damage(network, pd.DataFrame({"link": ["side", "draw"]})), "td_indp"
    )
    assert result.repairs.sort_values("step").link.tolist() == ["draw", "side"]


def test_a_reservoir_stands_at_its_mean_head(tmp_path):
    text = f"[JUNCTIONS]\na 3 10\n[RESERVOIRS]\nr 20 tide\n[PIPES]\np r a {WIDE}\n"
    network = water(tmp_path, text + "[PATTERNS]\ntide 0.1 0.4 1")
    assert served(network) == pytest.approx(at_pressure(20 * 0.5 - 3), rel=1e-3)


def rule(action):
    return f"[RULES]\nRULE 1\nIF SYSTEM TIME > 5\nTHEN {action}\n"


@pytest.mark.parametrize(
    ("row", "more", "speed"),
    [
        ("", "", 1),
        ("SPEED 1.2", "", 1.2),
        ("SPEED 0.8", "", 0.8),
        ("SPEED 0", "", 1),
        ("speed 1.2", "[STATUS]\nu Closed", 1.2),
        ("", "[STATUS]\nu 0.9", 0.9),
        ("PATTERN day", "[PATTERNS]\nday 0 1.25 0.5", 1.25),
        ("SPEED 0 PATTERN day", "[PATTERNS]\nday 0 0", 1),
        ("SPEED 0.8", "[CONTROLS]\nLINK u 1.1 AT TIME 2\nLINK u 1.3 AT TIME 4", 1.3),
        ("SPEED 0.8", "[CONTROLS]\nLINK u OPEN AT TIME 2", 1),
        ("SPEED 0.8", "[CONTROLS]\nLINK u 1.3 AT TIME 2 DISABLED", 0.8),
        ("", "[STATUS]\nu Closed\n[CONTROLS]\nLINK u 0.7 AT TIME 2", 0.7),
        ("", rule("PUMP u SETTING IS 1.1\nELSE PUMP u SETTING IS 1.2"), 1.2),
        ("SPEED 0.8", rule("PUMP u STATUS IS OPEN"), 1),
    ],
)
@pytest.mark.slow
def test_a_pump_runs_at_the_greatest_speed_that_it_is_given(tmp_path, row, more, speed):
    text = (
        f"[JUNCTIONS]\na 0 10\n[RESERVOIRS]\nr 0\n[PUMPS]\nu r a HEAD c {row}\n[CURVES]\nc 10 6\n"
    )
    # EPANET makes this curve 8 s² - 0.02 q², and the junction takes q at a head of 0.14 q².
    assert served(water(tmp_path, text + more)) == pytest.approx(speed * 50**0.5, rel=1e-3)


def test_a_speed_that_must_be_a_percentage_is_passed_over_with_a_note(tmp_path):
    text = "[JUNCTIONS]\na 0 10\n[RESERVOIRS]\nr 0\n[PUMPS]\nu r a HEAD c\n[CURVES]\nc 10 6\n"
    with pytest.warns(InputWarning, match=r"pump u is given 75 times .* write 0\.75"):
        network = water(tmp_path, text + "[CONTROLS]\nLINK u 75 AT TIME 1")
    assert served(network) == pytest.approx(50**0.5, rel=1e-3)


@pytest.mark.parametrize(
    ("units", "height", "demand", "power"),
    [("LPS", 30.48, 40, 7.457), ("CMH", 30.48, 144, 7.457), ("GPM", 100, 634.01, 10)],
)
def test_a_constant_power_pump_delivers_its_power(tmp_path, units, height, demand, power):
    text = f"[JUNCTIONS]\na {height} {demand}\n[RESERVOIRS]\nr 0\n[PUMPS]\nu r a POWER {power}"
    litres = served(water(tmp_path, text, units))
    head = 30.48 + 14 * (litres / 40) ** 2
    assert 1000 * 9.81 * (litres / 1000) * head == pytest.approx(7457, rel=2e-3)


def valved(valve, more=""):
    return (
        f"[JUNCTIONS]\nup 0 0\ndown 0 10\n[RESERVOIRS]\nr 12\n[PIPES]\np r up {WIDE}\n"
        f"[VALVES]\nv {valve}\n[CURVES]\nc 0 0\nc 100 0.001\n{more}"
    )


SHUT = "[STATUS]\nv Closed\n"
OPEN = at_pressure(12)


@pytest.mark.parametrize(
    ("valve", "more", "litres"),
    [
        ("FCV 3", "", 3),
        ("FCV 0", "[CONTROLS]\nLINK v 2 AT TIME 1\nLINK v 6 AT TIME 2\nLINK v 4 AT TIME 3", 6),
        ("FCV 5", rule("VALVE v SETTING IS 2"), 5),
        ("FCV 1", rule("VALVE v SETTING IS 7"), 7),
        ("FCV 1", "[CONTROLS]\nLINK v OPEN AT TIME 1", OPEN),
        ("FCV 1", "[STATUS]\nv Open\n[CONTROLS]\nLINK v 2 AT TIME 1", OPEN),
        ("PRV 2", "[CONTROLS]\nLINK v 7 AT TIME 1\nLINK v CLOSED AT TIME 2", at_pressure(7)),
        ("PRV 2", SHUT + rule("VALVE v STATUS IS ACTIVE"), at_pressure(2)),
        ("PSV 30", "[CONTROLS]\nLINK v 5 AT TIME 1", OPEN),
        ("PBV 9", "[CONTROLS]\nLINK v 5 AT TIME 1", at_pressure(7)),
        ("TCV 1e9", "[CONTROLS]\nLINK v 0 AT TIME 1", OPEN),
        ("GPV c", SHUT + "[CONTROLS]\nLINK v OPEN AT TIME 1", OPEN),
        ("GPV c", SHUT + rule("VALVE v STATUS IS OPEN"), OPEN),
        ("GPV c", SHUT + "[CONTROLS]\nLINK v CLOSED AT TIME 1", 0),
        ("GPV c", "[CONTROLS]\nLINK v CLOSED AT TIME 1", OPEN),
    ],
)
@pytest.mark.slow
def test_a_valve_is_in_the_most_useful_state_that_it_is_given(tmp_path, valve, more, litres):
    network = water(tmp_path, valved(f"up down 500 {valve}", more))
    assert served(network) == pytest.approx(litres, rel=1e-3)


def test_the_setting_in_a_rule_is_in_the_files_units(tmp_path):
    network = water(tmp_path, valved("up down 20 FCV 1", rule("VALVE v SETTING IS 3")), "GPM")
    assert served(network) == pytest.approx(3 * 0.06309, rel=2e-3)


@pytest.mark.parametrize(
    ("kind", "more", "litres"),
    [
        ("PRV", "", 0),
        ("PRV", "[STATUS]\nv Open", OPEN),
        ("PSV", "[STATUS]\nv Open", OPEN),
        ("PRV", SHUT + "[CONTROLS]\nLINK v OPEN AT TIME 1", OPEN),
    ],
)
@pytest.mark.slow
def test_a_pressure_valve_that_is_fixed_open_is_two_way(tmp_path, kind, more, litres):
    network = water(tmp_path, valved(f"down up 500 {kind} 5", more))
    assert served(network) == pytest.approx(litres, rel=1e-3)
    assert network.links[-1].one_way == (litres == 0)


def test_an_earlier_export_that_calls_an_open_valve_one_way_still_opens(tmp_path):
    text = valved("down up 500 PRV 5", "[STATUS]\nv Open")
    links = "layer,id,source,target,one_way\nwater,v,down,up,yes\n"
    with pytest.warns(InputWarning, match="one_way=yes is not used for v"):
        network = water(tmp_path, text, links_csv=links)
    assert served(network) == pytest.approx(OPEN, rel=1e-3)


def test_a_closed_pressure_valve_that_a_table_puts_in_service_regulates(tmp_path):
    links = "layer,id,source,target,one_way\nwater,v,up,down,yes\n"
    network = water(tmp_path, valved("up down 500 PRV 5", SHUT), links_csv=links)
    assert served(network) == pytest.approx(at_pressure(5), rel=1e-3)


@pytest.mark.parametrize(
    ("far_end", "share"), [("[JUNCTIONS]\nend 90 0", 0.5), ("[TANKS]\nend 90 1 0 5 9 0", 1)]
)
def test_a_leak_is_shared_between_the_ends_that_are_the_files_junctions(tmp_path, far_end, share):
    # The far end is too high to have any pressure, so what is put there is not lost.
    text = f"[JUNCTIONS]\na 0 10\n{far_end}\n[RESERVOIRS]\nr 20\n"
    text += f"[PIPES]\nmain r a 500 100 140\nspur a end {WIDE}"

    def spare_head(pressure):
        leak = 1000 * 0.75 * share * 30e-4 * math.sqrt(2 * 9.81 * pressure)
        return 20 - pressure - hazen_williams(at_pressure(pressure) + leak, 500, 100)

    expected = at_pressure(brentq(spare_head, 0, 20))
    assert served(water(tmp_path, text), spur=30) == pytest.approx(expected, rel=2e-3)


WHOLLY_SERVED = (
    *("inline-tank", "tank-225", "pump-speed", "reservoir-pattern"),
    *("valve-setting-zero", "prv-fixed-open", "gpv-control"),
)


@pytest.mark.parametrize(
    ("case", "share"),
    [("tank-endless", 0.0864), ("power-pump", 21.78 / 31.545), *((c, 1) for c in WHOLLY_SERVED)],
)
@pytest.mark.slow
def test_the_shared_cases(shared, case, share):
    network = load_network("files", shared / "cases/water" / case / "net", physics="auto")
    assert served(network) / network.demand[0] == pytest.approx(share, abs=2e-4)
