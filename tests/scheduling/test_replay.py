"""A schedule with other durations, against the plan itself and against times worked out by hand."""

from dataclasses import replace

import numpy as np
import pytest

from pipeline.model.clock import NEVER
from pipeline.model.crews import Allotment, Team
from pipeline.model.duty import Window
from pipeline.model.repair import Crew, Repair
from pipeline.networks.generators.example import example_network
from pipeline.scenarios.scenario import Scenario
from pipeline.scheduling.list_scheduling import schedule_order
from pipeline.scheduling.replay import Replay
from tests.scheduling.test_timing import with_hours

CRANE = (("crane", 1),)


@pytest.mark.parametrize("seed", range(20))
def test_the_planned_durations_give_the_planned_times(seed):
    scenario, random = with_hours(seed, 7, crane=seed % 2), np.random.default_rng(seed)
    order, release = random.permutation(7).tolist(), random.integers(12, size=7) * (seed % 3 == 0)
    schedule = schedule_order(scenario.constraints, order, pooled=True, release=release)
    replay = Replay(scenario.constraints, schedule, pooled=True)
    assert replay.ends(scenario.durations).tolist() == schedule.end.tolist()


def replayed(repairs, durations, release=None, **changes):
    """The repairs are planned in their order. Components 0 to 3 are of the first layer."""
    network = replace(example_network(), **changes)
    scenario = Scenario(network, tuple(r.component for r in repairs), repairs=tuple(repairs))
    order = range(len(repairs))
    schedule = schedule_order(scenario.constraints, order, pooled=False, release=release)
    return Replay(scenario.constraints, schedule, pooled=False).ends(np.array(durations)).tolist()


def test_parts_of_steps_add_up_before_they_are_rounded():
    assert replayed([Repair(c, 2) for c in range(4)], [1.25] * 4) == [2, 3, 4, 5]


def test_a_wait_that_was_chosen_is_kept():
    repairs, release = [Repair(0, 2), Repair(1, 2)], np.array([0, 6])
    assert replayed(repairs, [1, 2], release) == [1, 7]
    assert replayed(repairs, [9, 2], release) == [9, 11]


def test_a_wait_for_equipment_lasts_only_while_it_is_held():
    repairs = [Repair(0, 4, uses=CRANE), Repair(4, 2, uses=CRANE), Repair(5, 1)]
    crane = {"resources": (Allotment("crane", 1),)}
    assert replayed(repairs, [2, 2, 1], **crane) == [2, 4, 1]
    assert replayed(repairs, [7, 2, 1], **crane) == [7, 9, 1]


def test_work_under_way_holds_its_crew_and_its_equipment():
    repairs = [Repair(0, 2, crew=Crew(0, 1), uses=CRANE), Repair(1, 1), Repair(4, 1, uses=CRANE)]
    assert replayed(repairs, [5, 1, 1], resources=(Allotment("crane", 1),)) == [5, 6, 6]


def test_a_repair_that_overruns_the_shift_waits_for_the_next_and_one_past_leaving_is_not_made():
    layer = example_network().layers[0]
    team = Team("Red", layer, last=9, windows=(Window(last=9, rota=(True, True, False, False)),))
    repairs = [Repair(0, 2), Repair(1, 2)]
    assert replayed(repairs, [2.1, 2], teams=(team,)) == [5, 9]
    assert replayed(repairs, [3.5, 2], teams=(team,)) == [6, NEVER]
