"""Sample damage, solve it on Ray, store the results, and report on them.

usage: python -m pipeline.sweep [name=value ...]

The same command again resumes a run.
"""

from __future__ import annotations

from pipeline.cli.command import FAILED, run_command, tell

FAILURES_SHOWN = 5


def main(arguments: list[str]) -> int:
    # Imported here, so that Ctrl-C is already handled while they load.
    from pipeline.config.compose import read_settings
    from pipeline.engines.milp.gurobi import Gurobi
    from pipeline.report.publish import publish
    from pipeline.run.study import Study
    from pipeline.run.sweeper import Sweeper, output_folder, stored_manifest, sweep_command
    from pipeline.store.lock import exclusive

    settings = read_settings(arguments)
    study = Study(settings)
    study.check_sizes()
    folder = output_folder(study)
    stored_manifest(study, folder)
    if settings.solver == "gurobi" and not settings.ray.cluster:
        probe = Gurobi()
        probe.has_full_licence()  # raises if there is none at all
        probe.release()
    try:
        with exclusive(folder) as token:
            sweeper = Sweeper(study, folder, token, arguments)
            inventory = sweeper.run()
            for failure in sweeper.failures[:FAILURES_SHOWN]:
                tell(f"error: {failure['cause']}\n  Repeat it alone: {failure['command']}")
            if inventory.batches:
                publish(folder, sweeper.manifest, inventory, report=settings.report)
    except KeyboardInterrupt:
        raise KeyboardInterrupt(
            f"Finished batches are kept. To resume, run: {sweep_command(arguments)}"
        ) from None
    if sweeper.failures:
        tell(f"error: {len(sweeper.failures)} scenarios failed; manifest.json lists the causes.")
    return FAILED if sweeper.failures else 0


if __name__ == "__main__":
    run_command(main, __doc__)
