"""Runs methods on one scenario."""

from __future__ import annotations

import threading
import time
from collections.abc import Collection, Sequence
from dataclasses import replace
from functools import cache, partial

from pipeline.core.deadline import Deadline
from pipeline.core.errors import InputError
from pipeline.core.messages import counted, log, warn
from pipeline.engines.base import Engine
from pipeline.engines.by_solver import MilpEngine
from pipeline.engines.milp.choice import solver_for
from pipeline.engines.milp.graph import suits_solvers
from pipeline.engines.milp.physical import obstacle
from pipeline.engines.options import Options
from pipeline.engines.refining import search_engine
from pipeline.engines.warm import compile_kernels
from pipeline.methods import select
from pipeline.methods.base import Context, Crews, Method, Outcome, shared_resources
from pipeline.methods.orderings import lead_chances
from pipeline.methods.workload import refuse_if_too_long
from pipeline.model.clock import MAX_HORIZON
from pipeline.model.network import Network
from pipeline.scenarios.scenario import Scenario
from pipeline.scheduling.assignment import with_usual_crews
from pipeline.scheduling.schedule import Schedule

MAX_DAMAGED = 5000
PLANNER_WEIGHT = 3  # shares of a time limit that planning adds to a method's one, as does a proof
WORTH_TELLING = 60.0  # seconds


def _engine(scenario: Scenario, options: Options, deadline: Deadline) -> Engine:
    solver = solver_for(options.solver)
    if options.engine == "milp" and suits_solvers(scenario):
        return MilpEngine(scenario, options, solver, deadline)
    if options.engine == "milp":
        warn(
            "The network's amounts or costs lie too far apart for a solver's tolerances, so "
            "engine=milp gives way to the compiled search."
        )
    return search_engine(scenario, options, solver, deadline)


def _as_shown(scenario: Scenario, schedule: Schedule, crews: Crews) -> Schedule:
    if crews is Crews.EXTRA:  # The scenario does not know the added crew.
        return schedule
    return with_usual_crews(scenario.constraints, schedule, pooled=crews is Crews.POOLED)


def to_repair(scenario: Scenario, options: Options) -> Scenario:
    """With all the damage that the methods are to consider."""
    return scenario.with_light_damage() if options.repair == "all" else scenario


def solve_scenario(
    scenario: Scenario,
    methods: Sequence[str],
    options: Options,
    *,
    certify: bool | Collection[str] = False,
    deadline: Deadline | None = None,
    known: Sequence[Outcome] = (),
) -> list[Outcome]:
    """Runs the methods in their running order, on one engine, and gives all their outcomes.

    Args:
        scenario: The damaged network.
        methods: Their names.
        options: The settings of the methods and the engine.
        certify: The planners to prove a bound for. True stands for td-INDP.
        deadline: Its time is shared out among the methods.
        known: Plans that planners may adopt or improve, as they may those of other methods.
    """
    deadline, solver = deadline or Deadline(), solver_for(options.solver)
    proven = (["td_indp"] if certify else []) if isinstance(certify, int) else certify
    new_engine = partial(_engine, options=options, deadline=deadline)
    engine, chosen = new_engine(scenario), select(methods)
    weights = [1 + PLANNER_WEIGHT * (m.plans_centrally + (m.name in proven)) for m in chosen]
    solver.take_used()
    outcomes: list[Outcome] = []
    with solver.session():
        for place, method in enumerate(chosen):
            started = time.perf_counter()
            deadline.begin(method.title, weights[place] / sum(weights[place:]))
            context = Context(
                engine, options, method.name in proven, [*known, *outcomes], new_engine
            )
            for outcome in method.run(context):
                named = replace(
                    outcome,
                    schedule=_as_shown(scenario, outcome.schedule, method.crews),
                    method=method.name + (f":{outcome.variant}" if outcome.variant else ""),
                    crews=method.crews,
                    seconds=time.perf_counter() - started,
                    solver=solver.take_used(),
                )
                # A planner has appraised its outcome already, in order to know its status.
                outcomes.append(named if named.appraisal else named.appraised(scenario))
                started = time.perf_counter()
    warn_if_unsolved(scenario, outcomes)
    return outcomes


