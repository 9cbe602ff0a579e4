"""Keeps the cluster's cores busy, and survives the loss of any of them."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator
from typing import Any

from pipeline.core.errors import PipelineError
from pipeline.core.messages import log
from pipeline.run.batching import Work
from pipeline.run.study import Study
from pipeline.run.task import Job, Receipt, run_batch

RETRIES = 5  # of a batch whose worker dies


def dispatch(study: Study, job: Job, work: list[Work]) -> Iterator[tuple[Work, Receipt]]:
    import ray
    from ray.exceptions import RayError, RayTaskError

    task = ray.remote(num_cpus=1, max_retries=RETRIES)(run_batch)
    shared, waiting = ray.put(job), deque(work)
    running: dict[Any, Work] = {}
    cores = 1
    while waiting or running:
        # Asked anew each time, as nodes come and go. The spare tasks wake an autoscaler.
        before, cores = cores, int(ray.cluster_resources().get("CPU", 0))
        if before and not cores:
            log.info("The cluster has no cores at the moment. Waiting for a node to join.")
        while waiting and len(running) <= 2 * cores:
            batch = waiting.popleft()
            events = [study.event(batch.magnitude, number) for number in batch.numbers]
            running[task.remote(shared, events, batch.certify)] = batch
        for finished in ray.wait(list(running), timeout=2)[0]:
            batch = running.pop(finished)
            try:
                receipt = ray.get(finished)
            except RayTaskError as error:
                raise PipelineError(
                    f"A worker could not run its task ({str(error).strip().splitlines()[-1]}). "
                    "Install the same release of recovery-games on every node."
                ) from None
            except RayError as error:
                if len(batch.numbers) > 1:  # find the scenario that kills its worker
                    share = batch.seconds / len(batch.numbers)
                    waiting += [batch._replace(seconds=share, numbers=[n]) for n in batch.numbers]
                    continue
                cause = f"Its worker died {RETRIES + 1} times ({type(error).__name__})."
                receipt = Receipt(failed={batch.numbers[0]: cause})
            yield batch, receipt
