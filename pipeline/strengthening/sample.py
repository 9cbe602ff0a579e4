"""Some scenarios, and what every upgrade does to their damage.

Each scenario has a *slot* for each component that is damaged in it under some choice. A *state* is
the code of the repair in every slot of every scenario, as one flat array.
"""

from __future__ import annotations

import warnings
from collections import defaultdict
from collections.abc import Iterator, Sequence
from enum import IntEnum
from itertools import repeat

import numpy as np

from pipeline.core.errors import InputError
from pipeline.model.upgrade import Backup, Effect, Upgrade
from pipeline.scenarios.scenario import random_stream
from pipeline.strengthening.candidates import Candidates, Choice
from pipeline.strengthening.recovery import Loss, Planning
from pipeline.strengthening.sources import Drawer, Effects, Source, Stratum
from pipeline.strengthening.trials import WHOLE, Request, Trials

MOST_SLOTS = 20_000_000
SOBOL_DIMENSIONS = 32  # in a block; the sequence's later dimensions are less even
SOBOL_POINTS = 1024  # at a time, which bounds the memory
_NOWHERE = np.zeros((2, 0), np.int64)


class Purpose(IntEnum):
    """What a sample is for. The value is its first scenario's number, so samples share no draws."""

    FRESH = 0  # To report on a choice. These are the scenarios that a sweep draws.
    TRAINING = 10**9  # To search for a choice.
    VALIDATION = 2 * 10**9  # To pick among the search's finalists.


def even_draws(count: int, dimensions: int, random: np.random.Generator) -> Iterator[np.ndarray]:
    """Uniform vectors that cover the cube more evenly than independent ones do.

    Each component then fails in almost exactly its expected share of the scenarios, and so do pairs
    within a block. The method is Latin supercube sampling of scrambled Sobol' points.
    """
    from scipy.stats import qmc  # It is slow to import, and workers do not need it.

    for first in range(0, count, SOBOL_POINTS):
        points = np.empty((min(SOBOL_POINTS, count - first), dimensions))
        for column in range(0, dimensions, SOBOL_DIMENSIONS):
            block = points[:, column : column + SOBOL_DIMENSIONS]
            with warnings.catch_warnings(action="ignore"):  # It prefers powers of two.
                sobol = qmc.Sobol(block.shape[1], seed=random).random(len(points))
            block[:] = random.permutation(sobol)
        yield from points


def _passes(candidates: Candidates) -> list[dict[int, Effect]]:
    """Every effect on every component, in as few mappings as hold one effect for a component."""
    passes: dict[int, dict[int, Effect]] = defaultdict(dict)
    for component, effects in candidates.effects_on.items():
        for place, effect in enumerate(effects):
            passes[place][component] = effect
    return list(passes.values())


