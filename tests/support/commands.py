"""Runs the commands as a user would, in real processes."""

import json
import os
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import pandas as pd
import psutil

from pipeline.store.schemas import SCHEMAS

ROOT = Path(__file__).parents[2]
SMALL = (
    *("network.size=0.3", "magnitudes=[7,9]", "scenarios=12", "certify=2", "solver=highs"),
    *("report=false", "ray.num_cpus=1"),
)


def environment(**changes):
    """Without anything that could point a test at a real cluster, bucket or licence server."""
    kept = {k: v for k, v in os.environ.items() if not k.startswith(("RAY_", "AWS_", "GRB_"))}
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    return kept | {"PATH": path, "AWS_EC2_METADATA_DISABLED": "true"} | changes


def command(module, *arguments, output=None):
    where = [f"output={output}"] if output else []
    return [sys.executable, "-m", f"pipeline.{module}", *map(str, arguments), *where]


def execute(words, status=0, env=None, **options):
    result = subprocess.run(
        words, capture_output=True, text=True, env=env or environment(), timeout=150, **options
    )
    assert "Traceback" not in result.stderr, result.stderr
    assert result.returncode == status, result.stdout + result.stderr
    return result


def run(module, *arguments, output=None, **options):
    return execute(command(module, *arguments, output=output), **options)


def sweep(*arguments, **options):
    return run("sweep", *arguments, **options)


@contextmanager
def background(words, env=None, **options):
    """Ends the process and all that it started, by id."""
    options = {"stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE, "text": True} | options
    process = psutil.Popen(words, env=env or environment(), start_new_session=True, **options)
    try:
        yield process
    finally:
        kill(process)


def kill(process):
    with suppress(psutil.Error):
        for each in [*process.children(recursive=True), process]:
            with suppress(psutil.Error):
                each.kill()
    if isinstance(process, psutil.Popen):
        process.wait()


def running(processes):
    def runs(process):
        with suppress(psutil.Error):
            return process.is_running() and process.status() != psutil.STATUS_ZOMBIE

    return [process for process in processes if runs(process)]


def wait_until(condition, patience=100):
    deadline = time.monotonic() + patience
    while not (result := condition()):
        assert time.monotonic() < deadline, "the awaited event never came"
        time.sleep(0.01)
    return result


def batches(output):
    return sorted(Path(output, "shards/outcomes").glob("m*.parquet"))


def manifest(output):
    return json.loads(Path(output, "manifest.json").read_text())


def shards(output, table):
    frame = pd.read_parquet(Path(output, "shards", table)).drop(columns="seconds", errors="ignore")
    return frame.sort_values(list(frame.columns)).reset_index(drop=True)


def assert_same_results(output, reference):
    """Each scenario exactly once, with the very same values, timings aside."""
    for table in SCHEMAS:
        pd.testing.assert_frame_equal(
            shards(output, table), shards(reference, table), check_exact=True
        )
    for name in ("poa", "fairness", "convergence", "cost_by_step", "service", "priorities"):
        ours, theirs = (
            Path(run, "tables", f"{name}.csv").read_text() for run in (output, reference)
        )
        assert ours == theirs, name
