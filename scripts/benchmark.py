"""Measure speed and quality. Both sides of a comparison solve the same scenarios in one run.

usage: python scripts/benchmark.py BENCHMARK [name=value ...]

With release=DIR, the checkout of an earlier release solves them too, where a line below says so.
Settings are those of pipeline.sweep, such as network=shelby scenarios=5 magnitudes=[7,8,9].
The solver is always HiGHS: Gurobi's test licence forbids publishing timings.
"""

from __future__ import annotations

import platform

import psutil
from benchmarks import (
    ablation,
    cluster,
    conventions,
    dates,
    durations,
    generated,
    limits,
    physics,
    quality,
    real_model,
    refusals,
    scale,
    simulation,
    sites,
    speed,
    strengthening,
    undamaged,
)

from pipeline.cli.command import run_command, say
from pipeline.core.checks import one_of
from pipeline.methods.solving import warm_up

BENCHMARKS = {
    function.__name__: function
    for function in (
        *(speed.baseline, speed.games, speed.against, speed.proof, speed.default),
        *(quality.infoshare, quality.effort, quality.moves, quality.bias, generated.hard),
        *(durations.construction, durations.durations, durations.stretch, durations.seeds),
        *(physics.physics, physics.damaged, physics.coupled, limits.limited, limits.city),
        *(scale.growth, scale.limits, scale.sampling, refusals.refusals, undamaged.undamaged),
        *(cluster.workers, cluster.memory, cluster.cores, conventions.conventions, sites.sites),
        *(dates.dates, real_model.connected, real_model.hydraulics, real_model.grids),
        *(real_model.first_flow, real_model.first_plan),
        *(simulation.simulation, ablation.ablation),
        *(strengthening.exact_choices, strengthening.budgets, strengthening.rankings),
    )
}
USAGE = "\n".join(
    [
        __doc__,
        *(f"  {name:<15}{(f.__doc__ or '').splitlines()[0]}" for name, f in BENCHMARKS.items()),
    ]
)


def main(arguments: list[str]) -> int:
    name = arguments.pop(0) if arguments and "=" not in arguments[0] else "baseline"
    one_of("BENCHMARK", name, *BENCHMARKS)
    warm_up()
    table = BENCHMARKS[name]([*arguments, "solver=highs"])
    say(f"{name} on {platform.platform()}, {psutil.cpu_count()} cores")
    say(table.to_string(float_format="%.5g"))
    return 0


if __name__ == "__main__":
    run_command(main, USAGE, takes_settings=False)
