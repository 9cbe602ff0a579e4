"""A central planner over the whole horizon."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from pipeline.core.errors import SolverError
from pipeline.engines.base import PlanRequest
from pipeline.engines.rolling import plan_ahead
from pipeline.methods.base import Context, Crews, Outcome
from pipeline.model.evaluate import price


def plan_centrally(
    context: Context, *, pooled: bool, prove: bool, window: int | None = None
) -> Outcome:
    """Never costs more than an earlier plan that its crews could have carried out.

    With a `window`, it is reported as it is.
    """
    scenario = context.scenario
    allowed = (Crews.OWN, Crews.POOLED) if pooled else (Crews.OWN,)
    rivals = [o for o in context.earlier if o.crews in allowed and window is None]
    start = None
    if rivals:
        start = min(rivals, key=lambda outcome: outcome.costs.total).plan
        start = np.where(start > scenario.horizon, scenario.no_repairs(), start)
    request = PlanRequest(scenario.players, scenario.no_repairs(), pooled, start=start, prove=prove)
    answer = plan_ahead(context.engine, request, window)
    plans = [answer.plan] if start is None else [answer.plan, start]
    costs, plan = min(
        ((price(scenario, plan, one_payer=True), plan) for plan in plans),
        key=lambda pair: pair[0].total,
    )
    # Rounding may put a tight bound a hair above the cost. More than that is a fault.
    if answer.bound is not None and answer.bound > costs.total * (1 + 1e-6) + 1e-6:
        raise SolverError(
            f"The bound {answer.bound:g} is above a plan's cost, {costs.total:g}, so the solver "
            "cannot be trusted on this network. Try another solver or certify=0, and report this."
        )
    outcome = Outcome(
        plan, costs, bound=None if answer.bound is None else min(answer.bound, costs.total)
    )
    return replace(outcome, exact=answer.exact or outcome.status == "optimal")
