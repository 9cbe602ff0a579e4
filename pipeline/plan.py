"""Plan the repairs after one real event, without Ray.

usage: python -m pipeline.plan network=files network.path=NETWORK damage.path=DAMAGE [output=DIR]

If the damage holds several scenarios, pick one with only=NAME.
"""

from __future__ import annotations

from pipeline.cli.command import run_command, say, tell
from pipeline.core.errors import InputError

METHODS = ("td_indp", "infoshare", "inrg_br")


def main(arguments: list[str]) -> int:
    from pipeline.config.compose import read_settings
    from pipeline.engines.milp.choice import solver_for
    from pipeline.methods.solving import check_scenario, solve_scenario, warm_up
    from pipeline.report.briefing import briefing, save_schedule
    from pipeline.run.study import Study
    from pipeline.run.sweeper import output_folder

    defaults = ["inrg.orderings=[random]", f"methods=[{','.join(METHODS)}]", "experiment_name=plan"]
    settings = read_settings([*defaults, *arguments])
    if "td_indp" not in settings.methods:
        raise InputError("methods must include td_indp, whose plan this command prints.")
    study = Study(settings)
    keys = [(m, number) for m, numbers in study.numbers.items() for number in numbers[:4]]
    if len(keys) > 1 and not study.given:
        raise InputError(
            "plan needs damage.path, a list of what is damaged; or only=7:0, a sample."
        )
    if len(keys) > 1:
        event = study.event(*keys[0])
        example = event.label if event.magnitude is None else f"{event.magnitude:g}:{event.number}"
        raise InputError(
            f"{settings.damage.path} holds {len(study.given)} scenarios. "
            f"Pick one, as in only={example}, or run them all with pipeline.sweep."
        )
    scenario = study.scenario(study.event(*keys[0]))
    check_scenario(scenario, settings.methods, study.options)
    warm_up()
    outcomes = solve_scenario(
        scenario, settings.methods, study.options, certify=settings.certify != 0
    )
    for note in solver_for(settings.solver).notes:
        tell(f"note: {note}")
    for line in briefing(scenario, outcomes):
        say(line)
    folder = output_folder(study, settings.only or "")
    say(f"\nSaved {save_schedule(folder, scenario, outcomes[-1])} in {folder}")
    return 0


if __name__ == "__main__":
    run_command(main, __doc__)
