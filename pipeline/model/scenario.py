"""A damaged network, and the plans that repair it."""

from __future__ import annotations

import struct
import zlib
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pipeline.model.network import Network

# A plan holds the step in which each of a scenario's damaged components is repaired.
Plan = np.ndarray
NEVER = 1 << 30
Magnitude = float | None  # None for an event that has none
MAGNITUDES = (0, 12)


def random_stream(
    seed: int, magnitude: float | None, number: int, purpose: str
) -> np.random.Generator:
    """Randomness that depends on nothing but its arguments."""
    bits = 0 if magnitude is None else struct.unpack("<Q", struct.pack("<d", magnitude))[0]
    return np.random.default_rng([seed, bits, number, zlib.crc32(purpose.encode())])


@dataclass(frozen=True, eq=False)
class Scenario:
    """An *item* is a position in `damaged`, which lists components in the network's order."""

    network: Network
    damaged: tuple[int, ...]
    magnitude: float | None = None
    number: int = 0
    label: str | None = None
    seed: int = 0
    fixed_horizon: int | None = None

    def __repr__(self) -> str:
        return (
            f"Scenario({self.network.name!r}, magnitude={self.magnitude}, "
            f"number={self.number}, {len(self.damaged)} damaged)"
        )

    @cached_property
    def components(self) -> np.ndarray:
        return np.array(self.damaged, dtype=np.int64)

    @cached_property
    def layer_of(self) -> np.ndarray:
        return self.network.layer_of[self.components]

    @cached_property
    def players(self) -> tuple[int, ...]:
        return tuple(range(len(self.network.layers)))

    @cached_property
    def horizon(self) -> int:
        if self.fixed_horizon is not None:
            return self.fixed_horizon
        counts = np.bincount(self.layer_of, minlength=len(self.players))
        return int(np.max(-(-counts // np.array(self.network.crews))))

    def on(self, network: Network) -> Scenario:
        """The same damage and horizon on a network with the same components."""
        return replace(self, network=network, fixed_horizon=self.horizon)

    def items(self, layers: tuple[int, ...]) -> np.ndarray:
        return np.flatnonzero((self.layer_of[:, None] == layers).any(axis=1))

    def no_repairs(self) -> Plan:
        return np.full(len(self.damaged), NEVER, dtype=np.int64)

    def random(self, purpose: str) -> np.random.Generator:
        return random_stream(self.seed, self.magnitude, self.number, purpose)

    def ready(self, plan: Plan) -> np.ndarray:
        """For every component, the step from which it is usable: repaired, and supplied."""
        network = self.network
        steps = np.zeros(len(network.components), dtype=np.int64)
        steps[self.components] = plan
        # Raising the steps from below finds the greatest set of working nodes.
        node_steps = steps[: len(network.nodes)].tolist()
        changed = True
        while changed:
            changed = False
            for node, suppliers in network.needs:
                first = min([node_steps[s] for s in suppliers])
                if first > node_steps[node]:
                    node_steps[node], changed = first, True
        steps[: len(node_steps)] = node_steps
        links = steps[len(node_steps) :]
        np.maximum(links, steps[network.ends].max(axis=1), out=links)
        return steps
