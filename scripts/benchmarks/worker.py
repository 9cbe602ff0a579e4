"""Solves the cases in a file. It uses only the first release's API, so any checkout runs it."""

import dataclasses
import functools
import json
import resource
import signal
import sys
import time
from pathlib import Path
from typing import Any

import pipeline

load_network = functools.cache(pipeline.load_network)


def measure(case: dict[str, Any]) -> dict[str, float]:
    network = load_network("files", case["network"], **case["rules"])
    (event,) = pipeline.read_damage(network, case["damage"])
    event, started = dataclasses.replace(event, seed=case["seed"]), time.perf_counter()
    signal.setitimer(signal.ITIMER_REAL, case["patience"])  # ends the process, even in a solver
    rows = pipeline.solve(event, **case["solve"]).outcomes
    signal.setitimer(signal.ITIMER_REAL, 0)
    central = rows.iloc[-1]  # td-INDP runs last
    return {
        "s": time.perf_counter() - started,
        "cost": central.cost,
        "bound": central.lower_bound,
        "optimal": float(central.status == "optimal"),
        "MB": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1000,
    }


if __name__ == "__main__":
    # With a time limit, every release first compiles or loads its kernels.
    pipeline.solve(pipeline.sample_damage(pipeline.load_network("example")), time_limit=60)
    for each in json.loads(Path(sys.argv[1]).read_text()):
        sys.stdout.write(json.dumps(measure(each)) + "\n")
        sys.stdout.flush()
