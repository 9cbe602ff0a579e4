"""What can be done to a network before an earthquake."""

from __future__ import annotations

import math
from typing import NamedTuple


class Effect(NamedTuple):
    """How upgrades change the damage to one component. The defaults change nothing.

    Attributes:
        failure_factor: It multiplies the probability of each damage state, or a rate of repairs.
        category: The class whose fragility curves the component takes.
        withstands: The greatest intensity at which the component is sure to be undamaged.
    """

    failure_factor: float = 1.0
    category: str = ""
    withstands: float = -math.inf

    def combined_with(self, other: Effect) -> Effect:
        """The effect of both upgrades. At most one of them may give a class."""
        return Effect(
            self.failure_factor * other.failure_factor,
            self.category or other.category,
            max(self.withstands, other.withstands),
        )


NO_EFFECT = Effect()


class Backup(NamedTuple):
    """A node that no longer needs its suppliers in one layer."""

    node: int
    layer: str


class Upgrade(NamedTuple):
    """A candidate for strengthening, which is bought whole or not at all.

    Attributes:
        name: As the user calls it.
        cost: In the currency of the network's costs.
        components: Those that it changes. It belongs to the player whose layer holds the first.
        effects: Pairs of a component and the effect on its damage.
        backups: The dependencies that it removes.
        group: Of the upgrades in one group, at most one is chosen. It is empty if there is none.
    """

    name: str
    cost: float
    components: tuple[int, ...]
    effects: tuple[tuple[int, Effect], ...] = ()
    backups: tuple[Backup, ...] = ()
    group: str = ""
