"""Keeps the cluster's cores busy, and survives the loss of any of them."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator
from typing import Any

from pipeline.core.errors import PipelineError
from pipeline.core.messages import log
from pipeline.run.batching import Backlog, Work
from pipeline.run.forecast import Forecast, Listener
from pipeline.run.task import Receipt

# How many workers may be lost on one batch, before the batch is split or given up.
MOST_DEATHS = 6
MOST_MEMORY_KILLS = 3
RECOUNT = 1.0  # seconds between counts of the cores, as nodes come and go
FEWER_CORES = "If memory is short, lower ray.num_cpus, or give a cluster's nodes fewer cores."


def after_death(work: Work, backlog: Backlog, error: Exception) -> Receipt | None:
    """Queue the batch again, or its scenarios one by one to find the cause. Else it has failed."""
    memory = type(error).__name__ == "OutOfMemoryError"
    deaths = work.deaths + 1
    if memory and deaths == 1:
        log.warning(f"Ray killed a task that ran out of memory. {FEWER_CORES}")
    if deaths < (MOST_MEMORY_KILLS if memory else MOST_DEATHS):
        backlog.again.append(work._replace(deaths=deaths))
    elif len(work.numbers) > 1:
        backlog.again += [
            Work(work.group, [n], work.seconds / len(work.numbers)) for n in work.numbers
        ]
    else:
        how = "ran out of memory" if memory else f"died ({type(error).__name__})"
        return Receipt(failed={work.numbers[0]: f"Its worker {how} {deaths} times. {FEWER_CORES}"})
    return None


def remote(function: Callable[..., Receipt]) -> Any:
    """The function as a Ray task."""
    import ray

    # Ray's own retries would go on for ever after a kill for memory.
    return ray.remote(num_cpus=1, max_retries=0)(function)


def dispatch(
    submit: Callable[[Work], Any], backlog: Backlog, listener: Listener
) -> Iterator[tuple[Work, Receipt]]:
    """`submit` starts a `remote` task for some work, and gives Ray's reference to its receipt."""
    import ray
    from ray.exceptions import RayError, RayTaskError

    forecast = Forecast(backlog)
    running: dict[Any, Work] = {}
    cores, counted = 1, -RECOUNT
    while backlog or running:
        if time.monotonic() - counted > RECOUNT:
            before = cores
            cores = int(ray.cluster_resources().get("CPU", 0))
            counted = time.monotonic()
            if before and not cores:
                log.info("The cluster has no cores at the moment. Waiting for a node to join.")
        while backlog and len(running) <= cores + cores // 4:  # the spare ones wake an autoscaler
            work = backlog.take(cores, forecast.measured_paces())
            running[submit(work)] = work
        listener(forecast.progress(cores, running.values()))
        ray.wait(list(running), timeout=RECOUNT)
        for finished in ray.wait(list(running), num_returns=len(running), timeout=0)[0]:
            work = running.pop(finished)
            try:
                receipt = ray.get(finished)
            except RayTaskError as error:
                raise PipelineError(
                    f"A worker could not run its task ({str(error).strip().splitlines()[-1]}). "
                    "Install the same release of recovery-games on every node."
                ) from None
            except RayError as error:
                if (receipt := after_death(work, backlog, error)) is None:
                    continue
            forecast.finish(work, receipt.seconds)
            yield work, receipt
    listener(forecast.progress(cores, []))
