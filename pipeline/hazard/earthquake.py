"""Damage from shaking and liquefaction: a published model or a map, and then fragility by class."""

from __future__ import annotations

import copy
import hashlib
from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from pathlib import Path

import numpy as np
from scipy.special import bdtr

from pipeline.core.checks import within
from pipeline.core.errors import InputError
from pipeline.core.messages import warn
from pipeline.evaluation.physics.registry import layers_with_leaks
from pipeline.hazard import hazus, liquefaction, motion
from pipeline.hazard.correlation import PGA_WITH_PGV, Residuals
from pipeline.hazard.ground import ground_under
from pipeline.hazard.illustrative import sites_of
from pipeline.hazard.inventory import classify, read_curves
from pipeline.hazard.maps import Sites, read_map
from pipeline.hazard.motion import PGA, PGV, Motion
from pipeline.hazard.resistance import Resistance
from pipeline.hazard.settings import HazardSettings
from pipeline.model.clock import DAY
from pipeline.model.network import Network
from pipeline.model.repair import Repair
from pipeline.model.upgrade import Effect
from pipeline.scenarios.event import Event
from pipeline.scenarios.scenario import MAGNITUDES, Magnitude, random_stream
from pipeline.tabular.coordinates import EARTH_KM, in_space
from pipeline.tabular.sheets import Dialect

FARTHEST_KM = 2000  # An earthquake that is farther than this from every site suggests a mistake.
LEFT_OUT = (
    "landslides, fault rupture, tsunami, fire and aftershocks; leaks in pipes without hydraulics; "
    "and damage below the state at which a component fails."
)
LIQUEFACTION = (
    "Liquefaction follows Hazus. Lateral spread is allowed on all susceptible ground, although it "
    "needs a slope or a bank, which overstates it."
)


def _thinned(counts: np.ndarray, share: np.ndarray, draws: np.ndarray) -> np.ndarray:
    """How many are left of each count, if each unit stays with the probability `share`.

    It inverts the binomial distribution, so that a smaller share never leaves more.
    """
    left = np.zeros_like(counts)
    for fewer in range(counts.max(initial=0)):
        open_ = np.flatnonzero(counts > fewer)
        left[open_] += bdtr(fewer, counts[open_], share[open_].clip(max=1)) <= draws[open_]
    return left


