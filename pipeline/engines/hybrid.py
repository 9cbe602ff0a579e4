"""Compiled search finds the plans, and the solver proves how good they are."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from pipeline.core.deadline import Deadline
from pipeline.engines.base import PROVEN, Answer, Move, MoveRequest, PlanRequest
from pipeline.engines.certify import certify
from pipeline.engines.milp.program import Solver
from pipeline.engines.options import Options
from pipeline.engines.search.compiled import Compiled, Flows
from pipeline.engines.search.frame import Frame, cheapest
from pipeline.engines.search.plans import Search
from pipeline.engines.search.proof import Proof
from pipeline.engines.search.steps import Stepper
from pipeline.engines.search.tuning import TUNING
from pipeline.model.network import Network
from pipeline.model.scenario import Scenario

SEARCH_SHARE = 0.6  # of the time that is left, if a proof is to follow
REMEMBERED = 2_000_000  # moves times items


class HybridEngine:
    def __init__(
        self,
        scenario: Scenario,
        options: Options,
        solver: Solver,
        deadline: Deadline | None = None,
        flows: Flows | None = None,
    ) -> None:
        self.scenario, self.options, self.solver = scenario, options, solver
        self.deadline, self.tuning = deadline or Deadline(), TUNING
        self._flows = flows or Flows(scenario)
        self._steppers: dict[tuple[int, ...], Stepper] = {}
        self._variants: dict[int, HybridEngine] = {}
        self._moves: dict[tuple[object, ...], Move] = {}
        self._windows: dict[tuple[object, ...], Proof] = {}

    def variant(self, network: Network) -> HybridEngine:
        if id(network) not in self._variants:
            self._variants[id(network)] = HybridEngine(
                self.scenario.on(network), self.options, self.solver, self.deadline, self._flows
            )
        return self._variants[id(network)]

    def stepper(self, layers: tuple[int, ...]) -> Stepper:
        if layers not in self._steppers:
            view = Compiled(self.scenario, layers, self._flows)
            self._steppers[layers] = Stepper(view, self.tuning, self.deadline, self.options.effort)
        return self._steppers[layers]

    def operating_cost(self, layers: tuple[int, ...], done: np.ndarray) -> float:
        return self.stepper(layers).view.after(done)[1] if layers else 0.0

    def best_move(self, request: MoveRequest) -> Move:
        """Orderings and methods often ask the same question."""
        stepper = self.stepper(request.layers)
        layers, done, *rest = request
        key = (layers, (done & stepper.view.matters).tobytes(), *rest)
        if (move := self._moves.get(key)) is None:
            if len(self._moves) * len(request.done) > REMEMBERED:
                self._moves.clear()
            move = self._moves[key] = stepper.best(request)
        return move

    def draw_move(self, request: MoveRequest, best: Move, limit: float, lots: np.ndarray) -> Move:
        return self.stepper(request.layers).draw(request, best, limit, lots)

    def best_plan(self, request: PlanRequest) -> Answer:
        scenario = self.scenario
        if not scenario.horizon or not len(request.free_items(scenario)):
            plan = request.complete(scenario)
            return Answer(plan, request.cost(scenario, plan), exact=True)
        frame = Frame(self.stepper(request.layers).view, request)
        proof = self._in_window(frame) if request.window else self._search_and_prove(frame)
        bound = frame.bound(proof.bound) if np.isfinite(proof.bound) else None
        return Answer(frame.whole(proof.found.plan), bound, proof.is_exact)

    def _in_window(self, frame: Frame) -> Proof:
        """A player that revises its plan meets many windows again."""
        seen = np.clip(frame.given, 0, frame.horizon + 1) * frame.view.matters
        request = frame.request
        arrays = (array.tobytes() for array in (seen, frame.items, frame.engaged))
        key = (request.layers, request.pooled, request.compulsory, frame.horizon, *arrays)
        if key not in self._windows:
            self._windows[key] = Search(frame, self.tuning, self.deadline).run(self.options.effort)
        return self._windows[key]

    def _search_and_prove(self, frame: Frame) -> Proof:
        request, tuning, effort = frame.request, self.tuning, self.options.effort
        if request.prove:
            self.deadline.allow(SEARCH_SHARE)
        search = Search(frame, tuning, self.deadline)
        proof = search.run(effort)
        if not request.prove or proof.bound >= proof.found.cost * (1 - PROVEN / 10):
            return proof
        # Part of the gap may be the plan's, and a better plan also prunes the proof.
        if search.annealer.large and not search.guided:
            proof = search.more_rounds(proof, tuning.large_proof_rounds)
        elif frame.calendar.lockstep and not search.annealer.large and not self.deadline.passed():
            again = Frame(frame.view, replace(request, start=frame.whole(proof.found.plan)))
            found = (
                Search(again, tuning, self.deadline, tuning.proof_work).run(min(effort, 1)).found
            )
            proof = proof._replace(found=cheapest(found, proof.found))
        self.deadline.allow(1)
        return certify(search, proof, self.solver, effort)
