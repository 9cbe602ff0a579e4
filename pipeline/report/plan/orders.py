"""The work orders: a sheet for each crew to carry, and one of all that reads back as damage."""

from __future__ import annotations

from collections import defaultdict
from typing import Any

import pandas as pd

from pipeline.damage.order_wording import IN_WORDS, NOTES, PRINT_CHECK, print_check
from pipeline.damage.orders import ALL_CREWS, ORDERS
from pipeline.damage.plan_id import plan_id
from pipeline.model.network import Network
from pipeline.model.repair import Repair
from pipeline.networks.export import PLACE, place
from pipeline.networks.schemas import DURATION_IN_DAYS, NEEDS_PREFIX
from pipeline.report.plan.changes import item_changes
from pipeline.report.plan.order_forms import Form, form_of
from pipeline.report.plan.order_words import Wording, middle
from pipeline.report.plan.plans import Plans
from pipeline.tabular.cells import header_key
from pipeline.tabular.durations import duration_cell
from pipeline.tabular.spreadsheet import sheet_names, to_workbook

OF_EVERY_SHEET = ["kind", "repair cost", *PLACE, "name"]  # of the columns that describe the damage
_OF_THE_WORDING = {header_key(title) for title in (*IN_WORDS, PRINT_CHECK)}


def _title(title: str, taken: set[str]) -> str:
    """Of a user's column. It must not read back as one of ours, or as another of theirs."""
    if header_key(title) == NOTES:
        title = NOTES  # the crews add their remarks to it
    elif header_key(title) in _OF_THE_WORDING or ORDERS.match([title]).keys() - {"id", "label"}:
        title = f"your {title}"
    while title in taken:
        title += "+"
    taken.add(title)
    return title


def _own_columns(plans: Plans) -> dict[int, dict[str, str]]:
    """By component. Those of its several rows are joined."""
    found: dict[int, dict[str, list[str]]] = defaultdict(lambda: defaultdict(list))
    for entry in (entry for entry in plans.entries if not entry.is_done):
        taken = set[str]()
        for title, text in entry.notes:
            found[entry.component][_title(title, taken)] += [text] if text else []
    return {
        component: {title: "; ".join(dict.fromkeys(texts)) for title, texts in cells.items()}
        for component, cells in found.items()
    }


def _finished_notes(plans: Plans) -> list[tuple[str, str]]:
    """Each repair that is done and has notes, with those notes. It has no row in the new orders."""
    parts = plans.scenario.network.components
    return [
        (parts[entry.component].title, text)
        for entry in plans.entries
        for title, text in entry.notes
        if entry.is_done and text and header_key(title) == NOTES
    ]


def _as_damage(network: Network, repair: Repair) -> dict[str, Any]:
    """All that a damage table must say to give this repair again."""
    part, step = network.components[repair.component], network.step
    cost = part.repair_cost if repair.cost is None else repair.cost
    return {
        **place(part),
        "kind": part.kind or part.category,
        "name": part.name,
        "repair cost": 0.0 if repair.crew else cost,
        DURATION_IN_DAYS if step else "duration": duration_cell(repair.work or part.work, step),
        "reserved": "yes" if repair.reserved else "",
        **({"leak area (cm2)": repair.leak} if repair.leak else {}),
        **({"stops service": "no"} if repair.light and not repair.leak else {}),
        **{NEEDS_PREFIX + resource: amount for resource, amount in (*part.uses, *repair.uses)},
    }


def _work(plans: Plans, repairs: list[Repair]) -> pd.DataFrame:
    """Who makes each repair and when. The `repairs` begin with those of the schedule."""
    network, schedule = plans.scenario.network, plans.chosen.repairs
    times = {"start": "first step", "step": "last step"}
    if network.step:
        times = {"start_day": "from day", "day": "to day"}
    times |= {"begins": "begins", "ends": "ends"} if network.start else {}
    work = schedule[["crew", *times]].rename(columns=times)
    reasons = {item: reason for item, (_, reason) in plans.chosen.waits.items()}
    for title, by_item in {"waits for": reasons, "change": item_changes(plans)}.items():
        if by_item:
            work[title] = list(map(by_item.get, schedule.index))
    work = work.reset_index(drop=True).astype(object).reindex(range(len(repairs)))
    names = plans.scenario.constraints.crew_names
    for row, repair in enumerate(repairs):
        if repair.reserved:
            work.loc[row, "crew"] = names[network.crew_numbers[repair.reserved]]
    return work


def _wording(plans: Plans, repairs: list[Repair], own: list[dict[str, str]]) -> pd.DataFrame:
    """What a crew reads, and the cells that it fills in."""
    wording, rows = Wording(plans), []
    for repair, texts in zip(repairs, own, strict=True):
        cells = wording.cells(repair, {k: text for k, text in texts.items() if k != NOTES})
        rows.append(
            cells
            | {"repair": plans.scenario.network.components[repair.component].title}
            | {"status": "under way" if repair.crew else "", "time left": ""}
            | {NOTES: texts.get(NOTES, ""), PRINT_CHECK: print_check(cells)}
        )
    titles = [*IN_WORDS, "repair", "status", "time left", NOTES, PRINT_CHECK]
    return pd.DataFrame(rows, columns=titles)


class Orders:
    """The sheet of `all_crews`, and a sheet for each of the `crews` that has work.

    The sheet of all crews has a row for each damaged component, and those that are planned first.
    """

    def __init__(self, plans: Plans) -> None:
        scenario, network = plans.scenario, plans.scenario.network
        given = {repair.component: repair for repair in scenario.all_damage}
        planned = [scenario.damaged[item] for item in plans.chosen.repairs.index]
        components = list(dict.fromkeys([*planned, *given]))
        repairs, own_by_component = [given[c] for c in components], _own_columns(plans)
        own = [own_by_component.get(component, {}) for component in components]
        wording = _wording(plans, repairs, own)
        damage = pd.DataFrame([_as_damage(network, repair) for repair in repairs])
        damage = damage.reindex(columns=list(dict.fromkeys([*OF_EVERY_SHEET, *damage])))
        damage["plan id"] = [plan_id(plans.circumstances, network, repair) for repair in repairs]
        table = pd.concat(
            [
                wording.drop(columns=PRINT_CHECK),
                _work(plans, repairs),
                pd.DataFrame([middle(network, network.components[c]) for c in components]),
                pd.DataFrame(own).drop(columns=NOTES, errors="ignore"),
                damage,
                wording[PRINT_CHECK],
            ],
            axis=1,
        )
        self.finished_notes = _finished_notes(plans)
        event = plans.heading
        if start := network.clock.date(0):
            event += f", from {start:%a} {start.day} {start:%b %Y, %H:%M}"
        self.all_crews = form_of(ALL_CREWS, f"All crews: {event}", table, names_crews=True)
        only_here = [c for c in damage if not (c in OF_EVERY_SHEET or c.startswith(NEEDS_PREFIX))]
        by_crew = dict(list(table[: len(planned)].drop(columns=only_here).groupby("crew")))
        self.crews: list[Form] = [
            form_of(crew, f"{crew}: {event}", by_crew[crew])
            for crew in dict.fromkeys(scenario.constraints.crew_names)
            if crew in by_crew
        ]


def work_orders(plans: Plans) -> bytes:
    orders = Orders(plans)
    forms = [orders.all_crews, *orders.crews]
    named = dict(zip(sheet_names([form.crew for form in forms]), forms, strict=True))
    tables = {name: form.table for name, form in named.items()}
    return to_workbook(tables, {name: form.layout for name, form in named.items()})
