"""The plan command."""

from __future__ import annotations

import signal
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

from pipeline.cli.command import INTERRUPTED, say, tell
from pipeline.cli.progress import display
from pipeline.config.compose import read_settings
from pipeline.config.settings import Settings
from pipeline.core.deadline import Deadline
from pipeline.core.errors import InputError
from pipeline.core.messages import warn
from pipeline.engines.milp.choice import solver_for
from pipeline.engines.search.parameters import DYNAMIC_PROGRAM
from pipeline.evaluation.estimates import spreads_of
from pipeline.methods.solving import check_scenario, solve_scenario, warm_up
from pipeline.networks.notes import layer_lines
from pipeline.report.plan.briefing import briefing
from pipeline.report.plan.files import save_orders, save_views
from pipeline.report.plan.outlook import outlook_of
from pipeline.report.plan.plans import Plans, orders_of
from pipeline.run.replanning import circumstances, inputs_are_unchanged, with_earlier_horizon
from pipeline.run.rescheduling import AFRESH, OutcomeRescheduler
from pipeline.run.resume import output_folder
from pipeline.run.study import Study
from pipeline.scenarios.event import Event
from pipeline.scenarios.scenario import Scenario

DEFAULTS = (
    "inrg.orderings=[random]",
    "methods=[td_indp,infoshare,inrg_br]",
    "experiment_name=plan",
    "repair=all",
    "network.physics=auto",
    "network.value=auto",
)
SHARE_FOR_DATES = 0.2
STOPS = (signal.SIGINT, signal.SIGTERM)


def _the_event(study: Study) -> Event:
    keys = [(m, number) for m, numbers in study.numbers.items() for number in numbers[:4]]
    if len(keys) > 1 and not study.given:
        sample = "0" if keys[0][0] is None else f"{keys[0][0]:g}:0"
        raise InputError(
            f"plan needs damage.path, a list of what is damaged; or only={sample}, a sample."
        )
    event = study.event(*keys[0])
    if len(keys) > 1:
        example = event.label if event.magnitude is None else f"{event.magnitude:g}:{event.number}"
        raise InputError(
            f"{study.settings.damage.path} holds {len(study.given)} scenarios. "
            f"Pick one, as in only={example}, or run them all with pipeline.sweep."
        )
    return event


@contextmanager
def _stopping_gently(deadline: Deadline) -> Iterator[None]:
    """The first Ctrl-C ends the search, and the second the command."""

    def stop(*_: object) -> None:
        if deadline.stopped:
            raise KeyboardInterrupt
        deadline.stopped = True

    before = [signal.signal(each, stop) for each in STOPS]
    try:
        yield
    finally:
        for each, handler in zip(STOPS, before, strict=True):
            signal.signal(each, handler)


def _solve(study: Study, scenario: Scenario, event: Event, deadline: Deadline) -> Plans:
    settings = study.settings
    planners = ["td_indp", "cooperative"][: len(scenario.players)]
    chosen, *other = planners if settings.pooled else planners[::-1]
    if settings.pooled and scenario.constraints.keeps_crews_home and not scenario.network.resources:
        planners, other = [chosen], []  # the two would be the same
    methods, certify = [*settings.methods, *planners], [chosen] if settings.certify != 0 else []
    repair_all, orders = settings.repair == "all", orders_of(scenario, event.entries)
    rescheduler = OutcomeRescheduler(
        scenario, orders, pooled=chosen == "td_indp", repair_all=repair_all
    )
    kept = rescheduler.as_ordered()
    outcomes = solve_scenario(
        scenario, methods, study.options, certify=certify, deadline=deadline, known=kept
    )
    for note in solver_for(settings.solver).notes:
        warn(note)
    central = {outcome.method: outcome for outcome in outcomes if outcome.method in planners}
    alone = [outcome for outcome in outcomes if outcome.method not in planners]
    second = [central[name] for name in other]
    at_home = second if chosen == "td_indp" else []
    settled, others = (
        rescheduler.least_disturbing(central[chosen], at_home, deadline),
        [*kept, *second, *alone],
    )
    standing = rescheduler.on_time(settled) if orders else None
    if standing and inputs_are_unchanged(scenario, event, settings):
        is_cheaper = rescheduler.is_cheaper(settled, standing)
        afresh = [replace(settled, method=AFRESH)] if is_cheaper else []
        settled, others = standing, [*afresh, *second, *alone]
    issued_under = circumstances(scenario.network, settings, len(scenario.all_damage))
    return Plans(
        scenario, settled, others, event.entries, deadline.caveat, repair_all, issued_under
    )


def _seconds_for_dates(scenario: Scenario, settings: Settings) -> float:
    """The part of a time limit that the search leaves to the simulation and the draws."""
    simulates = settings.simulate and scenario.network.physics and scenario.network.pipework
    is_needed = simulates or spreads_of(scenario, settings.uncertainty)
    return SHARE_FOR_DATES * (settings.time_limit or 0) if is_needed else 0.0


def run_plan(arguments: list[str]) -> int:
    settings = read_settings([*DEFAULTS, *arguments])
    if "td_indp" not in settings.methods:
        raise InputError("methods must include td_indp, whose plan this command prints.")
    settings.refuse_strengthening()
    study = Study(settings)
    if study.network.start and not study.network.step:
        raise InputError("start needs the length of a step, for dates. Add 'step=1 day'.")
    say("\n".join(layer_lines(study.network)) + "\n")
    event = _the_event(study)
    scenario = with_earlier_horizon(study.scenario(event), event)
    check_scenario(scenario, settings.methods, study.options)
    folder = output_folder(study, (settings.only or "") + ("" if settings.pooled else "own crews"))
    is_small = len(scenario.damaged) <= DYNAMIC_PROGRAM.very_few_items
    warm_up(scenario.is_plain, is_small=is_small and settings.time_limit is None)
    for_dates = _seconds_for_dates(scenario, settings)
    with display() as shown:
        deadline = Deadline(settings.time_limit and settings.time_limit - for_dates, shown.say)
        with _stopping_gently(deadline):
            plans = _solve(study, scenario, event, deadline)
    with _stopping_gently(deadline):
        try:
            saved = save_orders(folder, plans)
        finally:  # a plan that cannot be saved is still shown
            deadline.prolong(for_dates)
            outlook = outlook_of(
                plans.chosen, settings.uncertainty, deadline, simulates=settings.simulate
            )
            say("\n".join(briefing(plans, outlook)))
            for caveat in plans.caveats:
                warn(caveat)
        *names, last = saved + save_views(folder, plans, outlook, study.hazard)
    say(f"\nSaved {', '.join(names)} and {last} in {folder}")
    if deadline.stopped:
        tell("Stopped. The best plan so far is saved.")
    return INTERRUPTED if deadline.stopped else 0
