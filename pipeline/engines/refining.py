"""The engine for scenarios beyond the plain model: it solves a relaxation, and refines the result.

1. Plan on the plain model, with the fast search.
2. Start the general search from that plan's order, and improve it on the scenario's own model.
3. If a proof is wanted, take the best of three bounds: the cost with all repairs made at once; the
   plain model's proven bound; and, for a small case, the solver's bound on the whole plan.

Why the plain model's bound holds: each of the scenario's plans can be carried out in the plain
model, with no repair ending later, and costs no more there. Its crews may do more and never leave,
it has no resources, and the minimum-cost flow serves at least as much as any physics.
`_is_bounded` has the two exceptions.
"""

from __future__ import annotations

import math
import time
from dataclasses import replace
from typing import Any

import numpy as np

from pipeline.core.deadline import Deadline
from pipeline.core.parallel import in_parallel
from pipeline.engines.hybrid import HybridEngine
from pipeline.engines.milp.graph import suits_solvers
from pipeline.engines.milp.plans import can_solve, solve_plan
from pipeline.engines.milp.program import Solver
from pipeline.engines.move_request import Move, MoveRequest
from pipeline.engines.options import Options
from pipeline.engines.plan_request import CLOSED, Answer, PlanRequest, is_worth_proving
from pipeline.engines.search.general.context import GeneralSearch
from pipeline.engines.search.general.move_search import GeneralMoveSearch
from pipeline.engines.search.general.operators import TOOLS
from pipeline.engines.search.general.parameters import REFINING
from pipeline.engines.search.general.state_evaluator import SolverCache, StateEvaluator
from pipeline.engines.search.loop import improve
from pipeline.engines.search.parameters import DYNAMIC_PROGRAM, SEARCH
from pipeline.model.network import Network
from pipeline.scenarios.scenario import Scenario, random_stream
from pipeline.scheduling.schedule import Schedule


def search_engine(
    scenario: Scenario, options: Options, solver: Solver, deadline: Deadline | None = None
) -> HybridEngine | RefiningEngine:
    """The fast search if it models all of the scenario, and else the general one."""
    kind = HybridEngine if scenario.is_plain else RefiningEngine
    return kind(scenario, options, solver, deadline)


