"""Reads a user's own repair plan as a schedule, and has it validated."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from pipeline.core.messages import warn
from pipeline.model.clock import NEVER
from pipeline.networks.lookup import COMPONENT_COLUMNS, Lookup
from pipeline.scenarios.scenario import Scenario
from pipeline.scheduling.schedule import NO_CREW, Schedule
from pipeline.scheduling.validation import validate
from pipeline.tabular.columns import Columns
from pipeline.tabular.problems import Problems, suggestion
from pipeline.tabular.sheets import Dialect, Sheet
from pipeline.tabular.table import Row, Table

PLAN = Columns(("layer",), (*COMPONENT_COLUMNS, "crew"), ("step", "start", "start_day"))


def _table(sheet: Sheet, scenario: Scenario, problems: Problems) -> Table:
    """With one layer, rows need not name it."""
    first, *others = scenario.network.layers
    columns = PLAN if others else replace(PLAN, required=(), constants={"layer": first})
    return Table(sheet, columns, Dialect(), problems)


def _drop_outdated_columns(table: Table, scenario: Scenario) -> None:
    """Without durations, a plan may be rearranged by its `step` alone."""
    given = [(row.text("step"), row.text("start")) for row in table]
    moved = any(
        step and start and start.removesuffix(".0") != step.removesuffix(".0")
        for step, start in given
    )
    if moved and not scenario.has_durations:
        for column in {"start", "crew"} & set(table.places):
            table.disuse(column)
        warn("The plan's step and start differ. It is priced by step, whatever start and crew say.")


def mends_light_damage(sheet: Sheet, scenario: Scenario) -> bool:
    if not (light := {repair.component for repair in scenario.unlisted}):
        return False
    lookup = Lookup.of(scenario.network)
    rows = _table(sheet, scenario, Problems())  # `read_plan` reports any mistakes
    return any(light.intersection(lookup.components(row)) for row in rows)


class _PlanReader:
    """Adds rows to `schedule`, and keeps in `rows`, by item, where each repair came from."""

    def __init__(self, scenario: Scenario, pooled: bool) -> None:
        self._scenario, self._pooled, self._constraints = scenario, pooled, scenario.constraints
        self._names = list(self._constraints.crew_names)
        self._labels: dict[tuple[str, int], int] = {}  # by name and, unless pooled, by layer
        self.schedule = scenario.no_repairs()._replace(crew_names=self._names)
        self.rows: dict[int, Row] = {}

    def _crew(self, row: Row, item: int) -> int:
        """If the network only counts its crews, a plan may call them what it likes."""
        constraints, typed = self._constraints, row.id("crew")
        layer = int(constraints.layer_of[item])
        if not typed or typed in constraints.crew_names:
            return constraints.crew_names.index(typed) if typed else NO_CREW
        if not constraints.is_detailed:
            if (label := (typed, 0 if self._pooled else layer)) not in self._labels:
                self._labels[label] = len(self._names)
                self._names.append(typed)
            return self._labels[label]
        if crew := constraints.network.find_crew(typed, layer):
            return constraints.network.crew_numbers[crew]
        row.fault("crew", f"there is no crew {typed!r}.{suggestion(typed, constraints.crew_names)}")
        return NO_CREW

    def _ends_from(self, start: float, item: int, crew: int) -> list[float]:
        """The steps in which the repair could end: with its crew, or else with any.

        There are none if no such crew can start it then.
        """
        constraints, quickest = self._constraints, start + self._scenario.durations[item] - 1
        if constraints.has_fixed_durations or not (start.is_integer() and start >= 1):
            return [quickest]
        ends = constraints.ends_if_started(int(start), None if crew == NO_CREW else [crew])[item]
        return np.unique(ends[ends != NEVER]).tolist()

    def _start_for(self, end: float, item: int, crew: int) -> float:
        """The latest start from which the repair ends then; or else the start without a pause."""
        latest = end - self._scenario.durations[item] + 1
        pauses = self._constraints.longest_spans[item] - self._scenario.durations[item]
        for start in latest - np.arange(pauses + 1):
            if end in self._ends_from(start, item, crew):
                return float(start)
        return float(latest)

    def _times(self, row: Row, item: int, crew: int) -> tuple[int, int] | None:
        """Its first and last step, from `start`, `step` or both. None if they are wrong."""
        duration, horizon = int(self._scenario.durations[item]), self._scenario.horizon
        start, end = (row.value(column, -NEVER, NEVER) for column in ("start", "step"))
        takes = f"this repair takes {duration} steps, so " if duration > 1 else ""
        column, shift = ("step", duration - 1) if start is None else ("start", 0)
        if start is None:
            end = end or 0.0
            start = self._start_for(end, item, crew)
        elif end not in (ends := self._ends_from(start, item, crew) or [start + duration - 1]):
            if end is not None:
                row.fault("step", f"{takes}it works from step {ends[0]:g}. Mend start or step.")
                return None
            end = ends[0]
        # A planner starts nothing that would end after the horizon, but a player may.
        may_overrun = not self._pooled or not self._constraints.is_waiting[item]
        latest = horizon if may_overrun else horizon - int(end - start)
        if start % 1 or not 1 <= start <= latest:
            span = f"from {1 + shift} to {latest + shift}"
            row.fault(column, f"{takes}give a step {span}, or a longer horizon.")
            return None
        return int(start), int(end)

    def add(self, row: Row, item: int) -> None:
        schedule, is_waiting = self.schedule, self._constraints.is_waiting[item]
        crew = self._crew(row, item) if is_waiting else NO_CREW
        if (times := self._times(row, item, crew)) is None:
            return
        if not schedule.is_made[item]:
            (schedule.start[item], schedule.end[item]), schedule.crew[item] = times, crew
            self.rows[item] = row
        elif is_waiting or times[1] != schedule.end[item]:
            when = schedule.end[item]
            row.fault("step", f"this is already repaired in step {when}. Remove one row.")


def read_plan(sheet: Sheet, scenario: Scenario, pooled: bool) -> Schedule:
    """Raises InputError with every mistake, each by its row."""
    network, problems, reader = scenario.network, Problems(), _PlanReader(scenario, pooled)
    table, lookup = _table(sheet, scenario, problems), Lookup.of(network)
    _drop_outdated_columns(table, scenario)
    for row in table:
        components = lookup.components(row)
        items = [scenario.item_of[c] for c in components if c in scenario.item_of]
        if components and not items:
            part = network.components[components[0]]
            row.fault("layer", f"{part} is not damaged. Remove the row.")
        for item in items:
            reader.add(row, item)
    schedule, violations = validate(scenario.constraints, reader.schedule, pooled=pooled)
    for item, about, message in violations:
        row = reader.rows[item]
        row.fault("crew" if about == "crew" else "start" if row.text("start") else "step", message)
    problems.stop_if_any()
    return schedule
