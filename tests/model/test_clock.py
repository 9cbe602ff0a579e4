from datetime import datetime

import pytest

from pipeline.model.clock import Clock, Step

START = datetime(2027, 2, 1, 6)


@pytest.mark.parametrize(
    ("clock", "step", "words"),
    [
        (Clock(), 3, "step 3"),
        (Clock(Step(2)), 0, "0 hours"),
        (Clock(Step(2)), 16, "1 day 8 hours"),
        (Clock(Step(0.5)), 3, "1 hour 30 minutes"),
        (Clock(Step(24)), 2, "2 days"),
        (Clock(Step(2), START), 16, "Tue 2 Feb, 14:00"),
        (Clock(Step(24), START), 365, "Tue 1 Feb 2028, 06:00"),
    ],
)
def test_times_are_said_as_people_say_them(clock, step, words):
    assert clock.said(step) == words
