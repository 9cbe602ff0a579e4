"""Named crews and resources, as a utility's tables give them."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from pipeline.model.clock import NEVER
from pipeline.model.components import Component
from pipeline.model.duty import Window, is_on_duty


class Team(NamedTuple):
    """Crews that are alike."""

    name: str
    layer: str
    size: int = 1
    can_repair: tuple[str, ...] = ()  # layers and kinds; if none, whatever the method allows
    first: int = 1  # the steps in which they work
    last: int = NEVER
    windows: tuple[Window, ...] = ()  # if they do not work in all of those steps

    @classmethod
    def usual(cls, layer: str, size: int) -> Team:
        return cls(f"{layer} crew", layer, size)

    def is_eligible_for(self, part: Component) -> bool:
        return not self.can_repair or not part.skill_names.isdisjoint(self.can_repair)

    def stints(self, first: int, last: int) -> list[tuple[int, int]]:
        """The first and last step of each stretch of work, in a repair that spans these steps."""
        if not self.windows:
            return [(first, last)]
        is_working = is_on_duty(self.windows, np.arange(first, last + 1))
        edges = first + np.flatnonzero(np.diff(is_working, prepend=False, append=False))
        return [(begins, ends - 1) for begins, ends in edges.reshape(-1, 2).tolist()]

    def working_time(self, begins: float, ends: float) -> float:
        """The steps of work between two times, which are in steps since the start."""
        stints = self.stints(math.floor(begins) + 1, math.ceil(ends))
        return sum(min(last, ends) - max(first - 1, begins) for first, last in stints)

    @property
    def names(self) -> list[str]:
        is_numbered = self.size > 1 or self.name == Team.usual(self.layer, 1).name
        return [f"{self.name} {n + 1}" for n in range(self.size)] if is_numbered else [self.name]


class Allotment(NamedTuple):
    """An amount of a resource that is added from some step on."""

    resource: str
    amount: float
    is_stock: bool = False  # it is used up; equipment is only held
    first: int = 1
    layer: str = ""  # whose it is; if nobody's, it is shared
