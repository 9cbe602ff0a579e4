"""The plan in words."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np

from pipeline.core.messages import counted
from pipeline.methods.base import Crews, Outcome
from pipeline.model.clock import moment, span
from pipeline.model.evaluate import undamaged
from pipeline.model.physics.words import model_lines
from pipeline.model.scenario import NEVER, Scenario
from pipeline.report import style
from pipeline.report.plan.schedule import describe, schedule
from pipeline.tabular.problems import some

LISTED = 30  # repairs; the files have them all
CREWS = {"td_indp": "with all crews pooled", "cooperative": "with each crew in its own utility"}
WEAK = 0.2  # a proven gap above this says little about the plan
NOTABLE = 0.01  # of the cost; an undamaged network's is mentioned if it is more


class Plans(NamedTuple):
    scenario: Scenario
    chosen: Outcome  # td-INDP's, or the cooperative one
    other: Outcome | None  # the other of those two
    alone: list[Outcome]
    caveat: str  # why the result may not repeat, or ""
    caveats: Sequence[str] = ()  # about the chosen plan
    everything: bool = False  # all was to be repaired

    def crews(self, outcome: Outcome) -> str:
        """Whose go where, in a central plan."""
        if self.scenario.has_limits and outcome.method == "td_indp":
            return "with crews and resources lent where they may be"
        return CREWS["cooperative" if self.scenario.keeps_crews_home else outcome.method]

    @property
    def heading(self) -> str:
        scenario = self.scenario
        return scenario.network.name + (f", {scenario.label}" if scenario.label else "")


def service_returns(scenario: Scenario, outcome: Outcome) -> Iterator[str]:
    def when(shares: np.ndarray, target: np.ndarray) -> str:
        reached = np.flatnonzero(shares >= target - 1e-9)
        if not len(reached):
            return "not within the horizon"
        return moment(reached[0], network.step) if reached[0] else "already"

    network = scenario.network
    served = outcome.costs.demand_served.T
    full = undamaged(network, scenario.horizon).demand_served.T
    demands = np.max([network.during(step).demand for step in network.periods], axis=0)
    for layer, shares, most, demand in zip(network.layers, served, full, demands, strict=True):
        if not demand or not most.any():
            yield f"{layer}: serves nothing, even undamaged. Check its supply, demand and links."
        else:
            yield (
                f"{layer}: serves {np.floor(100 * shares[0] + 1e-9):.0f}% of demand now; "
                f"90% of normal: {when(shares, 0.9 * most)}; full: {when(shares, most)}"
            )


def _money(value: float) -> str:
    return f"{value:,.0f}" if value >= 1000 else f"{value:.6g}"


def verdict(plans: Plans) -> Iterator[str]:
    """The cost, its proof, and what the other use of the crews would cost."""
    scenario, chosen, other = plans.scenario, plans.chosen, plans.other
    step, cost = scenario.network.step, chosen.costs.total
    over = span(scenario.horizon, step) if step else f"steps 0 to {scenario.horizon}"
    yield f"Total cost over {over}: {_money(cost)}"
    if chosen.gap is None:
        yield "Proven gap: none"
    else:
        meaning = (
            "optimal" if chosen.status == "optimal" else "no such plan can save more than that"
        )
        yield f"Proven gap: {chosen.gap:.2%} ({meaning})"
        if chosen.gap > WEAK:
            yield "That proof is too weak to mean much: the plan may be far nearer the best."
    if steps := chosen.unsolved_steps:
        yield f"EPANET did not converge in {counted(steps, 'step')}, which count as without water."
    if other is not None:
        setting = "pooled=" + ("true" if other.method == "td_indp" else "false")
        change = other.costs.total / cost - 1 if cost else 0
        crews = plans.crews(other).capitalize()
        yield f"{crews} ({setting}): {_money(other.costs.total)} ({change:+.1%})"
    if plans.caveat:
        yield plans.caveat


def going_alone(plans: Plans) -> Iterator[str]:
    cost = plans.chosen.costs.total
    normal = undamaged(plans.scenario.network, plans.scenario.horizon).total
    for outcome in plans.alone:
        extra = outcome.costs.total - cost
        order = f", {outcome.ordering} order" if outcome.ordering else ""
        shares = f"{extra / cost if cost else 0:+.1%}"
        if NOTABLE * cost < normal < cost:
            shares += f"; {extra / (cost - normal):+.1%} of the cost above an undamaged network's"
        yield f"{style.title(outcome.method)}{order}: {_money(outcome.costs.total)} ({shares})"


def _repairs(plans: Plans) -> Iterator[str]:
    scenario, step = plans.scenario, plans.scenario.network.step
    repairs = schedule(scenario, plans.chosen)
    for row in repairs.head(LISTED).itertuples():
        when = f"step {row.start}" + f" to {row.step}" * bool(row.step > row.start)
        if step:
            when = f"day {row.start_day:.6g} to {row.day:.6g}"
        what = describe(scenario.network.components[scenario.damaged[row.Index]])
        yield f"{when:<15} {row.crew}: {what}" + " (under way)" * bool(row.under_way)
    if len(repairs) > LISTED:
        yield f"and {len(repairs) - LISTED} more, in schedule.csv."
    yield from left_out(plans)


def left_out(plans: Plans) -> Iterator[str]:
    """What the plan does not repair, or not within the horizon."""
    scenario, plan = plans.scenario, plans.chosen.plan
    horizon, parts = span(scenario.horizon, scenario.network.step), scenario.network.components
    hindrances = scenario.limits.hindrances(plans.chosen.crews is Crews.POOLED)
    for item, reason in islice(hindrances.items(), LISTED):
        yield f"{describe(parts[scenario.damaged[item]])} cannot be repaired: {reason}."
    left = [item for item in np.flatnonzero(plan == NEVER).tolist() if item not in hindrances]
    if unpaid := [describe(parts[scenario.damaged[item]]) for item in left]:
        why = (
            "crews or resources run out"
            if plans.everything
            else f"they would not pay within {horizon}"
        )
        yield f"Left out, as {why}: {some(unpaid, LISTED)}."
    if light := [describe(parts[repair.component]) for repair in scenario.unlisted]:
        yield f"Left out, as their damage stops nothing: {some(light, LISTED)}."
    if (unpaid or light) and not plans.everything:
        yield "repair=all repairs them too."
    if late := int(((plan > scenario.horizon) & (plan != NEVER)).sum()):
        yield f"The cost covers {horizon}, and {counted(late, 'repair')} will end after that."


def briefing(plans: Plans) -> Iterator[str]:
    scenario, several = plans.scenario, len(plans.scenario.players) > 1
    yield f"{plans.heading}: {len(scenario.damaged)} damaged components. {scenario.network.credit}"
    yield "\nRepairs" + f", {plans.crews(plans.chosen)}" * several
    yield from (f"  {line}" for line in _repairs(plans))
    yield "\nWhen service returns"
    yield from (f"  {line}" for line in service_returns(scenario, plans.chosen))
    yield ""
    yield from verdict(plans)
    if plans.alone:
        yield (
            "\nGoing it alone would cost"
            if several
            else "\nRepairing everything, by simpler rules, would cost"
        )
        yield from (f"  {line}" for line in going_alone(plans))
    yield "\nThe model"
    yield from (f"  {line}" for line in model_lines(scenario.network))
