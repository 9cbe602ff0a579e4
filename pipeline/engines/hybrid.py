"""Compiled search finds the plans, and the solver proves how good they are."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from pipeline.engines.base import PROVEN, Answer, Move, MoveRequest, PlanRequest
from pipeline.engines.milp.graph import contracted_graph, real_graph
from pipeline.engines.milp.moves import solve_move
from pipeline.engines.milp.plans import step_bounds
from pipeline.engines.milp.program import Limits, Solver
from pipeline.engines.options import Options
from pipeline.engines.search.compiled import MEMO_SIZE, Compiled
from pipeline.engines.search.kernels.state import MEMO
from pipeline.engines.search.planner import Search
from pipeline.model.network import Network
from pipeline.model.scenario import Scenario

MAX_MOVES = 300_000  # beyond this many ways to use the crews, the solver picks the move
PROOF_NODES = 300  # for each step's bound
# Trials of the exact search. With little damage it nearly always ends in a proof, so it gets more.
LITTLE_DAMAGE, LONG_PROOF, SHORT_PROOF = 30, 5_000_000, 400_000
PROOF_EFFORT = 2


class HybridEngine:
    def __init__(self, scenario: Scenario, options: Options, solver: Solver) -> None:
        self.scenario, self.options, self.solver = scenario, options, solver
        self._flow, self._memo = scenario.network.new_flow(), np.zeros(MEMO_SIZE, MEMO)
        self._views: dict[tuple[int, ...], Compiled] = {}
        self._variants: dict[int, HybridEngine] = {}

    def variant(self, network: Network) -> HybridEngine:
        if id(network) not in self._variants:
            engine = HybridEngine(self.scenario.on(network), self.options, self.solver)
            engine._flow, engine._memo = self._flow, self._memo
            self._variants[id(network)] = engine
        return self._variants[id(network)]

    def best_move(self, request: MoveRequest) -> Move:
        free = min(request.most - len(request.forced), len(request.candidates))
        sizes = range(1, free + 1)
        if free > 1 and sum(math.comb(len(request.candidates), k) for k in sizes) > MAX_MOVES:
            return solve_move(self.scenario, request, self.solver, self.options.milp.node_limit)
        return Move(*self._view(request.layers).best_move(*request[1:]))

    def best_plan(self, request: PlanRequest) -> Answer:
        search = Search(self._view(request.layers), request, self.options.effort)
        answer = search.run()
        if request.prove and not self._is_proven(request, answer):
            return self._certify(search, answer)
        return answer

    def _view(self, layers: tuple[int, ...]) -> Compiled:
        if layers not in self._views:
            self._views[layers] = Compiled(self.scenario, layers, self._flow, self._memo)
        return self._views[layers]

    def _is_proven(self, request: PlanRequest, answer: Answer) -> bool:
        cost = request.cost(self.scenario, answer.plan)
        return answer.bound is not None and answer.bound >= cost * (1 - PROVEN / 10)

    def _certify(self, search: Search, answer: Answer) -> Answer:
        request, view, effort = search.request, search.compiled, self.options.effort
        # Part of the gap may be the plan's, and a better plan also prunes the proof.
        plan = Search(view, replace(request, start=answer.plan), effort * PROOF_EFFORT).run().plan

        def above_floor(step: int) -> bool:
            imbalance, cost = view.after(plan <= step)
            return imbalance > search.floor if search.guided else cost > search.least_cost

        gap = request.cost(self.scenario, plan) * PROVEN / 10
        nodes = math.ceil(PROOF_NODES * effort)
        least = step_bounds(
            view.outage,
            (contracted_graph if search.guided else real_graph)(view.outage),
            sum(crews for _, crews in search.pools),
            plan,
            above_floor,
            self.solver,
            Limits(nodes, absolute_gap=gap, proof_only=True),
        )
        least = np.maximum(least, search.least_cost)
        trials = LONG_PROOF if len(plan) <= LITTLE_DAMAGE else SHORT_PROOF
        return search.prove(plan, least, int(trials * effort))
