"""Given damage: our table, which also takes IN-CORE's samples; or Dec2py's files."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from pipeline.core.errors import InputError
from pipeline.core.messages import some, warn
from pipeline.damage import conditions, orders
from pipeline.damage.columns import DAMAGE, naming
from pipeline.damage.crews import crew_at_work, reserved_crew, team_named
from pipeline.damage.dec2py import WIDE_NAME, read_lists, read_wide
from pipeline.damage.naming import Names
from pipeline.damage.order_sheets import merge_sheets
from pipeline.damage.survey import Survey
from pipeline.damage.timetable import Timetable
from pipeline.evaluation.physics.registry import layers_with_leaks
from pipeline.hazard.hazus import CLASSES, STATES, find_class
from pipeline.model.network import Network
from pipeline.model.repair import Entry, Repair
from pipeline.networks.lookup import Lookup
from pipeline.networks.tables.resources import claim_needs, uses_in
from pipeline.scenarios.event import Event
from pipeline.scenarios.scenario import Magnitude
from pipeline.tabular.archives import unpacked
from pipeline.tabular.problems import Problems
from pipeline.tabular.sheets import NAME_ENCODING, UNREADABLE, Dialect, Sheet
from pipeline.tabular.table import Row, Table
from pipeline.tabular.workbooks import WORKBOOKS, filled_sheets, one_sheet, the_sheet

CM2 = {"": 1, "cm2": 1, "mm2": 0.01, "m2": 1e4, "in2": 6.4516}


def _interpret_labels(table: Table) -> None:
    """A `label` may name a scenario or a repair. Only scenarios list a component twice."""
    labels: dict[tuple[str, ...], set[str]] = defaultdict(set)
    for row in table:
        labels[naming(row)].add(row.text("label"))
    several = len(set().union(*labels.values())) > 1
    if "scenario" in table.places or "label" not in table.places:
        table.disuse("label")
    elif several and all(len(found) == 1 for found in labels.values()):
        warn(f"{table.name} is read as one event. If label names scenarios, call it scenario.")
        table.disuse("label")
    else:
        table.places["scenario"] = table.places.pop("label")


def _unit_of_time(table: Table) -> str:
    """The unit for a column of times that names none, which is that of another such column."""
    units = [
        place.unit for role in ("duration", "time_left") for place in table.places.get(role, ())
    ]
    in_days = {"days", "days_left"} & set(table.places)
    return next(filter(None, units), "days" if in_days else "")


def _intensity(row: Row) -> float | None:
    """Words such as "MMI VIII" are no mistake, unless an upgrade needs a number there."""
    try:
        intensity = row.table.number(row.text("intensity"))
    except ValueError:
        return None
    return None if math.isnan(intensity) else intensity


def _both_leaks(first: Repair, second: Repair) -> Repair | None:
    """Two leaks in one pipe as one repair; None unless both are leaks that one crew can take."""
    crews = {first.reserved, second.reserved} - {None}
    if not (first.leak and second.leak) or first.crew or second.crew or len(crews) > 1:
        return None
    costs = [repair.cost for repair in (first, second) if repair.cost is not None]
    uses = Counter(dict(first.uses))
    uses.update(dict(second.uses))
    work = first.work.plus(second.work) if first.work and second.work else second.work
    return first.with_work(work)._replace(
        leak=first.leak + second.leak,
        cost=sum(costs) if costs else None,
        reserved=next(iter(crews), None),
        uses=tuple(uses.items()),
    )


class _Reader:
    def __init__(self, network: Network, fails_at: str, timetable: Timetable) -> None:
        self.network, self.fails_at, self.timetable = network, STATES.index(fails_at), timetable
        self.names, self.survey = Names(network), Survey()
        self._repeats: list[int] = []
        self._sized: dict[str, bool] = {}
        self._statuses, self._unit = conditions.WORDS, ""  # of the table that is being read
        self._own: list[int] = []  # and its columns that are the user's own

    def read(self, table: Table, usual_unit: str = "") -> None:
        """`usual_unit` is that of times, if the table names none."""
        roles = {*table.places, *table.columns.constants}
        if table.readable and not {"layer", "guid", "repair"} & roles:
            table.problems.add(f"{table.name}: it needs a column layer, or guid.")
        elif table.readable and not table.rows:
            table.problems.add(
                f"{table.name} lists no damage. For a scenario without any, give a row that has "
                "only the scenario's name."
            )
        if "node" in table.places:
            table.disuse("id")  # it only numbers the rows
        conditions.claim_progress(table)
        conditions.refuse_unread_verdicts(table)
        table.problems.stop_if_any()
        _interpret_labels(table)
        self._statuses, self._unit = (
            conditions.status_words(table),
            _unit_of_time(table) or usual_unit,
        )
        intensities = (place.column for place in table.places.get("intensity", ()))
        self._own, self._repeats = sorted([*table.unused, *intensities]), []
        named, samples = any(row.text("scenario") for row in table), {}
        for row in table:
            if count := self._add(row, named):
                samples[count] = row.number
        if len(samples) > 1:
            (few, row_number), *_, (many, _) = sorted(samples.items())
            table.problems.add(
                f"{table.name}, row {row_number}: it has {few} samples, and others {many}. "
                "Get the whole file."
            )
        if self._repeats:
            warn(
                f"{table.name}: {len(self._repeats)} duplicate rows count once, "
                f"first row {self._repeats[0]}."
            )

    def _add(self, row: Row, named: bool) -> int:
        """Gives the number of samples in the row."""
        label = row.id("scenario")
        magnitude = DAMAGE["magnitude"].read(row)
        if named and not label:
            row.fault("scenario", "this cell is empty. Name the scenario in every row.")
        elif self._sized.setdefault(label, bool(row.text("magnitude"))) != bool(
            row.text("magnitude")
        ):
            row.fault("magnitude", "only some rows of this scenario have one. Fill all, or none.")
        if self.names.names_nothing(row):
            self._add_scenario_without_damage(row, label, magnitude)
            return 0
        components, found = self.names.components(row), conditions.conditions(row, self._statuses)
        for sample, condition in enumerate(found):
            name = label if len(found) == 1 else f"{label}/{sample}".removeprefix("/")
            damage = self.survey.scenario(name, magnitude)
            light = conditions.WHOLE < condition < self.fails_at and not row.text("leak_area")
            light |= bool(row.text("stops_service")) and not row.flag("stops_service")
            for component in components:
                self.survey.enter(name, magnitude, self._entry(row, component, condition))
                if condition != conditions.WHOLE:
                    repair = self._repair(row, component, condition, damage)
                    repair = repair._replace(light=light, **DAMAGE.read_attributes(row))
                    self._record(row, damage, self._with_leak(row, repair))
            if orders.is_order(row):
                continue  # such rows are what is expected there
            if light:
                row.remark(
                    f"damage below hazard.fails_at={STATES[self.fails_at]} stops no service, and "
                    "is repaired only with repair=all."
                )
            elif condition == conditions.WHOLE and len(found) == 1:
                row.remark("marked as whole or repaired, so there is nothing to repair.")
        return len(found)

    def _add_scenario_without_damage(self, row: Row, label: str, magnitude: Magnitude) -> None:
        """A row that names no component may hold nothing but a scenario's name and magnitude."""
        about_scenario = {row.text("scenario"), row.text("magnitude")}
        about_scenario |= set(row.table.columns.constants.values())  # the only layer
        content = [cell for cell in row.values if cell and cell not in about_scenario]
        if content or not label:
            how = "its repair, or " if orders.is_order(row) else ""
            row.table.problems.add(
                f"{row.table.name}, row {row.number}: it names no component, but holds "
                f"{some([repr(cell) for cell in content or filter(None, row.values)], 3)}. "
                f"Give {how}its layer and its node or link; or remove the row."
            )
        elif not self.survey.scenario(label, magnitude):
            warn(
                f"{row.table.name}, row {row.number} names no component, so {label!r} counts as a "
                "scenario without damage. If it is a stray line, remove it."
            )

    def _entry(self, row: Row, component: int, condition: int) -> Entry:
        notes = tuple((row.table.header[index], str(row.cell(index))) for index in self._own)
        if any(UNREADABLE in text for _, text in notes):
            row.remark(f"work orders would show some of this garbled. {NAME_ENCODING}")
        order = orders.order_in(row, self.timetable, self.network, component)
        is_done, plan_id = condition == conditions.WHOLE, str(row.text("plan_id"))
        return Entry(
            component, notes, order, is_done, plan_id, _intensity(row), row.unit("intensity")
        )

    def _with_leak(self, row: Row, repair: Repair) -> Repair:
        if (area := DAMAGE["leak_area"].read(row)) is None:
            return repair
        if (unit := row.unit("leak_area")) not in CM2:
            row.fault(
                "leak_area", f"{unit!r} is no unit of area that is known. Use cm2, mm2 or m2."
            )
        if not area:
            row.fault("leak_area", "0 is no leak. For a break, leave the cell empty.")
        if repair.component < len(self.network.nodes):
            row.fault("leak_area", "only a link can leak. Leave the cell empty.")
        if self.network.components[repair.component].layer in layers_with_leaks(self.network):
            return repair._replace(light=True, leak=area * CM2.get(unit, 1))
        row.remark("without hydraulics a leak loses nothing, and is repaired only with repair=all.")
        return repair._replace(light=True)

    def _record(self, row: Row, damage: dict[int, Repair], repair: Repair) -> None:
        if repair.component not in damage:
            damage[repair.component] = repair
        elif both := _both_leaks(damage[repair.component], repair):
            damage[repair.component] = both
            row.remark("an earlier row has a leak in this pipe too. Their areas and work add up.")
        elif damage[repair.component] == repair:
            self._repeats.append(row.number)
        else:
            row.table.problems.add(
                f"{row.table.name}, row {row.number}: "
                "an earlier row says otherwise of this component. Remove one."
            )

    def _repair(
        self, row: Row, component: int, condition: int, damage: dict[int, Repair]
    ) -> Repair:
        step, part = self.network.step, self.network.components[component]
        left = row.duration("time_left", step, self._unit) or row.duration(
            "days_left", step, "days"
        )
        duration = row.duration("duration", step, self._unit) or row.duration("days", step, "days")
        team = team_named(self.network, row, component)
        if condition == conditions.UNDER_WAY:
            if not (left := left or orders.foreseen_time_left(row, self.timetable, duration, team)):
                row.fault("time_left", "a repair that is under way needs the time left. Give it.")
            busy = {repair.crew for c, repair in damage.items() if c != component}
            crew = crew_at_work(self.network, row, component, left.steps if left else 1, busy)
            return Repair(component, crew=crew, uses=uses_in(row)).with_work(left)
        if left:
            row.remark("the status is not under way, so the time left is taken as the duration.")
        duration = orders.planned_duration(row, self.timetable, left or duration, team)
        cost, by_state = DAMAGE["repair_cost"].read(row), Repair(component)
        if orders.is_order(row) and cost == part.repair_cost:
            cost = None  # it is the network's, which may change by step
        is_reserved = orders.is_reserved(row)
        if condition > 0 and step and (name := find_class(part.category, CLASSES)):
            by_state = CLASSES[name].repair(component, condition, part.repair_cost, step)
        return Repair(
            component,
            cost=by_state.cost if cost is None else cost,
            reserved=reserved_crew(self.network, row, component) if is_reserved else None,
            uses=uses_in(row),
        ).with_work(duration or by_state.work)


