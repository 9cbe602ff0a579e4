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


def measure(case: dict[str, Any]) -> dict[str, Any]:
    network = load_network("files", case["network"], **case["rules"])
    (event,) = pipeline.read_damage(network, case["damage"])
    event, started = dataclasses.replace(event, seed=case["seed"]), time.perf_counter()
    signal.setitimer(signal.ITIMER_REAL, case["patience"])  # ends the process, even in a solver
    result = pipeline.solve(event, **case["solve"])
    seconds = time.perf_counter() - started
    signal.setitimer(signal.ITIMER_REAL, 0)
    central = result.outcomes.iloc[-1]  # td-INDP runs last
    repairs = result.repairs[result.repairs.method == central.method]
    return {
        "s": seconds,
        "repairs": json.loads(repairs[["layer", "node", "link", "step"]].to_json(orient="records")),
        "cost": central.cost,
        "bound": central.lower_bound,
        "optimal": float(central.status == "optimal"),
        "MB": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1000,
    }


if __name__ == "__main__":
    # With a time limit, every release first compiles or loads its kernels.
    cases = json.loads(Path(sys.argv[1]).read_text())
    rules: dict[str, Any] = (
        {"supplier": "connected"} if any("supplier" in each["rules"] for each in cases) else {}
    )
    pipeline.solve(pipeline.sample_damage(pipeline.load_network("example", **rules)), time_limit=60)
    for each in cases:
        sys.stdout.write(json.dumps(measure(each)) + "\n")
        sys.stdout.flush()
