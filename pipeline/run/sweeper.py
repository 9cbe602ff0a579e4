"""Brings the folders of one or more runs up to what their studies ask for."""

from __future__ import annotations

import json
import time
from collections.abc import Callable, Sequence
from dataclasses import asdict
from typing import Any

from pipeline.core.errors import PipelineError, SolverError, StorageError
from pipeline.core.messages import command_line, counted, log, warn
from pipeline.methods.solving import warm_up
from pipeline.run.batching import Backlog, Queue, Work, missing_work
from pipeline.run.cluster import ray_session
from pipeline.run.dispatch import dispatch, remote
from pipeline.run.forecast import Listener
from pipeline.run.resume import stored_manifest
from pipeline.run.study import Study, spellings
from pipeline.run.task import Job, Receipt, run_batch
from pipeline.store import manifest as manifests
from pipeline.store.fingerprints import network_digest
from pipeline.store.folder import Folder
from pipeline.store.identity import to_json
from pipeline.store.lock import is_writer
from pipeline.store.manifest import Manifest
from pipeline.store.schemas import FORMAT_VERSION
from pipeline.store.shards import Inventory, Magnitude, migrate, take_inventory, tidy, write_batch

SAVE_EVERY = 5.0  # seconds; the shards, not the manifest, say what is done
PASSES = 3  # a second is needed only if repeated batches overlapped in part


class Sweeper:
    """Keeps one run's folder. Use it while holding the folder's lock."""

    def __init__(self, study: Study, folder: Folder, token: str, arguments: Sequence[str]) -> None:
        self.study, self.folder, self.token, self.arguments = study, folder, token, arguments
        self.failures: list[dict[str, Any]] = []
        self.error: PipelineError | None = None  # what stopped this run, but no other
        self._saved, stored = time.monotonic(), stored_manifest(study, folder)
        self.inventory = take_inventory(folder)
        self.manifest = manifest = stored or Manifest(
            identity=study.identity(), network_hash=network_digest(study.network)
        )
        if stored is None and self.inventory.batches:
            log.warning(f"{folder} had lost its manifest, which is rebuilt from the shards.")
        manifest.network = manifests.summarize(study.network, study.hazard)
        manifest.settings = asdict(study.settings)
        manifest.versions = manifests.versions()
        manifest.certified |= {json.dumps(m): last for m, last in study.last_certified.items()}
        manifest.request(study.numbers)
        manifest.request({m: numbers for m, numbers in self.inventory.done.items() if numbers})
        self.settle(self.inventory)
        manifests.save_outline(folder, study.network)

    def missing(self, run: int) -> list[Queue]:
        return [] if self.failures or self.error else missing_work(self.study, self.inventory, run)

    def job(self) -> Job:
        settings = self.study.settings
        return Job(
            network=self.study.network,
            methods=settings.methods,
            options=self.study.options,
            seed=settings.seed,
            horizon=settings.horizon,
            folder=self.folder,
            token=self.token,
            identity=to_json(self.manifest.identity),
        )

    def prepare(self) -> None:
        """Before any shard is added: an older release must now refuse the folder."""
        self.manifest.format_version = FORMAT_VERSION
        self.save()
        migrate(self.folder, self.inventory, to_json(self.manifest.identity))

    def settle(self, inventory: Inventory | None = None) -> None:
        self.inventory = inventory or take_inventory(self.folder, self.inventory)
        self.save()
        if self.inventory.damaged and not missing_work(self.study, self.inventory):
            self.inventory.damaged.clear()  # a whole copy stands in
        for name in self.inventory.damaged:
            log.warning(f"the batch {name} is damaged or incomplete, and is dropped to be redone.")
        tidy(self.folder, self.inventory)
        if len({batch.is_current for batch in self.inventory.batches}) > 1:
            self.prepare()  # a migration was stopped halfway

    def save(self) -> None:
        if not is_writer(self.folder, self.token):
            raise StorageError(f"Another run has taken over {self.folder}, so this one stops.")
        self.manifest.record(self.inventory)
        self.manifest.save(self.folder)
        self._saved = time.monotonic()

    def receive(self, magnitude: Magnitude, receipt: Receipt) -> None:
        manifest, notes = self.manifest, self.manifest.notes
        write_batch(self.folder, receipt.unwritten)
        self.inventory.done[magnitude].update(receipt.solved)
        manifest.notes = list(dict.fromkeys([*notes, *receipt.notes]))
        for note in receipt.notes:
            warn(note)
        for number, cause in receipt.failed.items():
            key = {"magnitude": magnitude, "scenario": number}
            alone = [a for a in self.arguments if not a.startswith("only=")]
            alone.append(f"only={spellings(magnitude)[0]}:{number}")
            failure = key | {"cause": cause, "command": command_line("sweep", alone)}
            manifest.failed = [f for f in manifest.failed if not key.items() <= f.items()]
            manifest.failed.append(failure)
            self.failures.append(failure)
        if receipt.failed or notes != manifest.notes or time.monotonic() - self._saved > SAVE_EVERY:
            self.save()
        if receipt.fatal:
            raise SolverError(receipt.fatal)


def _compute(sweepers: Sequence[Sweeper], backlog: Backlog, listener: Listener) -> None:
    import ray

    task, jobs = remote(run_batch), [ray.put(sweeper.job()) for sweeper in sweepers]

    def submit(work: Work) -> object:
        run, magnitude, certify = work.group
        events = [sweepers[run].study.event(magnitude, number) for number in work.numbers]
        return task.remote(jobs[run], events, certify)

    for work, receipt in dispatch(submit, backlog, listener):
        sweeper = sweepers[work.group.run]
        try:
            sweeper.receive(work.group.magnitude, receipt)
        except PipelineError as error:
            if len(sweepers) == 1:
                raise
            sweeper.error = error
            backlog.drop(work.group.run)
    for sweeper in sweepers:
        if sweeper.error is None:
            sweeper.settle()


def _backlog(sweepers: Sequence[Sweeper]) -> Backlog:
    return Backlog(
        [queue for run, sweeper in enumerate(sweepers) for queue in sweeper.missing(run)]
    )


def sweep(sweepers: Sequence[Sweeper], listener: Listener, on_lost: Callable[[str], None]) -> None:
    """All on one Ray, which the first one's settings name."""
    backlog, first = _backlog(sweepers), sweepers[0]
    stored = sum(len(numbers) for each in sweepers for numbers in each.inventory.done.values())
    where = first.folder if len(sweepers) == 1 else f"{len(sweepers)} runs"
    log.info(
        f"{first.study.network.name}: {counted(backlog.scenarios, 'scenario')} to run, "
        f"{stored} already in {where}"
    )
    if not backlog:
        return
    for run in {group.run for group in backlog.seconds}:
        sweepers[run].prepare()
    # Once here, or every worker would compile at the same time.
    warm_up(all(each.study.network.is_plain for each in sweepers))
    ray = first.study.settings.ray
    try:
        with ray_session(ray.cluster, ray.num_cpus, on_lost):
            for _ in range(PASSES):
                _compute(sweepers, backlog, listener)
                if not (backlog := _backlog(sweepers)):
                    return
    except KeyboardInterrupt:
        for sweeper in sweepers:
            sweeper.save()
        raise
    raise StorageError(f"Shards keep vanishing from {where}. Check what else writes there.")