def read_damage_sheets(
    sheets: Mapping[str, Sheet], network: Network, dialect: Dialect, fails_at: str = "moderate"
) -> list[Event]:
    """The sheets are by title. Of work orders, the first is that of all crews."""
    problems, tables = Problems(), dict[str, Table]()
    are_orders = orders.holds_orders(next(iter(sheets.values())))
    columns = orders.ORDERS if are_orders else DAMAGE.columns
    if len(network.layers) == 1:
        columns = replace(columns, constants={"layer": network.layers[0]})
    for title, sheet in sheets.items():
        tables[title] = Table(sheet, columns, dialect, problems)
        claim_needs(tables[title], [each.resource for each in network.resources])
    ordered = [row for table in tables.values() for row in table] if are_orders else []
    timetable, first = Timetable(ordered, network.clock), tables.pop(next(iter(tables)))
    others = merge_sheets(first, tables, network, timetable) if are_orders else tables.values()
    reader = _Reader(network, fails_at, timetable)
    for table in (first, *others):
        reader.read(table, _unit_of_time(first) if are_orders else "")
    problems.finish()
    return [
        event._replace(orders_began=timetable.origin, orders_age=timetable.passed)
        for event in reader.survey.events()
    ]


def _names_components(sheet: Sheet) -> bool:
    return Table(sheet, orders.ORDERS, Dialect(), Problems()).readable


