"""The iterative INDP: a central planner with pooled crews, who optimizes one step at a time."""

from collections.abc import Iterator

import numpy as np

from pipeline.engines.base import MoveRequest
from pipeline.methods.base import Context, Crews, Method, Outcome
from pipeline.model.evaluate import price


def run(context: Context) -> Iterator[Outcome]:
    scenario = context.scenario
    plan, crews = scenario.no_repairs(), sum(scenario.network.crews)
    for step in range(1, scenario.horizon + 1):
        done = plan < step
        left = tuple(np.flatnonzero(~done).tolist())
        move = context.engine.best_move(MoveRequest(scenario.players, done, (), left, 0, crews))
        if not move.items:
            break  # nothing pays within one step, and that will not change
        plan[list(move.items)] = step
    yield Outcome(plan, price(scenario, plan, one_payer=True))


METHOD = Method("indp_greedy", "Greedy INDP", run, Crews.POOLED)
