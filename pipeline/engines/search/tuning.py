"""Every constant that shapes the search. docs/architecture.md defines the terms."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class Tuning:
    """Work is counted in moves, events and trials, so that results do not depend on the machine.

    Temperatures and patience are in units of a typical repair's gain over its own duration.
    """

    # Multi-start annealing on the imbalance, for little damage with equal durations.
    large: int = 128  # items; with more, or unequal durations, the search starts by dispatch
    moves_per_pair: int = 50  # of items
    most_partners: int = 100  # the pairs that count, for each item
    starts: int = 12
    temperature: float = 0.7  # the first
    final_share: float = 0.04  # the last temperature, as a share of the first
    patience: float = 3.0  # how far behind a trial may fall before it is given up

    # Annealing on the imbalance, from a dispatched order.
    dispatched_moves_per_pair: int = 600  # of useful items
    most_dispatched_moves: int = 6_000_000
    few_events: int = 10  # with fewer before service is back, less work in proportion
    moves_per_cycle: int = 250  # for each pair; a cycle reheats the best order
    dispatched_temperature: float = 1.5
    dispatched_patience: float = 12.0
    exchanges: float = 0.35  # the share of moves that replace a repair by a partner
    order_reach: int = 128  # slots

    # Ruin and recreate, for the first repairs of a large plan where the imbalance is no guide.
    trunk: int = 14  # repairs
    trunk_rounds: int = 110
    ruin: float = 0.2  # the share of them that a round does without
    overshoot: float = 0.7  # the share that it adds beyond those, before it trims
    threshold: float = 0.06  # how much dearer a set may be, and still be accepted

    # Annealing over trees, where durations differ and one source can serve most.
    tree_moves: int = 10_000  # for each piece
    most_tree_work: int = 40_000_000  # moves times pieces
    tree_cycles: int = 8
    tree_temperature: float = 0.3  # of the tree's cost for each piece
    tree_final_share: float = 0.02

    # The imbalance guides the search if it misses no more than these shares of a plan's cost
    # above the undamaged network's, and of all its cost.
    miss_of_excess: float = 0.02
    miss_of_cost: float = 0.01

    # Annealing on exact costs.
    polish_events: int = 60  # for each item, at temperature 0
    flow_events: int = 120_000  # for each item, where the imbalance is no guide
    most_flow_events: int = 7_000_000
    brief_flow_events: int = 12_000  # in a window, or where it misses very little
    flow_temperatures: tuple[float, ...] = (1.0, 0.3, 2.0, 0.6, 1.0, 0.3, 0.1, 0.03)  # one a cycle
    blind: float = 0.25  # if the imbalance misses more of the cost, these hotter cycles follow:
    hot_flow_temperatures: tuple[float, ...] = (4.0, 4.0, 4.0, 4.0, 0.3)
    flow_final_share: float = 0.01
    large_flow_events: int = 20_000  # for each useful item
    most_large_flow_events: int = 1_500_000  # twice that where durations differ
    large_flow_temperature: float = 0.06
    flow_reach: int = 24  # slots, or three events' if that is more
    guessed: float = 0.9  # the share of moves screened by a guess, which is quick but may err
    scan_weight: float = 0.03  # events that a node scanned by a flow counts as
    flow_bytes: int = 40_000_000  # for the warm flows of a long plan's parts
    revision: float = 0.25  # of the work and temperature, when a player revises a large plan

    # A window gets this share of the work, for each share of the items that it can repair.
    window_work: float = 1.0

    # The dynamic program.
    exact_items: int = 16  # with no more, it is always tried
    exact_trials: int = 200_000
    stubborn_items: int = 20  # and up to here, where the imbalance is no guide
    stubborn_trials: int = 1_500_000

    # Proofs.
    proof_work: float = 2.0  # of a second search, as part of the gap may be the plan's
    proof_nodes: int = 80  # branch-and-bound nodes, for each step's bound
    large_proof_rounds: int = 4  # of search
    large_proof_nodes: int = 1
    proof_steps: int = 40  # the most steps that get a bound of their own
    little_damage: int = 30  # items; the dynamic program nearly always ends, so it gets more:
    long_proof_trials: int = 5_000_000
    short_proof_trials: int = 400_000

    # One step's move.
    most_sets: int = 300_000  # that are all tried, on a network of up to:
    sets_components: int = 260  # on a larger one, fewer in proportion, but at least:
    fewest_sets: int = 2000
    set_moves: int = 12  # of annealing, for each crew and candidate, but from and to:
    set_moves_range: tuple[int, int] = (30_000, 200_000)
    set_scans: int = 15  # that the flows may make, for each of those moves
    set_temperature: float = 0.3
    set_final_share: float = 0.001


TUNING = Tuning()
