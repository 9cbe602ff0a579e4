"""Best response, after the players have traded their free crews. Bids are taken as truthful.

1. Each player bids what each number of crews would save it in this step.
2. A dynamic program, as for a multiple-choice knapsack, finds the split with the greatest bids.
3. Borrowers pay lenders, and the players move by best response.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from pipeline.methods.base import Context, Crews, Method, Outcome
from pipeline.methods.best_response import respond
from pipeline.methods.game import Game, Turn
from pipeline.methods.orderings import Ordering, orderings
from pipeline.scenarios.scenario import Scenario

TIE = 1e-11  # of the largest bid


def bids(game: Game, player: int, turn: Turn) -> list[float]:
    """What 0, 1, 2, ... crews would save the player, which borrows none that would be idle."""
    choice = game.choice(player, turn)
    before = game.engine.operating_cost((player,), turn.done)
    useful = min(len(choice.candidates), sum(turn.free))
    savings = [
        0.0,
        *(before - game.ask(choice._replace(least=n, most=n)).cost for n in range(1, useful + 1)),
    ]
    return savings + savings[-1:] * (turn.free[player] - useful)


def best_split(offers: Sequence[Sequence[float]], free: Sequence[int]) -> tuple[int, ...]:
    """The greatest sum of bids; among equals, the split that moves the fewest crews."""
    # A crew that moves pays a toll too small to outweigh any real difference.
    toll = TIE * (max(abs(bid) for offer in offers for bid in offer) or 1)
    best: dict[int, tuple[float, tuple[int, ...]]] = {0: (0.0, ())}  # by crews given out
    for offer, home in zip(offers, free, strict=True):
        before, best = best, {}
        for used, (value, split) in before.items():
            for count, bid in enumerate(offer[: sum(free) - used + 1]):
                total = value + bid - toll * abs(count - home)
                if used + count not in best or total > best[used + count][0] + toll / 2:
                    best[used + count] = (total, (*split, count))
    return best[sum(free)][1]


def payments(
    offers: Sequence[Sequence[float]], free: Sequence[int], split: Sequence[int]
) -> np.ndarray:
    """What each player pays. Borrowers and lenders share the trade's gain, by crews moved."""
    gains = np.array([o[new] - o[old] for o, old, new in zip(offers, free, split, strict=True)])
    moved = np.abs(np.subtract(split, free))
    return gains - gains.sum() * moved / max(moved.sum(), 1)


def _play(game: Game, name: str, order: Ordering | None) -> Outcome:
    players = game.scenario.players
    paid = np.zeros((game.scenario.horizon + 1, len(players)))

    def trade(turn: Turn) -> list[list[int]]:
        offers = [bids(game, player, turn) for player in players]
        split = (
            turn.free
            if game.scenario.constraints.keeps_crews_home
            else best_split(offers, turn.free)
        )
        paid[turn.step] = payments(offers, turn.free, split)
        lent = (k for k in players for _ in range(turn.free[k] - split[k]))
        return [[k if n < turn.free[k] else next(lent) for n in range(split[k])] for k in players]

    outcome = game.play(partial(respond, game), name, order, lend=trade)
    return replace(outcome, by_step={"received": np.maximum(-paid, 0), "owed": np.maximum(paid, 0)})


def run(context: Context) -> Iterator[Outcome]:
    game = Game(context.engine, context.options)
    for name, order in orderings(context.scenario.network, context.options).items():
        yield _play(game, name, order)


def obstacle(scenario: Scenario) -> str:
    if scenario.has_constraints:
        return "it trades crews that are alike, have no working hours, and need no resources"
    return ""


METHOD = Method("crew_market", "Crew market", run, Crews.POOLED, obstacle=obstacle)
