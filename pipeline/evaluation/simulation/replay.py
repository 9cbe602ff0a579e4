"""Simulates each hydraulic layer with the plan and without damage, and compares the two runs."""

from __future__ import annotations

import math

import numpy as np

from pipeline.core.deadline import Deadline
from pipeline.evaluation.physics.kinds.hydraulics import HYDRAULICS
from pipeline.evaluation.physics.toolkit import ToolkitError
from pipeline.evaluation.simulation.budget import Budget
from pipeline.evaluation.simulation.extended import changes_over_time
from pipeline.evaluation.simulation.results import (
    DAY,
    HOUR,
    NotSimulated,
    Simulation,
    Simulations,
    hour_of_return,
)
from pipeline.evaluation.simulation.run import Run
from pipeline.evaluation.simulation.system import WaterSystem
from pipeline.evaluation.simulation.timeline import Timeline
from pipeline.model.clock import NEVER, Ends
from pipeline.model.pipework import Pipework
from pipeline.scenarios.scenario import Scenario

MOST_DAYS_AFTER = 7  # that are simulated after the last repair
LONGEST_STEP = 900  # seconds
LONG_PLAN = 30 * DAY  # hours; a longer simulation takes steps of up to an hour
# A site has its normal supply if it gets this share. One junction's supply follows the level of
# its tank more closely than a whole layer's does, so the margin is wider than the layer's.
SITE_NORMAL = 0.95
# The water that is in doubt may be this share of the outage; or if that is more, this share of
# what is normally delivered in a day, so that a plan with next to no outage is not refused.
DOUBT_OF_OUTAGE = 0.02
DOUBT_OF_A_DAY = 0.001


def _compare(layer: int, sites: np.ndarray, planned: Run, normal: Run) -> Simulation:
    is_short = np.array(planned.at_sites) < SITE_NORMAL * np.array(normal.at_sites)
    # A site that asks for nothing, at that hour or ever, is still out while no water reaches it.
    is_short |= np.array(planned.cut_off) & ~np.array(normal.cut_off)
    returns = dict(zip(sites.tolist(), map(hour_of_return, is_short.T), strict=True))
    return Simulation(layer, np.array(planned.delivered), np.array(normal.delivered), returns)


def _is_back(simulation: Simulation) -> bool:
    return NEVER not in (simulation.back_to(1), *simulation.site_returns.values())


def _refuse_if_doubtful(simulation: Simulation, runs: list[Run], tank_ids: list[str]) -> None:
    """An error in the normal run shifts the outage as much as one in the planned run does."""
    allowed = max(
        DOUBT_OF_OUTAGE * simulation.outage, DOUBT_OF_A_DAY * DAY * simulation.normal.mean()
    )
    phantom = np.sum([run.phantom for run in runs], axis=0)
    if phantom.sum() > allowed:
        raise NotSimulated(
            f"it drew {phantom.max():,.0f} m³ from tank {tank_ids[phantom.argmax()]} "
            "that the tank did not hold"
        )
    if sum(run.unsolved_demand for run in runs) > allowed:
        minutes = math.ceil(sum(run.unsolved_seconds for run in runs) / 60)
        raise NotSimulated(f"EPANET did not converge for {minutes:,} of the simulated minutes")


def _simulate_layer(
    scenario: Scenario, layer: int, pipework: Pipework, ends: Ends, deadline: Deadline
) -> Simulation:
    network = scenario.network
    if network.step is None:
        raise NotSimulated("a step has no length; give 'step=2 hours'")
    timelines = [Timeline(scenario, layer, each, network.step) for each in (ends, 0 * ends)]
    hours = math.ceil(timelines[0].last_repair / HOUR) + DAY
    nodes = network.layer_arrays[layer][0].nodes
    sites = np.flatnonzero([network.nodes[node].critical for node in nodes])
    systems = [WaterSystem(network, layer, pipework, each.state(0)) for each in timelines]
    longest_step, budget = LONGEST_STEP if hours <= LONG_PLAN else HOUR, Budget(hours, deadline)
    planned, normal = runs = [
        Run(system, timeline, sites, longest_step, budget)
        for system, timeline in zip(systems, timelines, strict=True)
    ]
    for hour in range(DAY, hours, DAY):
        normal.until(hour)
        budget.look_ahead(hour * HOUR)
    # Where damage is left, tanks may hide it for days, so a day of normal service proves nothing.
    is_mended = timelines[0].ends_like(timelines[1])
    for hour in range(hours, hours + MOST_DAYS_AFTER * DAY, DAY):
        normal.until(hour)
        planned.until(hour)
        simulation = _compare(layer, nodes[sites], planned, normal)
        if is_mended and _is_back(simulation):
            break
    tank_ids = [network.nodes[node].id for node in nodes[planned.system.tanks]]
    _refuse_if_doubtful(simulation, runs, tank_ids)
    return simulation


def simulate(scenario: Scenario, ends: Ends, deadline: Deadline) -> Simulations:
    """Replay the repairs in each hydraulic layer whose file has tanks, or patterns that vary.

    A repair that ends in step e works from e steps after the start. If EPANET fails, or its answer
    is in doubt, or the work or the `deadline` runs out, the layer gets a reason and no simulation.
    """
    network, found = scenario.network, Simulations({}, {})
    for pipework in network.pipework:
        layer = network.layers.index(pipework.layer)
        try:
            if network.physics_of(layer) == HYDRAULICS.name and changes_over_time(pipework):
                found.by_layer[layer] = _simulate_layer(scenario, layer, pipework, ends, deadline)
        except NotSimulated as reason:
            found.reasons[layer] = str(reason)
        except ToolkitError as error:
            found.reasons[layer] = f"EPANET cannot run its file over time ({error})"
    return found