class Earthquake:
    """Samples the damage of one event, or of one epicentre at any magnitude."""

    def __init__(self, network: Network, settings: HazardSettings, dialect: Dialect) -> None:
        self.settings, self.step = settings, network.step or DAY
        if network.step is None:
            warn("Repair times are in days, so a step is 1 day. The setting step changes that.")
        self.network = replace(network, step=self.step)
        everywhere = sites_of(network)
        self._curves = read_curves(settings.curves, dialect)
        self._classes = classify(network, self._curves, settings.classes, dialect)
        self._sort_components(in_space(everywhere, network.geographic))
        self._motions: dict[Magnitude, Motion] = {}
        self._repairs: dict[tuple[int, int], Repair] = {}
        self._mapped: np.ndarray | None = None
        self._mapped_magnitude = settings.magnitude
        if settings.map:
            names = [network.components[c].title for c in self.exposed]
            sites = Sites(everywhere[self.exposed], names, network.geographic)
            mapped = read_map(Path(settings.map).expanduser(), sites, settings.crs, dialect)
            self._mapped = mapped.shaking
            if settings.magnitude is None:
                self._mapped_magnitude = mapped.magnitude
            if np.isnan(self._mapped[PGV, self._is_pipe]).any():
                raise InputError(
                    f"hazard.map: pipes break by PGV, which {settings.map} lacks. Add it."
                )
        self.ground = ground_under(network, self.exposed, settings, dialect)
        if self.ground and settings.map and self._mapped_magnitude is None:
            raise InputError(
                f"Liquefaction depends on the magnitude, which {settings.map} does not name. "
                "Give it, as in hazard.magnitude=7.5."
            )
        if lacking := self._lacking_days():
            warn(f"{lacking} Give the missing days in hazard.curves.")

    def _sort_components(self, points: np.ndarray) -> None:
        """Find the components that can fail, with their resistance and the pipes' sizes."""
        network = self.network
        self._resistance = self._as_built = Resistance(
            network, self._classes, self._curves, self.settings.pipes
        )
        self.exposed, self._is_pipe = self._as_built.exposed, self._as_built.is_pipe
        self._points = points[self.exposed]
        links = self.exposed[self._is_pipe] - len(network.nodes)
        straight = np.linalg.norm(
            points[network.ends[links, 0]] - points[network.ends[links, 1]], axis=1
        )
        given = np.array([network.links[link].length for link in links], float)
        self._pipe_km = np.where(np.isnan(given), straight, given)
        piped = layers_with_leaks(network)
        metres = [k.diameter if k.layer in piped else 0 for k in (network.links[k] for k in links)]
        self._sections = np.pi * (50 * np.nan_to_num(np.array(metres, float))) ** 2  # cm², or 0

    @cached_property
    def _residuals(self) -> Residuals:
        return Residuals(self._points)

    def motion(self, magnitude: Magnitude) -> Motion:
        if magnitude not in self._motions:
            within("magnitudes", magnitude, *MAGNITUDES)
            self._motions[magnitude] = self._predict(magnitude or 0.0)
        return self._motions[magnitude]

    def _predict(self, magnitude: float) -> Motion:
        settings, geographic = self.settings, self.network.geographic
        distance = np.linalg.norm(
            self._points - in_space(np.array([settings.epicentre]), geographic), axis=1
        )
        if geographic:
            distance = 2 * EARTH_KM * np.arcsin(np.minimum(distance / 2 / EARTH_KM, 1))
        if (nearest := distance.min()) > FARTHEST_KM:
            order = "[longitude,latitude]" if geographic else "[x,y], in kilometres"
            raise InputError(
                f"hazard.epicentre is {nearest:,.0f} km from the network. Give it as {order}."
            )
        _, (low, high), farthest = motion.MODELS[settings.motion or ""]
        if not low <= magnitude <= high or distance.max() > farthest:
            warn(
                f"At Mw {magnitude:g}, {settings.motion} is extrapolated: it holds for Mw {low:g} "
                f"to {high:g}, and up to {farthest:g} km."
            )
        if settings.motion == "boore_2014":
            return motion.boore_2014(magnitude, distance, settings.vs30)
        return motion.atkinson_boore_2006(magnitude, np.hypot(distance, settings.depth))

    def shaking(self, seed: int, magnitude: Magnitude, number: int) -> np.ndarray:
        """PGA in g and PGV in cm/s, at the `exposed` components."""
        if self._mapped is not None:
            return self._mapped
        model = self.motion(magnitude)
        random = random_stream(seed, magnitude, number, "shaking")
        event, local = self._residuals.draw(random)
        return np.exp(model.median + model.between * event + model.within * local)

    def _liquefying(self, magnitude: Magnitude) -> float:
        """The magnitude that liquefaction takes. A mapped event's scenarios have none."""
        return (self._mapped_magnitude if magnitude is None else magnitude) or 0.0

    def pipe_damage(
        self, shaking: np.ndarray, magnitude: Magnitude, resistance: Resistance | None = None
    ) -> tuple[np.ndarray, np.ndarray]:
        """The expected numbers of breaks, and of leaks, in each of the `exposed` pipes."""
        pipes, resistance = self._is_pipe, resistance or self._resistance
        rate = hazus.repairs_per_km(
            shaking[PGV, pipes], resistance.pipe_factor[pipes], self.settings.pipes
        )
        shaken, displaced = rate * self._pipe_km, np.zeros(len(rate))
        if self.ground:
            rate = self.ground.repairs_per_km(shaking[PGA], self._liquefying(magnitude))
            displaced = (rate * resistance.ground_factor)[pipes] * self._pipe_km
        breaks = hazus.BREAKS * shaken + liquefaction.BREAKS * displaced
        leaks = (1 - hazus.BREAKS) * shaken + (1 - liquefaction.BREAKS) * displaced
        factor = resistance.factor_at(shaking[PGA])[pipes]
        return factor * breaks, factor * leaks

    def _liquefied(
        self, shaking: np.ndarray, magnitude: Magnitude, random: np.random.Generator
    ) -> np.ndarray:
        """The damage states in which liquefaction alone leaves the `exposed` nodes; 0 for links."""
        if not self.ground:
            return np.zeros(len(self.exposed), int)
        chance = self.ground.extensive_damage(shaking[PGA], self._liquefying(magnitude))
        is_node = self.exposed < len(self.network.nodes)
        chance = chance * self._resistance.factor_at(shaking[PGA]) * is_node
        draws = random.random(len(chance))
        worst = [hazus.STATES.index(state) for state in ("complete", "extensive")]
        return np.select([draws < liquefaction.COMPLETE * chance, draws < chance], worst)

    def states(
        self,
        shaking: np.ndarray,
        random: np.random.Generator,
        magnitude: Magnitude = None,
        draws: np.ndarray | None = None,
    ) -> np.ndarray:
        """The damage states of the `exposed` components. A pipe that breaks has the last state.

        `draws` replace the uniform numbers that decide their damage from shaking.
        """
        own, pipes = random.random(len(self.exposed)), self._is_pipe
        draws = own if draws is None else draws
        # Curves can cross, so one draw is held against them all, and the highest state wins.
        exceeded = draws[:, None] < self._resistance.exceedance(shaking[PGA])
        states = (exceeded * np.arange(1, len(hazus.STATES))).max(axis=1)
        broken = draws[pipes] < -np.expm1(-self.pipe_damage(shaking, magnitude)[0])
        states[pipes] = (len(hazus.STATES) - 1) * broken
        return np.maximum(states, self._liquefied(shaking, magnitude, random))

    def _leaks(
        self, shaking: np.ndarray, magnitude: Magnitude, random: np.random.Generator
    ) -> dict[int, Repair]:
        """The repair of each pipe that leaks. Its leaks add up, to at most its cross-section."""
        if not self._sections.any():
            return {}
        as_built = self.pipe_damage(shaking, magnitude, self._as_built)[1]
        counts = random.poisson(as_built)
        if self._resistance is not self._as_built:
            share = self.pipe_damage(shaking, magnitude)[1] / np.where(as_built > 0, as_built, 1)
            counts = _thinned(counts, share, random.random(len(counts)))
        areas = self._sections * np.minimum(counts * self.settings.leak_share, 1)
        pipes = zip(self.exposed[self._is_pipe].tolist(), areas.tolist(), strict=True)
        return {pipe: Repair(pipe, light=True, leak=area) for pipe, area in pipes if area}

    def can_fail(self, magnitude: Magnitude) -> np.ndarray:
        return self.exposed

    def strengthened(self, effects: Mapping[int, Effect]) -> Earthquake:
        """The same earthquake, with the same draws, on a network with these effects."""
        twin = copy.copy(self)
        twin._resistance = self._as_built.with_effects(effects)
        return twin

    def obstacle(self, component: int, effect: Effect) -> tuple[str, str] | None:
        return self._as_built.obstacle(component, effect)

    def sample(
        self, seed: int, magnitude: Magnitude, number: int, draws: np.ndarray | None = None
    ) -> Event:
        """`draws` replace the uniform numbers of the components that `can_fail`."""
        shaking = self.shaking(seed, magnitude, number)
        random = random_stream(seed, magnitude, number, "damage")
        states = self.states(shaking, random, magnitude, draws)
        damage = self._leaks(shaking, magnitude, random_stream(seed, magnitude, number, "leaks"))
        fails_at, hit = hazus.STATES.index(self.settings.fails_at), states > 0
        for part, state in zip(self.exposed[hit].tolist(), states[hit].tolist(), strict=True):
            damage[part] = self._repair(part, state)._replace(light=state < fails_at)
        return Event.of(magnitude, number, None, damage.values())

    def _repair(self, component: int, state: int) -> Repair:
        if (component, state) not in self._repairs:
            curves = self._curves.get(self._classes[component], hazus.Fragility(()))
            cost = self.network.components[component].repair_cost
            self._repairs[component, state] = curves.repair(component, state, cost, self.step)
        return self._repairs[component, state]

    @property
    def magnitudes(self) -> set[Magnitude] | None:
        return {None} if self.settings.map else None

    @property
    def digest(self) -> str:
        """A hash of all that the hazard's files add to the network's own hash and the settings."""
        curves = ((name, self._curves[name]) for name in set(self._classes) & set(self._curves))
        used = sorted((name, (c.curves, c.days, c.cost_shares)) for name, c in curves)
        mapped = None if self._mapped is None else self._mapped.round(9).tolist()
        content = (self._classes, used, self._pipe_km.round(9).tolist(), mapped, self.step.hours)
        # Only where they count, so that stored runs which they leave as they were still match.
        ductile = self._as_built.pipe_factor[self._is_pipe].min(initial=1)
        more: list[object] = []
        if self.settings.motion and self._is_pipe.any():
            more.append(PGA_WITH_PGV)
        if self.settings.pipes == "ala" and ductile < 1:
            more.append(float(ductile))
        if self.ground:
            patches = (
                self.ground.share.round(9),
                self.ground.soil,
                self.ground.water_depth.round(9),
            )
            more += [
                self._mapped_magnitude,
                *(a.tolist() for a in (self.ground.component, *patches)),
            ]
        return hashlib.sha256(ascii((*content, *more)).encode()).hexdigest()

    def _lacking_days(self) -> str:
        used = set(self._classes) & set(self._curves)
        first = hazus.STATES.index(self.settings.fails_at) - 1
        names = ", ".join(sorted(name for name in used if None in self._curves[name].days[first:]))
        return (
            names and f"Some states of {names} have no repair days, so those repairs are too quick."
        )

    def describe(self) -> str:
        settings = self.settings
        if settings.map:
            shaking = f"Shaking is as mapped in {Path(settings.map).name}, without further scatter."
        else:
            shaking = (
                f"Shaking follows {motion.MODELS[settings.motion or ''].source}, from a point "
                f"source at {settings.epicentre}, with Vs30 = {settings.vs30:g} m/s everywhere. It "
                "correlates in space as in Jayaram and Baker (2009), and PGA with PGV as in "
                "Bradley (2012)."
            )
        own = f", and from {Path(settings.curves).name}" if settings.curves else ""
        pipes = "the American Lifelines Alliance (2001)" if settings.pipes == "ala" else "Hazus"
        fragility = (
            "Fragility, repair days and cost shares are from public copies of FEMA's Hazus "
            f"Earthquake Technical Manual{own}; days to restore function are taken as one crew's "
            f"work. A component fails from {settings.fails_at} damage on, and pipes break as in "
            f"{pipes}."
        )
        if self._sections.any():
            fragility += (
                f" Each leak is {settings.leak_share:.3g} of its pipe's section: our assumption."
            )
        if unsure := sorted(
            {name[:3] for name in self._classes if name in hazus.CLASSES} & set(hazus.UNCONFIRMED)
        ):
            fragility += f" Some days or shares of {', '.join(unsure)} rest on one source."
        rest = f"{LIQUEFACTION} Left out:" if self.ground else "Left out: liquefaction,"
        return " ".join(filter(None, (shaking, fragility, self._lacking_days(), rest, LEFT_OUT)))
