"""INRG by backward induction (section 3.4): each step's subgame perfect equilibrium."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from pipeline.core.errors import InputError
from pipeline.engines.options import Options
from pipeline.methods.base import Context, Method, Outcome
from pipeline.methods.game import Game, Moves, Order, marked, observable, orderings
from pipeline.model.scenario import Scenario

MAX_SUBGAMES = 10_000_000  # a scenario; about ten minutes


def equilibrium(game: Game, order: Order, done: np.ndarray) -> Moves:
    player, later = order[0], order[1:]
    if not later:
        return {player: game.engine.best_move(game.choice(player, done))}
    best: Moves = {}
    for moves in game.information_sets(player, done):
        replies = equilibrium(game, later, marked(done, moves.forced))
        after = marked(done, (item for reply in replies.values() for item in reply.items))
        move = game.engine.best_move(moves._replace(done=after))
        if not best or move.beats(best[player]):
            best = {player: move, **replies}
    return best


def check(scenario: Scenario, options: Options) -> None:
    network = scenario.network
    sets = [
        sum(math.comb(len(seen), size) for size in range(crews + 1))
        for seen, crews in zip(observable(scenario), network.crews, strict=True)
    ]
    # The last player needs no reply. Observable repairs run out as the steps pass.
    subgames = math.prod(sets) // min(sets) * len(orderings(network, options))
    subgames *= -(-scenario.horizon // len(sets))
    if subgames > MAX_SUBGAMES:
        raise InputError(
            f"inrg_bi would solve about {float(subgames):.0e} subgames in scenario "
            f"{scenario.label or scenario.number}; the limit is {MAX_SUBGAMES:.0e}. Leave it out "
            "(methods=[td_indp,infoshare,inrg_br]), or use fewer network.layers, network.crews "
            "or inrg.orderings."
        )


def run(context: Context) -> Iterator[Outcome]:
    game, options = Game(context.engine), context.options
    for name, order in orderings(context.scenario.network, options).items():
        yield game.play(
            lambda _, now, done: equilibrium(game, now, done), name, order, options.inrg.settle
        )


METHOD = Method("inrg_bi", "INRG-BI", run, check=check)
