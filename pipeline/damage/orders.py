"""Work orders, read back as damage: their columns, and what a row's times say of its repair."""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import replace

from pipeline.core.errors import InputError
from pipeline.damage.columns import DAMAGE
from pipeline.damage.timetable import DAY_OF, TIME_COLUMNS, Timetable, has_times
from pipeline.model.clock import whole_steps
from pipeline.model.crews import Team
from pipeline.model.network import Network
from pipeline.model.repair import Order
from pipeline.model.spread import Work
from pipeline.tabular.header import find_header
from pipeline.tabular.sheets import Sheet
from pipeline.tabular.table import Row

ALL_CREWS = "all crews"  # the sheet that has every row
FOR_READING = (
    *("kind", "name", "waits_for", "change"),
    *("longitude", "latitude", "x", "y", "drawing_x", "drawing_y"),
)
ORDERS = replace(
    DAMAGE.columns,
    text=(
        *DAMAGE.columns.text,
        "reserved",
        "stops_service",
        "plan_id",
        *DAY_OF,
        "repair",
        *FOR_READING,
    ),
    numbers=(
        *(each for each in DAMAGE.columns.numbers if each != "intensity"),  # There it is a note.
        *("from_day", "to_day", "first_step", "last_step"),
    ),
    one_of=(*DAMAGE.one_of, "repair"),
    for_show=("repair", "kind", "name", "waits_for", "change", "notes"),
)
DIGITS = 3  # of a time in steps; further ones come from a spreadsheet's rounding


def holds_orders(sheet: Sheet) -> bool:
    with suppress(InputError):  # reading it as damage will say what is wrong
        found = find_header(sheet, ORDERS).places.keys()
        has_period = found >= {"from_day", "to_day"} or found >= {"first_step", "last_step"}
        return "crew" in found and has_period
    return False


def is_order(row: Row) -> bool:
    return "reserved" in row.table.columns.spellings


def is_reserved(row: Row) -> bool:
    """Whether only the row's crew may take the repair. So it is if a person, not a plan, chose."""
    return row.flag("reserved") if row.text("reserved") else not has_times(row)


def _work_between(begins: float, ends: float, timetable: Timetable, team: Team) -> Work:
    """The team's steps of work between two times, which are in steps since the orders began."""
    steps = team.working_time(begins - timetable.passed, ends - timetable.passed)
    return Work(whole_steps(round(steps, DIGITS)))


def _refuse_edited_date(row: Row, column: str, advice: str) -> None:
    day_column = DAY_OF[column]
    row.fault(
        column,
        f"{row.text(column)} no longer agrees with {day_column.replace('_', ' ')} "
        f"{row.id(day_column)}. {advice}",
    )


def planned_duration(row: Row, timetable: Timetable, given: Work | None, team: Team) -> Work | None:
    """The duration of a repair that has not begun: the `given` one, or else that of its times."""
    for column in timetable.edited_dates(row):
        _refuse_edited_date(
            row, column, "Change both, or neither. For another length, change the duration."
        )
    if (span := timetable.span(row)) is None or span.ends <= span.begins:
        if filled := [column for column in TIME_COLUMNS if row.text(column)]:
            row.fault(filled[-1], "give a time at which it begins and a later end, or no times.")
        return given
    length = _work_between(*span, timetable, team)
    if given and given.steps != length.steps:
        row.remark("the duration or time left counts, and not the length of the row's times.")
    return given or length


def foreseen_time_left(
    row: Row, timetable: Timetable, duration: Work | None, team: Team
) -> Work | None:
    """The time left of a repair under way, by its row's times. A date typed under `ends` counts."""
    if (span := timetable.span(row)) is None:
        return None
    edited, begins = timetable.edited_dates(row), max(span.begins, timetable.passed)
    has_new_length = duration and duration.steps != _work_between(*span, timetable, team).steps
    if edited.keys() == {"ends"} and not has_new_length:
        row.remark("the time left is taken from the date under ends, and is at least one step.")
        ends = timetable.in_steps(row, edited["ends"])
        return _work_between(timetable.passed, ends, timetable, team)
    left = _work_between(begins, span.ends, timetable, team)
    if duration and has_new_length and team.windows and not edited:
        # With other hours, or steps that fall otherwise, the row's times hold another length.
        row.remark(
            "its times no longer fit its duration and its crew's hours, so the time left is taken "
            "as the duration less the hours worked since it began."
        )
        done = team.working_time(span.begins - timetable.passed, begins - timetable.passed)
        left = Work(whole_steps(duration.steps - done))
    elif edited or has_new_length:
        row.fault("time_left", "this row's times and duration disagree, so give the time left.")
    else:
        row.remark(
            f"the time left is taken as the orders foresaw it {timetable.basis}, and at least one "
            "step."
        )
    return left.with_spread_of(duration)


def crew_named(network: Network, typed: str, component: int) -> str:
    """The crew's own name, if the network has the crew."""
    crew = network.find_crew(typed, int(network.layer_of[component]))
    return network.crew_names[crew.layer][crew.number - 1] if crew else typed


def order_in(row: Row, timetable: Timetable, network: Network, component: int) -> Order | None:
    if not row.id("crew") or (span := timetable.span(row)) is None:
        return None
    begins, ends = (math.ceil(round(time - timetable.passed, DIGITS)) for time in span)
    return Order(crew_named(network, row.id("crew"), component), begins + 1, ends)
