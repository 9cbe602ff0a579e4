"""The tuning parameters of the fast search, in one frozen class for each of its parts.

None of them changes what a plan costs, or whether a bound is valid. They trade the time that the
search takes against the quality of its plans. The few that a kernel reads are documented constants
at the top of that kernel's module, since Numba compiles them in.

A *budget* is counted in replayed repairs: one unit is about the time that annealing takes to apply
one repair to the union-find state. A *temperature* is a multiple of what a typical repair gains.
"""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class SearchParameters:
    """What the engine, the search loop and several operators share.

    Attributes:
        independent_starts: How many searches run, on large damage or before a proof. More give
            better plans, and take more processor time.
        time_share_before_proof: The share of the remaining time limit that the search gets when a
            proof follows. More favours the plan, and less the bound.
        grace_seconds: How long the greedy construction may run past a time limit, since there is
            no useful plan without it.
        move_cache_size: The most cached moves times items. More uses more memory.
        window_effort: The share of the usual effort that each rolling window gets. It can be
            below 1 because a window starts from the plan of the window before.
        budget_per_item: The operators' total budget, for each item.
        least_budget: The operators' total budget, however few the items.
        worthwhile_gain: The relative gain that restores an operator's patience. A smaller value
            searches longer for smaller gains.
        failures_if_found_again: How many failed runs it counts as when a run from a random order
            ends at the best plan's cost. More gives up sooner on easy cases.
        large_relaxation_error: The relaxation's relative error above which capacities count as
            binding. A smaller value turns to the slower, flow-based methods sooner.
        useless_relaxation_error: The relative error at which the relaxation guides no search.
        many_items: The number of items above which damage counts as large. Searches then end far
            apart, and branching adds nothing to a bound.
    """

    independent_starts: int = 2
    time_share_before_proof: float = 0.6
    grace_seconds: float = 0.5
    move_cache_size: int = 2_000_000
    window_effort: float = 0.5
    budget_per_item: float = 5e4
    least_budget: float = 4e7
    worthwhile_gain: float = 2e-4
    failures_if_found_again: int = 3
    large_relaxation_error: float = 0.01
    useless_relaxation_error: float = 0.1
    many_items: int = 128


@dataclass(frozen=True)
class BundleParameters:
    """The groups of items that annealing moves together, or exchanges.

    Attributes:
        most_paired_links: How many of the links at one node are paired into bundles. More offers
            more routes, but lets one hub swamp the draw.
        most_partners: How many of the quickest repairs that lead to an island are offered in an
            exchange. More widens the neighbourhood, and wastes more draws.
    """

    most_paired_links: int = 6
    most_partners: int = 8


@dataclass(frozen=True)
class GreedyParameters:
    """The greedy construction. Larger counts of zones and paths choose better, and take longer.

    Attributes:
        near_zones: How many zones a search for paths settles.
        far_zones: How many it settles after the nearer search has found nothing that pays.
        most_priced: How many paths are priced by flows before the best of them is taken.
        paths_per_pick: For each so many paths on offer, one more is taken before all are sought
            again. A smaller value is quicker, and uses staler estimates.
        steepest_power: Crews cannot share a long repair, so with very many crews a repair's work
            counts as its duration to this power. More shuns long repairs more.
        crew_exponent: How slowly the power rises towards that with the number of crews.
        head_starts: The shares of its duration by which a repair is moved up when one crew's order
            is given to several. Each share makes one more plan to price.
    """

    near_zones: int = 12
    far_zones: int = 400
    most_priced: int = 40
    paths_per_pick: int = 40
    steepest_power: float = 3.0
    crew_exponent: int = 8
    head_starts: tuple[float, ...] = (0.0, 0.5, 1.0)


