"""Runs methods on one scenario."""

from __future__ import annotations

import threading
import time
from collections.abc import Sequence
from dataclasses import replace
from functools import cache

from pipeline.core.errors import InputError
from pipeline.core.messages import log
from pipeline.engines.by_solver import MilpEngine
from pipeline.engines.hybrid import HybridEngine
from pipeline.engines.milp.choice import solver_for
from pipeline.engines.options import Options
from pipeline.methods import select
from pipeline.methods.base import Context, Outcome
from pipeline.model.scenario import Scenario
from pipeline.networks.example import example_network

MAX_DAMAGED = 5000


def solve_scenario(
    scenario: Scenario, methods: Sequence[str], options: Options, *, certify: bool = False
) -> list[Outcome]:
    solver = solver_for(options.solver)
    solver.take_used()
    engine = (MilpEngine if options.engine == "milp" else HybridEngine)(scenario, options, solver)
    outcomes: list[Outcome] = []
    for method in select(methods):
        started = time.perf_counter()
        for outcome in method.run(Context(engine, options, certify, outcomes.copy())):
            named = replace(
                outcome,
                method=method.name + (f":{outcome.variant}" if outcome.variant else ""),
                crews=method.crews,
                seconds=time.perf_counter() - started,
                solver=solver.take_used(),
            )
            outcomes.append(named)
            started = time.perf_counter()
    return outcomes


@cache
def warm_up() -> None:
    """Compile or load every kernel, so that no method's time includes that."""
    note = threading.Timer(
        5, log.info, ["Compiling, once for this installation. It takes under a minute."]
    )
    note.start()
    try:
        solve_scenario(Scenario(example_network(), (0, 1, 5, 7)), ["td_indp"], Options())
    finally:
        note.cancel()


def check_scenario(scenario: Scenario, methods: Sequence[str], options: Options) -> None:
    """Refuse what a method could not finish."""
    if len(scenario.damaged) > MAX_DAMAGED:
        raise InputError(
            f"Scenario {scenario.label or scenario.number} has {len(scenario.damaged):,} damaged "
            f"components; the limit is {MAX_DAMAGED:,}. Merge components, or use fewer layers."
        )
    for method in select(methods):
        if method.check:
            method.check(scenario, options)
