"""Decides whether a command may go on with what a folder holds."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Mapping, Sequence
from dataclasses import asdict

import numpy as np

from pipeline.config.settings import Settings, flatten
from pipeline.core.errors import InputError
from pipeline.core.messages import log
from pipeline.methods.solving import solve_scenario
from pipeline.run.study import Study
from pipeline.store import manifest as manifests
from pipeline.store.folder import Folder
from pipeline.store.identity import AS_IN_FORMAT_1, Identity, differences
from pipeline.store.manifest import Manifest
from pipeline.store.records import to_tables
from pipeline.store.shards import Batch, read_table, take_inventory

ONCE_CERTIFIED = 3  # by experiment=quick, in the release of format 1
LATER_CONVENTIONS = {"infoshare.keep", "inrg.supplier_first"}  # of experiment=authors
RELEASE = "recovery-games"
RESOLVED = 3  # scenarios, to recognize shards of format 1 that have lost their manifest
SAME_COST = 0.01  # relative; the search may have become better since


def default_folder(settings: Settings, identity: Identity, salt: str = "") -> Folder:
    digest = hashlib.sha256(json.dumps([identity, salt], sort_keys=True).encode()).hexdigest()
    return Folder.at(f"outputs/{settings.network.name}-{settings.experiment_name}-{digest[:6]}")


def output_folder(study: Study, salt: str = "") -> Folder:
    """By default, commands that could not share a folder get different ones."""
    if study.settings.output:
        return Folder.at(study.settings.output)
    return default_folder(study.settings, study.identity(), salt)


def _stored_identity(folder: Folder, settings: Settings) -> Identity | None:
    if manifest := manifests.read_manifest(folder):
        return manifest.identity
    if not (batches := take_inventory(folder).batches):
        return None
    if batches[0].identity is None:
        return {"network.name": settings.network.name}
    return json.loads(batches[0].identity)


def follow_stored_run(settings: Settings, arguments: Sequence[str]) -> None:
    """Keep what a stored run was made with, where only a default has since changed."""
    folder = Folder.at(settings.output or "")
    if (stored := _stored_identity(folder, settings)) is None:
        return
    given, experiment = named_settings(arguments), settings.experiment_name
    on_gamma = stored["network.name"] == "shelby" and "network.dependencies" not in stored
    if on_gamma and settings.network.name == "shelby" and "network.dependencies" not in given:
        settings.network.dependencies = "gamma"
        log.warning(
            f"{folder} was made with network.dependencies=gamma, and goes on with that. The "
            "paper's own reading is now the default; for it, choose another output."
        )
    fewer = set(stored.get("methods", settings.methods)) < set(settings.methods)
    if experiment == "levers" and "methods" not in given and fewer:
        settings.methods = stored["methods"]
        log.warning(f"{folder} was made with fewer methods than levers has now, and keeps to them.")
    if experiment == "quick" and "certify" not in given and stored.get("certify") == ONCE_CERTIFIED:
        settings.certify = ONCE_CERTIFIED
    if experiment == "authors" and stored.get("inrg.ties") == "any":
        asked = dict(flatten(asdict(settings)))
        for key in sorted(LATER_CONVENTIONS & set(differences(stored, asked)) - given):
            group, name = key.split(".")
            setattr(getattr(settings, group), name, value := (AS_IN_FORMAT_1 | stored)[key])
            log.warning(f"{folder} was made with {key}={json.dumps(value)}, and goes on with that.")


def named_settings(arguments: Sequence[str]) -> set[str]:
    return {argument.lstrip("+").partition("=")[0] for argument in arguments}


def study_to_run(settings: Settings, arguments: Sequence[str]) -> Study:
    """As asked for, or as the same command began it under an earlier release's defaults."""
    if settings.output is None:
        study = Study(settings)
        earlier = default_folder(settings, study.identity() | {"certify": ONCE_CERTIFIED})
        by_default = settings.experiment_name == "quick" and "certify" not in named_settings(
            arguments
        )
        if not by_default or not earlier.read(manifests.FILE):
            return study
        settings.output = str(earlier)
    follow_stored_run(settings, arguments)
    return Study(settings)


def _fits(study: Study, folder: Folder, batch: Batch) -> bool:
    """Format 1 did not store its study with the shards, so one scenario is solved again."""
    key = (batch.magnitude, batch.scenarios[0])
    if batch.magnitude not in study.numbers or (study.given and key not in study.given):
        return False
    scenario = study.scenario(study.event(*key))
    fresh = to_tables([(scenario, solve_scenario(scenario, study.settings.methods, study.options))])
    for table, same in (
        ("damage", ["layer", "node", "link"]),
        ("outcomes", ["method", "ordering", "horizon"]),
    ):
        old = read_table(folder, batch, table).to_pandas()
        new = fresh[table].to_pandas()
        old = old[old.scenario == scenario.number].reset_index(drop=True)
        if not old[same].equals(new[same]):
            return False
    return bool(
        np.allclose(old.cost, new.cost, rtol=np.where(old.ordering.isna(), SAME_COST, 1e-9))
    )


def _changes_from_shards(study: Study, folder: Folder) -> list[str]:
    batches = take_inventory(folder).batches
    if not batches:
        raise InputError(
            f"output: {folder} holds results but no {manifests.FILE} and no whole batch, so it is "
            "not a run that can be resumed. Choose another output."
        )
    stored = {batch.identity for batch in batches if batch.identity}
    changes = [
        text for each in stored for text in differences(json.loads(each), study.identity()).values()
    ]
    old = [b for b in batches if b.identity is None and b.magnitude in study.numbers] or [
        b for b in batches if not stored
    ]
    if not all(_fits(study, folder, batch) for batch in old[:: -max(len(old) // RESOLVED, 1)]):
        changes.append("its shards hold other damage, methods or costs than this command gives")
    return changes


def _refuse_if_read_differently(
    folder: Folder, manifest: Manifest, changed: dict[str, str]
) -> None:
    """The same command and files, but another release."""
    then, now = (found.get(RELEASE) for found in (manifest.versions, manifests.versions()))
    if changed and then and then != now and all(key.endswith(" content") for key in changed):
        what = " and ".join(key.removesuffix(" content") for key in changed)
        raise InputError(
            f"{folder} was made by release {then}, and release {now} reads its {what} differently, "
            "unless the files have changed (see docs/upgrading.md). The run still opens "
            "and aggregates, but new scenarios would not match it. Choose another output."
        )


def _refuse_if_rules_differ(folder: Folder, changed: Mapping[str, str]) -> None:
    if "hydraulics rules" in changed and "network.physics" not in changed:
        raise InputError(
            f"{folder} was made under earlier rules of hydraulics, which gave wrong service where "
            "there are tanks, pumps or valves (see docs/upgrading.md). The run still opens "
            "and aggregates, but new scenarios would not match it. Choose another output."
        )


def stored_manifest(study: Study, folder: Folder) -> Manifest | None:
    """Refuses a folder that holds anything but this study. None if a manifest is to be made."""
    manifest, changes = manifests.read_manifest(folder), []
    if manifest is not None:
        changed = differences(manifest.identity, study.identity())
        _refuse_if_rules_differ(folder, changed)
        _refuse_if_read_differently(folder, manifest, changed)
        changes = list(changed.values())
    elif {"tables", "figures", "report.html"} & set(folder.names()) or folder.names(
        "shards/outcomes"
    ):
        changes = _changes_from_shards(study, folder)
    if changes:
        raise InputError(
            f"{folder} holds a run with other settings: {'; '.join(changes)}. "
            "Go back to those, or choose another output."
        )
    return manifest
