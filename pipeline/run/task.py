"""What one Ray task does: solve a batch of scenarios, and store it."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, field

from pipeline.core.errors import PipelineError, StorageError
from pipeline.engines.milp.choice import solver_for
from pipeline.engines.options import Options
from pipeline.hazard.damage import Event
from pipeline.methods.solving import solve_scenario, warm_up
from pipeline.model.network import Network
from pipeline.store.folder import Folder
from pipeline.store.lock import is_writer
from pipeline.store.records import to_tables
from pipeline.store.shards import encode_batch, write_batch


@dataclass(frozen=True)
class Job:
    """All that a task needs, so that workers need not see the driver's disk."""

    network: Network
    methods: list[str]
    options: Options
    seed: int
    horizon: int | None
    folder: Folder
    token: str


@dataclass
class Receipt:
    solved: list[int] = field(default_factory=list)
    failed: dict[int, str] = field(default_factory=dict)  # the cause, by scenario
    unwritten: dict[str, bytes] = field(default_factory=dict)  # files for the driver to write
    solvers: set[str] = field(default_factory=set)
    notes: list[str] = field(default_factory=list)


def run_batch(job: Job, events: list[Event], certify: bool) -> Receipt:
    warm_up()
    receipt, solved = Receipt(), []
    for event in events:
        scenario = event.on(job.network, job.seed, job.horizon)
        try:
            outcomes = solve_scenario(scenario, job.methods, job.options, certify=certify)
        except Exception as error:  # one scenario must not stop the others
            kind = "" if isinstance(error, PipelineError) else f"{type(error).__name__}: "
            receipt.failed[event.number] = f"{kind}{error}"
        else:
            solved.append((scenario, outcomes))
            receipt.solved.append(event.number)
            receipt.solvers |= {outcome.solver for outcome in outcomes if outcome.solver}
    receipt.notes = list(solver_for(job.options.solver).notes)
    if solved:
        receipt.unwritten = encode_batch(to_tables(solved))
        with suppress(StorageError):  # the driver tries next, and says what is wrong
            if is_writer(job.folder, job.token):
                write_batch(job.folder, receipt.unwritten)
                receipt.unwritten = {}
    return receipt