class RefiningEngine:
    """An `Engine` that runs the general search."""

    def __init__(
        self, scenario: Scenario, options: Options, solver: Solver, deadline: Deadline | None = None
    ) -> None:
        self.scenario, self.options, self.solver = scenario, options, solver
        self.deadline = deadline or Deadline()
        self._plain = HybridEngine(scenario.plain, options, solver, self.deadline)
        self._solvers = SolverCache(scenario)
        self._move_searches: dict[tuple[int, ...], GeneralMoveSearch] = {}
        self._variants: dict[int, HybridEngine | RefiningEngine] = {}

    def variant(self, network: Network) -> HybridEngine | RefiningEngine:
        if id(network) not in self._variants:
            if len(self._variants) == REFINING.kept_variants:
                del self._variants[next(iter(self._variants))]  # the oldest
            self._variants[id(network)] = search_engine(
                self.scenario.on(network), self.options, self.solver, self.deadline
            )
        return self._variants[id(network)]

    def _move_search(self, layers: tuple[int, ...]) -> GeneralMoveSearch:
        if layers not in self._move_searches:
            evaluator = StateEvaluator(self._solvers, layers)
            floor = evaluator.floor(np.ones(len(self.scenario.damaged), bool))
            self._move_searches[layers] = GeneralMoveSearch(
                evaluator, floor, self._plain.best_move, self.deadline, self.options.effort
            )
        return self._move_searches[layers]

    def operating_cost(self, layers: tuple[int, ...], done: np.ndarray) -> float:
        return self._move_search(layers).evaluator.after(done) if layers else 0.0

    def _is_plain(self, request: MoveRequest) -> bool:
        """Whether nothing beyond the plain model bears on this move."""
        return request.residual is None and self.scenario.network.is_plain

    def best_move(self, request: MoveRequest) -> Move:
        if self._is_plain(request):
            return self._plain.best_move(request)
        return self._move_search(request.layers).best(request)

    def draw_move(
        self, request: MoveRequest, best: Move, limit: float, tie_keys: np.ndarray
    ) -> Move:
        if self._is_plain(request):
            return self._plain.draw_move(request, best, limit, tie_keys)
        return self._move_search(request.layers).draw(request, best, limit, tie_keys)

    def rough_order(self) -> list[int]:
        return self._plain.rough_order()

    def best_plan(self, request: PlanRequest) -> Answer:
        scenario, relaxed = self.scenario, None
        if not scenario.horizon or not len(request.free_items(scenario)):
            given = request.complete(scenario)
            return Answer(given, request.cost(scenario, given), exact=True)
        if not request.revises:
            self.deadline.allow(REFINING.plain_time_share)
            effort = request.effort
            if scenario.network.physics:
                effort *= REFINING.plain_effort
            # The dynamic program needs no constructed plan to solve a small case.
            is_small = len(request.free_items(scenario)) <= DYNAMIC_PROGRAM.very_few_items
            relaxed = self._relaxed(request, prove=False, effort=effort, revises=is_small)
        self.deadline.allow((1 + SEARCH.time_share_before_proof) / 2 if request.prove else 1)
        # If not every required repair can be made, service decides which ones are left out.
        is_strict = self._has_stock_for_all(request)
        search = self._search(request, relaxed, is_strict)
        if is_strict and not search.is_complete:
            search = self._search(request, relaxed, is_strict=False)
        self.deadline.allow(1)
        if request.prove and relaxed:
            self._prove(search, relaxed.schedule)
        is_bounded = np.isfinite(search.bound) and not request.window
        bound = search.total(search.bound) if is_bounded else None
        return Answer(search.best.schedule, bound, search.is_exact)

    def _has_stock_for_all(self, request: PlanRequest) -> bool:
        """Whether the stocks suffice for all the repairs that are possible by themselves."""
        constraints = self.scenario.constraints
        accounts = constraints.accounts(request.pooled)
        impossible = list(constraints.infeasible_repairs(request.pooled))
        needed = np.delete(accounts.needs, impossible, axis=0).sum(axis=0)
        return not (accounts.is_stock & (needed > accounts.amounts())).any()

    def _relaxed(self, request: PlanRequest, **changes: Any) -> Answer:
        """The plain model's answer to the request, with these changes to its fields.

        Under resource constraints some repairs may be impossible. The plain model must then be free
        to leave repairs out too, or it would be no relaxation.
        """
        repair_all = request.repair_all and not self.scenario.has_constraints
        with self.deadline.quietly():
            return self._plain.best_plan(replace(request, repair_all=repair_all, **changes))

    def _is_bounded(self, request: PlanRequest) -> bool:
        """Whether the plain model's bound holds.

        It does not if values change, as the plain model has only one period's. Nor does it if crews
        may not idle under resource constraints, which can spare them an outlay that it would force.
        """
        is_spared = request.non_delay and self.scenario.has_constraints
        return len(self.scenario.network.periods) == 1 and not is_spared

    def _raise_bound(self, search: GeneralSearch, relaxed: Answer) -> None:
        """Gives the search the plain model's bound, less step 0 and the unavoidable costs."""
        if relaxed.bound is not None and self._is_bounded(search.request):
            plain_first_cost = self._plain.operating_cost(
                search.request.layers, search.given.end < 1
            )
            constant = search.total(0) - search.first_cost + plain_first_cost
            search.bound = max(search.bound, relaxed.bound - constant)

    def _search(
        self, request: PlanRequest, relaxed: Answer | None, is_strict: bool
    ) -> GeneralSearch:
        """Step 2. Gives the best of its independent starts, whose number the cores do not change.

        Args:
            request: What to plan.
            relaxed: The plain model's answer; None if a plan is only revised.
            is_strict: As in `GeneralSearch`.
        """
        effort, layers = self.options.effort * request.effort, request.layers
        shared = self._move_search(layers).evaluator

        def prepared(number: int) -> GeneralSearch:
            # Threads cannot share solvers, so only the first start uses the engine's.
            evaluator = StateEvaluator(SolverCache(self.scenario), layers) if number else shared
            random = random_stream(self.scenario.seed, None, number, f"refinement {layers}")
            data = self._plain.move_search(layers).data
            search = GeneralSearch(
                evaluator, data, request, self.deadline, random, min(effort, 1), is_strict
            )
            if relaxed:
                search.offer_order(relaxed.schedule.order())
                self._raise_bound(search, relaxed)
            if request.start is not None or not relaxed:
                start = request.complete(self.scenario, request.start)
                search.offer_order(start.order())
            return search

        scenario = self.scenario
        if scenario.durations[request.free_items(scenario)].min() > len(request.steps(scenario)):
            return prepared(0)  # No repair ends in time, so no order can change the service.
        started = time.perf_counter()
        searches = [prepared(number) for number in range(math.ceil(effort))]
        # Pricing the last plan, and then again by the evaluator, takes about as long as that did.
        self.deadline.hold_back(time.perf_counter() - started)
        searches = in_parallel(lambda search: improve(search, TOOLS), searches)
        return min(searches, key=lambda search: search.best.cost)

    def _prove(self, search: GeneralSearch, plain_plan: Schedule) -> None:
        """Step 3. It raises the search's bound, and the solver may offer it a better plan."""
        scenario, request = self.scenario, search.request

        def has_gap() -> bool:
            return search.bound < search.best.cost * (1 - CLOSED) and not self.deadline.passed()

        search.bound = max(search.bound, search.least)

        costs = request.cost(scenario.plain, plain_plan), search.total(search.best.cost)
        if has_gap() and self._is_bounded(request) and is_worth_proving(*costs):
            effort = REFINING.plain_effort
            proven = self._relaxed(request, start=plain_plan, revises=True, effort=effort)
            self._raise_bound(search, proven)

        is_small = len(search.steps) * len(scenario.network.components) <= REFINING.small_program
        best = search.best.schedule
        if (
            has_gap()
            and is_small
            and suits_solvers(scenario)
            and can_solve(scenario, request, best)
        ):
            nodes = math.ceil(REFINING.nodes * self.options.effort)
            solved = solve_plan(scenario, request, self.solver, nodes, best, self.deadline.left)
            search.offer(search.priced(solved.schedule))
            if solved.bound is not None:
                search.bound = max(search.bound, solved.bound - search.total(0))
