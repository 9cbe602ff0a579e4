"""Whole plans and their bounds, by the solver."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from pipeline.core.errors import SolverError
from pipeline.engines.base import PROVEN, Answer, PlanRequest
from pipeline.engines.milp.formulation import Formulation, Quota
from pipeline.engines.milp.graph import Graph, real_graph
from pipeline.engines.milp.program import Limits, Solver
from pipeline.model.evaluate import operating_costs
from pipeline.model.outage import Outage, finished
from pipeline.model.scenario import NEVER, Plan, Scenario

GAP = 0.9 * PROVEN  # a little tighter, as the evaluator prices the plan, not the solver


def _formulate(scenario: Scenario, request: PlanRequest, plan: Plan, steps: range) -> Formulation:
    """These steps, after the repairs that `plan` makes before them."""
    done = plan < steps[0]
    quotas: dict[int, list[Quota]] = {step: [] for step in steps}
    for items, crews in request.pools(scenario):
        left = items[~done[items]].tolist()
        for passed, step in enumerate(steps):
            least = np.clip(len(left) - passed * crews, 0, crews) if request.compulsory else 0
            quotas[step].append(Quota(left, int(least), crews))
    outage = Outage(scenario, request.layers, finished(done))
    return Formulation(outage, real_graph(outage), quotas, plan)


def solve_plan(
    scenario: Scenario, request: PlanRequest, solver: Solver, nodes: int, start: Plan | None
) -> Answer:
    """The whole horizon at once. With a `start`, no limit can leave it without a plan."""
    plan = request.complete(scenario, scenario.no_repairs())
    if not scenario.horizon or not request.pools(scenario):
        return Answer(plan, request.cost(scenario, plan))
    model = _formulate(scenario, request, plan, range(1, scenario.horizon + 1))
    solution = solver.solve(
        model.program, Limits(nodes, GAP), None if start is None else model.start(start)
    )
    plans = [] if start is None else [start]  # first, so that the engines agree on ties
    plans += [] if solution.values is None else [model.plan(solution.values)]
    if not plans:
        raise SolverError("The solver found no plan within its limit. Raise milp.node_limit.")
    first = operating_costs(scenario, np.zeros(len(plan), bool))[list(request.layers)].sum()
    bound = float(first + solution.bound) if math.isfinite(solution.bound) else None
    return Answer(min(plans, key=lambda plan: request.cost(scenario, plan)), bound)


def roll_window(
    scenario: Scenario, request: PlanRequest, solver: Solver, nodes: int, window: int
) -> Plan:
    """Solve a few steps, keep the first, move on: the usual approximation. It proves nothing."""
    plan = request.complete(scenario, scenario.no_repairs())
    for step in range(1, scenario.horizon + 1):
        steps = range(step, min(step + window, scenario.horizon + 1))
        model = _formulate(scenario, request, plan, steps)
        values = solver.solve(model.program, Limits(nodes, PROVEN)).values
        if values is None:
            raise SolverError("The solver found no plan within its limit. Raise milp.node_limit.")
        ahead = model.plan(values)
        if np.array_equal(ahead, plan):
            break  # nothing is worth repairing, and later windows would say the same
        plan = np.where(ahead <= step, ahead, NEVER)
    return plan


def step_bounds(
    outage: Outage,
    graph: Graph,
    crews: int,
    plan: Plan,
    worth_solving: Callable[[int], bool],
    solver: Solver,
    limits: Limits,
) -> np.ndarray:
    """For each k, a lower bound on a step's operating cost after any k repairs.

    By step t at most t * crews repairs exist, so one small program a step bounds every plan.
    """
    scenario, count = outage.scenario, len(plan)
    least, in_use = np.zeros(count + 1), scenario.ready(plan)[scenario.components]
    for step in range(1, scenario.horizon + 1):
        if not worth_solving(step):
            break
        repairs = min(step * crews, count)
        quotas = {step: [Quota(range(count), 0, repairs)]}
        model = Formulation(outage, graph, quotas, scenario.no_repairs(), bound_only=True)
        bound = solver.solve(model.program, limits, model.start(in_use)).bound
        if math.isfinite(bound):
            least[: repairs + 1] = np.maximum(least[: repairs + 1], bound)
    return least
