"""Say whether two runs agree. The exit status is 1 if they do not.

usage: python -m pipeline.compare A B [verdict=FILE.json]

Runs of the same settings must agree exactly; with another seed or size, within the intervals.
"""

from __future__ import annotations

import json
from dataclasses import asdict

from pipeline.cli.command import FAILED, run_command, say
from pipeline.core.errors import InputError

SHOWN = 20


def main(arguments: list[str]) -> int:
    from pipeline.analysis.agreement import Verdict, compare
    from pipeline.store.folder import Folder

    runs = [argument for argument in arguments if not argument.startswith("verdict=")]
    if len(runs) != 2:
        raise InputError("Give two runs: python -m pipeline.compare A B [verdict=FILE.json]")

    def save(verdict: Verdict) -> None:
        for argument in set(arguments) - set(runs):
            parent, slash, name = argument.removeprefix("verdict=").rpartition("/")
            content = json.dumps({"runs": runs, **asdict(verdict)}, indent=1) + "\n"
            Folder.at(parent + slash or ".").write(name, content.encode())

    try:
        verdict = compare(*map(Folder.at, runs))
    except InputError as error:  # a scheduler should find a verdict even then
        save(Verdict(False, "error", 0, [str(error)]))
        raise
    save(verdict)
    how = "exactly" if verdict.mode == "exact" else "within their intervals"
    say(f"The runs {'agree' if verdict.agree else 'do not agree'} {how}.")
    say(f"{verdict.rows_compared} rows compared, {len(verdict.differences)} differences")
    for difference in verdict.differences[:SHOWN]:
        say(f"  {difference}")
    return 0 if verdict.agree else FAILED


if __name__ == "__main__":
    run_command(main, __doc__, takes_settings=False)
