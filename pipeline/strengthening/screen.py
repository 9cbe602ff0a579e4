"""Estimates the loss of many choices, far faster than planning each recovery again.

Each scenario is planned once, without upgrades. Under a choice, the repairs that are still needed
keep that plan's order, and the evaluator prices the schedule that follows. A small scenario is
planned again instead, which takes little longer and is exact.

Choices are priced as *changes* to an *anchor*, so only the scenarios that a change touches count.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import pairwise

import numpy as np

from pipeline.strengthening.candidates import Choice
from pipeline.strengthening.recovery import Planning
from pipeline.strengthening.sample import Sample
from pipeline.strengthening.trials import Request

SMALL = 12  # the most damaged components of a scenario that is planned again
KEPT_CHOICES = 4  # whose losses by scenario are remembered, as an anchor is used many times
REQUESTS_AT_ONCE = 50_000  # which bounds the memory


class Screen:
    """Estimates on one sample. `planning` is that of the plans whose orders are kept."""

    def __init__(self, sample: Sample, planning: Planning) -> None:
        self.sample, self.trials = sample, sample.trials
        sizes, recovery = np.diff(sample.starts), sample.trials.recovery
        is_quick = recovery.network.is_plain and not recovery.network.ranks_sites
        large = np.flatnonzero(sizes > (SMALL if is_quick else 1)).tolist()
        plans = self.trials.losses(
            [sample.request(scenario, sample.unstrengthened, (), planning) for scenario in large]
        )
        self._orders: list[np.ndarray | None] = [None] * len(sample)
        spans = list(pairwise(sample.starts))
        for scenario, plan in zip(large, plans, strict=True):
            slots = np.arange(*spans[scenario])
            planned = slots[np.searchsorted(sample.component_of[slots], plan.order)]
            # Where two classes' curves cross, an upgrade can add damage. That is repaired last.
            self._orders[scenario] = np.append(planned, np.setdiff1d(slots, planned))
        self.by_scenario = lru_cache(KEPT_CHOICES)(self._by_scenario)
        self._seconds = np.array(
            [self.trials.seconds(size, self._planning(k)) for k, size in enumerate(sizes.tolist())]
        )

    def _planning(self, scenario: int) -> Planning:
        return Planning.FULL if self._orders[scenario] is None else Planning.KEPT_ORDER

    def _requests(
        self, scenarios: np.ndarray, state: np.ndarray, anchor: Choice, change: Choice
    ) -> list[Request]:
        backups = self.sample.candidates.backups_of(anchor, change)
        return [
            self.sample.request(
                scenario, state, backups, self._planning(scenario), self._orders[scenario]
            )
            for scenario in scenarios.tolist()
        ]

    def _costs(self, requests: Sequence[Request]) -> np.ndarray:
        """Shape (requests, layers)."""
        costs = np.array([loss.cost for loss in self.trials.losses(requests)], float)
        return costs.reshape(len(requests), len(self.trials.recovery.network.layers))

    def _by_scenario(self, choice: Choice) -> np.ndarray:
        """The loss, with the shape (scenarios, layers)."""
        everywhere, state = np.arange(len(self.sample)), self.sample.state_under(choice)
        return self._costs(self._requests(everywhere, state, choice, frozenset()))

    def expected(self, choice: Choice) -> np.ndarray:
        """The expected loss by layer."""
        return self.sample.weights @ self.by_scenario(choice)

    def _changed(
        self, anchor: Choice, changes: Sequence[Choice]
    ) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """For each change, the scenarios that it touches, and the state under it.

        The state is one array, which the next change overwrites, since copies would be slow.
        """
        sample, candidates = self.sample, self.sample.candidates
        at_anchor, backups = sample.state_under(anchor), candidates.backups_of(anchor)
        state = at_anchor.copy()
        for change in changes:
            written = [np.zeros(0, np.int64)]
            for component in candidates.components_of(change):
                old, _ = sample.changes_by(component, candidates.effect_on(component, anchor))
                new, codes = sample.changes_by(
                    component, candidates.effect_on(component, anchor, change)
                )
                state[old], state[new] = sample.unstrengthened[old], codes
                written += [old, new]
            slots = np.concatenate(written)
            if candidates.backups_of(anchor, change) == backups:
                yield np.unique(sample.scenario_of[slots[state[slots] != at_anchor[slots]]]), state
            else:
                yield np.arange(len(sample)), state
            state[slots] = at_anchor[slots]

    def seconds(self, anchor: Choice, changes: Sequence[Choice]) -> np.ndarray:
        """By change, the nominal time to price it, if none of its trials is known."""
        return np.array(
            [self._seconds[touched].sum() for touched, _ in self._changed(anchor, changes)]
        )

    def rises(
        self, anchor: Choice, changes: Sequence[Choice]
    ) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """For each change, the scenarios that it touches, and the rise of their loss by layer.

        A change holds the upgrades that are added to the anchor, and those that are removed.
        """
        before, requests, waiting = self.by_scenario(anchor), list[Request](), []
        for place, (touched, state) in enumerate(self._changed(anchor, changes)):
            requests += self._requests(touched, state, anchor, changes[place])
            waiting.append(touched)
            if len(requests) >= REQUESTS_AT_ONCE or place == len(changes) - 1:
                ends = np.cumsum([len(each) for each in waiting[:-1]], dtype=int)
                for each, after in zip(waiting, np.split(self._costs(requests), ends), strict=True):
                    yield each, after - before[each]
                requests, waiting = [], []

    def expected_rises(self, anchor: Choice, changes: Sequence[Choice]) -> np.ndarray:
        """The rise of the expected loss, with the shape (changes, layers)."""
        weights, layers = self.sample.weights, len(self.trials.recovery.network.layers)
        rises = [weights[touched] @ rise for touched, rise in self.rises(anchor, changes)]
        return np.array(rises, float).reshape(len(changes), layers)
