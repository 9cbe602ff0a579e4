"""One event's plan, for the people who must carry it out."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from pipeline.methods.base import Outcome
from pipeline.model.evaluate import undamaged_service
from pipeline.model.scenario import Scenario
from pipeline.networks.template import PLACE, place
from pipeline.report import style
from pipeline.report.recovery_charts import draw_schedule
from pipeline.store.folder import Folder
from pipeline.tabular.spreadsheet import to_csv

STEPS_DRAWN, CREWS_DRAWN = 60, 4


def schedule(scenario: Scenario, outcome: Outcome) -> pd.DataFrame:
    """Crews work in their own layer where they can, and are lent out otherwise."""
    network, rows = scenario.network, []
    for step in range(1, scenario.horizon + 1):
        free = [(k, n) for k in scenario.players for n in range(1, network.crews[k] + 1)]
        crew_of = {}
        items = np.flatnonzero(outcome.plan == step).tolist()
        for lend in (False, True):
            for item in items:
                able = [crew for crew in free if lend or crew[0] == scenario.layer_of[item]]
                if able and item not in crew_of:
                    crew_of[item] = able[0]
                    free.remove(able[0])
        for item in sorted(items, key=crew_of.__getitem__):
            component, (home, number) = network.components[scenario.damaged[item]], crew_of[item]
            crew = f"{network.layers[home]} crew {number}"
            what = f"{component.layer} {component}"
            rows.append({"step": step, "crew": crew, **place(component), "repair": what})
    return pd.DataFrame(rows, columns=["step", "crew", *PLACE, "repair"])


def _service_returns(scenario: Scenario, outcome: Outcome) -> Iterator[str]:
    def when(shares: np.ndarray, target: float) -> str:
        reached = np.flatnonzero(shares >= target - 1e-9)
        if not len(reached):
            return "not within the horizon"
        return f"step {reached[0]}" if reached[0] else "already"

    full = undamaged_service(scenario.network)
    for layer, shares, most in zip(
        scenario.network.layers, outcome.costs.demand_served.T, full, strict=True
    ):
        yield (
            f"  {layer}: serves {shares[0]:.0%} of demand now; "
            f"90% of normal: {when(shares, 0.9 * most)}; full: {when(shares, most)}"
        )


def briefing(scenario: Scenario, outcomes: Sequence[Outcome]) -> Iterator[str]:
    """The central plan is the last outcome."""
    *others, central = outcomes
    network, repairs, cost = scenario.network, schedule(scenario, central), central.costs.total
    event = f", {scenario.label}" if scenario.label else ""
    yield f"{network.name}{event}: {len(scenario.damaged)} damaged components. {network.credit}"
    yield "\nRepairs, with all crews pooled"
    for step, rows in repairs.groupby("step"):
        for index, row in enumerate(rows.itertuples()):
            yield f"  {f'step {step}' if not index else '':<9} {row.crew}: {row.repair}"
    if left := len(scenario.damaged) - len(repairs):
        yield f"  {left} more would not pay for themselves within {scenario.horizon} steps."
    yield "\nWhen service returns"
    yield from _service_returns(scenario, central)
    yield f"\nTotal cost over steps 0 to {scenario.horizon}: {cost:,.0f}"
    if central.bound is None:
        yield "Proven gap: none was asked for"
    else:
        gap = 1 - central.bound / cost if cost else 0
        verdict = "optimal" if central.status == "optimal" else "no plan can save more than that"
        yield f"Proven gap: {gap:.2%} ({verdict})"
    if others:
        yield "\nGoing it alone would cost"
    for outcome in others:
        extra = outcome.costs.total / cost - 1 if cost else 0
        order = f", {outcome.ordering} order" if outcome.ordering else ""
        yield f"  {style.title(outcome.method)}{order}: {outcome.costs.total:,.0f} ({extra:+.1%})"


def _cells(repairs: pd.DataFrame) -> pd.DataFrame:
    """A column for each crew, if they fit side by side."""
    crews = [crew.rpartition(" crew ") for crew in repairs.crew]
    columns = [f"{style.short(home, 14)}\ncrew {number}" for home, _, number in crews]
    return repairs.assign(
        column=columns if len(set(columns)) <= CREWS_DRAWN else "all crews",
        text=[
            f"{style.short(r.layer, 9)} {style.component_label(r)}" for r in repairs.itertuples()
        ],
        ink=style.colour("td_indp"),
    )


def save_schedule(folder: Folder, scenario: Scenario, outcome: Outcome) -> str:
    """Gives the names of the files."""
    repairs = schedule(scenario, outcome)
    folder.write("schedule.csv", to_csv(repairs.drop(columns="repair")))
    with style.styled():
        figure, (ax,) = style.panels()
        if len(repairs):
            cells = _cells(repairs)
            draw_schedule(ax, cells, STEPS_DRAWN, 76 // cells.column.nunique())
        else:
            ax.set_axis_off()
            ax.text(0.5, 0.5, "Nothing needs repair.", ha="center")
        cut = f", first {STEPS_DRAWN} steps" if (repairs.step > STEPS_DRAWN).any() else ""
        figure.suptitle(f"Repair schedule: {style.short(scenario.network.name)}{cut}")
        for kind in ("png", "svg"):
            folder.write(f"schedule.{kind}", style.render(figure, kind))
    return "schedule.csv, schedule.png and schedule.svg"
