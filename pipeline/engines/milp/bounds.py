"""The least that one step can cost, with the work that the crews can have done by then."""

from __future__ import annotations

import math
from collections import defaultdict

from pipeline.engines.milp.formulation import Formulation, Service
from pipeline.engines.milp.graph import Graph
from pipeline.engines.milp.program import Limits, Solver, Status
from pipeline.model.outage import Outage
from pipeline.model.scenario import Plan

MOST_WAYS_IN = 12  # to a vertex; with more, the row that follows them has little force


class StepBounds:
    """One program, whose knapsack of work changes with the step. Repairs are free in it."""

    def __init__(self, outage: Outage, graph: Graph, crews: int, solver: Solver) -> None:
        self.scenario, self.crews, self.solver = outage.scenario, crews, solver
        self.model = Formulation(outage, graph)
        self.program = self.model.program
        self.repaired = {
            item: self.program.column(integer=True) for item in outage.item_of.values()
        }
        service = self.model.add_service(self.repaired)
        self._only_what_works(service)
        self.model.add_flows(service, self._add_directions(service) if DIRECTED else None)
        self.durations = self.scenario.durations
        self.program.row([(column, self.durations[i]) for i, column in self.repaired.items()])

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
        ways, entering, leaving = defaultdict(list), defaultdict(list), defaultdict(list)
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

    def _ask(self, step: int, *, integer: bool) -> None:
        self.program.row_upper[-1] = float(step * self.crews)
        for item, column in self.repaired.items():
            self.program.integer[column] = integer
            self.program.upper[column] = float(not integer or self.durations[item] <= step)

    def relaxed(self, step: int, seconds: float) -> float | None:
        """With fractions of repairs, so it is convex in the step. None if time ran out."""
        self._ask(step, integer=False)
        solution = self.solver.solve(self.program, Limits(1, seconds=seconds))
        return solution.bound if solution.status is Status.OPTIMAL else None

    def integer(self, step: int, plan: Plan, limits: Limits) -> float:
        self._ask(step, integer=True)
        in_use = self.scenario.ready(plan)[self.scenario.components] <= step
        start = {column: float(in_use[item]) for item, column in self.repaired.items()}
        bound = self.solver.solve(self.program, limits, start).bound
        return bound if math.isfinite(bound) else 0.0


DIRECTED = True
