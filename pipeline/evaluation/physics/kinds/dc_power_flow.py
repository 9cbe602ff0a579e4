"""DC power flow, for a layer whose links have reactances.

It adds Kirchhoff's voltage law to the constraints of the minimum-cost flow, and removes none. Each
of its solutions is therefore a feasible flow, which is the main condition of `PhysicsKind`.
"""

from __future__ import annotations

import math
from dataclasses import replace
from functools import lru_cache

import numpy as np

from pipeline.core.errors import InputError
from pipeline.core.messages import counted, some
from pipeline.evaluation.physics.base import OR_PLAIN, PhysicsKind
from pipeline.evaluation.physics.direct_current import DirectCurrent
from pipeline.evaluation.physics.grid_program import GridProgram
from pipeline.model.network import Network

KEPT = 8  # grids whose undamaged solution is remembered


def _has_bounded_flows(network: Network, layer: str) -> bool:
    """With a negative reactance, flow can run in a circle, and only capacities limit it."""
    lines = [link for link in network.links if link.layer == layer and link.reactance]
    can_circle = any((line.reactance or 0) < 0 for line in lines)
    return not can_circle or all(line.capacity < math.inf for line in lines)


@lru_cache(KEPT)
def _program(network: Network, layer: int) -> GridProgram:
    arrays = network.layer_arrays[layer][0]
    links = [network.links[link] for link in arrays.links]
    capacity, reactance = np.array([(k.capacity, k.reactance) for k in links], float).T
    return GridProgram(arrays, capacity, reactance)


class DcPowerFlowKind(PhysicsKind):
    name = "DC power flow"
    omits = "losses, voltages, phase shifts, angle limits and generators' minimum output"
    shows_line_limits = True

    def qualifying_layers(self, network: Network) -> list[str]:
        found = {link.layer for link in network.links if link.reactance is not None}
        return [layer for layer in network.layers if layer in found]

    def prepare(self, network: Network, layer: str) -> Network:
        """Every link needs a reactance, but one of no length simply ties its ends together."""
        lacking = [k for k in network.links if k.layer == layer and k.reactance is None]
        if named := [link.id for link in lacking if link.length != 0]:
            raise InputError(
                f"{network.name}, links, column reactance: it is missing for "
                f"{counted(len(named), 'link')} of {layer} ({some(named)}), and DC power flow "
                f"needs all. Give each one, with 0 to tie its ends together; {OR_PLAIN}."
            )
        if not lacking:
            return network
        tied = {link: replace(link, reactance=0.0) for link in lacking}
        return replace(network, links=tuple(tied.get(link, link) for link in network.links))

    def solver(self, network: Network, layer: int) -> DirectCurrent:
        return DirectCurrent(_program(network, layer))

    def milp_obstacle(self, network: Network, layer: str) -> str:
        """The rows that switch a line off need a finite bound on every flow."""
        if all(_has_bounded_flows(network.during(step), layer) for step in network.periods):
            return ""
        return f"{layer} has both negative reactances and lines without a capacity"


DC_POWER_FLOW = DcPowerFlowKind()
