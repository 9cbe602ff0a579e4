"""A central planner over the whole horizon."""

from __future__ import annotations

from pipeline.engines.base import PlanRequest
from pipeline.methods.base import Context, Crews, Outcome
from pipeline.model.evaluate import price


def plan_centrally(context: Context, *, pooled: bool, prove: bool) -> Outcome:
    """Never costs more than an earlier plan that its crews could have carried out."""
    scenario = context.scenario
    allowed = (Crews.OWN, Crews.POOLED) if pooled else (Crews.OWN,)
    rivals = [outcome for outcome in context.earlier if outcome.crews in allowed]
    start = min(rivals, key=lambda outcome: outcome.costs.total).plan if rivals else None
    request = PlanRequest(scenario.players, scenario.no_repairs(), pooled, start=start, prove=prove)
    answer = context.engine.best_plan(request)
    plans = [answer.plan] if start is None else [answer.plan, start]
    costs, plan = min(
        ((price(scenario, plan, one_payer=True), plan) for plan in plans),
        key=lambda pair: pair[0].total,
    )
    # Rounding may put a tight bound a hair above the cost. More than that is a fault.
    if answer.bound is not None and answer.bound > costs.total * (1 + 1e-6) + 1e-6:
        raise ArithmeticError(f"the bound {answer.bound} is above a plan's cost, {costs.total}")
    bound = None if answer.bound is None else min(answer.bound, costs.total)
    return Outcome(plan, costs, bound=bound)
