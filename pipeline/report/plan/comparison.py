"""The plan beside its alternatives, with its cost and its proof."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from pipeline.core.messages import counted, figure, some
from pipeline.model.clock import NEVER, Clock
from pipeline.report.plan.costs import cost_lines, cost_text, proof_lines, shown_cost, site_time
from pipeline.report.plan.plans import Option, Plans
from pipeline.report.plan.service import customer_unit
from pipeline.run.rescheduling import AFRESH

NOTABLE = 0.01  # of the cost; an undamaged network's is mentioned if it is more


def _row(plans: Plans, option: Option) -> dict[str, str]:
    def latest(steps: list[int]) -> str:
        return "never" if max(steps) == NEVER else Clock(network.step).said(max(steps))

    network, normal, impact = plans.scenario.network, plans.normal, option.impact
    row = {"plan": option.title, "90%": latest(impact.back_to(0.9))}
    row["normal"] = latest(impact.back_to(1))
    if impact.sites:
        row["critical"] = latest([site.returns for site in impact.sites])
    for layer, volume, outage in zip(network.layers, normal.volumes, impact.outage, strict=True):
        row[f"{layer}, {volume.unit}"] = figure(outage)
    if normal.customers.any():
        row[customer_unit(impact)] = figure(impact.customer_time.sum())
    if impact.sites and option.outcome.appraisal:
        unit, outage = site_time(network, option.outcome.appraisal)
        row[f"{unit} out"] = figure(outage)
    cost, ours = shown_cost(option.outcome), shown_cost(plans.chosen.outcome)
    more = f"{round(cost / ours - 1, 3) + 0 if ours else 0:+.1%}"
    return row | {"cost": cost_text(network, cost), "more": "" if option is plans.chosen else more}


def _unrepaired(plans: Plans, option: Option) -> list[str]:
    """What the chosen plan repairs and an alternative does not, which can make it seem cheaper."""
    is_dropped = (option.schedule.end == NEVER) & (plans.chosen.schedule.end != NEVER)
    return [plans.part(item).title for item in np.flatnonzero(is_dropped).tolist()]


def comparison(plans: Plans) -> list[dict[str, str]]:
    """A row for each plan. Its times are when the last layer, or the last site, gets there."""
    options = (plans.chosen, *plans.others)
    rows = [_row(plans, option) for option in options]
    if any(unrepaired := [_unrepaired(plans, option) for option in options]):
        for row, titles in zip(rows, unrepaired, strict=True):
            row["also"] = f"leaves {some(titles, 2)} unrepaired" if titles else ""
    return rows


def _above_normal(plans: Plans) -> Iterator[str]:
    cost, normal = plans.chosen.outcome.costs.total, plans.normal.costs.total
    if NOTABLE * cost < normal < cost and plans.others and not plans.chosen.outcome.appraisal:
        shares = (
            f"{other.title} {(other.outcome.costs.total - cost) / (cost - normal):+.1%}"
            for other in plans.others
        )
        yield f"As shares of the cost above an undamaged network's: {'; '.join(shares)}."


def verdict(plans: Plans) -> Iterator[str]:
    chosen = plans.chosen.outcome
    yield from cost_lines(plans)
    yield from _above_normal(plans)
    if any(other.outcome.method == AFRESH for other in plans.others):
        yield (
            "There is no news since the earlier orders, so they stand. To take the cheaper plan "
            "that this search has found, clear their column plan id and plan again."
        )
    yield from proof_lines(plans)
    if steps := chosen.unsolved_steps:
        yield f"EPANET did not converge in {counted(steps, 'step')}, which count as without water."
    if plans.unrepeatable:
        yield plans.unrepeatable
