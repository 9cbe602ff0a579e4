"""The best combination of single changes, if their effects on the loss simply added up."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from pipeline.engines.milp.highs import Highs
from pipeline.engines.milp.program import Program, SolverLimits
from pipeline.strengthening.candidates import Choice

LIMITS = SolverLimits(nodes=200, gap=1e-4)
THRIFT = 1e-7  # The weight of money against loss. It only drops upgrades that save nothing.


class Move(NamedTuple):
    """A change to what is chosen in one group.

    Attributes:
        upgrade: The one that it adds; or if it adds none, the one that it removes.
        change: The upgrade that is added, the one that is removed, or both.
        group: Their group.
        cost: How much more is then spent. It may be negative.
        rise: How much higher the loss then is. It may be negative.
    """

    upgrade: int
    change: Choice
    group: int
    cost: float
    rise: float = 0.0


def best_combination(moves: Sequence[Move], spare: float, most: int) -> Choice | None:
    """Solves a multiple-choice knapsack problem. Gives the changes together, or None if none fits.

    Args:
        moves: At most one is taken of each group.
        spare: The most that they may cost together. It is negative if money must be freed.
        most: How many moves may be taken.
    """
    moves = [move for move in moves if move.rise < 0 or move.cost < 0]
    if not moves:
        return None
    money = max(abs(move.cost) for move in moves) or 1.0
    loss = max(abs(move.rise) for move in moves) or 1.0
    program, by_group = Program(), defaultdict(list)
    for move in moves:
        column = program.column(cost=move.rise / loss + THRIFT * move.cost / money, integer=True)
        by_group[move.group].append((column, 1.0))
    for terms in by_group.values():
        program.row(terms, upper=1)
    program.row([(column, move.cost / money) for column, move in enumerate(moves)], spare / money)
    program.row([(column, 1.0) for column in range(len(moves))], upper=most)
    if (values := Highs().solve(program, LIMITS).values) is None:
        return None
    taken = (move.change for move, value in zip(moves, values, strict=True) if value > 0.5)
    return frozenset().union(*taken)
