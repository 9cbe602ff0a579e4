"""The upgrades on offer, and what any choice of them does to each component."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import reduce

from pipeline.core.errors import InputError
from pipeline.model.network import Network
from pipeline.model.upgrade import NO_EFFECT, Backup, Effect, Upgrade

Choice = frozenset[int]  # of places in the list of upgrades
NOTHING: Choice = frozenset()
MOST_EFFECTS = 1000  # that the upgrades of one component may combine to
ROUNDING = 1e-12  # of a budget, so that 0.1 and 0.2 fit into 0.3


class Candidates:
    """The upgrades, which are numbered by their places in the list.

    Attributes:
        upgrades: That list.
        group_of: By upgrade, the number of its group. An upgrade without a group has its own.
        owner_of: By upgrade, the player to whom it belongs.
        effects_on: By component, every effect that some choice has on it.
    """

    def __init__(self, network: Network, upgrades: Sequence[Upgrade]) -> None:
        self.upgrades, self._network = upgrades, network
        groups: dict[object, int] = {}
        self.group_of = [
            groups.setdefault(upgrade.group or place, len(groups))
            for place, upgrade in enumerate(upgrades)
        ]
        self.owner_of = [int(network.layer_of[upgrade.components[0]]) for upgrade in upgrades]
        self._changing: dict[int, list[tuple[int, Effect]]] = defaultdict(list)
        for place, upgrade in sorted(enumerate(upgrades), key=lambda p: self.group_of[p[0]]):
            for component, effect in upgrade.effects:
                self._changing[component].append((place, effect))
        self._with_backups = frozenset(p for p, upgrade in enumerate(upgrades) if upgrade.backups)
        self.effects_on = {component: self._combinations(component) for component in self._changing}

    def __len__(self) -> int:
        return len(self.upgrades)

    def _combinations(self, component: int) -> list[Effect]:
        by_group = defaultdict(list)
        for place, effect in self._changing[component]:
            by_group[self.group_of[place]].append(effect)
        found = {NO_EFFECT}
        for effects in by_group.values():
            found |= {known.combined_with(effect) for known in found for effect in effects}
            if len(found) > MOST_EFFECTS:
                raise InputError(
                    f"upgrades: those of {self._network.components[component].title} combine in "
                    f"over {MOST_EFFECTS:,} ways. Put the ones that exclude each other in a group."
                )
        return sorted(found - {NO_EFFECT})

    def effect_on(self, component: int, choice: Choice, change: Choice = NOTHING) -> Effect:
        """The effect of a choice in which the upgrades in `change` are added or removed."""
        effects = (
            effect
            for place, effect in self._changing[component]
            if (place in choice) != (place in change)
        )
        return reduce(Effect.combined_with, effects, NO_EFFECT)

    def components_of(self, choice: Iterable[int]) -> list[int]:
        """The components whose damage these upgrades change."""
        return sorted({part for place in choice for part, _ in self.upgrades[place].effects})

    def backups_of(self, choice: Choice, change: Choice = NOTHING) -> tuple[Backup, ...]:
        chosen = (choice & self._with_backups) ^ (change & self._with_backups)
        return tuple(sorted({each for place in chosen for each in self.upgrades[place].backups}))

    def cost_of(self, choice: Iterable[int]) -> float:
        return math.fsum(self.upgrades[place].cost for place in choice)

    def is_within(self, choice: Iterable[int], budget: float) -> bool:
        return self.cost_of(choice) <= budget * (1 + ROUNDING)

    def owned_by(self, player: int, choice: Iterable[int]) -> Choice:
        return frozenset(place for place in choice if self.owner_of[place] == player)
