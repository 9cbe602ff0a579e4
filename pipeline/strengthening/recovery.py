"""The loss of one trial: what its recovery costs above an undamaged network, by the evaluator."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from enum import IntEnum
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from pipeline.core.errors import InputError
from pipeline.engines.options import Options
from pipeline.evaluation.appraisal import appraise
from pipeline.evaluation.evaluate import PARTS, Costs, price
from pipeline.evaluation.impact import Impact, Normal
from pipeline.evaluation.service import Solvers, sharing
from pipeline.methods import METHODS
from pipeline.methods.base import Crews, Method, Outcome
from pipeline.methods.solving import check_scenario, solve_scenario
from pipeline.model.network import Network
from pipeline.model.repair import Repair
from pipeline.model.upgrade import Backup
from pipeline.scenarios.event import Event
from pipeline.scenarios.scenario import Magnitude, Scenario
from pipeline.scheduling.list_scheduling import schedule_order
from pipeline.scheduling.schedule import Schedule

ROUGH_EFFORT = 0.03  # of a search's usual
DIGITS = 10  # of a loss; further ones are a solver's noise, which would break ties
KEPT_NETWORKS = 4  # with different backups
KEPT_HORIZONS = 512  # whose normal service is remembered
_OUTLAYS = PARTS.index("repair_cost")  # The parts from this one on are paid for repairs.


class Planning(IntEnum):
    """How a trial's repairs are scheduled."""

    KEPT_ORDER = 0  # In the order in which the trial lists them, with no search.
    ROUGH = 1  # By the method of recovery, with little effort.
    FULL = 2  # By that method, with the usual effort.


class Trial(NamedTuple):
    """The magnitude and the number seed a method's random choices, such as who moves first."""

    repairs: tuple[Repair, ...]
    backups: tuple[Backup, ...]
    planning: Planning
    magnitude: Magnitude = None
    number: int = 0


class Loss(NamedTuple):
    """What a trial comes to.

    Attributes:
        cost: By layer, the cost above normal, without the critical sites' priority.
        outage: By layer, what is not delivered, in the unit of its `Volume`.
        site_outage: The steps for which critical sites are out, summed over the sites.
        unsolved_steps: The steps in which the physics did not converge.
        order: If the recovery was planned, the damaged components by the starts of their repairs.
    """

    cost: tuple[float, ...]
    outage: tuple[float, ...]
    site_outage: float
    unsolved_steps: int
    order: tuple[int, ...] = ()


@dataclass(frozen=True)
class Recovery:
    """How a network recovers. With a trial, that is all that a loss depends on.

    `name` is that of a method, with its variant if it has several, as in `incentive:0.5`.
    """

    network: Network
    name: str
    options: Options
    seed: int
    horizon: int | None

    @property
    def method(self) -> Method:
        return METHODS[self.name.partition(":")[0]]

    def plan(self, scenario: Scenario, effort: float = 1.0) -> Outcome:
        """`effort` is a share of the usual."""
        methods, options = (
            [self.method.name],
            replace(self.options, effort=effort * self.options.effort),
        )
        check_scenario(scenario, methods, options)
        outcomes = solve_scenario(scenario, methods, options)
        if not (named := [outcome for outcome in outcomes if outcome.method == self.name]):
            names = ", ".join(dict.fromkeys(outcome.method for outcome in outcomes))
            raise InputError(f"recovery={self.name} names no single plan. Choose from {names}.")
        if len(named) > 1:
            raise InputError(
                f"recovery={self.name} gives a plan for each ordering, and a loss needs one plan. "
                "Give one ordering, as in 'inrg.orderings=[random]'."
            )
        return named[0]

    def check(self) -> None:
        """Refuse a method that does not give one plan for the network's own crews."""
        if self.method.crews is Crews.EXTRA:
            raise InputError(f"recovery={self.name} adds a crew. Use network.crews for that.")
        self.plan(Scenario(self.network, (), fixed_horizon=1))


def _rounded(values: np.ndarray) -> tuple[float, ...]:
    return tuple(float(f"{value:.{DIGITS}g}") for value in values.tolist())


