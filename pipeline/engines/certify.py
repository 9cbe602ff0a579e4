"""The proof for the plain model: a lower bound on the cost of every central plan.

1. Choose the smallest graph that still shows what holds the flow back (`milp/graph.py`).
2. Divide the steps until service is back into time buckets, with the shortest first.
3. Bound each bucket's cost by the work that the crews can have done by then (`milp/bounds.py`).
   Where work in progress or outlays link the steps, all buckets are first relaxed together.
4. Add up those bounds, and count every later step at the cost with all repairs made.
5. If a gap is left and there are few items, run the dynamic program. The bounds of single steps
   prune it, and it often closes the gap.

Why the bound is valid: `milp/bounds.py` shows that for the buckets. In the plain model a repair
never raises a step's cost, so no later step costs less than it is counted at. Outlays are never
negative, so any of them may be left out. The programs of step 3 count a supplier as soon as it
works, which serves no less than if it must be connected. The plan in hand decides only where the
effort goes.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from pipeline.core.parallel import in_parallel
from pipeline.engines.milp.bounds import Bounds, LagrangianSubproblem, TimeBucket
from pipeline.engines.milp.graph import Graph, contracted_graph, real_graph
from pipeline.engines.milp.program import Solver, SolverLimits
from pipeline.engines.milp.step import StepProgram
from pipeline.engines.plan_request import CLOSED, is_worth_proving
from pipeline.engines.search.context import Search
from pipeline.engines.search.dynamic_program import prove, staircase
from pipeline.engines.search.kernels.labelling import MAX_ITEMS
from pipeline.engines.search.parameters import SEARCH
from pipeline.scenarios.outage import Outage


@dataclass(frozen=True)
class ProofParameters:
    """How much effort the proof takes. None of these decides whether its bound is valid.

    Attributes:
        cost_ceiling: No node or link costs more in a step than this multiple of the plan's cost.
            Beside a much larger penalty, a solver would lose all other costs in rounding.
        most_buckets: More time buckets give a tighter bound, and more programs to solve.
        fewest_buckets: The fewest that are relaxed together. If even so many would make too large a
            program, the buckets are bounded apart.
        growth: The buckets' last steps grow as this power. More makes the first buckets shorter,
            where the cost falls fastest, and the last ones longer.
        joint_columns: The size that the program of all buckets aims at. More allows more buckets.
        most_joint_columns: Its greatest size. More tightens larger cases, and takes longer.
        joint_columns_per_crew: A further limit on it, as few crews have little work in progress.
        nodes: The branch-and-bound nodes for the first bucket. More tighten it, and take longer.
        few_items: Up to so many items, the dynamic program mostly ends, and so gets `long_trials`.
        long_trials: How many sets of starts it may then try. More close more gaps, later.
        trials: How many it may try otherwise.
    """

    cost_ceiling: float = 1e3
    most_buckets: int = 40
    fewest_buckets: int = 8
    growth: float = 1.3
    joint_columns: int = 16_000
    most_joint_columns: int = 80_000
    joint_columns_per_crew: int = 24_000
    nodes: int = 800
    few_items: int = 30
    long_trials: int = 5_000_000
    trials: int = 400_000


PROOF = ProofParameters()


def _graph(search: Search, outage: Outage, is_uncapacitated: bool) -> Graph:
    """Step 1. Without capacities, every intact link is contracted."""
    subproblem, contracted = search.subproblem, search.contracted
    ceiling = PROOF.cost_ceiling * (search.best.cost + subproblem.first_cost)
    if is_uncapacitated:
        return contracted_graph(outage, set(), ceiling)
    if contracted.is_contracted:
        return contracted_graph(outage, contracted.kept, ceiling)
    return real_graph(outage, ceiling)


def time_buckets(last: int, most: int) -> list[TimeBucket]:
    """Step 2. Divides steps 1 to `last` into at most `most` buckets."""
    ends = np.arange(1, last + 1)
    if last > most:
        shares = np.linspace(0, 1, most + 1)[1:] ** PROOF.growth
        ends = np.unique(np.ceil(last * shares).astype(int))
    pairs = zip([0, *ends], ends.tolist(), strict=False)
    return [TimeBucket(before + 1, end) for before, end in pairs]


class _Certifier:
    """One proof.

    Attributes:
        levels: By step from 1, the best plan's operating cost; or its cost in the uncapacitated
            relaxation, if that is close enough to be the model that is bounded.
        last: After this step, the plan costs the least that any can.
    """

    def __init__(self, search: Search, solver: Solver, effort: float) -> None:
        self.search, self.subproblem, self.effort = search, search.subproblem, effort
        subproblem, ends = search.subproblem, search.best.ends
        is_uncapacitated = subproblem.relaxation_error(search.best) < SEARCH.large_relaxation_error
        steps = subproblem.changes(ends)
        relaxed_levels, levels = subproblem.data.by_step(ends, steps)
        floor = subproblem.least_cost
        if is_uncapacitated:
            levels, floor = relaxed_levels, subproblem.least_relaxed_cost
        self.levels = np.repeat(levels, np.diff(steps, append=subproblem.horizon + 1))
        self.last = max(int((self.levels > floor + subproblem.data.pricer.rounding).sum()), 1)
        outage = Outage(subproblem.scenario.with_whole_suppliers, subproblem.request.layers)
        self.step = StepProgram(outage, _graph(search, outage, is_uncapacitated))
        self.bounds = Bounds(self.step, subproblem.pools, solver, search.deadline)

    def _tightened(self, lagrangian: LagrangianSubproblem) -> LagrangianSubproblem:
        """Solves it as a MIP, unless its bound already meets the plan's cost in its steps."""
        search, bucket = self.search, lagrangian.bucket
        gap = search.best.cost * CLOSED
        is_close = self.levels[bucket.first - 1 : bucket.last].sum() - lagrangian.bound <= gap
        # With multipliers or outlays in it, the bound cannot be compared with the levels.
        is_comparable = not lagrangian.constant and not bucket.pays
        if (is_close and is_comparable) or search.deadline.passed():
            return lagrangian
        nodes = 1  # With much damage, branching gains nothing beyond the root.
        if len(self.subproblem.items) <= SEARCH.many_items:
            # It gains most in the first steps, which cost most.
            weight = self.levels[bucket.first - 1] / self.levels[0] if self.levels[0] else 1
            nodes += int(PROOF.nodes * weight * self.effort)
        seconds = search.deadline.left
        limits = SolverLimits(nodes, absolute_gap=gap, proof_only=True, seconds=seconds)
        return self.bounds.tightened(lagrangian, search.best.ends, limits)

    def _solve(self, groups: list[list[TimeBucket]]) -> list[LagrangianSubproblem]:
        """Relaxes the buckets of each group together, and then tightens every bucket by itself."""
        relaxed = in_parallel(self.bounds.relaxed, groups)
        return in_parallel(self._tightened, [each for group in relaxed for each in group])

    def _raise_bound(self, lagrangians: list[LagrangianSubproblem]) -> None:
        """Step 4. It also counts the steps of buckets for which time ran out as later steps."""
        subproblem, search = self.subproblem, self.search
        other_steps = subproblem.horizon - sum(each.bucket.length for each in lagrangians)
        bound = sum(each.bound for each in lagrangians) + other_steps * subproblem.least_cost
        if subproblem.request.repair_all:
            bound += subproblem.outlay
        search.bound = max(search.bound, bound)
        gap = 1 - subproblem.total(search.bound) / (subproblem.total(search.best.cost) or 1)
        search.deadline.report(f"proving: the gap is at most {max(gap, 0):.2%}")

    def _should_link(self) -> bool:
        """Whether relaxing all buckets together would gain something, and can be afforded."""
        subproblem, best = self.subproblem, self.search.best
        outlay = best.cost - best.excess - subproblem.horizon * subproblem.least_cost
        outlay_matters = (
            subproblem.request.may_skip and outlay > SEARCH.large_relaxation_error * best.cost
        )
        most = min(PROOF.most_joint_columns, PROOF.joint_columns_per_crew * subproblem.crews)
        fits = PROOF.fewest_buckets * len(self.step.program.cost) <= most
        return (subproblem.scenario.has_durations or outlay_matters) and fits

    def by_buckets(self) -> list[LagrangianSubproblem]:
        """Steps 2 to 4."""
        is_linked, count = self._should_link(), PROOF.most_buckets
        if is_linked:
            affordable = PROOF.joint_columns // len(self.step.program.cost)
            count = max(min(affordable, PROOF.most_buckets), PROOF.fewest_buckets)
        buckets = time_buckets(self.last, count)
        # If all must be repaired, the outlay is added as a constant instead.
        buckets[-1] = buckets[-1]._replace(pays=not self.subproblem.request.repair_all)
        lagrangians = self._solve([buckets] if is_linked else [[bucket] for bucket in buckets])
        self._raise_bound(lagrangians)
        return lagrangians

    def _single_steps(self, lagrangians: list[LagrangianSubproblem]) -> list[LagrangianSubproblem]:
        """Bounds on single steps that hold for any repairs of at most step × crews of work.

        That is so with one pool, whose crews are free from the start, and which has either one crew
        or only repairs of one step. A bound with multipliers or outlays in it does not qualify.
        """
        subproblem, scenario = self.subproblem, self.subproblem.scenario
        if len(subproblem.pools) != 1 or scenario.constraints.busy_steps(scenario.players):
            return []
        if subproblem.crews > 1 and scenario.has_durations:
            return []
        if any(each.constant for each in lagrangians):
            steps = [bucket.last for bucket in time_buckets(self.last, PROOF.most_buckets)]
            lagrangians = self._solve([[TimeBucket(step, step)] for step in steps])
        return [each for each in lagrangians if each.bucket.length == 1 and not each.bucket.pays]

    def by_dynamic_program(self, lagrangians: list[LagrangianSubproblem]) -> None:
        """Step 5, with what `by_buckets` gave."""
        subproblem, singles = self.subproblem, self._single_steps(lagrangians)
        steps = np.array([each.bucket.last for each in singles], int)
        # A solver's tolerance may put a bound a hair above the plan.
        least = np.minimum([each.bound for each in singles], self.levels[steps - 1])
        stairs = staircase(steps * subproblem.crews + 1, least, subproblem.least_cost)
        trials = PROOF.long_trials if len(subproblem.items) <= PROOF.few_items else PROOF.trials
        prove(self.search, stairs, int(trials * self.effort))


def certify(search: Search, solver: Solver, effort: float) -> None:
    """Raises the bound of a finished search, in place. It may find a better plan on the way."""
    subproblem = search.subproblem
    search.bound = max(search.bound, subproblem.horizon * subproblem.least_cost)
    relaxed = subproblem.request.cost(
        subproblem.scenario.with_whole_suppliers, search.best.schedule
    )
    if search.deadline.passed() or not is_worth_proving(relaxed, search.total(search.best.cost)):
        return
    certifier = _Certifier(search, solver, effort)
    lagrangians = certifier.by_buckets()
    has_gap = search.bound < search.best.cost * (1 - CLOSED)
    if has_gap and len(subproblem.items) <= MAX_ITEMS and not search.deadline.passed():
        certifier.by_dynamic_program(lagrangians)
