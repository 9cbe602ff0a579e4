"""INRG by best response (section 3.5): each player minds only the repairs made so far."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from pipeline.methods.base import Context, Method, Outcome
from pipeline.methods.game import Game, Moves, Order, marked, orderings


def respond(game: Game, order: Order, done: np.ndarray) -> Moves:
    moves = {}
    for player in order:
        moves[player] = game.engine.best_move(game.choice(player, done))
        done = marked(done, moves[player].items)
    return moves


def _play(context: Context, name: str, order: Order | None) -> Outcome:
    scenario, engine = context.scenario, context.engine
    game, supplied = Game(engine), engine.variant(scenario.network.without_dependencies)
    regret, bound = np.zeros((2, scenario.horizon + 1, len(scenario.players)))

    def rule(step: int, order: Order, done: np.ndarray) -> Moves:
        moves = respond(game, order, done)
        after = marked(done, (item for move in moves.values() for item in move.items))
        for player, move in moves.items():
            choice = game.choice(player, marked(after, move.items, False))
            bound[step, player] = move.cost - supplied.best_move(choice).cost  # Theorem 3
            if player != order[-1]:  # the last to move saw everything
                paid = move.outlay + game.operating_cost((player,), after)
                regret[step, player] = paid - engine.best_move(choice).cost
        return moves

    outcome = game.play(rule, name, order, context.options.inrg.settle)
    for values in (regret, bound):
        values[values < 1e-11 * outcome.costs.steps] = 0  # rounding is not regret
    return replace(outcome, by_step={"regret": regret, "regret_bound": bound})


def run(context: Context) -> Iterator[Outcome]:
    for name, order in orderings(context.scenario.network, context.options).items():
        yield _play(context, name, order)


METHOD = Method("inrg_br", "INRG-BR", run)
