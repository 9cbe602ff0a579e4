"""The attempts that are made at a hydraulic solution, and the test of whether one succeeded."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pipeline.evaluation.physics import toolkit as en
from pipeline.evaluation.physics.switching import SwitchedNetwork
from pipeline.evaluation.physics.toolkit import Project, ToolkitError

# A head is absurd if it is this many metres above the highest node, or below the lowest.
ABSURD_HEAD = 1000.0
ALWAYS = 1e9  # as a limit for damping, which no error exceeds


class Attempt(NamedTuple):
    """A way to run EPANET's solver. The defaults of the last three are EPANET's own.

    Attributes:
        stabilized: Whether to solve the network as `stabilize` changes it.
        trials: The most iterations.
        accuracy: The greatest sum of the last changes in flow, as a share of the total flow.
        damping: The error below which changes in flow are damped, or 0 for no damping.
        check_every: The iterations between checks of whether pumps and check valves are open.
        check_until: The iteration after which they are checked only once flows have converged.
    """

    stabilized: bool
    trials: int
    accuracy: float
    damping: float = 0.0
    check_every: int = 2
    check_until: int = 10

    def options(self) -> dict[int, float]:
        """By the toolkit's codes."""
        return {
            en.TRIALS: self.trials,
            en.ACCURACY: self.accuracy,
            en.DAMPLIMIT: self.damping,
            en.CHECKFREQ: self.check_every,
            en.MAXCHECK: self.check_until,
        }


# Each starts afresh, until one succeeds. Which one does is erratic on a badly damaged network, but
# those that do agree closely. Damping comes late, because it is slow and can stop short.
ATTEMPTS = (
    Attempt(False, 200, 1e-4),
    Attempt(True, 40, 1e-4),
    Attempt(True, 200, 1e-4, ALWAYS),
    Attempt(True, 400, 1e-4, ALWAYS, check_every=10, check_until=100),
    Attempt(True, 400, 1e-4, 1.0),
    Attempt(True, 400, 1e-4, ALWAYS, check_every=1, check_until=400),
    Attempt(True, 400, 1e-3, ALWAYS, check_every=5, check_until=100),
    Attempt(False, 400, 1e-4, ALWAYS, check_every=10, check_until=100),
    Attempt(True, 400, 1e-3, 10.0),
)
# This order spares the first attempt, which a constant-power pump against a dead end always fails.
# It also limits a pump's head in the states in which that is great but not absurd.
ROUGH_ATTEMPTS = (ATTEMPTS[1], ATTEMPTS[0], *ATTEMPTS[2:])


def use_options(project: Project, attempt: Attempt) -> None:
    for option, value in attempt.options().items():
        project.call("setoption", option, float(value))


def why_unbalanced(project: Project, attempt: Attempt) -> str | None:
    """Give None if the solver's last run converged, or else say that it did not."""
    # Flows can meet the accuracy while valves still open and shut. EPANET then counts past its
    # last trial. The other comparison is negated so that a NaN fails it.
    used_up = project.statistic(en.ITERATIONS) > attempt.trials
    if used_up or not project.statistic(en.RELATIVEERROR) <= attempt.accuracy:
        return f"it does not converge in {attempt.trials} trials"
    return None


def why_absurd(project: Project, wet: np.ndarray, elevations: tuple[float, float]) -> str | None:
    """Give None if the last run's heads are plausible.

    Args:
        project: The one that was run.
        wet: The numbers, less 1, of the nodes that a source reaches. Other heads mean nothing.
        elevations: Those of the lowest and the highest node, in metres.
    """
    heads = project.values("node", en.HEAD)[wet]
    beyond = np.maximum(elevations[0] - heads, heads - elevations[1])
    if not beyond.max(initial=0) <= ABSURD_HEAD:  # negated so that a NaN fails
        return f"it gives an absurd head of {heads[beyond.argmax()]:,.0f} m"
    return None


def run_attempt(network: SwitchedNetwork, attempt: Attempt, is_reached: np.ndarray) -> str | None:
    """Solve the state that a network is in. Give None for a solution, or else why there is none."""
    project, wet = network.project, network.places_of(is_reached)
    try:
        network.start(attempt.options())
        project.run()
    except ToolkitError as error:
        return f"it stops with {error}"
    return why_unbalanced(project, attempt) or why_absurd(project, wet, network.elevations)
