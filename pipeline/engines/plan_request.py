"""A method's request for a whole plan, and an engine's answer."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pipeline.core.errors import SolverError
from pipeline.evaluation.evaluate import price
from pipeline.model.clock import NEVER, Ends
from pipeline.scenarios.scenario import Scenario
from pipeline.scheduling.assignment import assign_crews
from pipeline.scheduling.kernels.list_scheduling import SchedulingInstance
from pipeline.scheduling.list_scheduling import scheduling_instance
from pipeline.scheduling.pools import Pool
from pipeline.scheduling.schedule import Schedule

PROVEN = 1e-4  # the relative gap within which a plan is called optimal
CLOSED = PROVEN / 10  # the relative gap at which a proof stops
WEAK = 0.2  # A proven gap above this says little about a plan.
MEANINGLESS = 0.5  # One above this says nothing, and is neither worked for nor shown.


def is_worth_proving(relaxed_cost: float, cost: float) -> bool:
    """Whether a relaxation, in which some plan has `relaxed_cost`, could give a meaningful gap.

    No bound that is proven on the relaxation can exceed that cost.
    """
    return relaxed_cost >= (1 - MEANINGLESS) * cost


@dataclass(frozen=True, eq=False)
class PlanRequest:
    """Asks for the cheapest plan for some layers, all of whose costs one payer bears.

    Attributes:
        layers: Whose repairs are planned, and whose costs count.
        given: The other layers' repairs. In a window, it also holds these layers' earlier ones.
        pooled: Whether any crew may work in any of these layers.
        non_delay: Whether no crew may idle while there is a repair for it: the paper's (4).
        repair_all: Whether every repair must end within the horizon. Crews may wait.
        start: A plan to improve on.
        revises: Whether `start` is nearly right, so that no other start is constructed.
        prove: Whether to work on a lower bound too.
        effort: A share of the usual effort.
        window: The steps to plan and to count, if not all.
    """

    layers: tuple[int, ...]
    given: Schedule
    pooled: bool = False
    non_delay: bool = False
    repair_all: bool = False
    start: Schedule | None = None
    revises: bool = False
    prove: bool = False
    effort: float = 1.0
    window: range | None = None

    @property
    def may_skip(self) -> bool:
        """Whether a repair that does not pay may be left out."""
        return not (self.non_delay or self.repair_all)

    def steps(self, scenario: Scenario) -> range:
        """Those in which repairs may start."""
        return self.window or range(1, scenario.horizon + 1)

    def free_items(self, scenario: Scenario) -> np.ndarray:
        """The items whose repairs are to be decided."""
        items = scenario.items(self.layers)
        return items[~self.given.is_made[items]] if self.window else items

    def pools(self, scenario: Scenario) -> list[Pool]:
        """The groups of crews that share free items, as the plain model sees them."""
        first = self.steps(scenario).start
        groups: list[tuple[int, ...]] = [(layer,) for layer in self.layers]
        if self.pooled and not scenario.constraints.keeps_crews_home:
            groups = [self.layers]
        pools = []
        for group in groups:
            items, ends = scenario.items(group), scenario.constraints.busy_steps(group)
            if self.window:
                is_taken = self.given.is_made[items]
                ends = [*ends, *self.given.end[items[is_taken]].tolist()]
                items = items[~is_taken]
            earlier_ends = tuple(end for end in ends if end >= first)
            crews = sum(scenario.network.crews[layer] for layer in group)
            if len(items):
                pools.append(Pool(items, min(crews, len(items) + len(earlier_ends)), earlier_ends))
        return pools

    def scheduling_instance(self, scenario: Scenario) -> SchedulingInstance:
        """The crews and resources that the given repairs leave for the free items."""
        earlier, steps = self.complete(scenario), self.steps(scenario)
        return scheduling_instance(
            scenario.constraints,
            self.layers,
            earlier,
            steps,
            pooled=self.pooled,
            may_overrun=self.non_delay,
        )

    def complete(self, scenario: Scenario, schedule: Schedule | None = None) -> Schedule:
        """The free items' repairs as in `schedule`, or else not made; and the others' as given."""
        items = self.free_items(scenario)
        if schedule is None:
            return self.given.without(items)
        return self.given.with_repairs_of(schedule, items)

    def with_crews(self, scenario: Scenario, ends: Ends) -> Schedule:
        """The complete schedule, from a model that knows only when the free items' repairs end."""
        constraints, items = scenario.constraints, self.free_items(scenario)
        own_ends, given = np.full(len(ends), NEVER), self.given.without(items)
        own_ends[items] = ends[items]
        own = constraints.with_fixed_durations(own_ends)
        if (staffed := assign_crews(constraints, own, pooled=self.pooled, earlier=given)) is None:
            raise SolverError("A plan needs more crews than there are. Please report this.")
        return given.with_repairs_of(staffed, items)

    def cost(self, scenario: Scenario, schedule: Schedule) -> float:
        """What the request's layers pay, by the evaluator: in the window, or from step 0 on."""
        costs = price(scenario, self.complete(scenario, schedule), one_payer=len(self.layers) > 1)
        steps = slice(self.window.start, self.window.stop) if self.window else slice(None)
        return float(costs.parts[steps].sum(axis=(0, 2))[list(self.layers)].sum())


class Answer(NamedTuple):
    """What an engine gives for a `PlanRequest`."""

    schedule: Schedule  # with the given repairs
    bound: float | None = None  # proven: no plan costs less. A window has none.
    exact: bool = False  # the plan is proven optimal
