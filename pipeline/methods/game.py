"""The sequential game that is played anew in each step (section 3.4)."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cached_property, reduce
from itertools import combinations
from typing import NamedTuple

import numpy as np

from pipeline.engines.base import Engine, Move, MoveRequest
from pipeline.engines.options import Options
from pipeline.methods.base import Outcome
from pipeline.methods.orderings import Order
from pipeline.model.evaluate import price
from pipeline.model.outage import Outage, influences
from pipeline.model.scenario import NEVER, Scenario
from pipeline.model.schedule import finish

Moves = dict[int, Move]  # by player
ANY_TIE = 1e-4  # relative; with inrg.ties=any, moves this close to the best count as tied


class Turn(NamedTuple):
    """What the players know as a step begins."""

    step: int
    order: Order
    done: np.ndarray  # marks what is finished or under way
    free: tuple[int, ...]  # crews, by player
    lots: np.ndarray | None  # by item, if ties are drawn

    def after(self, items: Iterable[int], done: bool = True) -> Turn:
        if not (items := list(items)):
            return self
        marks = self.done.copy()
        for item in items:
            marks[item] = done
        return Turn(self.step, self.order, marks, self.free, self.lots)


def observable(scenario: Scenario) -> list[set[int]]:
    """For each player, its repairs that can change another player's costs."""
    return [
        set(influences(scenario, others(scenario, player)))
        & set(scenario.items((player,)).tolist())
        for player in scenario.players
    ]


def _damaged_suppliers(scenario: Scenario) -> list[tuple[int, list[int]]]:
    """Damaged nodes, each with the items of which it needs one."""
    item_of = Outage(scenario, scenario.players).item_of
    return [
        (item_of[node], [item_of[supplier] for supplier in suppliers])
        for node, suppliers in scenario.needs
        if item_of.keys() >= {node, *suppliers}
    ]


def others(scenario: Scenario, player: int) -> tuple[int, ...]:
    return tuple(other for other in scenario.players if other != player)


def items_of(moves: Moves) -> list[int]:
    return [item for move in moves.values() for item in move.items]


def best_of(moves: Iterable[Move]) -> Move:
    return reduce(lambda best, move: move if move.beats(best) else best, moves)


class Option(NamedTuple):
    """Some of a player's moves, which all get the same replies."""

    request: MoveRequest
    replies: Moves
    surcharge: float = 0.0  # what it counts beyond its own cost


