"""How a sweep scales with workers and scenarios."""

from __future__ import annotations

import heapq
import tempfile
import time

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from benchmarks.common import watched
from pipeline.config.compose import read_settings
from pipeline.report.publish import publish
from pipeline.run.batching import Backlog, Work, missing_work
from pipeline.run.study import Study
from pipeline.store.folder import Folder
from pipeline.store.manifest import open_manifest
from pipeline.store.schemas import SCHEMAS
from pipeline.store.shards import Inventory, encode_batch, read_table, take_inventory, write_batch

WORKER_START = 3.0  # seconds to import and load the kernels
SUBMIT = 0.002  # seconds to send one task


def _sweep(arguments: list[str]) -> dict[str, float]:
    with tempfile.TemporaryDirectory() as folder:
        return watched("sweep", [*arguments, f"output={folder}"])


def workers(arguments: list[str]) -> pd.DataFrame:
    """Two workers against one."""
    settings = ["scenarios=300", "report=false", *arguments]
    table = pd.DataFrame([_sweep([*settings, f"ray.num_cpus={n}"]) for n in (1, 2)], index=[1, 2])
    return table.assign(speed_up=table.s[1] / table.s).rename_axis("workers")


def memory(arguments: list[str]) -> pd.DataFrame:
    """Peak memory at 4,000 and 40,000 scenarios."""
    settings = ["network.size=0.1", "certify=0", *arguments]
    runs = {4 * count: _sweep([*settings, f"scenarios={count}"]) for count in (1000, 10_000)}
    return pd.DataFrame.from_dict(runs, orient="index").rename_axis("scenarios")


def _store(folder: Folder, tables: dict[str, pa.Table], work: Work) -> float:
    """Writes a batch as its task would, and gives the task's seconds."""
    wanted = (pc.field("magnitude") == work.group.magnitude) & pc.field("scenario").isin(
        work.numbers
    )
    rows = {name: table.filter(wanted) for name, table in tables.items()}
    started = time.perf_counter()
    write_batch(folder, encode_batch(rows, "{}"))
    return time.perf_counter() - started + pc.sum(rows["outcomes"]["seconds"]).as_py()


def cores(arguments: list[str]) -> pd.DataFrame:
    """Replays the finished run in output=DIR on more cores, with its measured times.

    The batches are really cut, written and aggregated. Only the waiting is simulated.
    """
    study, rows = Study(settings := read_settings(arguments)), {}
    run = Folder.at(settings.output or "")
    manifest, batches = open_manifest(run), take_inventory(run).batches
    tables = {
        name: pa.concat_tables(read_table(run, b, name) for b in batches).combine_chunks()
        for name in SCHEMAS
    }
    for count in (2, 100, 1000):
        backlog = Backlog(missing_work(study, Inventory()))
        free = [WORKER_START] * count
        tasks, paces = 0, dict.fromkeys(backlog.seconds, 1.0)
        with tempfile.TemporaryDirectory() as temporary:
            folder = Folder.at(temporary)
            while backlog:
                tasks += 1
                start = max(heapq.heappop(free), tasks * SUBMIT)
                heapq.heappush(free, start + _store(folder, tables, backlog.take(count, paces)))
            end, started = max(free), time.perf_counter()
            publish(folder, manifest, take_inventory(folder), report=False)
            rows[count] = (tasks, end, time.perf_counter() - started)
    table = pd.DataFrame(rows, ["tasks", "solving_s", "tables_s"]).T.rename_axis("cores")
    return table.assign(total_s=table.solving_s + table.tables_s)
