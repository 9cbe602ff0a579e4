"""Simulations of repairs: their dates beside the steady ones, their speed and their refusals."""

from __future__ import annotations

import time

import numpy as np
import pandas as pd

from benchmarks.common import own_setting
from benchmarks.physics import random_damage
from pipeline import load_network
from pipeline.cli.command import tell
from pipeline.core.deadline import Deadline
from pipeline.core.errors import InputError
from pipeline.evaluation.physics.stabilize import LITRES
from pipeline.evaluation.service import services
from pipeline.evaluation.simulation import Simulation, simulate
from pipeline.evaluation.simulation.results import DAY, HOUR
from pipeline.model.clock import NEVER, Ends
from pipeline.scenarios.scenario import Scenario
from pipeline.scheduling.list_scheduling import schedule_order

STEP = 2  # hours


def _steady(scenario: Scenario, ends: Ends) -> Simulation:
    """The steady solution of each step, by the hour, until a day after the last repair."""
    service, ready = services(scenario)[0], scenario.ready(ends)
    steps = range(int(ends.max()) + DAY // STEP)
    unmet = np.repeat([service.unmet(ready, ends, step).sum() for step in steps], STEP)
    delivered = (scenario.network.demand[0] - unmet) * HOUR / LITRES
    return Simulation(0, delivered, np.full(len(delivered), delivered[-1]), {})


def _figures(name: str, found: Simulation) -> dict[str, float]:
    back = found.back_to(0.9)
    return {f"{name}_m3": found.outage, f"{name}_90%": np.inf if back == NEVER else back}


def _replay(scenario: Scenario) -> dict[str, float]:
    """The repairs are made in a random order."""
    order = scenario.random("order").permutation(len(scenario.damaged)).tolist()
    ends = schedule_order(scenario.constraints, order, pooled=False).end
    began = time.process_time()
    found = simulate(scenario, ends, Deadline())
    row = {"last_repair": STEP * ends.max(), "cpu_s": time.process_time() - began}
    row |= _figures("steady", _steady(scenario, ends))
    if found.by_layer:
        return row | _figures("simulated", found.by_layer[0])
    if not found.reasons:
        raise InputError("file: it has no tanks and no patterns that vary. Choose another file.")
    tell(f"Draw {scenario.number} is not simulated: {found.reasons[0]}.")
    return row


def simulation(arguments: list[str]) -> pd.DataFrame:
    """Simulate draws=8 repairs of pipes=30 in file=PATH, by crews=3, each up to longest=6 steps."""
    defaults = {"draws": "8", "pipes": "30", "crews": "3", "longest": "6"}
    draws, pipes, crews, longest = (int(own_setting(arguments, *each)) for each in defaults.items())
    file = own_setting(arguments, "file")
    network = load_network("files", file, physics="auto", crews=crews, step=f"{STEP} hours")
    share = min(pipes / sum(link.kind == "pipe" for link in network.links), 1)
    rows = [_replay(random_damage(network, share, longest, seed)) for seed in range(draws)]
    refused = sum("simulated_m3" not in row for row in rows)
    seconds = [row["cpu_s"] for row in rows]
    tell(
        f"{refused} of {draws} were refused. A simulation took {np.median(seconds):.1f} s at the "
        f"median, and {max(seconds):.1f} s at most."
    )
    return pd.DataFrame(rows).round(1)
