"""Working hours and several windows, as a user would type them."""

import pandas as pd
import pytest

import pipeline
from pipeline import InputError, InputWarning, given_damage, load_network, price_plan
from pipeline.networks.export import write_network
from pipeline.tabular.daily_hours import read_daily_hours
from tests.support.files import folder_of
from tests.support.planning import fill_in, run_plan

NODES = "layer,id,supply,surplus_penalty\npower,G,30,0\npower,A,-15,\npower,B,-10,\npower,C,-5,\n"
LINKS = "layer,source,target\npower,G,A\npower,G,B\npower,G,C\n"
DAMAGE = pd.DataFrame({"node": ["A", "B", "C"], "duration": "6 hours"})
DAY_SHIFT = "crew,layer,hours\nRed,power,08:00-16:00\n"
CLOCK = {"step": "2 hours", "start": "2027-02-01T06:00"}


def grid(tmp_path, crews):
    return folder_of(tmp_path / "grid", nodes_csv=NODES, links_csv=LINKS, crews_csv=crews)


def load(tmp_path, crews, **clock):
    return load_network("files", grid(tmp_path, crews), **(CLOCK | clock))


@pytest.mark.parametrize(
    ("text", "hours"),
    [
        ("06:00-18:00", [(6, 18)]),
        ("6-18", [(6, 18)]),
        ("0600 \N{EN DASH} 1800", [(6, 18)]),
        ("6am to 6:30 PM", [(6, 18.5)]),
        ("18:00-06:00", [(18, 6)]),
        ("10pm-midnight", [(22, 0)]),
        ("8h-noon; 13.00-24:00", [(8, 12), (13, 24)]),
        ("24/7", []),
    ],
)
def test_spellings(text, hours):
    assert read_daily_hours(text) == tuple((60 * a, 60 * b) for a, b in hours)


@pytest.mark.parametrize(
    "text",
    [
        "9-5",
        "8-12; 1-5",
        "2-10pm",
        "08:00",
        "08:00-08:00",
        "25:00-03:00",
        "Mon-Fri 8-16",
        "2027-06-18",
    ],
)
def test_doubtful_hours_are_refused_by_row(tmp_path, text):
    with pytest.raises(InputError, match=r"crews.csv, row 2, column hours: "):
        load(tmp_path, f"crew,layer,hours\nRed,power,{text}\n")


@pytest.mark.parametrize(
    ("crews", "times"),
    [
        (DAY_SHIFT, [(2, 4), (5, 15), (16, 26)]),
        ("crew,layer,hours\nRed,power,22:00-06:00\n", [(9, 11), (12, 22), (23, 33)]),
        (DAY_SHIFT + "Red,power,18:00-20:00\n", [(2, 4), (5, 14), (15, 17)]),
        (DAY_SHIFT + "Owl,power,16:00-08:00\n", [(1, 7), (2, 4), (8, 10)]),
        (
            "crew,layer,from,until\nRed,power,2027-02-01 08:00,2027-02-01 16:00\n"
            "red,power,2027-02-03 06:00,2027-02-03 16:00\n",
            [(2, 4), (5, 26), (27, 29)],
        ),
    ],
)
def test_repairs_pause_while_the_crew_is_off_duty(tmp_path, crews, times):
    network = load(tmp_path, crews)
    scenario = given_damage(network, DAMAGE)
    result = pipeline.solve(scenario, "td_indp", settings={"repair": "all"})
    assert sorted(zip(result.repairs.start, result.repairs.step, strict=True)) == times
    by_ends = price_plan(scenario, result.repairs[["layer", "node", "step"]])
    assert by_ends.outcomes.cost.item() == result.outcomes.cost.item()


def test_a_plan_of_ones_own_must_keep_the_hours(tmp_path):
    scenario = given_damage(load(tmp_path, DAY_SHIFT), DAMAGE)
    with pytest.raises(InputError, match="Red works from step 1, with pauses outside its hours"):
        price_plan(scenario, pd.DataFrame({"node": ["A"], "start": 1, "crew": "Red"}))


