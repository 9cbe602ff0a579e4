"""Choose what to strengthen before an earthquake, and say who should pay.

usage: python -m pipeline.strengthen network=... upgrades=TABLE budget=SUM [rates=...] [output=DIR]

budget is one sum, a list such as [1e6,5e6], or one for each layer, as in {water:2e6,power:5e6}.
Without upgrades and budget, it ranks the components. The same command again resumes a run.
Here, scenarios=100 and network.value=auto are the defaults.
"""

from __future__ import annotations

from pipeline.cli.command import run_command


def main(arguments: list[str]) -> int:
    from pipeline.cli.strengthening import run_strengthen

    return run_strengthen(arguments)


if __name__ == "__main__":
    run_command(main, __doc__)
