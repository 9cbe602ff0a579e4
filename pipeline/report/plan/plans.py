"""The plan that is to be carried out, and those that it is compared with."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

import pandas as pd

from pipeline.evaluation.impact import Impact, Normal
from pipeline.methods import method_title
from pipeline.methods.base import Crews, Outcome
from pipeline.model.components import Link, Node
from pipeline.model.repair import Entry, Order
from pipeline.report.plan.caveats import caveats
from pipeline.report.plan.schedule import repair_table
from pipeline.report.plan.waits import waits
from pipeline.run.rescheduling import AFRESH, KEPT
from pipeline.scenarios.scenario import Scenario

TITLES = {
    KEPT: "Keeping to the earlier orders",
    AFRESH: "Planned afresh",
    "td_indp": "Crews lent (pooled=true)",
    "cooperative": "Own crews only (pooled=false)",
}


def orders_of(scenario: Scenario, entries: Sequence[Entry]) -> dict[int, Order]:
    """By item, of the repairs that are still to be made."""
    item_of = scenario.item_of
    waiting = (entry for entry in entries if entry.component in item_of and not entry.is_done)
    return {item_of[entry.component]: entry.order for entry in waiting if entry.order}


class Option:
    """One plan, with what is worked out of it when a reader needs that."""

    def __init__(self, title: str, outcome: Outcome, normal: Normal) -> None:
        self.title, self.outcome, self.scenario = title, outcome, normal.scenario
        self.schedule = outcome.schedule
        self.is_pooled = outcome.crews is Crews.POOLED
        self.impact = Impact(normal, outcome.schedule.end, outcome.costs.demand_served)

    @cached_property
    def repairs(self) -> pd.DataFrame:
        return repair_table(self.scenario, self.schedule)

    @cached_property
    def waits(self) -> dict[int, tuple[int, str]]:
        return waits(self.scenario, self.schedule, self.is_pooled)

    @cached_property
    def pauses(self) -> dict[int, list[tuple[int, int]]]:
        """By item, the first and last step of each stretch in which its crew is off duty."""
        return {
            item: self.scenario.constraints.pauses(self.schedule, item)
            for item in self.schedule.order()
        }

    @cached_property
    def awaited(self) -> dict[int, list[int]]:
        """By critical node, the items that it waits for."""
        return {site.node: self.impact.awaited_by(site) for site in self.impact.sites}


class Plans:
    def __init__(
        self,
        scenario: Scenario,
        chosen: Outcome,
        others: Sequence[Outcome],
        entries: Sequence[Entry],
        unrepeatable: str,
        repair_all: bool,
        circumstances: str,
    ) -> None:
        self.scenario, self.entries, self.normal = scenario, entries, Normal(scenario)
        self.unrepeatable = unrepeatable  # why the result may not repeat, or ""
        self.repair_all = repair_all  # all was to be repaired
        self.circumstances = circumstances  # a hash, for the work orders' plan ids
        self.chosen = Option("This plan", chosen, self.normal)
        self.others = [Option(self._title(other), other, self.normal) for other in others]

    def _title(self, outcome: Outcome) -> str:
        if outcome.method in TITLES:
            return TITLES[outcome.method]
        is_alone = outcome.crews is Crews.OWN and len(self.scenario.players) > 1
        order = "" if outcome.ordering in (None, "random") else f", {outcome.ordering}"
        return (
            f"{'Going it alone' if is_alone else 'Instead'}: {method_title(outcome.method)}{order}"
        )

    def part(self, item: int) -> Node | Link:
        return self.scenario.network.components[self.scenario.damaged[item]]

    @property
    def heading(self) -> str:
        scenario = self.scenario
        return scenario.network.name + (f", {scenario.label}" if scenario.label else "")

    @cached_property
    def caveats(self) -> list[str]:
        """About the chosen plan."""
        return caveats(self.scenario, self.chosen.schedule.end)
