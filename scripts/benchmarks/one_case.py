"""Times one method on one event. It uses only the first release's API, so any checkout runs it."""

import json
import resource
import signal
import sys

import pipeline

if __name__ == "__main__":
    case, patience = json.loads(sys.argv[1])
    pipeline.solve(
        pipeline.sample_damage(pipeline.load_network("synthetic", crews=5), 7),
        "indp_greedy",
        horizon=1,
    )
    pipeline.solve(pipeline.sample_damage(pipeline.load_network("example")))  # compiles
    network = pipeline.load_network("files", case["network"], crews=case["crews"])
    (event,) = (
        s for s in pipeline.read_damage(network, case["damage"]) if case["label"] in (None, s.label)
    )
    signal.setitimer(signal.ITIMER_REAL, patience)  # ends the process, even inside a solver
    settings = case["settings"] | {"solver": "highs"}
    rows = pipeline.solve(
        event, case["method"], certify=case["certify"], settings=settings
    ).outcomes
    measured = {"s": rows.seconds.sum(), "cost": rows.cost[0]}
    measured["gap_%"] = 100 * (1 - rows.lower_bound[0] / rows.cost[0])
    measured["MB"] = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1000
    json.dump(measured, sys.stdout)
