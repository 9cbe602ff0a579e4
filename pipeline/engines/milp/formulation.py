"""The td-INDP (1a-1s), for any run of steps. Every question to a solver is one of these."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pipeline.engines.milp.graph import Arc, Graph
from pipeline.engines.milp.program import Program
from pipeline.model.outage import Outage
from pipeline.model.scenario import NEVER, Plan


class Quota(NamedTuple):
    """How many of some items may be repaired in one step."""

    items: Sequence[int]
    least: int
    most: int


class Formulation:
    """Items in no quota are repaired as `given` says. Steps are numbered as `quotas` is keyed.

    A binary says that an item is repaired *by* a step, which branches better than *in* it.

    `bound_only` is for the least operating cost of one step. Repairs are then free, and none is
    made that cannot work yet: it would only serve a later step.
    """

    def __init__(
        self,
        outage: Outage,
        graph: Graph,
        quotas: dict[int, list[Quota]],
        given: Plan,
        bound_only: bool = False,
    ) -> None:
        self.outage, self.graph, self.given = outage, graph, given
        self.bound_only, self.program = bound_only, Program()
        self.repaired: dict[int, dict[int, int]] = {}  # step -> item -> column
        self._constant = [self.program.column(lower=value, upper=value) for value in (0, 1)]
        before: dict[int, int] = {}
        for step, limits in quotas.items():
            self.repaired[step] = self._add_repairs(limits, before)
            self._add_flows(step)
            before = self.repaired[step]

    def start(self, plan: Plan) -> dict[int, float]:
        return {
            column: float(plan[item] <= step)
            for step, columns in self.repaired.items()
            for item, column in columns.items()
        }

    def plan(self, values: np.ndarray) -> Plan:
        plan = self.given.copy()
        for step, columns in reversed(self.repaired.items()):
            for item, column in columns.items():
                if values[column] > 0.5:
                    plan[item] = step
                elif step == max(self.repaired):
                    plan[item] = NEVER
        return plan

    def _add_repairs(self, quotas: list[Quota], before: dict[int, int]) -> dict[int, int]:
        program, scenario = self.program, self.outage.scenario
        network = scenario.network
        now = {item: program.column(integer=True) for quota in quotas for item in quota.items}
        made = {
            item: [(column, 1.0)] + ([(before[item], -1.0)] if before else [])
            for item, column in now.items()
        }
        for item in before:
            program.at_most(before[item], [now[item]])
        for quota in quotas:
            program.row([term for i in quota.items for term in made[i]], quota.most, quota.least)
        if not self.bound_only:
            prepared: dict[int, int] = {}
            for item, terms in made.items():
                component = scenario.damaged[item]
                for column, sign in terms:
                    program.cost[column] += sign * network.repair_cost[component]
                for space in network.spaces_of[component]:
                    if space not in prepared:
                        prepared[space] = program.column(cost=network.space_cost[space])
                    program.row([*terms, (prepared[space], -1)])
        return now

    def _whole(self, component: int, step: int) -> list[int]:
        """The column that says whether a component is repaired; none if it was never damaged."""
        item = self.outage.item_of.get(component)
        if item is None:
            return []
        return [self.repaired[step].get(item, self._constant[int(self.given[item] <= step)])]

    def _all_of(self, columns: list[int]) -> int:
        if len(columns) == 1:
            return columns[0]
        column = self.program.column()
        for other in columns:
            self.program.at_most(column, [other])
        return column

    def _add_service(self, step: int) -> tuple[dict[int, int], dict[int, int]]:
        """Columns for whether nodes work (1g, 1h) and links are open (1c-1e, 1i).

        They need not be integer: nothing is gained by keeping one below its limit.
        """
        program, outage, network = self.program, self.outage, self.outage.scenario.network
        works = {
            node: program.column() if outage.needs[node] else self._whole(node, step)[0]
            for node in outage.nodes
        }
        for node, needs in outage.needs.items():
            for suppliers in needs:
                program.at_most(works[node], [works[s] for s in suppliers])
            if needs and (whole := self._whole(node, step)):
                program.at_most(works[node], whole)
        is_open = {
            link: self._all_of(
                self._whole(len(network.nodes) + link, step)
                + [works[end] for end in network.ends[link].tolist() if end in works]
            )
            for link in outage.links
        }
        if self.bound_only:
            links = {len(network.nodes) + link: column for link, column in is_open.items()}
            for component, column in (works | links).items():
                if (whole := self._whole(component, step)) and whole != [column]:
                    program.at_most(whole[0], [column])
        return works, is_open

    def _add_flows(self, step: int) -> None:
        program = self.program
        works, is_open = self._add_service(step)
        balance, ways = defaultdict(list), defaultdict(list)
        entering: dict[int, list[Arc]] = defaultdict(list)
        leaving: dict[int, list[Arc]] = defaultdict(list)
        for arc in self.graph.arcs:
            flow = program.column(arc.capacity, arc.cost)
            if arc.link is not None:
                ways[arc.link].append((flow, 1 / arc.capacity))
            balance[arc.tail].append((flow, 1))
            balance[arc.head].append((flow, -1))
            leaving[arc.tail].append(arc)
            entering[arc.head].append(arc)
        for link, shares in ways.items():
            # An optimal flow takes a link one way only, so both ways share one row.
            program.row([*shares, (is_open[link], -1)])

        for index, vertex in self.graph.vertices.items():
            if amount := abs(vertex.supply):
                served = program.column(amount, -vertex.penalty)
                program.offset += amount * vertex.penalty
                balance[index].append((served, -1 if vertex.supply > 0 else 1))
                # These two rows cut off what a fraction of a repair would otherwise serve.
                if vertex.node is not None:
                    program.at_most(served, [works[vertex.node]], amount)
                arcs = leaving[index] if vertex.supply > 0 else entering[index]
                doors = [
                    (is_open[a.link], -min(amount, a.capacity)) for a in arcs if a.link is not None
                ]
                if len(doors) == len(arcs):
                    program.row([(served, 1), *doors])
            program.row(balance[index], 0, 0)
