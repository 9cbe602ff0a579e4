"""The tuning parameters of the general search, in one frozen class for each of its parts.

None of them changes what a plan costs, or whether a bound is valid. Those that a kernel reads are
documented constants at the top of that kernel's module, since Numba compiles them in. Budgets are
in estimated microseconds.
"""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class RefiningParameters:
    """The engine, which plans on the plain model first and then runs the general search.

    Attributes:
        plain_time_share: The share of the remaining time limit that the plain model gets. More
            gives a better start, and leaves less time to refine it.
        plain_effort: The share of the usual effort that it gets under physics, where its plan is
            only a rough guide; and when its plan is revised before a proof.
        small_program: Up to so many steps times components, a proof gives the whole plan to the
            solver. More closes more gaps, and takes longer.
        nodes: The branch-and-bound nodes that the solver then gets, with the same trade.
        kept_variants: How many engines for other periods or networks are kept. More uses more
            memory, and solves fewer states again.
        strict_penalty: The penalty for leaving out a required repair, beyond its outlay, as a
            multiple of what the worst plan costs. Above 1, no saving can make up for it.
        lenient_penalty: The same, where not all repairs can be made. It is tiny, so that service
            decides which are left out.
    """

    plain_time_share: float = 0.15
    plain_effort: float = 0.3
    small_program: int = 2000
    nodes: int = 200
    kept_variants: int = 32
    strict_penalty: float = 10
    lenient_penalty: float = 1e-9


@dataclass(frozen=True)
class LazyGreedyParameters:
    """One of the starts `backwards` and `forwards`.

    Attributes:
        refresh_share: Once only this share of the items is left, every estimate is forgotten and
            priced again. More follows the true greedy order more closely, and prices more states.
        time_share: The share of the remaining time limit that it may take from annealing.
    """

    refresh_share: float
    time_share: float


@dataclass(frozen=True)
class GeneralAnnealingParameters:
    """The operator `anneal`. Larger budgets and patience give better plans, later.

    Attributes:
        usual_budget: The budget of all runs together.
        physics_budget: The same under physics. Estimates then reject nearly every trial, so that a
            longer run sees few more states.
        fewest_states: If states are slow, that budget is raised to pay for so many of them.
        largest_budget: It is never raised above this.
        states_per_pair: A run's budget, in states for each pair of items.
        least_run_budget: What a run gets on top of that.
        fewest_runs: A run's budget is cut so that there is time for so many runs.
        patience: How many runs in a row may gain nothing.
        fruitless_share: The share of the budget that those runs may take together.
        stages: The fewest stages of a run, in each of which the temperature is constant. More cool
            more smoothly, and price the whole plan more often.
        largest_stage_budget: A longer run gets more stages. Less keeps a time limit more closely.
        temperatures: The first temperatures, in typical gains. Each run draws one. A higher one
            leaves the starting order further behind.
        least_heat: A run that gets only a share of the budget that it wants multiplies its
            temperature by that share, but by no less than this. It has no time to cool from more.
        runs_for_fresh_starts: If there is time for so many runs, most start from a random order.
            A lower value explores more, and refines the best order less.
        fresh_start_factor: The factor on the temperature of such a run.
        polish_share: The share of a run's budget that the last, cold run gets.
    """

    usual_budget: float = 5e6
    physics_budget: float = 1.5e6
    fewest_states: int = 900
    largest_budget: float = 1.4e7
    states_per_pair: int = 2
    least_run_budget: float = 2e4
    fewest_runs: int = 3
    patience: int = 20
    fruitless_share: float = 0.3
    stages: int = 20
    largest_stage_budget: float = 2e5
    temperatures: tuple[float, ...] = (0.3, 1.0)
    least_heat: float = 0.1
    runs_for_fresh_starts: int = 8
    fresh_start_factor: int = 3
    polish_share: float = 0.4


@dataclass(frozen=True)
class GeneralMoveParameters:
    """The search for one step's move. Larger budgets give better moves, later.

    Attributes:
        enumeration_budget: Every set is tried if that takes no more than this.
        exchange_budget: For exchanging single repairs of a greedy set. It also sizes the shortlist.
        shortlist_per_crew: The fewest candidates on the shortlist, for each crew.
        batch_budget: Between two looks at the deadline. Less keeps a time limit more closely, and
            prices more sets that cannot win.
        time_per_check: The estimated time to see whether a set fits the crews and resources.
    """

    enumeration_budget: float = 3e5
    exchange_budget: float = 1e5
    shortlist_per_crew: int = 4
    batch_budget: float = 2e5
    time_per_check: float = 20


REFINING = RefiningParameters()
BACKWARDS = LazyGreedyParameters(refresh_share=0.7, time_share=0.4)
FORWARDS = LazyGreedyParameters(refresh_share=0.9, time_share=0.5)
GENERAL_ANNEALING = GeneralAnnealingParameters()
GENERAL_MOVES = GeneralMoveParameters()
