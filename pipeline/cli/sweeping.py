"""The sweep command: one run, or a grid of them on one Ray."""

from __future__ import annotations

import hashlib
from collections.abc import Sequence
from contextlib import ExitStack

from pipeline.analysis.grid import column_for
from pipeline.cli.command import FAILED, resumable, say, tell
from pipeline.cli.progress import display
from pipeline.cli.tables import grid_summary, summary
from pipeline.config.compose import read_settings
from pipeline.config.grid import Combination, expand
from pipeline.config.settings import MAX_SCENARIOS, Settings
from pipeline.core.errors import InputError, PipelineError
from pipeline.core.messages import counted
from pipeline.engines.milp.gurobi import Gurobi
from pipeline.report.publish import publish
from pipeline.run.resume import output_folder, stored_manifest, study_to_run
from pipeline.run.sweeper import Sweeper, sweep
from pipeline.store.folder import Folder
from pipeline.store.lock import exclusive

FAILURES_SHOWN = 5


def _open(settings: Settings, arguments: Sequence[str], locks: ExitStack) -> Sweeper:
    """Check all that can be checked, and only then touch the folder."""
    if settings.time_limit is not None or not settings.pooled:
        raise InputError(
            "time_limit and pooled are for pipeline.plan. In a sweep, use effort, "
            "and the method cooperative."
        )
    settings.refuse_strengthening()
    study = study_to_run(settings, arguments)
    study.check_sizes()
    folder = output_folder(study)
    stored_manifest(study, folder)
    if settings.solver == "gurobi" and not settings.ray.cluster:
        probe = Gurobi()
        probe.has_full_licence()  # raises if there is none at all
        probe.release()
    return Sweeper(study, folder, locks.enter_context(exclusive(folder)), arguments)


def _trouble(sweeper: Sweeper) -> str:
    for failure in sweeper.failures[:FAILURES_SHOWN]:
        tell(f"error: {failure['cause']}\n  Repeat it alone: {failure['command']}")
    failed = f"{counted(len(sweeper.failures), 'scenario')} failed; manifest.json lists the causes."
    return str(sweeper.error or failed * bool(sweeper.failures))


def run_one(arguments: list[str]) -> int:
    settings, tables = read_settings(arguments), None
    with resumable("sweep", arguments) as on_lost, ExitStack() as locks, display() as shown:
        run = _open(settings, arguments, locks)
        sweep([run], shown.sweeping, on_lost)
        if run.inventory.batches:
            tables = publish(
                run.folder, run.manifest, run.inventory, report=settings.report, listener=shown.say
            )
    if tables:
        say("\n".join(summary(run.folder, run.manifest, tables, report=settings.report)))
    if trouble := _trouble(run):
        tell(f"error: {trouble}")
    return FAILED if trouble else 0


def _grid_settings(
    arguments: list[str], grid: list[Combination]
) -> tuple[Folder, dict[str, Settings | str]]:
    """The grid's folder; and by name, each run's settings or what is wrong with them."""
    output = [argument for argument in arguments if argument.lstrip("+").startswith("output=")]
    found: dict[str, Settings | str] = {}
    for run in grid:
        try:
            found[run.name] = read_settings([*run.arguments, *output])
        except InputError as error:
            found[run.name] = str(error)
    good = [settings for settings in found.values() if isinstance(settings, Settings)]
    if not good:
        raise InputError(found[grid[0].name])
    if (count := sum(s.scenarios * len(s.magnitudes) for s in good)) > MAX_SCENARIOS:
        raise InputError(
            f"The grid has {count:,} scenarios; the limit is {MAX_SCENARIOS:,}. Vary less."
        )
    # So that more values, or more scenarios, extend the same folder.
    shared = {
        a.partition("=")[0] if a.partition("=")[0] in grid[0].varied else a
        for a in grid[0].arguments
    }
    deciding = sorted(
        a for a in shared if not a.startswith(("scenarios", "magnitudes", "ray.", "report"))
    )
    digest = hashlib.sha256(ascii(deciding).encode()).hexdigest()[:6]
    name = f"{good[0].network.name}-{good[0].experiment_name}-grid-{digest}"
    folder = Folder.at(good[0].output or f"outputs/{name}")
    if "manifest.json" in folder.names():
        raise InputError(f"output: {folder} holds a single run. Choose another for the grid.")
    for name, settings in found.items():
        if isinstance(settings, Settings):
            settings.output = str(folder.inside(name))
    return folder, found


def run_grid(arguments: list[str]) -> int:
    from pipeline.report.grid_page import Cell, publish_grid

    grid = expand(arguments)
    (folder, asked), runs, cells = _grid_settings(arguments, grid), {}, []
    with (
        resumable("sweep", ["--multirun", *arguments]) as on_lost,
        ExitStack() as locks,
        display() as shown,
    ):
        for each in grid:
            try:
                if isinstance(settings := asked[each.name], Settings):
                    runs[each.name] = _open(
                        settings, [*each.arguments, f"output={settings.output}"], locks
                    )
            except PipelineError as error:
                asked[each.name] = str(error)
            if each.name not in runs:
                tell(f"error: {each.name}: {asked[each.name]}")
        if not runs:
            raise InputError("No combination can run. Mend the mistakes above.")
        sweep(list(runs.values()), shown.sweeping, on_lost)
        for place, each in enumerate(grid):
            shown.say(f"making the tables, {place / len(grid):.0%}")
            if (run := runs.get(each.name)) is None:
                cells.append(Cell(each.name, each.varied, None, {}, str(asked[each.name])))
                continue
            whole = run.inventory.batches and not run.error
            tables = publish(run.folder, run.manifest, run.inventory, report=False) if whole else {}
            cells.append(Cell(each.name, each.varied, run.manifest, tables, _trouble(run)))
        report = next(iter(runs.values())).study.settings.report
        tables = (
            publish_grid(folder, cells, report=report) if any(cell.tables for cell in cells) else {}
        )
    if tables:
        say(
            "\n".join(
                grid_summary(folder, tables, list(map(column_for, grid[0].varied)), report=report)
            )
        )
    for cell in (failed := [cell for cell in cells if cell.trouble]):
        tell(f"error: {cell.name} is missing or incomplete. {cell.trouble}")
    return FAILED if failed else 0
