"""The strengthen command."""

from __future__ import annotations

import hashlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import asdict
from pathlib import Path
from typing import Any

from pipeline.cli.command import resumable, say
from pipeline.cli.progress import display
from pipeline.config.compose import read_settings
from pipeline.config.settings import Settings
from pipeline.core.errors import InputError
from pipeline.core.messages import counted, log, warn
from pipeline.report.publish import write_tables
from pipeline.report.strengthening.words import briefing
from pipeline.run.resume import default_folder, named_settings
from pipeline.run.study import Study
from pipeline.run.trials_on_ray import RaySolver
from pipeline.store.folder import Folder
from pipeline.store.identity import Identity
from pipeline.store.lock import exclusive
from pipeline.store.losses import LossStore, stored_record
from pipeline.strengthening.advice import advise
from pipeline.strengthening.problem import USUAL_SCENARIOS, Problem
from pipeline.strengthening.recovery import Recovery
from pipeline.strengthening.sources import GivenDamage, SampledDamage, Source
from pipeline.strengthening.tables import NAMES
from pipeline.strengthening.trials import Trials
from pipeline.strengthening.upgrades import read_upgrades

DEFAULTS = (
    "experiment_name=strengthen",
    "inrg.orderings=[random]",
    "network.value=auto",
    "repair=all",
    f"scenarios={USUAL_SCENARIOS}",
)
# The settings of other commands, each with what holds here instead.
NOT_USED = {
    "methods": "recovery names the method",
    "certify": "no recovery is proven",
    "uncertainty": "each repair takes its planned duration",
}
# These change the tables, but no stored loss, so a study may be run again with other values.
ASKED_ANEW = ("budget", "rates", "discount", "life", "magnitudes", "scenarios")


def read_study(arguments: Sequence[str]) -> Study:
    settings = read_settings([*DEFAULTS, *arguments])
    if settings.time_limit is not None or not settings.pooled or settings.only is not None:
        raise InputError(
            "time_limit, pooled and only are not for strengthen. Use effort, recovery=cooperative "
            "and scenarios instead."
        )
    if settings.repair != "all":
        raise InputError("A loss is that of a whole recovery. Leave out repair=paying.")
    for name in sorted(NOT_USED.keys() & named_settings(arguments)):
        warn(f"{name} is not used by strengthen: {NOT_USED[name]}.")
    settings.methods, settings.certify = [settings.recovery.partition(":")[0]], 0
    return Study(settings)


def problem_of(study: Study) -> Problem:
    settings, network, upgrades = study.settings, study.network, None
    source: Source
    if study.sampler is None:
        source = GivenDamage(network, list(study.given.values()), settings.seed)
    else:
        source = SampledDamage(study.sampler, list(study.numbers), settings.seed)
    if settings.upgrades:
        path = Path(settings.upgrades).expanduser()
        upgrades = read_upgrades(path, network, source, settings.files)
    recovery = Recovery(network, settings.recovery, study.options, settings.seed, settings.horizon)
    return Problem(recovery, source, upgrades, settings, settings.scenarios)


def _identity(study: Study, problem: Problem) -> Identity:
    """A sweep's identity, and what else a loss or a choice depends on."""
    network = study.network
    intensities = [event.intensities for event in study.given.values()]
    content = {
        "upgrades content": (problem.candidates.upgrades, intensities),
        "units content": (network.step, network.units, [node.critical for node in network.nodes]),
    }
    hashes = {
        key: hashlib.sha256(ascii(each).encode()).hexdigest() for key, each in content.items()
    }
    return study.identity() | hashes


def _tell_of_replacing(folder: Folder, record: dict[str, Any], settings: Settings) -> None:
    now = asdict(settings)
    before = {name: record["settings"].get(name) for name in ASKED_ANEW}
    if changed := [f"{name}={value}" for name, value in before.items() if value != now[name]]:
        log.warning(
            f"The tables in {folder} were for {', '.join(changed)}, and will be replaced. The "
            "earlier command makes them again, from the stored losses."
        )


@contextmanager
def open_study(
    study: Study, problem: Problem, on_lost: Callable[[str], None], listener: Callable[[str], None]
) -> Iterator[tuple[Folder, Trials]]:
    """Locks the study's folder. The trials are computed on Ray, and stored there."""
    settings, identity = study.settings, _identity(study, problem)
    folder = Folder.at(settings.output) if settings.output else default_folder(settings, identity)
    if record := stored_record(folder, identity):
        _tell_of_replacing(folder, record, settings)
    with exclusive(folder) as token, ExitStack() as session:
        store = LossStore(folder, token, identity)
        store.write_record(asdict(settings))
        stored = store.read()
        offered = counted(len(problem.candidates), "component" if problem.is_ranking else "upgrade")
        log.info(f"{study.network.name}: {offered}, {len(stored):,} recoveries already in {folder}")
        solver = RaySolver(problem.recovery, store, settings, session, on_lost, listener)
        try:
            yield folder, Trials(problem.recovery, solver, stored, listener)
        finally:
            store.flush()


def run_strengthen(arguments: list[str]) -> int:
    study = read_study(arguments)
    settings, problem = study.settings, problem_of(study)
    study.check_sizes()
    with (
        resumable("strengthen", arguments) as on_lost,
        display() as shown,
        open_study(study, problem, on_lost, shown.say) as (folder, trials),
    ):
        tables = advise(problem, trials)
        folder.delete("report.html")  # or one with other settings could pass for current
        write_tables(folder, tables, NAMES)
        if settings.report:
            from pipeline.report.strengthening.page import write_report

            shown.say("drawing the report")
            write_report(folder, problem, tables, study.hazard)
    say("\n".join(briefing(problem, tables)))
    say(f"\nSaved {'report.html and ' if settings.report else ''}tables/ in {folder}")
    return 0
