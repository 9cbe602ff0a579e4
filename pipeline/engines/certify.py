"""Proves a lower bound on td-INDP's cost.

By step t, at most t × crews of work is done. The least operating cost with so much work is one
small program, and the sum over the steps bounds every plan.
"""

from __future__ import annotations

import math
from collections.abc import Callable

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

PROBES, PROBE_PASSES = 8, 2  # steps at which bottlenecks are looked for, and how often
ROUNDINGS, ROUND_UP = 4, 0.6  # of a relaxation at each; this share of a repair is surely made
REAL_GRAPH_UP_TO = 600  # links
CEILING = 1e3  # times the plan's cost; a solver would lose all else beside a larger penalty


def _costs_by_step(search: Search, plan: Plan) -> tuple[np.ndarray, np.ndarray]:
    """The plan's imbalance and operating cost, in steps 1 to the horizon."""
    frame = search.frame
    steps = np.unique(np.append(plan[plan <= frame.horizon], 1))
    values = np.array([frame.view.after(plan <= step) for step in steps])
    imbalance, cost = np.repeat(values, np.diff(steps, append=frame.horizon + 1), axis=0).T
    return imbalance, cost


def _binding(frame: Frame, done: np.ndarray) -> set[int]:
    """The links whose capacity holds the flow back, with these repairs."""
    view, flow = frame.view, frame.view.flows.flow
    view.go_to(done)
    for layer in view.pricer.layers:
        solve_flow(flow, view.state.links, view.state.missing, layer)
    arcs, potential = flow.arcs[flow.arcs["link"] >= 0], flow.tree["potential"]
    gains = potential[arcs["head"]] - potential[arcs["tail"]] > arcs["cost"]
    return set(arcs["link"][gains & (arcs["flow"] == arcs["capacity"])].tolist())


def _bounds(
    search: Search,
    found: Found,
    steps: np.ndarray,
    solver: Solver,
    learn: Callable[[int, float], None],
) -> StepBounds:
    """On the smallest graph that still shows what holds the flow back.

    Finding that takes long on a large network, so `learn` gets the steps' bounds on the way.
    """
    frame, deadline = search.frame, search.deadline
    outage, ceiling = frame.view.outage, CEILING * (found.cost + frame.first_cost)
    links, plan = frame.scenario.network.links, frame.whole(found.plan)

    def on(graph: Graph) -> StepBounds:
        return StepBounds(outage, graph, frame.pools, solver)

    if search.guided:
        return on(contracted_graph(outage, set(), ceiling))
    if len(links) <= REAL_GRAPH_UP_TO:
        return on(real_graph(outage, ceiling))
    bottlenecks = {index for index, link in enumerate(links) if link.one_way}
    bottlenecks = bottlenecks.union(*(_binding(frame, plan <= step) for step in steps))
    bounds = on(contracted_graph(outage, bottlenecks, ceiling))
    for step in steps:
        if not deadline.passed():
            learn(step, bounds.relaxed(step, deadline, rounds=1))
    # A relaxation overloads the links that it does not know of, and so shows which to add.
    for step in np.tile(steps[:: max(len(steps) // PROBES, 1)], PROBE_PASSES):
        if deadline.passed():
            break
        bounds.relaxed(step, deadline, rounds=1)
        draws = search.annealer.random.uniform(0, ROUND_UP, (ROUNDINGS, len(plan)))
        if new := set().union(*(_binding(frame, d < bounds.shares) for d in draws)) - bottlenecks:
            bottlenecks |= new
            bounds = on(contracted_graph(outage, bottlenecks, ceiling))
    return bounds


def _spread(last: int, most: int) -> np.ndarray:
    """Steps up to `last`, closer together at first, where costs fall fastest."""
    if last <= most:
        return np.arange(1, last + 1)
    return np.unique(np.ceil(last * np.linspace(0, 1, most + 1)[1:] ** 1.3).astype(int))


def certify(search: Search, proof: Proof, solver: Solver, effort: float) -> Proof:
    frame, tuning, deadline, found = search.frame, search.tuning, search.deadline, proof.found
    plan, scenario = frame.whole(found.plan), frame.scenario
    imbalance, costs = _costs_by_step(search, plan)
    short = imbalance > frame.floor if search.guided else costs > frame.least_cost
    steps = _spread(int(short.sum()), tuning.proof_steps)
    least = np.full(frame.horizon, frame.least_cost)
    every = np.arange(1, frame.horizon + 1)

    def learn(bound: np.ndarray) -> None:
        np.maximum(least, bound, out=least)
        gap = 1 - (frame.bound(least.sum()) or 0) / (frame.bound(found.cost) or 1)
        deadline.report(f"proving: the gap is at most {max(gap, 0):.2%}")

    def learn_step(step: int, bound: float) -> None:
        learn(bound * (every <= step))  # less work cannot cost less

    bounds = _bounds(search, found, steps, solver, learn_step)
    sparse = len(steps) < short.sum()
    for step in steps:
        if not deadline.passed():
            learn_step(step, bounds.relaxed(step, deadline))
        if sparse and not deadline.passed():
            value, slope = bounds.tangent(step, deadline)
            learn(value + slope * (every - step))
    gap = found.cost * PROVEN / 10
    nodes = math.ceil(
        (tuning.large_proof_nodes if search.annealer.large else tuning.proof_nodes) * effort
    )
    for step in () if sparse and search.annealer.large else steps:
        if costs[step - 1] - least[step - 1] > gap and not deadline.passed():
            limits = Limits(nodes, absolute_gap=gap, proof_only=True, seconds=deadline.left)
            learn_step(step, bounds.integer(step, plan, limits))
    least = np.minimum(least, costs)  # a solver's tolerance may put it a hair above
    proof = Proof(found, max(proof.bound, float(least.sum())))
    if len(frame.items) > MAX_ITEMS or deadline.passed():
        return proof

    # With one crew or equal durations, what bounds a step also bounds its amount of work.
    by_work = len(frame.pools) == 1 and not scenario.under_way
    by_work = by_work and (frame.crews == 1 or not scenario.has_durations)
    work = np.arange(1, frame.horizon + 1) * frame.crews + 1
    stairs = staircase(work, least if by_work else np.zeros(len(work)), frame.least_cost)
    little = len(frame.items) <= tuning.little_damage
    trials = tuning.long_proof_trials if little else tuning.short_proof_trials
    closer = prove(frame, found, stairs, int(trials * effort))
    return Proof(closer.found, max(closer.bound, proof.bound))