class Sample:
    """The scenarios of one purpose.

    Attributes:
        stratum_of: By scenario, its place in the strata.
        weights: By scenario, its weight in the expected loss.
        starts: By scenario, its first slot; and at the end, the number of slots.
        component_of: By slot, its component. They rise within a scenario.
        scenario_of: By slot, its scenario.
        unstrengthened: The state without upgrades.
    """

    def __init__(
        self,
        source: Source,
        strata: Sequence[Stratum],
        candidates: Candidates,
        trials: Trials,
        purpose: Purpose,
    ) -> None:
        self.strata, self.candidates, self.trials = strata, candidates, trials
        sizes = [stratum.size for stratum in strata]
        self.stratum_of = np.repeat(np.arange(len(strata)), sizes)
        self.weights = np.repeat([stratum.weight / stratum.size for stratum in strata], sizes)
        self._seeded_by: list[tuple[float | None, int]] = []
        self._slots: list[np.ndarray] = []  # by scenario, its components and their codes
        self._count = 0  # of the slots so far
        # By component and effect, the slots that the effect changes, each with its new code.
        self._found: dict[tuple[int, Effect], list[tuple[int, int]]] = defaultdict(list)

        as_built = source.drawer({})
        drawers = [(effects, source.drawer(effects)) for effects in _passes(candidates)]
        for place, stratum in enumerate(strata):
            random = random_stream(trials.recovery.seed, stratum.magnitude, place, purpose.name)
            draws = even_draws(stratum.size, len(source.can_fail(stratum)), random)
            own = repeat(None, stratum.size) if purpose is Purpose.FRESH else draws
            for number, uniform in enumerate(own, purpose):
                self._add(stratum, number, uniform, as_built, drawers)

        lengths = [slots.shape[1] for slots in self._slots]
        self.starts = np.cumsum([0, *lengths]).tolist()
        self.component_of, self.unstrengthened = np.hstack(self._slots)
        self.scenario_of = np.repeat(np.arange(len(lengths)), lengths)
        self._changes = {key: np.array(found, np.int64).T for key, found in self._found.items()}
        self._changeable = {component for component, _ in self._changes}
        self._slots, self._found = [], {}

    def _add(
        self,
        stratum: Stratum,
        number: int,
        draws: np.ndarray | None,
        as_built: Drawer,
        drawers: Sequence[tuple[Effects, Drawer]],
    ) -> None:
        damage, code_of = as_built(stratum, number, draws), self.trials.code_of
        changes = []
        for effects, drawer in drawers:
            other = drawer(stratum, number, draws)
            changes += [
                (component, effects[component], code_of(other.get(component)))
                for component in sorted(damage.keys() | other.keys())
                if damage.get(component) != other.get(component)
            ]
        components = sorted({*damage, *(component for component, _, _ in changes)})
        slot_of = {component: slot for slot, component in enumerate(components, self._count)}
        for component, effect, code in changes:
            self._found[component, effect].append((slot_of[component], code))
        codes = [code_of(damage.get(component)) for component in components]
        self._slots.append(np.array([components, codes], np.int64))
        given = stratum.event.number if stratum.event else 0
        # A central planner repairs the same damage alike in every scenario, so those share a trial.
        is_alike = self.trials.recovery.method.plans_centrally
        self._seeded_by.append((None, 0) if is_alike else (stratum.magnitude, number + given))
        self._count += len(components)
        if self._count > MOST_SLOTS:
            raise InputError(
                f"The scenarios hold over {MOST_SLOTS:,} damaged components together. "
                "Lower scenarios, or give fewer magnitudes."
            )

    def __len__(self) -> int:
        return len(self.weights)

    def can_matter(self, upgrade: Upgrade) -> bool:
        return bool(upgrade.backups) or not self._changeable.isdisjoint(upgrade.components)

    def changes_by(self, component: int, effect: Effect) -> np.ndarray:
        """Two rows: the slots whose repair this effect changes, and their codes under it."""
        return self._changes.get((component, effect), _NOWHERE)

    def state_under(self, choice: Choice) -> np.ndarray:
        state, candidates = self.unstrengthened.copy(), self.candidates
        for component in candidates.components_of(choice):
            slots, codes = self.changes_by(component, candidates.effect_on(component, choice))
            state[slots] = codes
        return state

    def request(
        self,
        scenario: int,
        state: np.ndarray,
        backups: tuple[Backup, ...],
        planning: Planning,
        order: np.ndarray | None = None,
    ) -> Request:
        """One scenario's trial. `order` holds its slots, if the order of repairs is kept."""
        if order is None:
            codes, seeded_by = (
                state[self.starts[scenario] : self.starts[scenario + 1]],
                self._seeded_by[scenario],
            )
        else:
            codes, seeded_by = state[order], (None, 0)
        return Request(scenario, codes[codes != WHOLE].tobytes(), backups, planning, seeded_by)

    def losses(self, choices: Sequence[Choice]) -> list[list[Loss]]:
        """By choice and scenario, the loss if the recovery is planned anew, at full effort."""
        requests = []
        for choice in choices:
            state, backups = self.state_under(choice), self.candidates.backups_of(choice)
            requests += [self.request(k, state, backups, Planning.FULL) for k in range(len(self))]
        losses = self.trials.losses(requests)
        return [losses[first : first + len(self)] for first in range(0, len(losses), len(self))]