def _sheets(path: Path, dialect: Dialect) -> dict[str, Sheet]:
    """A file's table of damage, by title. Of work orders, every sheet that names components."""
    sheets = filled_sheets(path, dialect)
    with_orders = [title for title, sheet in sheets.items() if orders.holds_orders(sheet)]
    if with_orders and "damage" not in sheets.keys() - set(with_orders):
        first = orders.ALL_CREWS if orders.ALL_CREWS in sheets else with_orders[0]
        if len(with_orders) > 1 and first != orders.ALL_CREWS:
            raise InputError(
                f"{path} has no sheet {orders.ALL_CREWS!r}, which holds each repair's duration. "
                "Give that sheet its name back, or take it from the original file."
            )
        used = {t: sheet for t, sheet in sheets.items() if _names_components(sheet)}
        used = {first: sheets[first]} | used
    else:
        used = {"": the_sheet(path, sheets, "damage")}
    for sheet in (sheet for sheet in sheets.values() if sheet not in used.values()):
        warn(f"{sheet.name} is not read as damage. If it lists any, move its rows.")
    return used


def _read_folder(path: Path, network: Network, dialect: Dialect, fails_at: str) -> list[Event]:
    problems, lookup = Problems(), Lookup.of(network)
    files = [file for file in sorted(path.iterdir()) if not file.name.startswith((".", "~$"))]
    if wide := [file for file in files if WIDE_NAME.fullmatch(file.name)]:
        survey = read_wide(wide, lookup, dialect, problems)
    else:
        survey = read_lists(path, lookup, dialect, problems)
    problems.finish()
    if survey:
        return survey.events()
    tables = [file for file in files if file.suffix.lower() in (".csv", *WORKBOOKS)]
    if len(tables) == 1:
        return read_damage_sheets(_sheets(tables[0], dialect), network, dialect, fails_at)
    # IN-CORE writes a table of samples for each kind of component.
    sheets = {file.name: one_sheet(file, "damage", dialect) for file in tables}
    if sheets and all(
        "guid" in Table(sheet, DAMAGE.columns, dialect, Problems()).places
        for sheet in sheets.values()
    ):
        return read_damage_sheets(sheets, network, dialect, fails_at)
    raise InputError(
        f"damage.path: nothing in {path} is named like Net_<Layer>_Damaged_Nodes.txt or "
        "Initial_node.csv. Give a folder of those, or a damage table's own path."
    )


def read_damage(
    path: Path, network: Network, dialect: Dialect, fails_at: str = "moderate"
) -> list[Event]:
    """`fails_at` is the least damage state that counts as damage."""
    if not path.exists():
        raise InputError(f"damage.path: {path} does not exist. Check the path.")
    with unpacked(path.parent if WIDE_NAME.fullmatch(path.name) else path) as opened:
        if opened.is_dir():
            return _read_folder(opened, network, dialect, fails_at)
        return read_damage_sheets(_sheets(opened, dialect), network, dialect, fails_at)
