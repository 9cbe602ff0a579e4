"""How time and memory grow with the network, the workers and the scenarios."""

from __future__ import annotations

import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from dataclasses import replace

import pandas as pd
import psutil

from benchmarks.common import scenarios, solve
from pipeline.core.errors import PipelineError
from pipeline.methods import PAPER_METHODS

SIZES = (1, 3, 10)
TIGHT = 120.0  # a capacity that the synthetic county's main lines exceed


def growth(arguments: list[str]) -> pd.DataFrame:
    rows = []
    for size in SIZES:
        generated = [*arguments, "network=synthetic", f"network.size={size}"]
        for free in scenarios(generated, "scenarios=2", "magnitudes=[8]"):
            links = tuple(replace(link, capacity=TIGHT) for link in free.network.links)
            for binds, scenario in (
                (False, free),
                (True, free.on(replace(free.network, links=links))),
            ):
                row = {"capacities_bind": binds, "size": size, "damaged": float(len(free.damaged))}
                for outcome in solve(scenario, *PAPER_METHODS):
                    row[f"{outcome.method}_s"] = row.get(f"{outcome.method}_s", 0) + outcome.seconds
                rows.append(row)
    return pd.DataFrame(rows).groupby(["capacities_bind", "size"]).mean()


def _sweep(arguments: list[str]) -> dict[str, float]:
    """Runs the real command, and watches its processes."""
    peaks = {"driver_MB": 0.0, "worker_MB": 0.0}
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "pipeline.sweep", *arguments, f"output={folder}"]
        started, driver = time.monotonic(), psutil.Popen(command, stdout=subprocess.DEVNULL)
        while driver.poll() is None:
            with suppress(psutil.Error):
                tasks = [p for p in driver.children(recursive=True) if p.name().startswith("ray::")]
                for key, processes in (("driver_MB", [driver]), ("worker_MB", tasks)):
                    peaks[key] = max([peaks[key], *(p.memory_info().rss / 1e6 for p in processes)])
            time.sleep(0.5)
    if driver.returncode:
        raise PipelineError(f"The sweep failed: {' '.join(command)}")
    return {"s": time.monotonic() - started, **peaks}


def workers(arguments: list[str]) -> pd.DataFrame:
    settings = ["scenarios=300", "report=false", *arguments]
    table = pd.DataFrame([_sweep([*settings, f"ray.num_cpus={n}"]) for n in (1, 2)], index=[1, 2])
    return table.assign(speed_up=table.s[1] / table.s).rename_axis("workers")


def memory(arguments: list[str]) -> pd.DataFrame:
    settings = ["network.size=0.1", "certify=0", *arguments]
    runs = {4 * count: _sweep([*settings, f"scenarios={count}"]) for count in (1000, 10_000)}
    return pd.DataFrame.from_dict(runs, orient="index").rename_axis("scenarios")
