"""Computes a strengthening study's losses on Ray, by the sweep's batching and dispatch."""

from __future__ import annotations

import pickle
import time
import warnings
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from typing import Any

from pipeline.config.settings import Settings
from pipeline.core.errors import InputWarning, PipelineError
from pipeline.core.messages import warn
from pipeline.core.parallel import on_cores
from pipeline.engines.milp.choice import solver_for
from pipeline.methods.solving import warm_up
from pipeline.run.batching import Backlog, Group, Queue, Work
from pipeline.run.cluster import ray_session
from pipeline.run.dispatch import dispatch, remote
from pipeline.run.forecast import Progress
from pipeline.run.task import Receipt
from pipeline.store.losses import LossStore
from pipeline.strengthening.recovery import Loss, Recoverer, Recovery, Trial
from pipeline.strengthening.trials import Parcel, Trials

SHOWN_FROM = 5.0  # seconds left, from which the display gives them


@dataclass
class LossReceipt(Receipt):
    """`losses` are those of the batch's first parcels, and `error` is what stopped the next."""

    losses: list[Loss] = field(default_factory=list)
    error: PipelineError | None = None


@lru_cache(1)
def _recoverer(pickled: bytes) -> Recoverer:
    """A worker keeps the network between tasks, with all that it has worked out from it."""
    recovery: Recovery = pickle.loads(pickled)
    warm_up(recovery.network.is_plain)
    return Recoverer(recovery)


def run_trials(recovery: bytes, parcels: list[list[Trial]]) -> LossReceipt:
    recoverer = _recoverer(recovery)
    receipt, started = LossReceipt(), time.perf_counter()
    with (
        solver_for(recoverer.recovery.options.solver).session(),
        warnings.catch_warnings(record=True) as caught,
        on_cores(1),
    ):
        warnings.simplefilter("always", InputWarning)
        try:
            for parcel in parcels:
                receipt.losses += list(recoverer.losses_of(parcel))
        except PipelineError as error:
            receipt.error = error
        except Exception as error:  # The losses so far must still be stored.
            receipt.error = PipelineError(f"A recovery failed: {type(error).__name__}: {error}")
    receipt.notes = list({str(w.message): None for w in caught if w.category is InputWarning})
    receipt.seconds = time.perf_counter() - started
    return receipt


@dataclass
class RaySolver:
    """A `Solver` that stores each loss. It starts Ray only if some loss is missing.

    Attributes:
        recovery: How the network recovers.
        store: Where the losses go.
        settings: They say which Ray to use, and may set the parcels in a batch.
        session: It ends Ray when it closes.
        on_lost: As in `ray_session`.
        listener: It is told of the progress, in words.
    """

    recovery: Recovery
    store: LossStore
    settings: Settings
    session: ExitStack
    on_lost: Callable[[str], None]
    listener: Callable[[str], None]
    computed: int = 0

    @cached_property
    def _task_and_job(self) -> tuple[Any, Any]:
        warm_up(self.recovery.network.is_plain)  # or every worker would compile at the same time
        asked = self.settings.ray
        self.session.enter_context(ray_session(asked.cluster, asked.num_cpus, self.on_lost))
        import ray

        return remote(run_trials), ray.put(pickle.dumps(self.recovery))

    def __call__(self, trials: Trials, parcels: Sequence[Parcel]) -> Iterator[tuple[bytes, Loss]]:
        """The backlog takes each parcel for a scenario."""
        task, job = self._task_and_job
        waiting = deque(enumerate(parcel.seconds for parcel in parcels))
        backlog = Backlog([Queue(Group(0, None, False), waiting, self.settings.batch_size)])

        def submit(work: Work) -> object:
            batch = (parcels[number].requests for number in work.numbers)
            return task.remote(job, [list(map(trials.spelled_out, each)) for each in batch])

        def show(progress: Progress) -> None:
            left = progress.seconds_left or 0
            more = f", about {left:.0f} s left in this round" if left >= SHOWN_FROM else ""
            self.listener(f"{trials.stage}: {self.computed:,} recoveries computed so far{more}")

        for work, receipt in dispatch(submit, backlog, show):
            if not isinstance(receipt, LossReceipt):
                raise PipelineError(f"A recovery failed. {receipt.failed[work.numbers[0]]}")
            keys = (each.key for number in work.numbers for each in parcels[number].requests)
            self.store.add(losses := list(zip(keys, receipt.losses, strict=False)))
            self.computed += len(losses)
            for note in receipt.notes:
                warn(note)
            if receipt.error:
                raise receipt.error
            yield from losses