@dataclass(frozen=True)
class AnnealingParameters:
    """Every run of annealing over the queues.

    Attributes:
        final_share: The last temperature as a share of the first. Less ends closer to a local
            optimum, and spends less of the run exploring.
        slack: How far a trial may fall behind the current plan before its replay is given up, in
            typical gains. More finds changes that pay late, and is slower.
        guessed_share: On a contracted network, the share of changes that are screened by a guess
            and not by a bound. More is quicker, and wrongly rejects more.
        priced_reach: Items times the events behind a change that are priced by flows at once.
            Later events are guessed at first. More is more accurate, and slower.
        least_priced_events: The fewest such events. With fewer, the errors of the guesses undo a
            long plan.
        stage_budget: The budget between two looks at the deadline. Less keeps a time limit more
            closely, and prices the whole plan more often.
        outlay_share: The share of a repair's mean outlay in a typical gain. It is all the heat
            that is left once service is back.
        flow_bytes: The memory for the warm flows of a plan's parts. More saves pivots.
        repairs_per_flow: How many repairs share a warm flow, if there are so many crews.
    """

    final_share: float = 0.05
    slack: float = 2.0
    guessed_share: float = 0.7
    priced_reach: int = 3000
    least_priced_events: int = 24
    stage_budget: float = 5e5
    outlay_share: float = 0.25
    flow_bytes: int = 40_000_000
    repairs_per_flow: int = 4


@dataclass(frozen=True)
class RelaxationAnnealingParameters:
    """The operator `anneal_relaxation`. Larger budgets and patience give better plans, later.

    Attributes:
        budget: A run's budget, for each pair of an item and a repair of the best plan.
        largest_budget: The most that a run gets.
        temperature: The first temperature. More leaves the starting plan further behind.
        patience: How many runs in a row may gain nothing, if the relaxation has no error.
        connected_patience: The same for one player, and for a planner of several layers, if
            suppliers must be connected. A player's runs then take longer and end alike. A planner
            also chooses the routes to the suppliers, so its runs end far apart.
        reheat_every: One run in so many starts from the best plan. The others start from a random
            order, which gets out of a deep local optimum sooner.
    """

    budget: float = 25
    largest_budget: float = 1e7
    temperature: float = 1.0
    patience: int = 7
    connected_patience: tuple[int, int] = (4, 12)
    reheat_every: int = 4


@dataclass(frozen=True)
class FlowAnnealingParameters:
    """The operators `anneal_flows` and `polish`. Larger budgets give better plans, later.

    Attributes:
        budget: A run's budget, for each item and pair of repairs.
        largest_budget: The most that a run gets.
        temperatures: The first temperatures, which the runs take in turn.
        cooling_power: A run that gets only a share of the budget that it wants multiplies its
            temperature by this power of that share. More keeps short runs nearer their start.
        patience: How many runs in a row may gain nothing, at full need.
        full_need_error: The relaxation's relative error at which the operator gets all its budget
            and patience. A smaller value runs it on more cases.
        short_plan: A plan with fewer repairs is budgeted as if it had so many.
        most_probes: The most short runs that look for bottlenecks before a run.
        probe_share: The share of the run's budget that each of them gets.
        most_states: In how many states near the best plan paths are sought, to serve as bundles.
        budget_per_state: A run gets one such state for so much budget.
        paths_per_state: How many of a state's best paths become bundles.
        polish_budget: The budget of `polish`, for each repair.
    """

    budget: float = 70
    largest_budget: float = 2e7
    temperatures: tuple[float, ...] = (2.0, 1.0, 0.5, 4.0)
    cooling_power: float = 0.17
    patience: int = 6
    full_need_error: float = 0.05
    short_plan: int = 25
    most_probes: int = 4
    probe_share: float = 0.04
    most_states: int = 8
    budget_per_state: float = 1e5
    paths_per_state: int = 40
    polish_budget: float = 400


@dataclass(frozen=True)
class DynamicProgramParameters:
    """When the dynamic program runs. Larger values prove more plans optimal, and take longer.

    Attributes:
        very_few_items: Up to so many items it runs before annealing, which would take longer.
        few_items: Up to so many it runs after annealing, or before if capacities bind.
        some_items: Up to so many it runs after annealing if capacities bind, since annealing is
            then slower and less sure.
        trials: How many sets of starts it may try.
        more_trials: How many it may try in that last case.
        most_stairs: How many amounts of work get a bound of their own. More prunes better, and
            makes each label dearer.
    """

    very_few_items: int = 10
    few_items: int = 16
    some_items: int = 20
    trials: int = 200_000
    more_trials: int = 1_500_000
    most_stairs: int = 64