class Recoverer:
    """Gives the losses of trials, and keeps what they share."""

    def __init__(self, recovery: Recovery) -> None:
        self.recovery = recovery
        self._network_with = lru_cache(KEPT_NETWORKS)(self._new_network)
        self._normal = lru_cache(KEPT_HORIZONS)(self._new_normal)

    def _new_network(self, backups: tuple[Backup, ...]) -> Network:
        network = self.recovery.network
        needed = (
            dependency
            for dependency in network.dependencies
            if (network.node_index[dependency[:2]], dependency.supplier_layer) not in backups
        )
        return replace(network, dependencies=tuple(needed)) if backups else network

    def _new_normal(self, backups: tuple[Backup, ...], horizon: int) -> Normal:
        return Normal(Scenario(self._network_with(backups), (), fixed_horizon=horizon))

    def _in_order(
        self, scenario: Scenario, trial: Trial, solvers: Solvers
    ) -> tuple[Schedule, Costs]:
        is_pooled = self.recovery.method.crews is Crews.POOLED
        order = [scenario.item_of[repair.component] for repair in trial.repairs]
        schedule = schedule_order(scenario.constraints, order, pooled=is_pooled)
        if self.recovery.horizon is None:
            last = schedule.end[schedule.is_made].max(initial=0)
            scenario = replace(scenario, fixed_horizon=int(last))
        with sharing(solvers):
            return schedule, price(
                scenario, schedule, one_payer=is_pooled or self.recovery.method.plans_centrally
            )

    def _require_an_end(self, scenario: Scenario, schedule: Schedule, horizon: int) -> None:
        if self.recovery.horizon is None and len(left := np.flatnonzero(schedule.end > horizon)):
            part = scenario.network.components[scenario.damaged[left[0]]]
            raise InputError(
                f"In some scenarios, recovery={self.recovery.name} cannot finish the repair of "
                f"{part.title}, so the loss has no end. Give the crews and resources that all "
                "repairs need, or set horizon to the number of steps that are to count."
            )

    def losses_of(self, parcel: Iterable[Trial]) -> Iterator[Loss]:
        """The trials of one parcel share their solvers of physics."""
        solvers: Solvers = {}
        return (self._loss_of(trial, solvers) for trial in parcel)

    def _loss_of(self, trial: Trial, solvers: Solvers) -> Loss:
        recovery, network = self.recovery, self._network_with(trial.backups)
        event = Event.of(trial.magnitude, trial.number, None, trial.repairs)
        scenario = event.on(network, recovery.seed, recovery.horizon).with_light_damage()
        order: tuple[int, ...] = ()
        if trial.planning is Planning.KEPT_ORDER:
            schedule, costs = self._in_order(scenario, trial, solvers)
        else:
            outcome = recovery.plan(
                scenario, ROUGH_EFFORT if trial.planning is Planning.ROUGH else 1
            )
            schedule, costs = outcome.schedule, outcome.costs
            order = tuple(scenario.components[np.argsort(schedule.start, kind="stable")].tolist())
        horizon = len(costs.parts) - 1
        self._require_an_end(scenario, schedule, horizon)

        normal = self._normal(trial.backups, horizon)
        if normal.sites:  # Their priority must be taken out, which needs each site's shortfall.
            own_normal = Normal(replace(scenario, fixed_horizon=horizon))
            appraisal = appraise(own_normal, schedule.end, costs)
            cost = appraisal.lost_service.sum(axis=0) + appraisal.repairs + appraisal.operation
            site_outage = appraisal.site_outage
        else:
            above = costs.parts - normal.costs.parts
            # As in an appraisal, the service of a step beyond the last interval does not count.
            above[network.clock.intervals(horizon) :, :, :_OUTLAYS] = 0
            cost, site_outage = above.sum(axis=(0, 2)), 0.0
        outage = Impact(normal, schedule.end, costs.demand_served).outage
        unsolved = int(costs.unsolved.any(axis=1).sum())
        return Loss(_rounded(cost), _rounded(outage), site_outage, unsolved, order)
