"""What the players would buy alone, and the payments that make the joint choice suit them all."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pipeline.strengthening.candidates import NOTHING, Candidates, Choice
from pipeline.strengthening.search import Chooser, Goal

MOST_ROUNDS = 6


class GoingAlone(NamedTuple):
    choice: Choice  # of all the players together
    rounds: int
    converged: bool  # Nobody changed in the last round.


def go_alone(chooser: Chooser, candidates: Candidates, budgets: Sequence[float]) -> GoingAlone:
    """The players start from nothing, and best respond in turn. Each counts only its own loss."""
    choice, responded_to = NOTHING, dict[int, Choice]()
    for round_number in range(1, MOST_ROUNDS + 1):
        before = choice
        for player, budget in enumerate(budgets):
            own = candidates.owned_by(player, choice)
            # A player whose facts are the same does not search again, since noise is no change.
            if responded_to.get(player) != (others := choice - own):
                offered = candidates.owned_by(player, range(len(candidates)))
                choice = others | chooser.best(Goal(budget, offered, (player,), others), [own])
                responded_to[player] = others
        if choice == before:
            return GoingAlone(choice, round_number, converged=True)
    return GoingAlone(choice, MOST_ROUNDS, converged=False)


def payments(gains: np.ndarray) -> np.ndarray:
    """The Nash bargaining solution: what each player receives, so that all gain the same.

    `gains` has, in its last axis, each player's net benefit from the joint choice less that from
    going it alone. The payments sum to zero.
    """
    return gains.mean(axis=-1, keepdims=True) - gains