@dataclass(frozen=True)
class TreeParameters:
    """The operator `trees`. More cycles, moves and edges give better trees, later.

    Attributes:
        cycles: How many runs of annealing it makes.
        temperature: The first temperature, as a share of the mean cost of a vertex.
        final_share: The last temperature as a share of the first.
        moves_per_vertex: A cycle's moves, for each vertex.
        largest_budget: The most moves times vertices in a cycle.
        quickest_edges: How many of the quickest edges at each vertex are tried.
        least_coverage: The share of the islands' demand that the layers' largest sources must
            cover. A smaller value tries trees on networks that they fit less well.
    """

    cycles: int = 8
    temperature: float = 0.1
    final_share: float = 0.01
    moves_per_vertex: int = 1250
    largest_budget: float = 5e6
    quickest_edges: int = 8
    least_coverage: float = 0.5


@dataclass(frozen=True)
class RuinParameters:
    """The operator `ruin_and_recreate`.

    Attributes:
        first_repairs: How many of the plan's first repairs are chosen again. More takes longer.
        rounds: How many times they are ruined and recreated. More takes longer.
        time_share: The share of the remaining time limit that it may take.
        ruined_share: The chance that a round removes and bans a repair. More jumps further.
        overshoot: The share of extra work that is added before trimming. More lets wider routes
            compete, and takes longer.
        threshold: A set that is dearer by less than this share is still accepted. More explores
            further from the best set.
    """

    first_repairs: int = 14
    rounds: int = 80
    time_share: float = 0.25
    ruined_share: float = 0.15
    overshoot: float = 0.7
    threshold: float = 0.04


@dataclass(frozen=True)
class ContractionParameters:
    """The contracted network. The more links it keeps, the more accurate and slower it is.

    Attributes:
        most_intact_links: A network with no more intact links than this is not contracted.
        negligible: A link is kept if its flow costs more than this share of the mean penalty, or
            if it is full in a step that is too cheap by this share of step 0's cost.
        variants: How many random variants of a plan are searched for bottlenecks.
        steps_per_variant: How many steps are drawn from each variant.
        noise: The standard deviation of the logarithm of the factor on a variant's end steps.
    """

    most_intact_links: int = 500
    negligible: float = 1e-4
    variants: int = 3
    steps_per_variant: int = 10
    noise: float = 0.7


@dataclass(frozen=True)
class MoveParameters:
    """The search for one step's move. Larger counts give better moves, and take longer.

    Attributes:
        most_sets: Up to so many sets are all tried, on a small network.
        small_network: The components above which that number falls in proportion.
        fewest_sets: It never falls below this.
        trials_per_pair: The trials of annealing, for each pair of a free crew and a candidate.
        fewest_trials: The fewest trials of annealing.
        most_trials: The most trials of annealing.
        scans_per_trial: The scans of a node that the flows may make, on average, for a trial.
        temperature: The first temperature, as a share of a typical gain.
        final_share: The last temperature as a share of the first.
        drawn_swaps: The random swaps for each crew that stand in for a uniform draw among tied
            moves, where there are too many sets to try.
    """

    most_sets: int = 300_000
    small_network: int = 260
    fewest_sets: int = 2000
    trials_per_pair: int = 12
    fewest_trials: int = 30_000
    most_trials: int = 200_000
    scans_per_trial: int = 15
    temperature: float = 0.3
    final_share: float = 0.001
    drawn_swaps: int = 4


SEARCH = SearchParameters()
BUNDLES = BundleParameters()
GREEDY = GreedyParameters()
ANNEALING = AnnealingParameters()
RELAXATION_ANNEALING = RelaxationAnnealingParameters()
FLOW_ANNEALING = FlowAnnealingParameters()
DYNAMIC_PROGRAM = DynamicProgramParameters()
TREES = TreeParameters()
RUIN = RuinParameters()
CONTRACTION = ContractionParameters()
MOVES = MoveParameters()
