"""A steady network for the states that EPANET cannot solve as they are.

Three idealizations break down once pipes are closed. A constant-power pump has no greatest head,
so against a dead end it gives kilometres. An inflow is forced in even if it has nowhere to go. And
a pipe without flow has so little resistance that, beside a closed one, the equations are singular
to rounding. Limiting each leaves an ordinary state practically as it was.
"""

from __future__ import annotations

import re

import numpy as np

from pipeline.evaluation.physics import toolkit as en
from pipeline.evaluation.physics.steady import (
    SteadyNetwork,
    add_overflow,
    steady_network,
    unused_ids,
)
from pipeline.evaluation.physics.toolkit import Project

# The least gradient of head loss, in feet per cubic foot a second. EPANET's own is 1e-7. It can
# be set only in the file.
LEAST_GRADIENT = b"[OPTIONS]\nRQTOL 1e-5\n"
HEADROOM = 100.0  # metres above the highest node, to which pumps and inflows can raise water
WATER_WEIGHT = 9.8023  # kN/m³, as EPANET has it
LITRES = 1000  # in a cubic metre
# These shape the head curve that replaces a pump's constant power.
LEAST_LIFT = 2.0  # The curve follows that power down to this many metres.
CURVE_POINTS = 150  # It does so in this many points.
SHUTOFF = 1.1  # Its head at no flow, as a multiple of the greatest head at full power.
_END = re.compile(rb'(?im)^"?\[END\]|\Z')


def _limit_lift(project: Project, pump: int, kilowatts: float, lift: float, name: bytes) -> None:
    """Give a constant-power pump a head curve called `name`, of that power up to `lift` metres."""
    heads = np.geomspace(lift, LEAST_LIFT, CURVE_POINTS)
    flows = LITRES * kilowatts / (WATER_WEIGHT * heads)
    curve = project.add_curve(name, np.append(0.0, flows), np.append(SHUTOFF * lift, heads))
    project.call("setheadcurveindex", pump, curve)


def _greatest_lift(elevations: tuple[float, float]) -> float:
    lowest, highest = elevations
    return highest + HEADROOM - lowest


def with_least_gradient(file: bytes) -> bytes:
    return _END.sub(LEAST_GRADIENT + rb"\g<0>", file, count=1)


def limit_heads(project: Project, inflows: np.ndarray, elevations: tuple[float, float]) -> None:
    """Limit the heads of constant-power pumps, and of the junctions that give water.

    `inflows` has those junctions' numbers, less 1. `elevations` are the lowest and the highest.
    """
    unused, (_, highest) = unused_ids(project), elevations
    for pump, kilowatts in enumerate(project.values("link", en.PUMP_POWER).tolist(), 1):
        if kilowatts:
            _limit_lift(project, pump, kilowatts, _greatest_lift(elevations), next(unused))
    for place in inflows.tolist():
        junction = project.call("getnodeid", place + 1, bytes)
        add_overflow(project, junction, next(unused), highest + HEADROOM)


def stabilized_network(
    file: bytes, layer: str, pressure: float, inflows: np.ndarray
) -> SteadyNetwork:
    """Like `steady_network`. `inflows` has the places in the file of junctions that give water."""
    steady = steady_network(with_least_gradient(file), layer, pressure)
    pumps = np.flatnonzero(steady.project.values("link", en.PUMP_POWER)) + 1
    limit_heads(steady.project, steady.places[inflows], steady.elevations)
    # EPANET starts a pump at half its curve's greatest flow. These curves are so flat there that
    # Newton's method overshoots wildly. From the flow at the greatest lift, it converges directly.
    share = 2 * LEAST_LIFT / _greatest_lift(steady.elevations)
    return steady._replace(slow_starts=dict.fromkeys(pumps.tolist(), share))
