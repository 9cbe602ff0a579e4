"""Brings a run's folder up to what a study asks for."""

from __future__ import annotations

import hashlib
import json
import shlex
import time
from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

from pipeline.cli.progress import progress
from pipeline.core.errors import InputError, StorageError
from pipeline.core.messages import log
from pipeline.methods.solving import warm_up
from pipeline.run.batching import Work, missing_work
from pipeline.run.cluster import ray_session
from pipeline.run.dispatch import dispatch
from pipeline.run.study import Study, spellings
from pipeline.run.task import Job, Receipt
from pipeline.store import manifest as manifests
from pipeline.store.folder import Folder
from pipeline.store.lock import is_writer
from pipeline.store.manifest import Manifest
from pipeline.store.shards import Inventory, Magnitude, take_inventory, tidy, write_batch

SAVE_EVERY = 5.0  # seconds; the shards, not the manifest, say what is done


def output_folder(study: Study, salt: str = "") -> Folder:
    """By default, commands that could not share a folder get different ones."""
    settings = study.settings
    digest = hashlib.sha256(
        json.dumps([study.identity(), salt], sort_keys=True).encode()
    ).hexdigest()
    name = f"{settings.network.name}-{settings.experiment_name}-{digest[:6]}"
    return Folder.at(settings.output or f"outputs/{name}")


def stored_manifest(study: Study, folder: Folder) -> Manifest | None:
    """Refuses a folder that holds anything but this study."""
    manifest = manifests.read_manifest(folder)
    if manifest is None:
        if taken := {"shards", "tables", "figures", "report.html"} & set(folder.names()):
            raise InputError(
                f"output: {folder} holds {min(taken)} but no {manifests.FILE}, so it is not a run "
                "that can be resumed. Choose another output."
            )
    elif changes := manifests.differences(manifest.identity, study.identity()):
        raise InputError(
            f"{folder} holds a run with other settings: {'; '.join(changes.values())}. "
            "Go back to those, or choose another output."
        )
    return manifest


class Sweeper:
    """Use it while holding the folder's lock."""

    def __init__(self, study: Study, folder: Folder, token: str, arguments: Sequence[str]) -> None:
        self.study, self.folder, self.token, self.arguments = study, folder, token, arguments
        self.manifest = stored_manifest(study, folder) or Manifest(
            identity=study.identity(),
            network_hash=study.network.digest,
            network=manifests.summarize(study.network),
        )
        self.manifest.settings, self.manifest.versions = (
            asdict(study.settings),
            manifests.versions(),
        )
        self.manifest.request(study.numbers)
        self.failures: list[dict[str, Any]] = []
        self._told: set[str] = set()

    def run(self) -> Inventory:
        study, folder, settings = self.study, self.folder, self.study.settings
        self.manifest.save(folder)
        manifests.save_outline(folder, study.network)
        inventory = self._settle(None)
        work = missing_work(study, inventory)
        stored, count = sum(map(len, inventory.done.values())), sum(len(w.numbers) for w in work)
        log.info(f"{study.network.name}: {count} scenarios to run, {stored} already in {folder}")
        if not work:
            return inventory
        warm_up()  # once here, or every worker would compile at the same time
        shared = (study.network, settings.methods, study.options, settings.seed, settings.horizon)
        job = Job(*shared, folder, self.token)
        try:
            with ray_session(settings.ray.cluster, settings.ray.num_cpus):
                # A second pass is needed only if repeated batches overlapped in part.
                for _ in range(3):
                    self._compute(job, work, inventory)
                    inventory = self._settle(inventory)
                    if self.failures or not (work := missing_work(study, inventory)):
                        return inventory
        except KeyboardInterrupt:
            self._save(inventory)
            raise
        raise StorageError(f"Shards keep vanishing from {folder}. Check what else writes to it.")

    def _settle(self, known: Inventory | None) -> Inventory:
        inventory = take_inventory(self.folder, known)
        self._save(inventory)
        for name in inventory.damaged:
            log.warning(f"the batch {name} is damaged or incomplete, and is dropped to be redone.")
        tidy(self.folder, inventory)
        return inventory

    def _save(self, inventory: Inventory) -> None:
        if not is_writer(self.folder, self.token):
            raise StorageError(f"Another run has taken over {self.folder}, so this one stops.")
        self.manifest.record(inventory)
        self.manifest.save(self.folder)

    def _compute(self, job: Job, work: list[Work], inventory: Inventory) -> None:
        saved = time.monotonic()
        with progress(work) as advance:
            for batch, receipt in dispatch(self.study, job, work):
                write_batch(self.folder, receipt.unwritten)
                inventory.done[batch.magnitude].update(receipt.solved)
                news = self._take_note(batch.magnitude, receipt)
                if news or time.monotonic() - saved > SAVE_EVERY:
                    self._save(inventory)
                    saved = time.monotonic()
                advance(batch)

    def _take_note(self, magnitude: Magnitude, receipt: Receipt) -> bool:
        """Whether the manifest learnt something that the shards do not hold."""
        manifest, before = self.manifest, (self.manifest.solvers, self.manifest.notes)
        manifest.solvers = sorted({*manifest.solvers, *receipt.solvers})
        manifest.notes = list(dict.fromkeys([*manifest.notes, *receipt.notes]))
        for note in receipt.notes:
            if note not in self._told:
                self._told.add(note)
                log.warning(f"{note}")
        for number, cause in receipt.failed.items():
            key = {"magnitude": magnitude, "scenario": number}
            alone = [a for a in self.arguments if not a.startswith("only=")]
            alone.append(f"only={spellings(magnitude)[0]}:{number}")
            failure = key | {"cause": cause, "command": sweep_command(alone)}
            manifest.failed = [f for f in manifest.failed if not key.items() <= f.items()]
            manifest.failed.append(failure)
            self.failures.append(failure)
        return bool(receipt.failed) or before != (manifest.solvers, manifest.notes)


def sweep_command(arguments: Sequence[str]) -> str:
    return shlex.join(["python", "-m", "pipeline.sweep", *arguments])
