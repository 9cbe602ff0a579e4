"""The sequential game that is played anew in each step (section 3.4)."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Iterator
from functools import cached_property, reduce
from itertools import combinations, permutations

import numpy as np

from pipeline.core.errors import InputError
from pipeline.engines.base import Engine, Move, MoveRequest
from pipeline.engines.options import Options
from pipeline.methods.base import Outcome
from pipeline.model.evaluate import price
from pipeline.model.network import Network
from pipeline.model.outage import Outage
from pipeline.model.scenario import Scenario

Order = tuple[int, ...]
Moves = dict[int, Move]  # by player
RANDOM = "random"
ALL_ORDERINGS_UP_TO = 3


def orderings(network: Network, options: Options) -> dict[str, Order | None]:
    """By name; None is `random`. With many players, each leads once."""
    players = tuple(range(len(network.layers)))
    orders: list[Order | None]
    if options.inrg.orderings is not None:
        orders = [_parse(network, name) for name in options.inrg.orderings]
        if not orders:
            raise InputError("inrg.orderings is empty. Give at least one, such as [random].")
    elif len(players) <= ALL_ORDERINGS_UP_TO:
        orders = [None, *permutations(players)]
    else:
        orders = [None, *(players[k:] + players[:k] for k in players)]
    return {">".join(network.layers[k] for k in o) if o else RANDOM: o for o in orders}


def _parse(network: Network, name: str) -> Order | None:
    if name == RANDOM:
        return None
    # Matching whole names, longest first, lets a name hold a '>' of its own.
    names = "|".join(map(re.escape, sorted(network.layers, key=len, reverse=True)))
    parts = re.findall(rf"\s*((?:{names})(?=\s*(?:>|$))|[^>]+)\s*(?:>|$)", name, re.IGNORECASE)
    layers = [network.find_layer(part, "inrg.orderings") for part in parts]
    if sorted(layers) != sorted(network.layers):
        raise InputError(
            f"inrg.orderings: {name!r} must name every layer once, "
            f"as in '{'>'.join(network.layers)}', or be 'random'."
        )
    return tuple(map(network.layers.index, layers))


def observable(scenario: Scenario) -> list[set[int]]:
    """For each player, its repairs that can change another player's costs."""
    return [
        set(Outage(scenario, others(scenario, player)).suppliers())
        & set(scenario.items((player,)).tolist())
        for player in scenario.players
    ]


def others(scenario: Scenario, player: int) -> tuple[int, ...]:
    return tuple(other for other in scenario.players if other != player)


def marked(done: np.ndarray, items: Iterable[int], value: bool = True) -> np.ndarray:
    result = done.copy()
    for item in items:
        result[item] = value
    return result


def best_of(moves: Iterable[Move]) -> Move:
    return reduce(lambda best, move: move if move.beats(best) else best, moves)


class Game:
    def __init__(self, engine: Engine) -> None:
        self.engine, self.scenario = engine, engine.scenario
        self._own = [self.scenario.items((player,)) for player in self.scenario.players]

    @cached_property
    def _observable(self) -> list[set[int]]:
        return observable(self.scenario)

    def choice(self, player: int, done: np.ndarray) -> MoveRequest:
        """All of a player's moves. Its crews must all work while there is damage (4)."""
        own = self._own[player]
        left = tuple(own[~done[own]].tolist())
        count = min(self.scenario.network.crews[player], len(left))
        return MoveRequest((player,), done, (), left, count, count)

    def information_sets(self, player: int, done: np.ndarray) -> Iterator[MoveRequest]:
        """A player's moves, grouped by the part, `forced`, that others can observe."""
        choice = self.choice(player, done)
        seen = [item for item in choice.candidates if item in self._observable[player]]
        unseen = tuple(item for item in choice.candidates if item not in self._observable[player])
        for size in range(max(0, choice.most - len(unseen)), choice.most + 1):
            for forced in combinations(seen, size):
                yield choice._replace(forced=forced, candidates=unseen)

    def operating_cost(self, layers: tuple[int, ...], done: np.ndarray) -> float:
        return self.engine.best_move(MoveRequest(layers, done, (), (), 0, 0)).cost

    def play(
        self,
        rule: Callable[[int, Order, np.ndarray], Moves],
        name: str,
        order: Order | None,
        settle: str,
    ) -> Outcome:
        """Play every step by `rule(step, order, done)`."""
        scenario = self.scenario
        plan, nature = scenario.no_repairs(), scenario.random("ordering")
        turns = np.zeros((scenario.horizon + 1, len(scenario.players)), np.int64)
        for step in range(1, scenario.horizon + 1):
            now = order or tuple(nature.permutation(len(scenario.players)).tolist())
            turns[step, now] = scenario.players
            for move in rule(step, now, plan < step).values():
                plan[list(move.items)] = step
        costs = price(
            scenario, plan, one_payer=False, turns=turns if settle == "own_move" else None
        )
        return Outcome(plan, costs, ordering=name)
