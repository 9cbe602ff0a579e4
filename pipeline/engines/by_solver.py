"""Every optimization goes to the solver, as in the paper."""

from __future__ import annotations

from dataclasses import replace

from pipeline.engines.base import Answer, Move, MoveRequest, PlanRequest
from pipeline.engines.hybrid import HybridEngine
from pipeline.engines.milp.moves import solve_move
from pipeline.engines.milp.plans import roll_window, solve_plan
from pipeline.engines.milp.program import Solver
from pipeline.engines.options import Options
from pipeline.model.network import Network
from pipeline.model.scenario import Scenario


class MilpEngine:
    def __init__(self, scenario: Scenario, options: Options, solver: Solver) -> None:
        self.scenario, self.options, self.solver = scenario, options, solver

    def variant(self, network: Network) -> MilpEngine:
        return MilpEngine(self.scenario.on(network), self.options, self.solver)

    def best_move(self, request: MoveRequest) -> Move:
        return solve_move(self.scenario, request, self.solver, self.options.milp.node_limit)

    def best_plan(self, request: PlanRequest) -> Answer:
        problem = (self.scenario, request, self.solver, self.options.milp.node_limit)
        if request.pooled and self.options.td_indp.window:
            return Answer(roll_window(*problem, self.options.td_indp.window))
        search = HybridEngine(self.scenario, self.options, self.solver)
        return solve_plan(*problem, search.best_plan(replace(request, prove=False)).plan)
