"""The table of named crews."""

from __future__ import annotations

import math
import re
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from typing import TypeVar

import numpy as np

from pipeline.core.names import name_key
from pipeline.model.clock import NEVER, Clock
from pipeline.model.components import Link, Node
from pipeline.model.crews import Team
from pipeline.model.duty import DailyHours, Window, has_work_left, is_on_duty
from pipeline.networks.draft import Draft
from pipeline.networks.lookup import Lookup
from pipeline.networks.schemas import CREWS, MOST_CREWS
from pipeline.networks.tables.hours import fitting_step, hours_in, rota_in
from pipeline.tabular.problems import suggestion
from pipeline.tabular.table import Row
from pipeline.tabular.times import read_period

T = TypeVar("T")
MOST_LISTED_STEPS = 100_000  # A crew's calendar lists every step until its windows repeat.


def _skills(row: Row, known: set[str]) -> tuple[str, ...]:
    """A name may hold a comma, so only a part that is no name is parted at those."""
    parts = [name_key(part) for part in row.text("can_repair").split(";")]
    words = [w for p in parts for w in ([p] if p in known else re.split(r"\s*,\s*", p)) if w]
    for word in words:
        if word not in known:
            hint = suggestion(word, known) or " Give layers or kinds, separated by semicolons."
            row.fault(
                "can_repair",
                f"nothing in the network is a {word!r}, so it could repair none.{hint}",
            )
    if row.text("can_repair") and not words:
        row.fault("can_repair", "this crew could repair nothing. Give layers or kinds, or nothing.")
    return tuple(dict.fromkeys(words))


def _window(row: Row, hours: DailyHours, clock: Clock, advice: str) -> Window:
    """`advice` says which step fits the hours."""
    since, until = read_period(row, clock)
    if since and since.is_step_number and since.first_step == 1:
        since = None  # An export writes that for a crew that has always been there.
    window = Window(
        math.ceil(since.begins) + 1 if since else -NEVER,
        math.floor(until.ends) if until else NEVER,
        hours,
        rota_in(row, hours, clock, advice),
    )
    around_end = np.array([window.last, window.last + 1])
    if hours and until and is_on_duty([window._replace(last=NEVER)], around_end).all():
        row.remark(
            "until falls within a shift, and cuts it short. If not meant, give a later time."
        )
    return window


def _with_windows(team: Team, windows: Sequence[Window], row: Row) -> Team:
    """A crew without any step of work keeps its name, which work orders may hold."""
    first, last = max(min(w.first for w in windows), 1), max(w.last for w in windows)
    if not any(map(has_work_left, windows)):
        why = "has left before step 1 ends" if last <= 0 else "is not there for any whole step"
        row.remark(f"{team.name} {why}, so the plan does without that crew.")
        return team._replace(first=1, last=0)
    last = max(window.last for window in windows if has_work_left(window))
    if len(windows) == 1 and all(windows[0].rota):
        return team._replace(first=first, last=last)
    if any(MOST_LISTED_STEPS < step < last for window in windows for step in window[:2]):
        row.fault(
            "from",
            f"the windows of {team.name} must all begin within {MOST_LISTED_STEPS:,} steps. Use "
            "longer steps, or remove the latest rows.",
        )
    return team._replace(first=first, last=last, windows=tuple(windows))


def _given_once(rows: Sequence[Row], column: str, read: Callable[[Row], T]) -> T | None:
    """What the rows of one crew say of it. Any of them may leave the cell empty."""
    filled = [(row, read(row)) for row in rows if row.text(column)]
    for row, value in filled[1:]:
        if value != filled[0][1]:
            row.fault(
                column,
                f"row {filled[0][0].number} says otherwise of the crew {row.id('crew')!r}. Make "
                "the two agree, or give each crew its own name.",
            )
    return filled[0][1] if filled else None


def read_teams(
    rows: Sequence[Row],
    lookup: Lookup,
    parts: Sequence[Node | Link],
    counts: dict[str, int],
    draft: Draft,
) -> tuple[Team, ...]:
    """Read the table crews.

    Args:
        rows: Its rows.
        lookup: Finds the layers that they name.
        parts: The network's components, against which `can_repair` is checked.
        counts: Each layer's number of crews. It is changed in place to agree with the rows.
        draft: Gives the clock, and gains the notes and mistakes.
    """
    known = set().union(*(part.skill_names for part in parts)) if rows else set[str]()
    hours = {row.number: hours_in(row) for row in rows}
    advice = fitting_step(list(dict.fromkeys(hours.values())), draft.clock)
    rows_of: dict[tuple[str, str], list[Row]] = defaultdict(list)  # by layer and crew
    for row in rows:
        if (layer := lookup.layer(row)) is not None:
            rows_of[layer, name_key(row.id("crew"))].append(row)
    teams_in = Counter(layer for layer, _ in rows_of)
    teams, taken, totals = [], dict[str, int](), Counter[str]()
    for (layer, _), own in rows_of.items():
        row, usual_size = own[0], counts[layer] if teams_in[layer] == 1 else 1
        size = _given_once(own, "count", CREWS["count"].read) or usual_size
        skills = _given_once(own, "can_repair", lambda each: _skills(each, known)) or ()
        windows = [_window(each, hours[each.number], draft.clock, advice) for each in own]
        if len(set(windows)) < len(windows):
            row.fault(
                "crew",
                f"another row has a crew {row.id('crew')!r} with the same times. Give each crew "
                "its own name, or give their number under count.",
            )
        team = _with_windows(Team(row.id("crew"), layer, size, skills), windows, row)
        teams.append(team._replace(**CREWS.read_attributes(row)))
        for name in team.names:
            if (earlier := taken.setdefault(name_key(name), row.number)) != row.number:
                row.fault("crew", f"row {earlier} has a crew {name!r} too. Give each its own name.")
        totals[layer] += size
        if totals[layer] - size <= MOST_CREWS < totals[layer]:
            row.fault("count", f"{layer} is over the limit of {MOST_CREWS:,} crews. Lower it.")
            draft.problems.stop_if_any()
    for layer, total in totals.items():
        if counts[layer] not in (1, total):
            draft.rules.append(
                f"{layer} has the {total} crews of the table crews, not {counts[layer]}."
            )
        counts[layer] = total
    return tuple(teams)
