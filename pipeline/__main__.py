"""Interdependent network recovery games.

usage: recovery-games COMMAND [name=value ...]      or: python -m pipeline COMMAND ...
"""

from __future__ import annotations

import sys
from importlib import import_module

from pipeline.cli.command import run_command, say
from pipeline.core.checks import one_of

COMMANDS = ("sweep", "plan", "strengthen", "export", "aggregate", "compare")
WITH_SETTINGS = ("sweep", "plan", "strengthen", "export")


def _usage() -> str:
    jobs = {name: import_module(f"pipeline.{name}").__doc__ or "" for name in COMMANDS}
    lines = [f"  {name:<10} {text.splitlines()[0]}" for name, text in jobs.items()]
    return "\n".join([__doc__, *lines, "\nCOMMAND --help says more."])


def _list(arguments: list[str]) -> int:
    for name in arguments[:1]:
        one_of("COMMAND", name, *COMMANDS)
    say(_usage())
    return 0


def main() -> None:
    if len(sys.argv) < 2 or sys.argv[1] not in COMMANDS:
        run_command(_list, _usage(), takes_settings=False)
    name = sys.argv.pop(1)
    command = import_module(f"pipeline.{name}")
    run_command(command.main, command.__doc__, takes_settings=name in WITH_SETTINGS)


if __name__ == "__main__":
    main()
