"""Damage tables as people in the field keep them. No row may change its meaning unsaid."""

from datetime import time, timedelta

import openpyxl
import pandas as pd
import pytest

from pipeline import InputError, InputWarning, given_damage, load_network, read_damage
from tests.support.files import folder_of

NODES = "layer,id,supply\nwater,plant,3\nwater,ward,-2\nwater,farm,-1\n"
LINKS = "layer,id,source,target\nwater,A,plant,ward\nwater,B,plant,farm\n"


@pytest.fixture
def network(tmp_path):
    folder = folder_of(tmp_path / "net", nodes_csv=NODES, links_csv=LINKS)
    return load_network("files", folder, step="1 hour", crews=2)


@pytest.fixture
def survey(network, tmp_path):
    def read(text):
        """By link, its hours and whether it is under way."""
        (event,) = read_damage(network, folder_of(tmp_path, damage_csv=text) / "damage.csv")
        return {
            network.components[component].id: (event.durations[item], item in event.under_way)
            for item, component in enumerate(event.damaged)
        }

    return read


@pytest.mark.parametrize(
    ("text", "hours"),
    [
        *[("1/2 day", 12), ("1 1/2 days", 36), ("1½ days", 36), ("half a day", 12)],
        *[("48:00", 48), ("1:30:00", 2), ("2 days, 6:00:00", 54), ("1900-01-02 06:00:00", 54)],
        *[("1 day 6 hours", 30), ("2d6h", 54), ("1.5 Days", 36), ("1e1", 10), ("3 hrs.", 3)],
        *[("2-3 days", 72), ("2 to 3 days", 72), ("12 hours - 1 day", 24), ("4\u20135", 5)],
    ],
)
def test_lengths_of_time(survey, text, hours):
    assert survey(f'link,duration\nA,"{text}"\n') == {"A": (hours, False)}


@pytest.mark.parametrize(
    "text", ["3-2 days", "2026-01-02 00:00:00", "-1", "1/0", "soon", "2 moons"]
)
def test_what_is_no_length_of_time_is_refused(survey, text):
    with pytest.raises(InputError, match="row 2, column duration"):
        survey(f"link,duration\nA,{text}\n")


def test_the_durations_of_excel_and_pandas(network, tmp_path):
    book = openpyxl.Workbook()
    for row in (["link", "duration"], ["A", timedelta(hours=54)], ["B", time(6)]):
        book.active.append(row)
    book.save(tmp_path / "damage.xlsx")
    assert read_damage(network, tmp_path / "damage.xlsx")[0].durations.tolist() == [54, 6]
    frame = pd.DataFrame({"link": ["A"], "duration": pd.to_timedelta(["54h"])})
    assert given_damage(network, frame).durations.tolist() == [54]


IDLE = (1, False)


@pytest.mark.parametrize(
    ("text", "repairs", "note"),
    [
        ("link,duration\nA,2-3 hours\n", {"A": (3, False)}, "row 2: a range .* upper end"),
        (
            "link,status\nA,complete\nB,assigned\n",
            {"B": IDLE},
            "row 2: complete is taken as repaired",
        ),
        ("link,status\nA,complete\nB,moderate\n", {"A": IDLE, "B": IDLE}, "taken as destroyed"),
        ("link,completed\nA,yes\nB,no\n", {"B": IDLE}, "row 2: marked as whole or repaired"),
        ("link,damage_state\nA,slight\nB,extensive\n", {"B": IDLE}, "row 2: damage below"),
        ("link,status,time_left\nB,not started,5\n", {"B": (5, False)}, "not under way"),
        ("link,crew\nA,Jo's team\n", {"A": IDLE}, "row 2: there is no such crew"),
        ("link,label\nA,Ward main\nB,Farm spur\n", {"A": IDLE, "B": IDLE}, "read as one event"),
        (
            "link,street,reported by\nA,Elm,crew\n",
            {"A": IDLE},
            "'street', 'reported by' are ignored",
        ),
    ],
)
def test_each_reading_that_could_surprise_gets_a_note(survey, text, repairs, note):
    with pytest.warns(InputWarning, match=note):
        assert survey(text) == repairs


def test_a_bare_time_left_has_the_unit_of_the_duration_beside_it(survey):
    assert survey("link,time_left,duration (days)\nA,2,\nB,,1\n") == {
        "A": (48, True),
        "B": (24, False),
    }


def test_labels_name_scenarios_if_they_repeat_a_component(network, tmp_path):
    folder_of(tmp_path, damage_csv="label,link\nx,A\ny,A\ny,B\n")
    found = read_damage(network, tmp_path / "damage.csv")
    assert [(event.label, len(event.damaged)) for event in found] == [("x", 1), ("y", 2)]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("link,condition\nA,complete\n", "could be repaired, or destroyed"),
        ("link,% complete\nA,100\nB,0\n", "% complete"),
        ("link,progress\nA,all\nB,some\n", "column progress: it seems to say"),
        ("asset,street\nA,Elm\n", "needs a column node or link.*header has 'asset', 'street'"),
    ],
)
def test_what_stays_in_doubt_is_refused(survey, text, message):
    with pytest.raises(InputError, match=message):
        survey(text)
