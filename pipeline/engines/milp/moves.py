"""One step's best repairs, by the solver."""

from __future__ import annotations

import numpy as np

from pipeline.core.errors import SolverError
from pipeline.engines.base import Move, MoveRequest
from pipeline.engines.milp.formulation import Formulation, Quota
from pipeline.engines.milp.graph import real_graph
from pipeline.engines.milp.program import Limits, Solver
from pipeline.engines.search.kernels.moves import TIE
from pipeline.model.evaluate import operating_costs
from pipeline.model.outage import Outage, finished
from pipeline.model.scenario import Scenario

MAX_TIES = 30  # tied sets of several repairs that are asked for before the best so far stands


def solve_move(scenario: Scenario, request: MoveRequest, solver: Solver, nodes: int) -> Move:
    def outlay(items: tuple[int, ...]) -> float:
        return scenario.network.outlay(scenario.damaged[item] for item in items)

    def priced(items: tuple[int, ...]) -> Move:
        done = request.done.copy()
        done[list(items)] = True
        operating = operating_costs(scenario, done)[list(request.layers)].sum()
        return Move(items, outlay(items) + float(operating), outlay(items))

    def first_among_ties(move: Move) -> Move:
        """A solver breaks ties as it likes; the model has a rule."""
        for old in set(move.items) - set(request.forced):
            rest = tuple(item for item in move.items if item != old)
            others = [tuple(sorted((*rest, c))) for c in request.candidates if c not in move.items]
            if len(rest) >= request.least:
                others.append(rest)
            for spent, items in sorted((outlay(items), items) for items in others):
                if Move(items, move.cost, spent).beats(move):
                    rival = priced(items)
                    if rival.beats(move):
                        return first_among_ties(rival)
        return move

    everything = tuple(sorted(request.forced + request.candidates))
    if len(request.forced) == request.most or not request.candidates:
        return priced(tuple(sorted(request.forced)))
    if len(everything) == request.least:
        return priced(everything)

    made = finished(request.done)
    outage = Outage(scenario, request.layers, made)
    quotas = {1: [Quota(everything, request.least, request.most)]}
    model = Formulation(outage, real_graph(outage), quotas, made)
    columns = model.repaired[1]
    for item in request.forced:
        model.program.lower[columns[item]] = 1
    best: Move | None = None
    for _ in range(MAX_TIES if request.most - len(request.forced) > 1 else 1):
        values = solver.solve(model.program, Limits(nodes)).values
        if values is None:
            break
        move = priced(tuple(np.flatnonzero(model.plan(values) == 1).tolist()))
        if best is not None and move.cost > best.cost * (1 + TIE):
            break
        if best is None or move.beats(best):
            best = first_among_ties(move)
        signs = [(column, 1 if item in move.items else -1) for item, column in columns.items()]
        model.program.row(signs, len(move.items) - 1)
    if best is None:
        raise SolverError("The solver found no move within its limit. Raise milp.node_limit.")
    return best
