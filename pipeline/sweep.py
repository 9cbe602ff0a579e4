"""Sample damage, solve it on Ray, store the results, and report on them.

usage: python -m pipeline.sweep [name=value ...]
       python -m pipeline.sweep --multirun name=value,value ...     every combination

The same command again resumes a run.
"""

from __future__ import annotations

from pipeline.cli.command import MULTIRUN, run_command


def main(arguments: list[str]) -> int:
    # Imported here, so that Ctrl-C is already handled while it loads.
    from pipeline.cli.sweeping import run_grid, run_one

    settings = [argument for argument in arguments if argument not in MULTIRUN]
    return run_one(arguments) if settings == arguments else run_grid(settings)


if __name__ == "__main__":
    run_command(main, __doc__)
