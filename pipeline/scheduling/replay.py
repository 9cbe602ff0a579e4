"""What becomes of a schedule if its repairs take longer, or less long, than was planned.

Time runs in *ticks*, which are equal parts of a step. Rounding each drawn duration up to whole
steps would instead add half a step to every repair on a crew's list.
"""

from __future__ import annotations

import numpy as np

from pipeline.model.clock import MAX_HORIZON, NEVER, Ends
from pipeline.scheduling.calendars import crew_timing
from pipeline.scheduling.constraints import Constraints
from pipeline.scheduling.kernels import timing as rule
from pipeline.scheduling.kernels.list_scheduling import NO_ITEM
from pipeline.scheduling.kernels.replay import JOB, replay
from pipeline.scheduling.list_scheduling import scheduling_instance
from pipeline.scheduling.schedule import Schedule

TICKS = 20  # in a step


def _first_tick(step: np.ndarray) -> np.ndarray:
    return (step - 1) * TICKS + 1


class Replay:
    """Each crew keeps its list, and starts each repair as soon as its hours and resources allow.

    A repair that the schedule starts later than that was put off on purpose. It never starts
    before its planned time. So the planned durations give the planned times again.
    """

    def __init__(self, constraints: Constraints, schedule: Schedule, *, pooled: bool) -> None:
        begun = np.flatnonzero(~constraints.is_waiting).tolist()
        self._under_way = [(item, int(schedule.crew[item])) for item in begun]
        items = np.array([item for item in schedule.order() if constraints.is_waiting[item]], int)
        self._jobs = np.zeros(len(items), JOB)
        self._jobs["item"], self._first_job = items, np.full(len(constraints.home), NO_ITEM)
        for place in reversed(range(len(items))):  # Each job goes before its crew's later ones.
            crew = schedule.crew[items[place]]
            self._jobs["follower"][place] = self._first_job[crew]
            self._first_job[crew] = place

        # The replay takes only its first step from the range, and wants the crews in their order.
        layers = range(len(constraints.network.layers))
        in_steps = scheduling_instance(
            constraints,
            layers,
            constraints.under_way(),
            range(1, 2),
            pooled=pooled,
            may_overrun=True,
        )
        timing, deliveries = (
            crew_timing(constraints.network.all_teams, TICKS),
            in_steps.deliveries.copy(),
        )
        deliveries["step"] = _first_tick(deliveries["step"])
        self._instance = in_steps._replace(
            timing=timing,
            crews=np.arange(len(constraints.home)),
            deadline=np.minimum(timing.leaves, MAX_HORIZON * TICKS),
            earlier_item=in_steps.earlier_item[np.argsort(in_steps.crews)],
            deliveries=deliveries,
        )
        self._keep_waits(_first_tick(schedule.start[items]), constraints.durations)

    def _keep_waits(self, planned: np.ndarray, durations: np.ndarray) -> None:
        """Holds back the first job that starts too soon, until none does. `planned` is by job."""
        while True:
            start = self._times(durations)[0][self._jobs["item"]]
            is_early = start < planned
            if not is_early.any():
                return
            is_first = is_early & (start == start[is_early].min())
            self._jobs["release"][is_first] = planned[is_first]

    def _times(self, durations: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """By item, the first and the last tick."""
        ticks = np.rint(durations.clip(max=MAX_HORIZON) * TICKS).clip(1).astype(np.int64)
        timing = self._instance.timing._replace(durations=ticks)
        (start, end), busy_until = np.full((2, len(ticks)), NEVER), timing.arrives - 1
        for item, crew in self._under_way:
            busy_until[crew] = last = rule.end_of(timing, item, crew, 1)
            end[item] = last if last <= self._instance.deadline[crew] else NEVER
        instance = self._instance._replace(timing=timing, busy_until=busy_until)
        replay(instance, self._jobs, self._first_job.copy(), start, end)
        return start, end

    def ends(self, durations: np.ndarray) -> Ends:
        """The repairs' last steps. `durations` is by item, in steps that need not be whole.

        A repair that its crew could not finish before it leaves is not made.
        """
        end = self._times(durations)[1]
        return np.where(end == NEVER, NEVER, -(-end // TICKS))
