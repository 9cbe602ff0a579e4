"""One run of EPANET over time, which adds up by the hour what it delivers."""

from __future__ import annotations

from collections import deque

import numpy as np

from pipeline.evaluation.physics import toolkit as en
from pipeline.evaluation.physics.convergence import (
    ALWAYS,
    Attempt,
    use_options,
    why_absurd,
    why_unbalanced,
)
from pipeline.evaluation.physics.stabilize import LITRES
from pipeline.evaluation.physics.toolkit import ToolkitError
from pipeline.evaluation.simulation.budget import Budget
from pipeline.evaluation.simulation.results import HOUR, NotSimulated
from pipeline.evaluation.simulation.system import WaterSystem
from pipeline.evaluation.simulation.timeline import Timeline

# Each goes on from the flows at which the one before it stopped. Once tanks are empty, early trials
# have wild heads, and links that open and shut by those keep them wild. So the second and third
# attempts change a status only when the flows have converged.
ATTEMPTS = (
    Attempt(True, 40, 1e-3),
    Attempt(True, 200, 1e-3, check_until=1),
    Attempt(True, 200, 1e-3, 0.1, check_until=1),
    Attempt(True, 400, 1e-3, ALWAYS, check_every=5, check_until=100),
)
UNSOLVED_STEP = 60  # seconds, after which flows that are no solution are sought again
# EPANET ends a step when a tank runs dry, unless that is less than a second away. The tank then
# supplies the whole step. So if a tank has water for less than LAST_DROPS, the step is short.
LAST_DROPS = 1.5  # seconds
SHORT_STEP = 1  # seconds
TRICKLE = 0.01  # L/s; a tank that gives less shortens no step


class Run:
    """Follows a timeline, in hydraulic steps of at most `longest_step` seconds.

    `sites` has the places, among the layer's nodes, of those whose own supply is recorded.

    Attributes:
        delivered: By hour, in m³.
        at_sites: By hour and site, in m³.
        cut_off: By hour and site, whether no source reached the site at some time in the hour.
        phantom: By tank, the m³ that EPANET drew from it and that it did not hold.
        unsolved_seconds: For how long EPANET had no solution.
        unsolved_demand: The m³ that were asked for in that time.
    """

    def __init__(
        self,
        system: WaterSystem,
        timeline: Timeline,
        sites: np.ndarray,
        longest_step: int,
        budget: Budget,
    ) -> None:
        self.system, self._timeline, self._sites = system, timeline, sites
        self._longest_step, self._budget = longest_step, budget
        self._changes, self._now = deque(timeline.changes), 0
        self._pattern_step = system.project.time(en.PATTERNSTEP)
        self._pattern_start = system.project.time(en.PATTERNSTART)
        self.delivered: list[float] = []
        self.at_sites: list[np.ndarray] = []
        self.cut_off: list[np.ndarray] = []
        self.phantom = np.zeros(len(system.tanks))
        self.unsolved_seconds, self.unsolved_demand = 0, 0.0

    def _attempt(self, attempt: Attempt) -> bool:
        system, project = self.system, self.system.project
        use_options(project, attempt)
        try:
            project.run()
        except ToolkitError:
            if attempt is ATTEMPTS[-1]:
                raise
            return False
        finally:
            self._budget.charge(project.call("getstatistic", en.ITERATIONS, float), system.size)
        if why_unbalanced(project, attempt):
            return False
        return not why_absurd(project, system.places_of(system.supplied()), system.elevations)

    def _next_stop(self, held: np.ndarray, drawn: np.ndarray, is_solved: bool) -> int:
        """The most seconds that this step may last. EPANET ends it sooner for a tank or control."""
        now = self._now
        if ((drawn > TRICKLE) & (LITRES * held < LAST_DROPS * drawn)).any():
            return SHORT_STEP
        stops = [
            self._longest_step - now % self._longest_step,
            # EPANET misses the end of a period if the patterns start within one.
            self._pattern_step - (now + self._pattern_start) % self._pattern_step,
        ]
        if not is_solved:
            stops.append(UNSOLVED_STEP)
        if self._changes:
            stops.append(self._changes[0][0] - now)
        return min(stops)

    def _step(self) -> None:
        system = self.system
        while self._changes and self._changes[0][0] <= self._now:
            self._state = self._timeline.state(self._changes.popleft()[1])
        system.enter(self._state, held := system.held())
        is_solved = any(map(self._attempt, ATTEMPTS))
        flows, drawn = system.delivered() * system.supplied(), system.drawn()
        if not np.isfinite(flows.sum() + drawn.sum()):
            raise NotSimulated(f"EPANET found no flows at hour {self._now // HOUR}")
        asked = 0.0 if is_solved else system.asked().sum()
        system.project.call("settimeparam", en.HYDSTEP, self._next_stop(held, drawn, is_solved))
        if not (seconds := system.project.advance()):
            raise NotSimulated(f"EPANET stopped at hour {self._now // HOUR}")
        self._now += seconds
        self.delivered[-1] += flows.sum() * seconds / LITRES
        if len(self._sites):
            self.at_sites[-1] += flows[self._sites] * seconds / LITRES
            self.cut_off[-1] |= ~system.connected()[self._sites]
        self.phantom += (drawn * seconds / LITRES - held.clip(0)).clip(0)
        self.unsolved_seconds += 0 if is_solved else seconds
        self.unsolved_demand += asked * seconds / LITRES

    def until(self, hour: int) -> None:
        """Go on until this hour begins.

        Raises:
            NotSimulated: If EPANET fails, or the budget runs out.
        """
        while len(self.delivered) < hour:
            self.delivered.append(0.0)
            self.at_sites.append(np.zeros(len(self._sites)))
            self.cut_off.append(np.zeros(len(self._sites), bool))
            try:
                while self._now < len(self.delivered) * HOUR:
                    self._step()
            except ToolkitError as error:
                raise NotSimulated(
                    f"EPANET stopped at hour {self._now // HOUR} ({error})"
                ) from None
