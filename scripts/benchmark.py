"""Measure speed and quality. Both sides of a comparison solve the same scenarios in one run.

usage: python scripts/benchmark.py [BENCHMARK] [name=value ...]

  baseline   td-INDP and its proof, against a rolling MILP of window 3 (the default)
  proof      the proven gap and its time
  games      INRG-BR and INRG-BI, against engine=milp
  infoshare  InfoShare's plans, against the solver's optimal responses
  effort     cost and time as `effort` varies
  bias       PoA and non-convergence, at effort 1 and 10
  growth     time on generated networks up to ten times the size, and where capacities bind
  workers    two workers against one
  memory     peak memory at 4,000 and 40,000 scenarios

Settings are those of pipeline.sweep, such as network=shelby scenarios=5 magnitudes=[7,8,9].
The solver is always HiGHS: Gurobi's test licence forbids publishing timings.
"""

from __future__ import annotations

import platform

import psutil
from benchmarks import quality, scale, speed

from pipeline.cli.command import run_command, say
from pipeline.core.checks import one_of
from pipeline.methods.solving import warm_up

BENCHMARKS = {
    function.__name__: function
    for function in (
        *(speed.baseline, speed.games, quality.proof, quality.infoshare, quality.effort),
        *(quality.bias, scale.growth, scale.workers, scale.memory),
    )
}


def main(arguments: list[str]) -> int:
    name = arguments.pop(0) if arguments and "=" not in arguments[0] else "baseline"
    one_of("BENCHMARK", name, *BENCHMARKS)
    warm_up()
    table = BENCHMARKS[name]([*arguments, "solver=highs"])
    say(f"{name} on {platform.platform()}, {psutil.cpu_count()} cores")
    say(table.to_string(float_format="%.4g"))
    return 0


if __name__ == "__main__":
    run_command(main, __doc__, takes_settings=False)
