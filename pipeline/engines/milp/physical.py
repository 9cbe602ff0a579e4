"""The formulation beyond the plain model: suppliers that must be connected, and DC power flow.

It adds to the variables and constraints of `formulation.py`.

Connected suppliers are stated by a single-commodity flow of tokens:

    counts[n]   in [0, 1]            node n is reached from a source of its own layer
    tokens[a]   in [0, suppliers]    on each arc, and into each source

    tokens[a] <= suppliers × (its link's in_service, or its source's works)
    tokens in - tokens out = counts[n] at a supplier, and 0 elsewhere

and `counts` takes the place of `works` where a node needs a supplier.

Under DC power flow (`power_flow.py`), a line in service can do harm, yet cannot be switched off.
So what works is then also bounded from below:

    met[g] >= counts[s], for each supplier s of a group g
    works[n] = 1 if node n is repaired and each of its groups is met
    in_service[k] = 1 if link k is repaired and both its ends work
    counts[n] = 1 if an arc in service leads to n from a node that counts, or n is a working source

Why its bound is valid: every true state satisfies these rows. They also allow nodes that need each
other in a circle to be all off, where the evaluator has them on. So the program is a relaxation,
and its plan is optimal only if the evaluator agrees with its cost.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping

import numpy as np

from pipeline.engines.milp.formulation import Formulation, ServiceColumns
from pipeline.engines.milp.graph import Graph, real_graph
from pipeline.engines.milp.power_flow import PowerFlow
from pipeline.engines.milp.program import Program
from pipeline.evaluation.physics.kinds.dc_power_flow import DC_POWER_FLOW
from pipeline.evaluation.physics.registry import followed_kinds
from pipeline.scenarios.outage import Outage
from pipeline.scenarios.scenario import Scenario

# By its name, what states a kind of physics that declares no obstacle to the MILP.
ROWS = {DC_POWER_FLOW.name: PowerFlow}


def obstacle(scenario: Scenario) -> str:
    """Why no solver can be given this scenario; empty if one can."""
    network = scenario.network
    if not scenario.constraints.has_fixed_durations:
        return "repairs pause outside the crews' working hours, which the MILP cannot state"
    for layer, kind in followed_kinds(network).items():
        if reason := kind.milp_obstacle(network, layer):
            return reason
    return ""


def formulation(outage: Outage, program: Program | None = None) -> Formulation:
    """The formulation that the network needs, on its real graph. It adds to `program`."""
    is_basic = outage.scenario.network.is_plain and not outage.scenario.dependency_graph.connected
    kind = Formulation if is_basic else PhysicalFormulation
    return kind(outage, real_graph(outage), program)


class PhysicalFormulation(Formulation):
    """Its graph holds only the layers without physics. Each other layer adds its own rows."""

    def __init__(self, outage: Outage, graph: Graph, program: Program | None = None) -> None:
        super().__init__(outage, graph, program)
        self.network = network = outage.scenario.network
        self._grids = [
            ROWS[name](outage, k) for k in outage.layers if (name := network.physics_of(k))
        ]
        self._suppliers = {s for needs in outage.needs.values() for group in needs for s in group}
        self._counts: Mapping[int, int] = {}

    def counts(self, works: Mapping[int, int]) -> Mapping[int, int]:
        self._counts = works
        if self.outage.scenario.dependency_graph.connected:
            layer_of = self.network.layer_of[: len(self.network.nodes)]
            nodes = np.flatnonzero(np.isin(layer_of, layer_of[sorted(self._suppliers)]))
            self._counts = {node: self.program.column() for node in nodes.tolist()}
        return self._counts

    def add_service(self, repaired: Mapping[int, int]) -> ServiceColumns:
        service = super().add_service(repaired)
        if self.outage.scenario.dependency_graph.connected:
            self._add_routes(service)
        if self._grids:
            self._keep_on(service, repaired)
        return service

    def _add_routes(self, service: ServiceColumns) -> None:
        """Adds the flow of tokens. A supplier counts as far as it gets one from a source."""
        program, counts = self.program, self._counts
        arcs = self.outage.scenario.dependency_graph.arcs
        tokens, always = len(self._suppliers), self.constant[1]
        balance = defaultdict(list, {node: [(counts[node], -1.0)] for node in self._suppliers})

        def carry(head: int, activation: int, before: int) -> int:
            """Adds an arc's tokens, and gives their column. `before` is its tail's `counts`."""
            flow = program.column(tokens)
            program.at_most(flow, [activation], tokens)
            balance[head].append((flow, 1.0))
            if self._grids:
                self._at_least_all(counts[head], [activation, before])
            return flow

        for source in counts.keys() & arcs.sources.tolist():
            carry(source, service.works.get(source, always), always)
        for tail in counts:
            for arc in range(arcs.first[tail], arcs.first[tail + 1]):
                activation = service.in_service.get(int(arcs.link[arc]), always)
                tail_terms = balance[tail]
                flow = carry(int(arcs.head[arc]), activation, counts[tail])
                tail_terms.append((flow, -1.0))
        for terms in balance.values():
            program.row(terms, 0, 0)

    def _at_least_all(self, column: int, others: list[int]) -> None:
        """Forces the column to 1 if all the others are 1."""
        if others != [column]:
            self.program.row([*((other, 1) for other in others), (column, -1)], len(others) - 1)

    def _keep_on(self, service: ServiceColumns, repaired: Mapping[int, int]) -> None:
        """Adds the lower bounds on `works` and `in_service`."""
        for node, needs in self.outage.needs.items():
            met = [self.program.column() for _ in needs]
            for column, suppliers in zip(met, needs, strict=True):
                for supplier in suppliers:
                    self.program.at_most(self._counts[supplier], [column])
            self._at_least_all(service.works[node], self.repair_columns(node, repaired) + met)
        for link, column in service.in_service.items():
            self._at_least_all(column, self.parts_of(link, repaired, service.works))

    def add_flows(
        self, service: ServiceColumns, activations: Mapping[int, int] | None = None
    ) -> None:
        super().add_flows(service, activations)
        for grid in self._grids:
            grid.add(self.program, service.in_service)
