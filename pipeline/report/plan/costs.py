"""A plan's cost and its proof in words, and every plan's costs as a table."""

from __future__ import annotations

from collections.abc import Iterator

import pandas as pd

from pipeline.core.messages import figure
from pipeline.engines.plan_request import MEANINGLESS, WEAK
from pipeline.evaluation.appraisal import Appraisal
from pipeline.evaluation.value_words import value_text
from pipeline.methods.base import Outcome
from pipeline.model.clock import span
from pipeline.model.money import Weighing, currency_symbol, in_currency, money_text
from pipeline.model.network import Network
from pipeline.report.plan.plans import Plans


def shown_cost(outcome: Outcome) -> float:
    """Without the critical sites' priority, where that is kept apart."""
    return outcome.appraisal.total if outcome.appraisal else outcome.costs.total


def cost_text(network: Network, cost: float) -> str:
    if network.weighing is Weighing.MONEY:
        return money_text(cost, network.currency)
    return figure(cost, 6)


def site_time(network: Network, appraisal: Appraisal) -> tuple[str, float]:
    """The critical sites' outage, after its unit."""
    if network.step:
        return "site-hours", appraisal.site_outage * network.step.hours
    return "site-steps", appraisal.site_outage


def cost_lines(plans: Plans) -> Iterator[str]:
    scenario, network, chosen = plans.scenario, plans.scenario.network, plans.chosen.outcome
    step, cost = network.step, shown_cost(chosen)
    over = span(scenario.horizon, step) if step else f"steps 0 to {scenario.horizon}"
    text = cost_text(network, cost)
    if network.weighing is not Weighing.MONEY:
        text += " cost units, of penalties for lost service, flows and repairs"
    elif abs(cost) >= 1000:  # `text` is rounded to three digits.
        text += f" ({in_currency(f'{cost:,.0f}', network.currency)})"
    yield f"Total cost over {over}: {text}."
    if appraisal := chosen.appraisal:
        by_layer = zip(network.layers, appraisal.lost_service.sum(axis=0), strict=True)
        lost = ", ".join(f"{layer} {cost_text(network, each)}" for layer, each in by_layer)
        text = f"Lost service: {lost}. Repairs: {cost_text(network, appraisal.repairs.sum())}."
        if round(operation := appraisal.operation.sum(), 2):
            text += f" Flows and unused supply, beyond normal: {cost_text(network, operation)}."
        yield text


def _gaps(network: Network, outcome: Outcome) -> dict[str, float | None]:
    """By what each is a share of, in words."""
    if outcome.appraisal and outcome.site_bounds:
        other = "money" if network.weighing is Weighing.MONEY else "other costs"
        return {
            " of the critical sites' outage": outcome.critical_gap,
            f" of the {other} at that outage": outcome.money_gap,
        }
    if network.priority.any():
        return {"": None}  # A gap of the total would hide all but the sites' priority.
    return {"": outcome.money_gap if outcome.appraisal else outcome.gap}


def proof_lines(plans: Plans) -> Iterator[str]:
    chosen = plans.chosen.outcome
    wanted = _gaps(plans.scenario.network, chosen)
    gaps = {what: gap for what, gap in wanted.items() if gap is not None}
    if gaps != wanted:
        yield "No gap is proven."
        return
    if not (gaps := {what: gap for what, gap in gaps.items() if gap <= MEANINGLESS}):
        yield (
            "No gap is proven. The model that a proof rests on leaves out too much of this case, "
            "such as its leaks, overloads or working hours."
        )
        return
    shares = ", and ".join(f"{gap:.2%}{what}" for what, gap in gaps.items())
    meaning = "optimal" if chosen.status == "optimal" else "no such plan can save more than that"
    yield f"Proven gap: {shares} ({meaning})"
    for what in wanted.keys() - gaps.keys():
        yield f"No meaningful gap{what} can be proven."
    if chosen.appraisal and plans.scenario.network.step and not plans.repair_all:
        yield "The search and the proof also count the service of one step past the horizon."
    if chosen.site_bounds and any(
        n.critical and n.has_typed_penalty for n in plans.scenario.network.nodes
    ):
        yield "In that proof, critical sites with a typed deficit_penalty count as ordinary demand."
    if max(gaps.values()) > WEAK:
        yield "That proof is too weak to mean much: the plan may be far nearer the best."


def cost_table(plans: Plans) -> pd.DataFrame | None:
    """A row for each layer under each plan. None unless the costs are money."""
    network = plans.scenario.network
    if network.weighing is not Weighing.MONEY:
        return None
    rows = []
    for option in (plans.chosen, *plans.others):
        if (appraisal := option.outcome.appraisal) is None:
            return None
        for k, layer in enumerate(network.layers):
            parts = {
                "lost_service": appraisal.lost_service[:, k].sum(),
                "repairs": appraisal.repairs[k],
                "operation": appraisal.operation[k],
            }
            parts["money"] = sum(parts.values())
            rows.append(
                {"plan": option.title, "layer": layer}
                | {name: round(amount, 2) for name, amount in parts.items()}
                | {
                    "currency": currency_symbol(network.currency),
                    "value": value_text(network, layer),
                }
            )
    return pd.DataFrame(rows)
