"""What a kind of physics must declare, and what its solver is asked and answers."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import Any, NamedTuple, Protocol

import numpy as np

from pipeline.model.network import Network

# The end of every message that refuses a network for its physics.
OR_PLAIN = "or set network.physics=none, for a minimum-cost flow"


class LayerState(NamedTuple):
    """A layer's operation with some of its links in service, by its own nodes and links.

    Attributes:
        short: By node, what a consumer does not get, or what a source does not ship.
        flow: By link, the flow from its source to its target.
        is_solved: False if the solver found no solution, so that nothing counts as served.
    """

    short: np.ndarray
    flow: np.ndarray
    is_solved: bool = True


class LayerSolver(Protocol):
    """Solves the states of one layer, one at a time.

    Attributes:
        work: Roughly the microseconds that a solution takes. The search charges its budget with
            this, and not with measured time, so that a plan does not depend on the machine.
    """

    work: float

    def solve(self, in_service: np.ndarray, leaks: np.ndarray, break_ties: bool) -> LayerState:
        """Solve one state. The answer's cost must not depend on earlier calls.

        Args:
            in_service: By the layer's links, whether the link and both of its ends work.
            leaks: By the layer's links, the area of its leak in cm², or 0.
            break_ties: If true, each consumer's shortfall must not depend on earlier calls either.
        """
        ...


class PhysicsKind(ABC):
    """All that the rest of the program knows of one kind of physics.

    **The main condition: in every state, the minimum-cost flow must serve at least as much as the
    physics, at no greater cost.** Lower bounds are computed on the minimum-cost flow, so they are
    wrong for a physics that can do better, and a poor plan may then be called optimal. The
    condition holds if every solution of the physics is a feasible flow. If the physics ignores a
    limit, such as a capacity, `prepare` must remove that limit from the network.

    Attributes:
        name: What messages and stored runs call it. It must never change, because it is hashed.
        omits: What it leaves out of reality, to complete the caveat "That omits ...".
        models_leaks: Whether a leaking pipe loses water. If not, a leak is light damage.
        shows_low_pressure: Whether the plan's page marks the consumers that a source reaches, and
            that still go short, as having low pressure.
        shows_line_limits: Whether the plan's page and the notes name the links at their capacity.
    """

    name: str
    omits: str
    models_leaks = False
    shows_low_pressure = False
    shows_line_limits = False

    @abstractmethod
    def qualifying_layers(self, network: Network) -> list[str]:
        """The layers that have the data for this physics."""

    def prepare(self, network: Network, layer: str) -> Network:
        """Check a layer that is to follow this physics, and give the network to plan on.

        Raises:
            InputError: If the layer's values do not allow the physics.
        """
        return network

    @abstractmethod
    def solver(self, network: Network, layer: int) -> LayerSolver:
        """A new solver for the layer with this index, in a prepared network."""

    def rough_solver(self, network: Network, layer: int) -> LayerSolver:
        """A faster one, whose costs are near enough to rank plans but are never reported."""
        return self.solver(network, layer)

    def milp_obstacle(self, network: Network, layer: str) -> str:
        """Why the MILP cannot state this layer, or an empty string if it can.

        A kind that the MILP can state also needs its rows in engines/milp/physical.py.
        """
        return f"{layer} follows {self.name}, which the MILP cannot state"

    def describe(self, network: Network) -> str:
        """Its name in the caveat, with any setting that a reader should know."""
        return self.name

    def run_identity(self) -> dict[str, Any]:
        """What identifies a run under this physics, beyond the settings and the network's hash."""
        return {}
