"""The one validator of a user's schedule: whether the crews and resources could carry it out."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Iterator
from typing import Literal, NamedTuple

import numpy as np

from pipeline.core.messages import counted, some
from pipeline.model.clock import NEVER
from pipeline.scheduling.assignment import assign_crews
from pipeline.scheduling.constraints import Constraints
from pipeline.scheduling.schedule import NO_CREW, Schedule


class Violation(NamedTuple):
    item: int
    about: Literal["time", "crew"]  # what the user should change
    message: str


def _waiting(constraints: Constraints, schedule: Schedule) -> list[int]:
    """The repairs that the user has scheduled, by start."""
    return [item for item in schedule.order() if constraints.is_waiting[item]]


def _lacking_resources(
    constraints: Constraints, schedule: Schedule, pooled: bool
) -> Iterator[Violation]:
    """The first shortage in each account. Later steps would only repeat it."""
    accounts = constraints.accounts(pooled)
    is_reported = np.zeros(len(accounts.names), bool)
    for item in _waiting(constraints, schedule):
        step = int(schedule.start[item])
        used, amounts = accounts.used(schedule, step), accounts.amounts(step)
        for account in np.flatnonzero((used > amounts) & (accounts.needs[item] > 0) & ~is_reported):
            is_reported[account] = True
            yield Violation(
                item,
                "time",
                f"in step {step} the plan needs {used[account]:g} of {accounts.names[account]}, "
                f"and there is {amounts[account]:g}. Move or remove a repair.",
            )


def _unfit_crews(constraints: Constraints, schedule: Schedule, pooled: bool) -> Iterator[Violation]:
    """Named crews that may not take their repairs, or not at those times."""
    is_eligible, ends = constraints.eligibility(pooled), constraints.ends_if_started(schedule.start)
    for item in _waiting(constraints, schedule):
        crew, start = schedule.crew[item], schedule.start[item]
        if not 0 <= crew < len(constraints.home):
            continue
        name = schedule.crew_name(item)
        if not (pooled or constraints.is_at_home[item, crew]):
            advice = "Use pooled=True, or one of its own."
            yield Violation(item, "crew", f"{name} is of another layer. {advice}")
        elif not is_eligible[item, crew]:
            advice = "Give it to another."
            yield Violation(
                item, "crew", f"{name} may not take this repair, in step {start}. {advice}"
            )
        elif ends[item, crew] != schedule.end[item]:
            arrives, leaves = constraints.timing.arrives[crew], constraints.timing.leaves[crew]
            stay = f"from step {arrives}" + (f" until step {leaves}" if leaves < NEVER else "")
            if constraints.timing.calendars[crew]["count"]:
                stay += ", with pauses outside its hours"
            steps = counted(int(schedule.end[item] - start + 1), "step")
            yield Violation(
                item,
                "time",
                f"this takes {steps} from step {start}, but {name} works {stay}, and would not "
                "keep those times. Move it.",
            )


def _double_bookings(constraints: Constraints, schedule: Schedule) -> Iterator[Violation]:
    busy_until = {
        schedule.crew[i]: schedule.end[i] for i in np.flatnonzero(~constraints.is_waiting)
    }
    for item in _waiting(constraints, schedule):
        crew, start = schedule.crew[item], schedule.start[item]
        if crew != NO_CREW and busy_until.get(crew, 0) >= start:
            who = f"the crew {schedule.crew_name(item)!r} can make"
            yield Violation(item, "time", f"step {start} has more repairs than {who}. Move one.")
        else:
            busy_until[crew] = schedule.end[item]


def _first_without_crew(constraints: Constraints, schedule: Schedule, pooled: bool) -> Violation:
    """The earliest repair with which the schedule so far cannot be given crews."""
    order = _waiting(constraints, schedule)

    def fails(last: int) -> bool:
        return assign_crews(constraints, schedule.without(order[last + 1 :]), pooled=pooled) is None

    item = order[bisect_left(range(len(order)), True, key=fails)]
    step, eligible = schedule.start[item], np.flatnonzero(constraints.eligibility(pooled)[item])
    if not constraints.is_detailed:
        why = f"step {step} has more repairs than its {len(eligible)} crews. Move one."
        return Violation(item, "time", why)
    names = some([constraints.crew_names[crew] for crew in eligible])
    why = f"{names} would be busy or away" if names else "none may take it"
    if (schedule.crew[order] != NO_CREW).any():
        return Violation(
            item,
            "time",
            f"from step {step} on, the crews named leave too few. Name others, or none.",
        )
    return Violation(
        item, "time", f"in step {step} no crew is free for this repair: {why}. Move it."
    )


def validate(
    constraints: Constraints, schedule: Schedule, *, pooled: bool
) -> tuple[Schedule, list[Violation]]:
    """Checks a schedule, in which repairs need not have crews.

    If the network only counts its crews, the names in a schedule are mere labels: each label makes
    one repair at a time, and no step has more repairs than there are crews.

    Returns:
        The schedule, with a crew for every repair if it is valid; and what it violates.
    """
    violations = [
        *_lacking_resources(constraints, schedule, pooled),
        *_unfit_crews(constraints, schedule, pooled),
        *_double_bookings(constraints, schedule),
    ]
    if violations:
        return schedule, violations
    unnamed = schedule._replace(crew=constraints.under_way().crew)
    is_named = schedule.crew != NO_CREW
    if (schedule.crew < len(constraints.home)).all() and (
        staffed := assign_crews(constraints, schedule, pooled=pooled)
    ):
        return staffed, []
    if (staffed := assign_crews(constraints, unnamed, pooled=pooled)) is None:
        return schedule, [_first_without_crew(constraints, unnamed, pooled)]
    if constraints.is_detailed:
        return schedule, [_first_without_crew(constraints, schedule, pooled)]
    return staffed._replace(crew=np.where(is_named, schedule.crew, staffed.crew)), []
