"""Schedules an order with whatever crews and resources a scenario has."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from pipeline.model.crews import assign_crews
from pipeline.model.kernels.placing import NOTHING, SLOT, Means, place
from pipeline.model.scenario import NEVER, Plan, Scenario


def means_of(
    scenario: Scenario,
    layers: tuple[int, ...],
    earlier: Plan,
    steps: range,
    *,
    pooled: bool,
    may_overrun: bool,
    lent: bool = False,
) -> Means:
    """What these layers have left, once their `earlier` repairs have begun, on crews maybe `lent`.

    Repairs must end within the steps; or if they `may_overrun`, start in them.
    """
    limits, accounts = scenario.limits, scenario.limits.accounts(pooled)
    is_ours = np.isin(scenario.layer_of, layers) | ~limits.is_waiting
    earlier, takes = np.where(is_ours, earlier, NEVER), limits.takes(pooled)
    engaged, holding = limits.engaged.copy(), np.full(len(limits.crews), NOTHING)
    for item, crew in assign_crews(scenario, earlier, pooled=pooled or lent).items():
        index = limits.crews.index(crew)
        engaged[index], holding[index] = earlier[item], item
    # Crews that can do least, or leave first, are taken first.
    crews = np.lexsort((limits.last, takes.sum(axis=0)))
    crews = crews[np.isin(limits.home[crews], layers)]
    held = np.isin(np.arange(len(earlier)), holding)[:, None] | accounts.is_stock
    used = (accounts.uses * held)[earlier != NEVER].sum(axis=0)
    return Means(
        first=steps.start,
        last=steps[-1],
        durations=scenario.durations,
        takes=np.ascontiguousarray(takes[:, crews]),
        engaged=engaged[crews],
        until=np.minimum(limits.last[crews], NEVER if may_overrun else steps[-1]),
        holding=holding[crews],
        uses=accounts.uses,
        is_stock=accounts.is_stock,
        deliveries=accounts.deliveries,
        used=used,
        busy=np.zeros(len(crews), np.int64),
        making=np.zeros(len(crews), np.int64),
        free=np.zeros(len(crews), np.int64),
        left=np.zeros(len(used)),
    )


def finish(
    scenario: Scenario,
    plan: Plan,
    order: Iterable[int],
    step: int,
    *,
    pooled: bool,
    lent: bool = False,
) -> Plan:
    """The plan, with those items of the order that it lacks started from this step on."""
    waiting, steps = [item for item in order if plan[item] == NEVER], range(step, NEVER // 2)
    means = means_of(
        scenario, scenario.players, plan, steps, pooled=pooled, may_overrun=False, lent=lent
    )
    slots, whole = np.zeros(len(waiting), SLOT), plan.copy()
    slots["item"] = waiting
    place(means, slots, whole, np.zeros(len(plan), np.int64))
    return whole
