"""Make a run's tables and report again from its shards. The run need not be finished.

usage: python -m pipeline.aggregate output=DIR [methods=[a,b]] [report=false]
"""

from __future__ import annotations

from pipeline.cli.command import FAILED, run_command, say, tell
from pipeline.core.errors import InputError


def main(arguments: list[str]) -> int:
    from pipeline.cli.progress import display
    from pipeline.cli.tables import summary
    from pipeline.config.compose import read_settings
    from pipeline.core.checks import one_of
    from pipeline.report.publish import publish
    from pipeline.store.folder import Folder
    from pipeline.store.manifest import open_manifest
    from pipeline.store.shards import take_inventory

    given = {argument.partition("=")[0] for argument in arguments}
    settings = read_settings(arguments)
    if settings.output is None or given - {"output", "methods", "report"}:
        raise InputError("aggregate takes output=DIR, and optionally methods and report.")
    folder = Folder.at(settings.output)
    manifest = open_manifest(folder)
    methods = settings.methods if "methods" in given else None
    for method in methods or ():
        one_of("methods", method, *manifest.identity["methods"])
    inventory = take_inventory(folder)
    for name in inventory.damaged:
        tell(f"error: the batch {name} is damaged, and left out. The sweep's command redoes it.")
    if not inventory.batches:
        raise InputError(f"{folder} has no finished scenario yet. Run its sweep first.")
    with display() as shown:
        tables = publish(
            folder, manifest, inventory, report=settings.report, methods=methods, listener=shown.say
        )
    say("\n".join(summary(folder, manifest, tables, report=settings.report)))
    return FAILED if inventory.damaged else 0


if __name__ == "__main__":
    run_command(main, __doc__, takes_settings=False)