def warn_if_unsolved(scenario: Scenario, outcomes: Sequence[Outcome]) -> None:
    if steps := sum(outcome.unsolved_steps for outcome in outcomes):
        warn(
            f"In scenario {scenario.name}, EPANET did not converge in {counted(steps, 'step')} of "
            "the plans, even when tried again. There, the layer counts as serving nothing."
        )


@cache
def warm_up(is_plain: bool = True, *, is_small: bool = False) -> None:
    """Compile or load the kernels, so that no method's time includes that."""
    text = "Preparing the search. After an installation, compiling it takes up to a minute."
    note = threading.Timer(5, log.info, [text])
    note.start()
    try:
        compile_kernels(is_plain, is_small=is_small)
    finally:
        note.cancel()


def possible_methods(network: Network, methods: Sequence[str]) -> list[str]:
    """Without InfoShare, if its players' plans could clash."""
    clashing = [name for name in methods if name.startswith("infoshare")]
    if not (clashing and (shared := ", ".join(shared_resources(network)))):
        return list(methods)
    why = f"its plans are made at once, and could clash over the shared {shared}"
    fix = "To include it, give each row of the table resources a layer."
    if len(clashing) == len(methods):
        raise InputError(f"InfoShare cannot run: {why}. {fix}")
    warn(f"InfoShare is left out: {why}. {fix}")
    return [name for name in methods if name not in clashing]


def _warn_of_infeasible_repairs(scenario: Scenario, methods: Sequence[Method]) -> None:
    """Tells of repairs that pooled crews, or else a player's own crews, could never make."""
    found: dict[int, str] = {}
    for pooled in sorted({method.crews is Crews.POOLED for method in methods}):
        who = "" if pooled or len(scenario.players) == 1 else " by its own utility"
        for item, reason in scenario.constraints.infeasible_repairs(pooled).items():
            part = scenario.network.components[scenario.damaged[item]]
            found[item] = f"{part.title} can never be repaired{who}: {reason}."
    if found:
        warn("\n  ".join(found.values()))


def check_scenario(scenario: Scenario, methods: Sequence[str], options: Options) -> None:
    """Refuse what could not finish, and tell of what will be slow or short-sighted."""
    if len(scenario.damaged) > MAX_DAMAGED:
        raise InputError(
            f"Scenario {scenario.name} has {len(scenario.damaged):,} damaged "
            f"components; the limit is {MAX_DAMAGED:,}. Merge components, or use fewer layers."
        )
    if scenario.horizon > MAX_HORIZON:
        raise InputError(
            f"Scenario {scenario.name} takes {scenario.horizon:,} steps to repair; the limit is "
            f"{MAX_HORIZON:,}. Use longer steps or more crews, or set horizon."
        )
    if options.engine == "milp" and (reason := obstacle(scenario)):
        raise InputError(f"engine=milp cannot be used: {reason}. Use engine=hybrid.")
    is_beyond = (options.td_indp.window or MAX_HORIZON) < scenario.durations.max(initial=1)
    if is_beyond and "td_indp" in methods and options.repair == "paying":
        warn("td_indp.window is shorter than some repairs take, so td-INDP never starts those.")
    lead_chances(scenario.network, options)
    if scenario.has_constraints:
        _warn_of_infeasible_repairs(scenario, select(methods))
    for method in select(methods):
        if method.obstacle and (reason := method.obstacle(scenario)):
            raise InputError(f"{method.name} cannot run: {reason}. Leave it out of methods.")
        if method.seconds:
            seconds = method.seconds(scenario, options)
            refuse_if_too_long(method.name, scenario, seconds)
            if seconds > WORTH_TELLING:
                warn(
                    f"{method.name} will take minutes a scenario. "
                    "It is quicker with fewer crews or orderings."
                )
