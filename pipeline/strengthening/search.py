"""Searches for the choice with the least expected loss: an iterated local search on knapsacks.

1. *Step.* From the present choice, price each change to one group. Solve a knapsack problem over
   those differences, and again with ever fewer changes. Price each result, and take the best.
2. *Descend:* step until nothing improves. Do that from each start.
3. *Kick:* force a few random upgrades into the best choice, and descend, first with those locked.
   That finds upgrades in series, which are worth something only together.
4. On a second sample, pick among the starts and the best choice. A search can fit the noise of its
   own sample, and a simpler choice may then be the better one.

One start is the *ranking*: the step from a network that has all upgrades. Where upgrades make
components never fail, that ranks each by its probability times the loss from its failure alone.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pipeline.scenarios.scenario import random_stream
from pipeline.strengthening.candidates import NOTHING, Candidates, Choice
from pipeline.strengthening.knapsack import Move, best_combination
from pipeline.strengthening.screen import Screen


@dataclass(frozen=True)
class SearchParameters:
    """None of these changes what a choice is reported to save.

    Attributes:
        exact_allowance: The nominal seconds of work for one search on given damage, at the usual
            effort. The step from nothing, and that from all upgrades, come on top.
        sampled_allowance: The same on a sample, where a longer search mostly fits the noise.
        step_share: The share of the allowance that one step may take. Beyond it, the moves that
            last promised least are left out.
        patience: How many kicks in a row may gain nothing.
        largest_kick: The most upgrades that a kick forces in.
        per_knapsack: The nominal seconds of a knapsack problem.
        worthwhile_gain: The share of the loss that a later finalist must save to be preferred.
    """

    exact_allowance: float = 70.0
    sampled_allowance: float = 25.0
    step_share: float = 0.2
    patience: int = 40
    largest_kick: int = 3
    per_knapsack: float = 0.02
    worthwhile_gain: float = 1e-4


SEARCH = SearchParameters()
TIE_DIGITS = 9  # to which two losses must agree, for the cheaper choice to win


class Goal(NamedTuple):
    """What one chooser may buy, and what it minimizes.

    Attributes:
        budget: For the upgrades that it chooses.
        offered: Those that it may choose.
        layers: The layers whose loss counts.
        given: The upgrades that others have chosen.
    """

    budget: float
    offered: Choice
    layers: tuple[int, ...]
    given: Choice = NOTHING


class _Priced(NamedTuple):
    loss: float
    cost: float
    choice: Choice


def _best(priced: Sequence[_Priced]) -> _Priced:
    return min(priced, key=lambda each: (float(f"{each.loss:.{TIE_DIGITS}g}"), each.cost))


class _Search:
    """The search for one goal. Its choices hold only offered upgrades, and not the given ones."""

    def __init__(self, screen: Screen, goal: Goal, allowance: float) -> None:
        self._screen, self._goal, self._trials = screen, goal, screen.trials
        self._candidates: Candidates = screen.sample.candidates
        group_of, upgrades = self._candidates.group_of, self._candidates.upgrades
        taken = {group_of[place] for place in goal.given}
        self._offered = [
            place
            for place in sorted(goal.offered)
            if group_of[place] not in taken
            and self._candidates.is_within([place], goal.budget)
            and screen.sample.can_matter(upgrades[place])
        ]
        self._costs = {place: upgrades[place].cost for place in self._offered}
        self._allowance, self._end = allowance, math.inf
        self._promise = dict.fromkeys(self._offered, 0.0)  # the latest saving for the money
        self._steps: dict[tuple[Choice, Choice], _Priced] = {}

    @property
    def _is_spent(self) -> bool:
        return self._trials.work >= self._end

    def _priced(self, choice: Choice, loss: float | None = None) -> _Priced:
        """A choice over the budget gets an infinite loss."""
        if not self._candidates.is_within(choice, self._goal.budget):
            loss = math.inf
        elif loss is None:
            loss = self._loss(choice)
        return _Priced(loss, self._candidates.cost_of(choice), choice)

    def _loss(self, choice: Choice) -> float:
        return float(
            self._screen.expected(choice | self._goal.given)[list(self._goal.layers)].sum()
        )

    def _rises(self, anchor: Choice, changes: Sequence[Choice]) -> list[float]:
        rises = self._screen.expected_rises(anchor | self._goal.given, changes)
        return rises[:, list(self._goal.layers)].sum(axis=1).tolist()

    def _moves(self, choice: Choice, locked: Choice) -> Iterator[Move]:
        group_of = self._candidates.group_of
        chosen_in = {group_of[place]: place for place in choice}
        for place in self._offered:
            held = chosen_in.get(group_of[place])
            if held not in locked:
                change = frozenset({place} if held is None else {place, held})
                cost = sum(self._costs[p] * (-1 if p == held else 1) for p in change)
                yield Move(place, change, group_of[place], cost)

    def _portions(self, choice: Choice, locked: Choice, seconds: float) -> list[list[Move]]:
        """The moves, in portions that take so long at most. Those that free money lead."""
        moves = sorted(
            self._moves(choice, locked), key=lambda m: (m.cost >= 0, -self._promise[m.upgrade])
        )
        times = self._screen.seconds(choice | self._goal.given, [move.change for move in moves])
        times *= [move.cost >= 0 for move in moves]
        portions = defaultdict(list)
        for move, number in zip(moves, (times.cumsum() - times) // seconds, strict=True):
            portions[number].append(move)
        return list(portions.values())

    def _priced_moves(self, choice: Choice, locked: Choice, seconds: float) -> list[Move]:
        """The most promising moves, for about so much work. Trials that are known cost little."""
        priced, enough = list[Move](), self._trials.work + seconds / 2
        for moves in self._portions(choice, locked, seconds):
            rises = self._rises(choice, [move.change for move in moves])
            priced += [move._replace(rise=rise) for move, rise in zip(moves, rises, strict=True)]
            if self._trials.work >= enough:
                break
        for move in priced:
            self._promise[move.upgrade] = -move.rise / move.cost if move.cost else math.inf
        return priced

    def _combinations(self, choice: Choice, moves: Sequence[Move]) -> list[Choice]:
        """The knapsack's changes, with ever fewer moves allowed."""
        spare, most, found = self._goal.budget - self._candidates.cost_of(choice), len(moves), []
        while most and (change := best_combination(moves, spare, most)):
            self._trials.work += SEARCH.per_knapsack
            found.append(change)
            most = len({self._candidates.group_of[place] for place in change}) // 2
        return found

    def _step(self, choice: Choice, locked: Choice, seconds: float) -> _Priced:
        if (choice, locked) not in self._steps:
            loss, moves = self._loss(choice), self._priced_moves(choice, locked, seconds)
            changes = self._combinations(choice, moves)
            found = [
                self._priced(choice ^ change, loss + rise)
                for change, rise in zip(changes, self._rises(choice, changes), strict=True)
            ]
            self._steps[choice, locked] = _best([self._priced(choice, loss), *found])
        return self._steps[choice, locked]

    def _descend(self, present: _Priced, locked: Choice = NOTHING) -> _Priced:
        while not self._is_spent:
            following = self._step(present.choice, locked, SEARCH.step_share * self._allowance)
            if following.choice == present.choice:
                break
            present = following
        return present

    def _kicked(self, choice: Choice, size: int, random: np.random.Generator) -> _Priced:
        group_of, forced = self._candidates.group_of, dict[int, int]()
        others = [place for place in self._offered if place not in choice]
        for place in random.permutation(others)[:size].tolist():
            if self._candidates.is_within([*forced.values(), place], self._goal.budget):
                forced.setdefault(group_of[place], place)
        locked = frozenset(forced.values())
        kept = frozenset(place for place in choice if group_of[place] not in forced)
        return self._descend(self._descend(self._priced(kept | locked), locked))

    def finalists(self, starts: Sequence[Choice]) -> list[Choice]:
        """The given starts, the ranking, and last the best choice that is found."""
        by_cost = sorted(self._offered, key=self._costs.__getitem__)
        dearest = frozenset({self._candidates.group_of[p]: p for p in by_cost}.values())
        ranking, first_step = (self._step(each, NOTHING, math.inf) for each in (dearest, NOTHING))
        self._end = self._trials.work + self._allowance
        known = [*map(self._priced, starts), ranking]
        best = _best([*known, first_step])
        for start in sorted([*known, first_step], key=lambda each: each.loss):
            best = _best([best, self._descend(start)])
        random, failures = random_stream(self._trials.recovery.seed, None, 0, "kicks"), 0
        while failures < SEARCH.patience and not self._is_spent:
            found = self._kicked(best.choice, 1 + failures % SEARCH.largest_kick, random)
            before, best = best, _best([best, found])
            failures = failures + 1 if best is before else 0
        return list(dict.fromkeys(each.choice for each in (*known, best) if each.loss < math.inf))


class Chooser:
    """Chooses upgrades on the training sample, and picks among finalists on the validation one.

    Given damage is a whole population, and so has no validation sample.
    """

    def __init__(self, training: Screen, validation: Screen | None = None) -> None:
        self._training, self._validation = training, validation or training
        allowance = SEARCH.sampled_allowance if validation else SEARCH.exact_allowance
        self._allowance = allowance * training.trials.recovery.options.effort

    def best(self, goal: Goal, starts: Sequence[Choice] = ()) -> Choice:
        """The first start is kept unless another choice is better, or as good and cheaper."""
        candidates = self._training.sample.candidates

        def priced(choice: Choice) -> _Priced:
            loss = self._validation.expected(choice | goal.given)[list(goal.layers)].sum()
            return _Priced(float(loss), candidates.cost_of(choice), choice)

        finalists = _Search(self._training, goal, self._allowance).finalists(starts)
        kept, *others = map(priced, finalists)
        for other in others:
            is_better = other.loss < kept.loss - SEARCH.worthwhile_gain * abs(kept.loss)
            if is_better or (other.loss <= kept.loss and other.cost < kept.cost):
                kept = other
        return kept.choice
