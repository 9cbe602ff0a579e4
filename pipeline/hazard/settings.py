"""The settings that say where sampled damage comes from."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from pipeline.core.checks import one_of, within
from pipeline.core.errors import InputError
from pipeline.hazard.hazus import STATES
from pipeline.hazard.motion import MODELS, ROCK
from pipeline.scenarios.scenario import MAGNITUDES
from pipeline.tabular.coordinates import check_crs


@dataclass
class HazardSettings:
    epicentre: list[float] | None = None
    motion: str | None = None
    map: str | None = None
    crs: str | None = None
    depth: float = 10.0
    vs30: float = ROCK
    classes: str | None = None
    curves: str | None = None
    fails_at: str = "moderate"
    pipes: str = "hazus"
    leak_share: float = 0.03
    ground: str | None = None
    magnitude: float | None = None

    @property
    def is_real(self) -> bool:
        """Whether a published model or a map replaces the illustrative model."""
        return bool(self.motion or self.map)

    def check(self) -> None:
        one_of("hazard.fails_at", self.fails_at, *STATES[1:])
        one_of("hazard.pipes", self.pipes, "hazus", "ala")
        within("hazard.leak_share", self.leak_share, 0, 1)
        within("hazard.depth", self.depth, 0, 700)
        within("hazard.vs30", self.vs30, 150, 1500)
        check_crs("hazard.crs", self.crs)
        if self.epicentre is not None and (
            len(self.epicentre) != 2 or not np.isfinite(self.epicentre).all()
        ):
            raise InputError("hazard.epicentre takes two numbers, as in [-90.3,35.4].")
        if self.map and (self.motion or self.epicentre):
            raise InputError("hazard.map gives the shaking. Leave out hazard.motion and epicentre.")
        if self.motion is not None:
            one_of("hazard.motion", self.motion, *MODELS)
            if self.epicentre is None:
                raise InputError("hazard.motion needs hazard.epicentre, as in [-90.3,35.4].")
        if self.vs30 != ROCK and self.motion != "boore_2014":
            raise InputError("hazard.vs30 is only for hazard.motion=boore_2014. Leave it out.")
        if (
            self.classes or self.curves or self.ground or self.pipes != "hazus"
        ) and not self.is_real:
            raise InputError(
                "hazard.classes, curves, ground and pipes need hazard.motion or hazard.map."
            )
        if self.magnitude is not None:
            within("hazard.magnitude", self.magnitude, *MAGNITUDES)
            if not self.map:
                raise InputError("hazard.magnitude is only for hazard.map. Use magnitudes instead.")
