"""Picks the scenarios of a benchmark, and solves them."""

from __future__ import annotations

import resource
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import psutil

from pipeline.cli.command import tell
from pipeline.config.compose import read_settings, take_option
from pipeline.config.settings import options_from
from pipeline.core.deadline import Deadline
from pipeline.core.errors import InputError, PipelineError
from pipeline.methods.base import Outcome
from pipeline.methods.solving import solve_scenario
from pipeline.run.study import Study
from pipeline.scenarios.scenario import Scenario


def scenarios(arguments: list[str], *defaults: str) -> Iterator[Scenario]:
    study = Study(read_settings([*defaults, *arguments]))
    for magnitude, numbers in study.numbers.items():
        tell(f"Mw {magnitude}: {len(numbers)} scenarios")
        for number in numbers:
            yield study.scenario(study.event(magnitude, number))


def solve(
    scenario: Scenario,
    *methods: str,
    certify: bool = False,
    time_limit: float | None = None,
    **settings: Any,
) -> list[Outcome]:
    """A double underscore in a setting's name stands for its dot."""
    named = {key.replace("__", "."): value for key, value in settings.items()}
    options, deadline = options_from(named | {"solver": "highs"}), Deadline(time_limit)
    return solve_scenario(scenario, methods, options, certify=certify, deadline=deadline)


def sweep(settings: list[str], **process: Any) -> None:
    """The real command, in a process of its own, with its `cwd` or `env` if given."""
    command = [sys.executable, "-m", "pipeline.sweep", *settings]
    if subprocess.run(command, stdout=subprocess.DEVNULL, **process).returncode:
        raise PipelineError("A sweep failed, for the reason above. The same command resumes.")


def watched(name: str, arguments: list[str]) -> dict[str, float]:
    """Runs the real command, and gives its time and the peak memory of its processes."""
    peaks = {"driver_MB": 0.0, "worker_MB": 0.0}
    command, started = [sys.executable, "-m", f"pipeline.{name}", *arguments], time.monotonic()
    driver = psutil.Popen(command, stdout=subprocess.DEVNULL)
    while driver.poll() is None:
        with suppress(psutil.Error):
            tasks = [p for p in driver.children(recursive=True) if p.name().startswith("ray::")]
            for key, processes in (("driver_MB", [driver]), ("worker_MB", tasks)):
                peaks[key] = max([peaks[key], *(p.memory_info().rss / 1e6 for p in processes)])
        time.sleep(0.5)
    if driver.returncode:
        raise PipelineError(f"This failed: {' '.join(command)}")
    return {"s": time.monotonic() - started, **peaks}


def peak_megabytes() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1000


def gap_percent(outcome: Outcome) -> float:
    return 100 * (1 if outcome.gap is None else outcome.gap)


def own_setting(arguments: list[str], name: str, default: str | None = None) -> str:
    """Takes a setting that only a benchmark has out of the arguments."""
    value, arguments[:] = take_option(arguments, name)
    if (value := value or default) is None:
        raise InputError(f"This benchmark needs {name}=... See docs/performance.md.")
    return value
