"""Information sharing (section 3.3): players plan, show their plans, and plan again."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from pipeline.engines.base import PlanRequest
from pipeline.methods.base import Context, Method, Outcome, Round
from pipeline.model.evaluate import price
from pipeline.model.outage import Outage
from pipeline.model.scenario import NEVER, Plan

WORTH_CHANGING = 1e-4  # relative; less would let ties and search noise look like a dispute


class _Player:
    def __init__(self, context: Context, layer: int) -> None:
        scenario = context.scenario
        self.engine, self.layers = context.engine, (layer,)
        self.own = scenario.layer_of == layer
        self.watched = [i for i in Outage(scenario, self.layers).suppliers() if not self.own[i]]
        self.belief: list[int] | None = None

    def respond(self, plans: Plan) -> Plan:
        """Its own steps, given everyone's latest plans."""
        opening, belief = self.belief is None, plans[self.watched].tolist()
        if belief == self.belief:
            return plans[self.own]
        self.belief = belief
        request = PlanRequest(self.layers, plans, compulsory=True, start=None if opening else plans)
        plan, scenario = self.engine.best_plan(request).plan, self.engine.scenario
        if opening or (
            request.cost(scenario, plan) < request.cost(scenario, plans) * (1 - WORTH_CHANGING)
        ):
            return plan[self.own]
        return plans[self.own]


def negotiate(context: Context, start: str, *, in_turn: bool = False) -> Outcome:
    """Round 0 is the opening. The outcome is the last round's."""
    scenario = context.scenario
    players = [_Player(context, layer) for layer in scenario.players]
    plans = np.full(len(scenario.damaged), 1 if start == "optimistic" else NEVER)
    history: list[Round] = []
    for number in range(context.options.infoshare.rounds + 1):
        before, plans = plans, plans.copy()
        for player in players:
            plans[player.own] = player.respond(plans if in_turn and number else before)
        changed = tuple(bool(number and (plans != before)[p.own].any()) for p in players)
        settled = number > 0 and not any(changed)
        costs = history[-1].costs if settled else price(scenario, plans, one_payer=False)
        history.append(Round(plans, costs, changed))
        if settled:
            break
    repeats = [back for back in range(1, len(history)) if (history[-1 - back].plan == plans).all()]
    cycle = repeats[0] if repeats and not settled else None
    return Outcome(plans, costs, history=tuple(history), converged=settled, cycle=cycle)


def run(context: Context) -> Iterator[Outcome]:
    yield negotiate(context, context.options.infoshare.start)


METHOD = Method("infoshare", "InfoShare", run)
