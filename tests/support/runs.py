"""A run's folder made without Ray, for tests of what reads one."""

from dataclasses import asdict

from pipeline.config.compose import read_settings
from pipeline.methods.solving import solve_scenario
from pipeline.report.publish import publish
from pipeline.run.study import Study
from pipeline.store import manifest as manifests
from pipeline.store.folder import Folder
from pipeline.store.identity import to_json
from pipeline.store.records import to_tables
from pipeline.store.shards import encode_batch, take_inventory, write_batch


def make_run(output, *arguments):
    settings = read_settings(["solver=highs", "report=false", "certify=1", *arguments])
    study, folder = Study(settings), Folder.at(str(output))
    for magnitude, numbers in study.numbers.items():
        solved = []
        for number in numbers:
            scenario = study.scenario(study.event(magnitude, number))
            certify = study.certifies(magnitude, number)
            solved.append(
                (scenario, solve_scenario(scenario, settings.methods, settings, certify=certify))
            )
        size = settings.batch_size or len(solved)
        for first in range(0, len(solved), size):
            tables = to_tables(solved[first : first + size])
            write_batch(folder, encode_batch(tables, to_json(study.identity())))
    manifest = manifests.Manifest(
        settings=asdict(settings),
        identity=study.identity(),
        network=manifests.summarize(study.network, study.hazard),
    )
    inventory = take_inventory(folder)
    manifest.request(study.numbers)
    manifest.record(inventory)
    manifest.save(folder)
    manifests.save_outline(folder, study.network)
    publish(folder, manifest, inventory, report=settings.report)
    return output
