"""Proves a lower bound on td-INDP's cost.

By step t, at most t × crews of work is done. The least operating cost with so much work is one
small program, and the sum over the steps bounds every plan.
"""

from __future__ import annotations

import math

import numpy as np

from pipeline.engines.base import PROVEN
from pipeline.engines.milp.bounds import StepBounds
from pipeline.engines.milp.graph import Graph, contracted_graph, real_graph
from pipeline.engines.milp.program import Limits, Solver
from pipeline.engines.search.frame import Found, Frame
from pipeline.engines.search.kernels.exact import MAX_ITEMS
from pipeline.engines.search.kernels.state import solve_flow
from pipeline.engines.search.plans import Search
from pipeline.engines.search.proof import Proof, prove, staircase
from pipeline.model.scenario import Plan

REAL_GRAPH_UP_TO = 600  # links
CEILING = 1e3  # times the plan's cost; a solver would lose all else beside a larger penalty


def _costs_by_step(search: Search, plan: Plan) -> tuple[np.ndarray, np.ndarray]:
    """The plan's imbalance and operating cost, in steps 1 to the horizon."""
    frame = search.frame
    steps = np.unique(np.append(plan[plan <= frame.horizon], 1))
    values = np.array([frame.view.after(plan <= step) for step in steps])
    imbalance, cost = np.repeat(values, np.diff(steps, append=frame.horizon + 1), axis=0).T
    return imbalance, cost


def _bottlenecks(frame: Frame, plan: Plan, steps: np.ndarray) -> set[int]:
    """The links whose capacity or direction holds the flow back in some step of the plan."""
    view, flow, found = frame.view, frame.view.flows.flow, set()
    for step in (0, *steps):
        view.go_to(plan <= step)
        for layer in view.pricer.layers:
            solve_flow(flow, view.state.links, view.state.missing, layer)
        arcs = flow.arcs[flow.arcs["link"] >= 0]
        found.update(arcs["link"][arcs["flow"] == arcs["capacity"]].tolist())
    one_way = (index for index, link in enumerate(frame.scenario.network.links) if link.one_way)
    return found.union(one_way)


def _graph(search: Search, found: Found, plan: Plan, steps: np.ndarray) -> Graph:
    outage, ceiling = search.frame.view.outage, CEILING * (found.cost + search.frame.first_cost)
    if search.guided:
        return contracted_graph(outage, set(), ceiling)
    if len(outage.scenario.network.links) <= REAL_GRAPH_UP_TO:
        return real_graph(outage, ceiling)
    return contracted_graph(outage, _bottlenecks(search.frame, plan, steps), ceiling)


def _spread(last: int, most: int) -> np.ndarray:
    """Steps up to `last`, closer together at first, where costs fall fastest."""
    if last <= most:
        return np.arange(1, last + 1)
    return np.unique(np.ceil(last * np.linspace(0, 1, most + 1)[1:] ** 1.3).astype(int))


def _beyond_secants(steps: np.ndarray, values: np.ndarray, horizon: int) -> np.ndarray:
    """A convex function lies above the line through two of its points, outside of them."""
    every, least = np.arange(1, horizon + 1), np.zeros(horizon)
    for a, b, at_a, at_b in zip(steps, steps[1:], values, values[1:], strict=False):
        line = at_a + (every - a) * (at_b - at_a) / (b - a)
        least = np.maximum(least, np.where((every <= a) | (every >= b), line, 0))
    return least


def certify(search: Search, proof: Proof, solver: Solver, effort: float) -> Proof:
    frame, tuning, deadline, found = search.frame, search.tuning, search.deadline, proof.found
    plan, scenario = frame.whole(found.plan), frame.scenario
    imbalance, costs = _costs_by_step(search, plan)
    short = imbalance > frame.floor if search.guided else costs > frame.least_cost
    steps = _spread(int(short.sum()), tuning.proof_steps)
    least = np.full(frame.horizon, frame.least_cost)
    bounds = StepBounds(frame.view.outage, _graph(search, found, plan, steps), frame.crews, solver)

    def learn(step: int, bound: float) -> None:
        least[:step] = np.maximum(least[:step], bound)  # less work cannot cost less
        gap = 1 - (frame.bound(least.sum()) or 0) / (frame.bound(found.cost) or 1)
        deadline.report(f"proving: the gap is at most {max(gap, 0):.2%}")

    if search.annealer.large or len(steps) < short.sum() or math.isfinite(deadline.left):
        relaxed = []
        for step in steps:
            if deadline.passed() or (value := bounds.relaxed(step, deadline.left)) is None:
                break
            relaxed.append(value)
            learn(step, value)
        least = np.maximum(least, _beyond_secants(steps, np.array(relaxed), frame.horizon))
    gap = found.cost * PROVEN / 10
    nodes = math.ceil((1 if search.annealer.large else tuning.proof_nodes) * effort)
    for step in steps:
        if costs[step - 1] - least[step - 1] > gap and not deadline.passed():
            limits = Limits(nodes, absolute_gap=gap, proof_only=True, seconds=deadline.left)
            learn(step, bounds.integer(step, plan, limits))
    least = np.minimum(least, costs)  # a solver's tolerance may put it a hair above
    proof = Proof(found, max(proof.bound, float(least.sum())))
    if len(frame.items) > MAX_ITEMS or deadline.passed():
        return proof

    # With one crew or equal durations, what bounds a step also bounds its amount of work.
    by_work = frame.crews == 1 or not scenario.has_durations
    work = np.arange(1, frame.horizon + 1) * frame.crews + 1
    stairs = staircase(work, least if by_work else np.zeros(len(work)), frame.least_cost)
    little = len(frame.items) <= tuning.little_damage
    trials = tuning.long_proof_trials if little else tuning.short_proof_trials
    closer = prove(frame, found, stairs, int(trials * effort))
    return Proof(closer.found, max(closer.bound, proof.bound))
