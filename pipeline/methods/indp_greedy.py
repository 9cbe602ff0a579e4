"""The iterative INDP: a central planner with pooled crews, who optimizes one step at a time."""

from collections.abc import Iterator

import numpy as np

from pipeline.engines.base import MoveRequest
from pipeline.methods.base import Context, Crews, Method, Outcome
from pipeline.model.evaluate import price
from pipeline.model.scenario import NEVER
from pipeline.model.schedule import finish


def run(context: Context) -> Iterator[Outcome]:
    scenario, engine, everyone = context.scenario, context.engine, context.scenario.players
    plan, step, exact = scenario.no_repairs(), 1, True
    everything = context.options.repair == "all"
    while step <= scenario.horizon and not engine.deadline.passed():
        done, ends = plan != NEVER, step + scenario.durations - 1
        free = sum(scenario.network.crews) - int((plan[done] >= step).sum())
        left = tuple(np.flatnonzero(~done & (everything | (ends <= scenario.horizon))).tolist())
        least, baseline = everything * min(free, len(left)), engine.operating_cost(everyone, done)
        move = engine.best_move(MoveRequest(everyone, done, (), left, least, free, baseline))
        plan[list(move.items)] = ends[list(move.items)]
        exact = exact and move.exact
        # If no crew is at work, nothing pays within one step, and that will not change.
        step = int(plan[plan >= step].min(initial=NEVER)) + 1
    if (hurried := step <= scenario.horizon) or (everything and (plan == NEVER).any()):
        plan = finish(scenario, plan, engine.rough_order(), step, pooled=True)
        exact = exact and not hurried
    if not everything:
        plan = np.where(plan > scenario.horizon, scenario.no_repairs(), plan)
    yield Outcome(plan, price(scenario, plan, one_payer=True), exact=exact)


METHOD = Method("indp_greedy", "Greedy INDP", run, Crews.POOLED)
