"""Best response in which a player is paid a share of what its repair saves the others."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from pipeline.engines.base import Move
from pipeline.methods.base import Context, Method, Outcome
from pipeline.methods.game import RANDOM, Game, Moves, Order, best_of, marked, others


def _choose(game: Game, player: int, done: np.ndarray, share: float) -> Move:
    def with_incentive(move: Move) -> Move:
        # What the others would pay without the repair is the same for every move.
        theirs = game.operating_cost(others(game.scenario, player), marked(done, move.items))
        return move._replace(cost=move.cost + share * theirs)

    sets = game.information_sets(player, done)
    return best_of(with_incentive(game.engine.best_move(moves)) for moves in sets)


def _play(game: Game, share: float, settle: str) -> Outcome:
    scenario = game.scenario
    received, paid = np.zeros((2, scenario.horizon + 1, len(scenario.players)))

    def rule(step: int, order: Order, done: np.ndarray) -> Moves:
        moves, seen = {}, {}
        for player in order:
            moves[player] = _choose(game, player, done, share)
            done = seen[player] = marked(done, moves[player].items)
        for player, move in moves.items():
            after = seen[player] if settle == "own_move" else done
            before = marked(after, move.items, False)
            for other in others(scenario, player):
                without = game.operating_cost((other,), before)
                saved = without - game.operating_cost((other,), after)
                if saved > 1e-11 * without:
                    received[step, player] += share * saved
                    paid[step, other] += share * saved
        return moves

    outcome = game.play(rule, RANDOM, None, settle)
    return replace(outcome, variant=f"{share:g}", by_step={"received": received, "owed": paid})


def run(context: Context) -> Iterator[Outcome]:
    game = Game(context.engine)
    for share in sorted({float(f"{share:g}") for share in context.options.incentive.shares}):
        yield _play(game, share, context.options.inrg.settle)


METHOD = Method("incentive", "Incentive, share", run)
