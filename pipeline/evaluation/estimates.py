"""How sure a plan's dates are, by Monte Carlo simulation of its repairs' durations.

1. Draw every uncertain duration, independently. Each batch of draws is a Latin hypercube.
2. Replay the schedule with those durations.
3. Ask the evaluator what is served in each step, and from when each critical site is served.
4. Repeat, until a fixed amount of work is spent. The result thus does not depend on the machine.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pipeline.core.deadline import Deadline
from pipeline.evaluation.evaluate import price
from pipeline.evaluation.impact import LEVELS, Impact, Normal
from pipeline.evaluation.service import physics_work
from pipeline.model.clock import NEVER, Ends
from pipeline.model.spread import Lognormal, Spread
from pipeline.scenarios.scenario import Scenario
from pipeline.scheduling.replay import Replay
from pipeline.scheduling.schedule import Schedule

SHARES = (0.1, 0.5, 0.9)  # of the draws, that meet a date
BATCH = 20  # draws
LEAST_DRAWS = 60
MOST_DRAWS = 1000
BAND_POINTS = 300  # in time
# Work is counted in microseconds, which are estimated by these constants and never measured.
MOST_WORK = 1.2e6  # for all draws beyond the least number
PER_DRAW = 600.0
PER_STATE = 0.05  # for each component, in each step in which a repair ends
PER_SITE_STATE = 150.0  # and for each such step, if there are critical sites


class Estimates(NamedTuple):
    """The first axis of each array follows SHARES. A date is a step, or NEVER.

    Attributes:
        draws: How many there were.
        layers: Shape (3, LEVELS, layers): when a layer is back to that share of normal service.
        sites: By critical node, when it is back.
        steps: Those at which the band is given.
        band: Shape (3, steps, layers): the quantiles of the share of demand that is served.
        unfinished: The share of draws in which a crew had to leave before its list was done.
        unsolved: The share of draws with a step in which the physics did not converge.
    """

    draws: int
    layers: np.ndarray
    sites: dict[int, np.ndarray]
    steps: np.ndarray
    band: np.ndarray
    unfinished: float
    unsolved: float


def spreads_of(scenario: Scenario, uncertainty: float | None) -> dict[int, Spread]:
    """By item. A duration without a spread of its own gets this coefficient of variation."""
    durations = enumerate(scenario.durations.tolist()) if uncertainty else ()
    return {item: Lognormal(n, n * (uncertainty or 0)) for item, n in durations} | scenario.spreads


def drawn_ends(
    scenario: Scenario, schedule: Schedule, spreads: Mapping[int, Spread], *, pooled: bool
) -> Iterator[Ends]:
    """The repairs' ends in each of MOST_DRAWS draws."""
    random, items = scenario.random("durations"), len(scenario.damaged)
    # In each batch, every item gets one share from each of BATCH equal strata, in random order.
    strata = random.random((MOST_DRAWS // BATCH, BATCH, items)).argsort(axis=1).reshape(-1, items)
    shares = (strata + random.random(strata.shape)) / BATCH
    durations = np.tile(scenario.durations.astype(float), (len(shares), 1))
    for item, spread in spreads.items():
        durations[:, item] = spread.quantiles(shares[:, item])
    return map(Replay(scenario.constraints, schedule, pooled=pooled).ends, durations)


class _Draw(NamedTuple):
    layers: list[list[int]]
    sites: list[int]
    served: np.ndarray  # at the band's steps
    is_unsolved: bool


def _evaluate(normal: Normal, ends: Ends, steps: np.ndarray) -> _Draw:
    costs = price(normal.scenario, Schedule.assumed(ends), one_payer=True)
    impact = Impact(normal, ends, costs.demand_served)
    layers = [impact.back_to(level) for level in LEVELS]
    sites = [site.returns for site in sorted(impact.sites)]
    return _Draw(layers, sites, costs.demand_served[steps], bool(costs.unsolved.any()))


def _quantiles(values: list) -> np.ndarray:
    """Each is one of the values, and at least its share of them are no greater."""
    return np.quantile(values, SHARES, axis=0, method="inverted_cdf")


def estimate(
    scenario: Scenario,
    schedule: Schedule,
    spreads: Mapping[int, Spread],
    *,
    pooled: bool,
    deadline: Deadline,
) -> Estimates | None:
    """None if the deadline leaves no time for a single batch of draws."""
    all_ends = np.array(list(drawn_ends(scenario, schedule, spreads, pooled=pooled)))
    lasts = np.where(all_ends == NEVER, 0, all_ends).max(axis=1)
    normal = Normal(replace(scenario, fixed_horizon=max(scenario.horizon, int(lasts.max()))))
    steps = np.unique(
        np.linspace(0, _quantiles(lasts.tolist())[-1], BAND_POINTS).round().astype(int)
    )
    per_state = PER_STATE * len(scenario.network.components) + PER_SITE_STATE * bool(normal.sites)
    draws, known, work = list[_Draw](), dict[bytes, _Draw](), 0.0
    for ends in all_ends:
        is_spent = work + physics_work(normal.scenario) > MOST_WORK
        if deadline.passed() or (is_spent and len(draws) >= LEAST_DRAWS and not len(draws) % BATCH):
            break
        if (key := ends.tobytes()) not in known:
            known[key] = _evaluate(normal, ends, steps)
            work += PER_DRAW + per_state * len(np.unique(ends))
        draws.append(known[key])
    if len(draws) < BATCH:
        return None
    layers, sites, served, unsolved = map(list, zip(*draws, strict=True))
    is_unfinished = (all_ends[: len(draws), schedule.is_made] == NEVER).any(axis=1)
    return Estimates(
        draws=len(draws),
        layers=_quantiles(layers),
        sites=dict(zip(normal.sites, _quantiles(sites).T if normal.sites else (), strict=True)),
        steps=steps,
        band=_quantiles(served),
        unfinished=float(is_unfinished.mean()),
        unsolved=float(np.mean(unsolved)),
    )