@pytest.mark.parametrize(
    ("clock", "advice"),
    [
        ({"step": "1 day"}, "no step of 1 day fits .* 'step=2 hours' fits .* 'step=8 hours' with"),
        ({"step": None, "start": None}, "need the length of a step. 'step=8 hours' fits"),
    ],
)
def test_a_step_that_cannot_fit_is_refused_with_one_that_would(tmp_path, clock, advice):
    with pytest.raises(InputError, match=advice):
        load(tmp_path, DAY_SHIFT, **clock)


def test_hours_that_a_step_cuts_short_get_a_note(tmp_path):
    with pytest.warns(InputWarning, match="4 hours a day, not 8. 'step=2 hours' fits"):
        load(tmp_path, DAY_SHIFT, step="4 hours")


def test_without_a_start_the_first_step_begins_at_midnight(tmp_path):
    with pytest.warns(InputWarning, match="begin at midnight"):
        network = load(tmp_path, DAY_SHIFT, step="8 hours", start=None)
    assert network.teams[0].windows[0].rota == (False, True, False)


def test_the_rows_of_one_crew_must_agree(tmp_path):
    with pytest.raises(InputError, match="row 3, column count: row 2 says otherwise"):
        load(tmp_path, "crew,layer,hours,count\nRed,power,8-12,2\nRed,power,14-18,3\n")


def test_an_export_keeps_the_windows(tmp_path):
    crews = "crew,layer,from,until,hours\nRed,power,,day 2,8-16\nRed,power,day 5,,22:00-06:00\n"
    network = load(tmp_path, crews)
    write_network(network, tmp_path / "copy.xlsx")
    assert load_network("files", tmp_path / "copy.xlsx", **CLOCK).teams == network.teams


@pytest.mark.slow
def test_planning_again_at_night_counts_only_the_working_time_left(tmp_path, capsys, recwarn):
    DAMAGE.to_csv(damage := tmp_path / "damage.csv", index=False)
    network, settings = grid(tmp_path, DAY_SHIFT), ["step=2 hours", "methods=[td_indp]"]
    first = run_plan(capsys, network, damage, tmp_path / "1", *settings, "start=2027-02-01T06:00")
    done = {"A": {"status": "done"}, "B": {"status": "under way"}}
    orders = fill_in(first.folder / "work-orders.xlsx", "all crews", done)
    again = run_plan(capsys, network, orders, tmp_path / "2", *settings, "start=2027-02-01T22:00")
    assert again.schedule.ends.tolist() == ["2027-02-02 12:00", "2027-02-03 10:00"]
    assert again.schedule.ends.tolist() == first.schedule.ends.tolist()[1:]
    assert not [note for note in recwarn if "length of the row's times" in str(note.message)]


def test_a_night_shift_that_until_cuts_short_gets_a_note(tmp_path):
    with pytest.warns(InputWarning, match="until falls within a shift"):
        load(tmp_path, "crew,layer,hours,until\nOwl,power,18:00-06:00,2027-02-01\n")


@pytest.mark.slow
def test_planning_again_between_steps_takes_the_hours_worked_from_the_duration(tmp_path, capsys):
    DAMAGE.assign(duration="12 hours")[:1].to_csv(damage := tmp_path / "damage.csv", index=False)
    network, settings = grid(tmp_path, DAY_SHIFT), ["step=1 hour", "methods=[td_indp]"]
    first = run_plan(capsys, network, damage, tmp_path / "1", *settings, "start=2027-02-01T08:00")
    orders = fill_in(first.folder / "work-orders.xlsx", "all crews", {"A": {"status": "under way"}})
    with pytest.warns(InputWarning, match="'step=1 hour' with a start at 23:00"):
        again = run_plan(
            capsys, network, orders, tmp_path / "2", *settings, "start=2027-02-01T22:20"
        )
    # Seven whole steps lie within the first shift, so five are left, from 08:20.
    assert again.schedule.ends.item() == "2027-02-02 13:20"