class Game:
    def __init__(self, engine: Engine, options: Options) -> None:
        self.engine, self.scenario, self.options = engine, engine.scenario, options
        self._own = [self.scenario.items((player,)) for player in self.scenario.players]
        self._waiting = _damaged_suppliers(self.scenario) if options.inrg.supplier_first else []
        self._exact = True
        self.played = 0  # the steps of the latest play in which there was time to follow its rule

    @cached_property
    def _observable(self) -> list[set[int]]:
        return observable(self.scenario)

    def left(self, player: int, turn: Turn) -> tuple[int, ...]:
        """The items that a player may take."""
        barred, own = turn.done, self._own[player]
        if self._waiting:
            barred = barred.copy()
            for item, suppliers in self._waiting:
                barred[item] |= not turn.done[suppliers].any()
        return tuple(own[~barred[own]].tolist())

    def choice(self, player: int, turn: Turn, layers: tuple[int, ...] | None = None) -> MoveRequest:
        """All of a player's moves, by the costs of `layers`, or its own. No crew may idle (4)."""
        left, layers = self.left(player, turn), layers or (player,)
        count = min(turn.free[player], len(left))
        timed = self.scenario.has_durations
        baseline = self.engine.operating_cost(layers, turn.done) if timed else 0.0
        return MoveRequest(layers, turn.done, (), left, count, count, baseline)

    def information_sets(self, player: int, turn: Turn) -> Iterator[MoveRequest]:
        """A player's moves, grouped by the part, `forced`, that others can observe."""
        choice = self.choice(player, turn)
        seen = [item for item in choice.candidates if item in self._observable[player]]
        unseen = tuple(item for item in choice.candidates if item not in self._observable[player])
        for size in range(max(0, choice.most - len(unseen)), choice.most + 1):
            for forced in combinations(seen, size):
                yield choice._replace(forced=forced, candidates=unseen)

    def ask(self, request: MoveRequest) -> Move:
        move = self.engine.best_move(request)
        self._exact &= move.exact
        return move

    def hurried(self) -> bool:
        """Whether time is up, so that a method must cut its reasoning short."""
        late = self.engine.deadline.passed()
        self._exact &= not late
        return late

    def best(self, request: MoveRequest, turn: Turn) -> Move:
        move = self.ask(request)
        if turn.lots is None:
            return move
        return self.engine.draw_move(request, move, move.score * (1 + ANY_TIE), turn.lots)

    def settle_tie(self, moves: Sequence[Move], turn: Turn) -> Move:
        """The best of moves that are already priced."""
        best, lots = best_of(moves), turn.lots
        if lots is None:
            return best
        tied = [move for move in moves if move.score <= best.score * (1 + ANY_TIE)]
        return min(tied, key=lambda move: lots[list(move.items)].sum() % 1)

    def choose(self, options: Iterable[Option], turn: Turn) -> tuple[Move, Moves]:
        """The best move among all the options, and its replies."""
        asked = [(option, self.ask(option.request)) for option in options]
        limit = min(move.score + option.surcharge for option, move in asked) * (1 + ANY_TIE)
        moves, replies = [], {}
        for option, move in asked:
            if turn.lots is not None and move.score + option.surcharge <= limit:
                room = max(limit - option.surcharge, move.score * (1 + 1e-12))
                move = self.engine.draw_move(option.request, move, room, turn.lots)
            if option.surcharge:
                move = move._replace(score=move.score + option.surcharge)
            moves.append(move)
            replies[move.items] = option.replies
        chosen = self.settle_tie(moves, turn)
        return chosen, replies[chosen.items]

    def _orders(self, order: Order | None) -> np.ndarray:
        """By step, from step 1."""
        players = np.tile(order or self.scenario.players, (self.scenario.horizon, 1))
        return players if order else self.scenario.random("ordering").permuted(players, axis=1)

    def _lots(self, step: int) -> np.ndarray | None:
        if self.options.inrg.ties != "any":
            return None
        return self.scenario.random(f"ties {step}").random(len(self.scenario.damaged))

    def play(
        self,
        rule: Callable[[Turn], Moves],
        name: str | None,
        order: Order | None,
        lend: Callable[[Turn], list[list[int]]] | None = None,
    ) -> Outcome:
        """Play by `rule` whenever a crew is free.

        `lend` gives, for each player, the homes of the free crews that it gets in this step.
        """
        scenario, self._exact, self.played = self.scenario, True, self.scenario.horizon
        plan, orders, step = scenario.no_repairs(), self._orders(order), 1
        durations = scenario.durations.tolist()
        busy_until = [scenario.engaged((player,)) for player in scenario.players]
        while step <= scenario.horizon and not (done := plan != NEVER).all():
            if self.hurried():
                plan = finish(scenario, plan, self.engine.rough_order(), step, pooled=False)
                plan[scenario.starts(plan) > scenario.horizon] = NEVER
                self.played = step - 1
                break
            busy_until = [[end for end in ends if end >= step] for ends in busy_until]
            free = tuple(
                n - len(ends) for n, ends in zip(scenario.network.crews, busy_until, strict=True)
            )
            turn = Turn(step, tuple(orders[step - 1].tolist()), done, free, self._lots(step))
            homes = lend(turn) if lend else [[k] * count for k, count in enumerate(free)]
            moves = rule(turn._replace(free=tuple(map(len, homes))) if lend else turn)
            for player, move in moves.items():
                longest_first = sorted(move.items, key=lambda item: -durations[item])
                for item, home in zip(longest_first, homes[player], strict=False):
                    plan[item] = end = step + durations[item] - 1
                    busy_until[home].append(end)
            step = min((end for ends in busy_until for end in ends), default=step) + 1

        turns = None
        if self.options.inrg.settle == "own_move" and name:
            turns = np.vstack([scenario.players, orders.argsort(axis=1)])
        costs = price(scenario, plan, one_payer=False, turns=turns)
        return Outcome(plan, costs, ordering=name, exact=self._exact)
