"""The least that one step can cost, with the work that the crews can have done by then."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence
from itertools import groupby

import numpy as np

from pipeline.core.deadline import Deadline
from pipeline.engines.base import Pool
from pipeline.engines.milp.formulation import Formulation, Service
from pipeline.engines.milp.graph import Graph
from pipeline.engines.milp.kernels.cutsets import OPEN, Side, separate
from pipeline.engines.milp.program import Limits, Program, Solver, Status
from pipeline.model.outage import Outage
from pipeline.model.scenario import Plan

MOST_WAYS_IN = 12  # to a vertex; with more, the row that follows them has little force
SLACK = 1.02  # a cut with more is dropped
ROUNDS = 25  # of cuts
STALLED = 2e-4  # a round that raises the bound by less than this share is the last
Cut = tuple[tuple[int, float], ...]  # terms that add up to at least 1


class StepBounds:
    """One program, with a knapsack of work for each pool of crews. Repairs are free in it."""

    def __init__(self, outage: Outage, graph: Graph, pools: Sequence[Pool], solver: Solver) -> None:
        self.scenario, self.pools, self.solver = outage.scenario, pools, solver
        self.model = Formulation(outage, graph)
        self.program = self.model.program
        self.repaired = {
            item: self.program.column(integer=True) for item in outage.item_of.values()
        }
        service = self.model.add_service(self.repaired)
        self._only_what_works(service)
        doors = self._add_directions(service)
        self.model.add_flows(service, doors)
        self._sides = [self._side(service, doors, sign) for sign in (-1, 1)]
        self._cuts: list[Cut] = []  # those that hold up the latest relaxation
        self._cuts_at: dict[int, list[Cut]] = {}
        self.shares = np.zeros(len(self.repaired))  # of each item, that it repairs
        self.durations = self.scenario.durations

    def _only_what_works(self, service: Service) -> None:
        """A repair that cannot work yet would only serve a later step."""
        count = len(self.scenario.network.nodes)
        links = {count + link: column for link, column in service.is_open.items()}
        for component, column in (service.works | links).items():
            if (whole := self.model.whole(component, self.repaired)) and whole != [column]:
                self.program.at_most(whole[0], [column])

    def _add_directions(self, service: Service) -> dict[int, int]:
        """A column for each closed arc: a link is used one way, and only if flow can reach it.

        Without these, half of each link in a chain would serve every node along it.
        """
        program, graph = self.program, self.model.graph
        doors = {i: program.column() for i, arc in enumerate(graph.arcs) if arc.link is not None}
        ways = defaultdict(list)
        entering = defaultdict(list)
        leaving = defaultdict(list)
        for index, arc in enumerate(graph.arcs):
            ways[arc.link].append(index)
            entering[arc.head].append(index)
            leaving[arc.tail].append(index)
        for link, indices in ways.items():
            if link is not None:
                program.row([*((doors[i], 1) for i in indices), (service.is_open[link], -1)])
        for index, door in doors.items():
            arc = graph.arcs[index]
            before = [i for i in entering[arc.tail] if graph.arcs[i].tail != arc.head]
            after = [i for i in leaving[arc.head] if graph.arcs[i].head != arc.tail]
            for end, sign, others in ((arc.tail, 1, before), (arc.head, -1, after)):
                passes_on = not any(sign * t.supply > 0 for t in graph.vertices[end].terminals)
                if passes_on and len(others) <= MOST_WAYS_IN and all(i in doors for i in others):
                    program.at_most(door, [doors[i] for i in others])
        return doors

    def _side(self, service: Service, doors: dict[int, int], sign: int) -> Side:
        """For the terminals whose supply has this sign."""
        graph = self.model.graph
        place = {vertex: index for index, vertex in enumerate(graph.vertices)}
        ends = np.array([(place[arc.tail], place[arc.head]) for arc in graph.arcs], np.int64)
        tails, heads = ends.reshape(-1, 2).T[::-sign]
        order = np.argsort(heads, kind="stable")
        vertices = graph.vertices.values()
        own = [
            (place[key], sign * terminal.supply, column)
            for key, vertex in graph.vertices.items()
            for terminal, column in zip(vertex.terminals, self.model.short[key], strict=True)
            if sign * terminal.supply > 0
        ]
        owner, wanted, short = np.array(own).reshape(-1, 3).T
        return Side(
            first_arc=np.searchsorted(heads[order], np.arange(len(place) + 1)),
            tail=tails[order],
            capacity=np.array([graph.arcs[i].capacity for i in order], float),
            door=np.array([doors.get(i, OPEN) for i in order], np.int64),
            works=np.array([OPEN if v.node is None else service.works[v.node] for v in vertices]),
            offered=np.array(
                [sum(max(-sign * t.supply, 0.0) for t in v.terminals) for v in vertices], float
            ),
            first_terminal=np.searchsorted(owner, np.arange(len(place) + 1)),
            wanted=wanted.copy(),
            short=short.astype(np.int64),
        )

    def _program(self, step: int, *, integer: bool) -> Program:
        program = self.program.copy()
        for pool in self.pools:
            work = step * pool.crews - sum(min(end, step) for end in pool.engaged)
            # Leaving out the work under way keeps the relaxation convex in the step.
            room = work if integer else step * pool.crews
            program.row([(self.repaired[i], self.durations[i]) for i in pool.items], room)
            if integer and pool.crews > 1 and self.scenario.has_durations:
                # Crews cannot share a repair: dual feasible functions, by Fekete and Schepers.
                for parts in range(2, 5):
                    shares = (parts * self.durations - 1) // step
                    terms = [(self.repaired[i], shares[i]) for i in pool.items if shares[i]]
                    program.row(terms, (parts - 1) * pool.crews)
        for item, column in self.repaired.items():
            program.integer[column] = integer
            program.upper[column] = float(not integer or self.durations[item] <= step)
        for cut in self._cuts_at.get(step, self._cuts) if integer else self._cuts:
            program.row(cut, math.inf, 1)
        return program

    def cuts_against(self, values: np.ndarray) -> set[Cut]:
        return {
            tuple(sorted((column, factor) for _, column, factor in terms))
            for side in self._sides
            for _, terms in groupby(separate(side, values), lambda term: term[0])
        }

    def relaxed(self, step: int, deadline: Deadline, rounds: int = ROUNDS) -> float:
        """With fractions of repairs, and cuts against them. 0 if time ran out."""
        bound = 0.0
        for _ in range(rounds):
            solution = self.solver.solve(
                self._program(step, integer=False), Limits(1, seconds=deadline.left)
            )
            if solution.status is not Status.OPTIMAL or (x := solution.values) is None:
                break
            before, bound = bound, max(bound, solution.bound)
            new = self.cuts_against(x)
            self._cuts = [cut for cut in self._cuts if sum(x[c] * f for c, f in cut) < SLACK]
            self._cuts_at[step] = self._cuts.copy()
            self.shares = x[list(self.repaired.values())]
            if not new or bound - before <= STALLED * bound or deadline.passed():
                break
            self._cuts += sorted(new)
        return bound

    def tangent(self, step: int, deadline: Deadline) -> tuple[float, float]:
        """The relaxation at this step, and its slope. It is convex, so it stays above that line."""
        programs = [self._program(at, integer=False) for at in (step, step + 1)]
        here, after = (self.solver.solve(p, Limits(1, seconds=deadline.left)) for p in programs)
        if here.status is after.status is Status.OPTIMAL:
            return here.bound, after.bound - here.bound
        return 0.0, 0.0

    def integer(self, step: int, plan: Plan, limits: Limits) -> float:
        in_use = self.scenario.ready(plan)[self.scenario.components] <= step
        start = {column: float(in_use[item]) for item, column in self.repaired.items()}
        bound = self.solver.solve(self._program(step, integer=True), limits, start).bound
        return bound if math.isfinite(bound) else 0.0
