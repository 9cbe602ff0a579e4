"""How well each component resists shaking: as it is built, or with upgrades."""

from __future__ import annotations

import copy
from collections.abc import Mapping, Sequence

import numpy as np
from scipy.special import ndtr

from pipeline.core.errors import InputError
from pipeline.hazard.hazus import PIPES, Fragility, find_class
from pipeline.hazard.inventory import NEVER_REACHED, STURDY
from pipeline.model.network import Network
from pipeline.model.upgrade import Effect
from pipeline.tabular.problems import suggestion

GREATEST_PGA = 10  # g


class Resistance:
    """The fragility of the components that can fail. Its arrays are by place in `exposed`.

    Args:
        network: The network.
        classes: By component, its class.
        curves: By class, its fragility.
        pipe_model: The setting `hazard.pipes`.

    Attributes:
        exposed: The components that can fail.
        is_pipe: Whether the component has a rate of repairs, and no curves.
        pipe_factor: A pipe's factor on the rate of repairs from shaking.
        ground_factor: Its factor on the rate from liquefaction.
    """

    def __init__(
        self,
        network: Network,
        classes: Sequence[str],
        curves: Mapping[str, Fragility],
        pipe_model: str,
    ) -> None:
        self._curves, self._pipe_model, parts = curves, pipe_model, network.components
        self._known = {*curves, *PIPES}
        exposed = [
            component
            for component, name in enumerate(classes)
            if name in self._known or (parts[component].fragility and not name)
        ]
        if not exposed:
            raise InputError("hazard.classes makes every component sturdy, so nothing could fail.")
        self.exposed = np.array(exposed)
        self._place_of = {component: place for place, component in enumerate(exposed)}
        own = [(parts[component].fragility or NEVER_REACHED,) * 4 for component in exposed]
        self._median, self._beta = np.array(own, float).transpose(2, 0, 1)
        self.pipe_factor, self.ground_factor = np.zeros((2, len(exposed)))
        self._failure_factor = np.ones(len(exposed))
        self._withstands = np.full(len(exposed), -np.inf)
        for place, component in enumerate(exposed):
            self._take_class(place, classes[component])
        self.is_pipe = self.pipe_factor > 0

    def _take_class(self, place: int, name: str) -> None:
        if name in self._curves:
            self._median[place], self._beta[place] = np.array(self._curves[name].curves).T
        if name in PIPES:
            self.pipe_factor[place] = PIPES[name][self._pipe_model]
            self.ground_factor[place] = PIPES[name]["hazus"]

    def with_effects(self, effects: Mapping[int, Effect]) -> Resistance:
        """The effects are by component. They change nothing in one that cannot fail."""
        twin = copy.copy(self)
        vars(twin).update({k: v.copy() for k, v in vars(self).items() if isinstance(v, np.ndarray)})
        for component, effect in effects.items():
            if (place := self._place_of.get(component)) is not None:
                twin._take_class(place, find_class(effect.category, self._known) or "")
                twin._failure_factor[place] = effect.failure_factor
                twin._withstands[place] = effect.withstands
        return twin

    def obstacle(self, component: int, effect: Effect) -> tuple[str, str] | None:
        """The column of the table of upgrades whose effect cannot be sampled, and the reason."""
        if effect.withstands > GREATEST_PGA:
            return (
                "withstands",
                f"{effect.withstands:g} g is beyond any shaking. Give the PGA in g.",
            )
        if not effect.category:
            return None
        if effect.category.upper() == STURDY:
            return "class", "for a component that never fails, give the failure_factor 0 instead."
        if (name := find_class(effect.category, self._known)) is None:
            return "class", (
                f"there is no class {effect.category!r}.{suggestion(effect.category, self._known)} "
                "Use one of docs/hazard.md, or give its curves in hazard.curves."
            )
        if (place := self._place_of.get(component)) is None:
            return None
        if self.is_pipe[place] != (name in PIPES):
            kind = "a pipe" if self.is_pipe[place] else "no pipe of Hazus's classes"
            return "class", f"the component is {kind}, so it cannot be {name}. Give another class."
        if name in PIPES and PIPES[name][self._pipe_model] > self.pipe_factor[place]:
            return "class", f"{name} is more brittle than the pipe is now. Remove the row."
        return None

    def factor_at(self, pga: np.ndarray) -> np.ndarray:
        """What upgrades multiply each probability or rate of damage by, in this shaking."""
        return self._failure_factor * (pga > self._withstands)

    def exceedance(self, pga: np.ndarray) -> np.ndarray:
        """By place and damage state, the probability of that state or a worse one."""
        with np.errstate(divide="ignore"):
            chances = ndtr(np.log(pga[:, None] / self._median) / self._beta)
        return self.factor_at(pga)[:, None] * chances
