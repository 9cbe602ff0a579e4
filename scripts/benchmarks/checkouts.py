"""Has this checkout, and an earlier release's, solve the same files in processes of their own."""

from __future__ import annotations

import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from benchmarks.common import own_setting
from pipeline import price_plan
from pipeline.core.errors import InputError
from pipeline.core.parallel import in_parallel
from pipeline.networks.export import place, write_network
from pipeline.scenarios.scenario import Scenario
from pipeline.store.fingerprints import network_digest

HERE = Path(__file__).parents[2]


class Case(NamedTuple):
    scenario: Scenario
    methods: Sequence[str] = ("td_indp",)
    certify: bool = False
    settings: Mapping[str, Any] = {}
    time_limit: float | None = None
    patience: float = 0  # seconds, after which it has no answer; 0 is for ever


def checkouts(arguments: list[str]) -> dict[str, Path]:
    """This one, and that in release=DIR if it is given."""
    release = own_setting(arguments, "release", "none")
    return {"now": HERE} | ({} if release == "none" else {"release": Path(release).resolve()})


def _written(case: Case, folder: Path, index: int) -> dict[str, Any]:
    scenario, network = case.scenario, case.scenario.network
    if scenario.has_constraints or len(network.periods) > 1 or scenario.under_way:
        raise InputError(
            "Earlier releases are given no named crews, resources, changes or repairs under way. "
            "For those, use the benchmarks limited and city."
        )
    if not (files := folder / network_digest(network)).exists():
        write_network(network, files)
    damage = pd.DataFrame([place(network.components[c]) for c in scenario.damaged])
    damage = damage.assign(duration=scenario.durations, repair_cost=scenario.repair_costs)
    damage = damage.assign(scenario=scenario.number, magnitude=scenario.magnitude)
    if not scenario.stops.all():
        damage = damage.assign(leak_area=np.where(scenario.leaks > 0, scenario.leaks, np.nan))
        damage = damage.assign(damage_state=np.where(scenario.stops, "complete", "slight"))
    rules = {"dependency_rule": network.dependency_rule, "cascade": network.cascade}
    if network.physics or network.supplier != "whole":  # The first releases know neither.
        rules |= {"physics": "auto" if network.physics else "none", "supplier": network.supplier}
    damage.to_csv(folder / f"{index}.csv", index=False)
    return {
        "network": str(files),
        "rules": rules,
        "damage": str(folder / f"{index}.csv"),
        "seed": scenario.seed,
        "patience": case.patience,
        "solve": {
            "methods": case.methods,
            "certify": case.certify,
            "horizon": scenario.horizon,
            "settings": {**case.settings, "solver": "highs"},
            "time_limit": case.time_limit,
        },
    }


def _answers(checkout: Path, cases: list[dict[str, Any]], cores: str) -> list[dict[str, Any]]:
    """A case that ends its process gets no answer, and a new process takes the rest."""
    answers: list[dict[str, Any]] = []
    while len(answers) < len(cases):
        with tempfile.NamedTemporaryFile("w") as file:
            json.dump(cases[len(answers) :], file)
            file.flush()
            worker = [sys.executable, "-W", "ignore", str(Path(__file__).with_name("worker.py"))]
            done = subprocess.run(
                ["taskset", "--cpu-list", cores, *worker, file.name],
                env=os.environ | {"PYTHONPATH": str(checkout)},
                stdout=subprocess.PIPE,
            )
        answers += map(json.loads, done.stdout.splitlines())
        if done.returncode:
            answers.append({})  # for the case on which it failed
    return answers[: len(cases)]


def _with_our_cost(case: Case, answer: dict[str, Any]) -> dict[str, Any]:
    """Releases differ in their physics, so under physics this checkout prices each plan."""
    if not (answer and case.scenario.network.physics):
        return answer
    priced = price_plan(case.scenario, pd.DataFrame(answer["repairs"]))
    return answer | {"cost": priced.outcomes.cost.item()}


def solved(
    cases: Sequence[Case], checkout: Path = HERE, *, all_cores: bool = False
) -> pd.DataFrame:
    """The last method's `cost`, `bound` and whether it is `optimal`; and all methods' `s` and `MB`.

    Each case has one core while the others solve other cases, unless it is to have `all_cores`.
    """
    cores = list(map(str, sorted(os.sched_getaffinity(0))))
    lanes = [",".join(cores)] if all_cores else cores
    with tempfile.TemporaryDirectory() as folder:
        written = [_written(case, Path(folder), index) for index, case in enumerate(cases)]
        answers = in_parallel(
            lambda k: _answers(checkout, written[k :: len(lanes)], lanes[k]), range(len(lanes))
        )
    rows = [answers[index % len(lanes)][index // len(lanes)] for index in range(len(cases))]
    rows = list(map(_with_our_cost, cases, rows))
    table = pd.DataFrame(rows, columns=["s", "cost", "bound", "optimal", "MB"], dtype=float)
    return table.assign(**{"gap_%": 100 * (1 - table.bound / table.cost)})


def compared(
    cases: Sequence[Case], sides: Mapping[str, Path], *, all_cores: bool = False, **labels: Any
) -> pd.DataFrame:
    """As `solved`, for each `side`. The labels become columns, with a value for each case."""
    return pd.concat(
        solved(cases, path, all_cores=all_cores).assign(side=side, **labels)
        for side, path in sides.items()
    )


def proven_gaps(table: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    """The gap is that of the sums, as in the study's tables."""
    groups = table.groupby(keys, dropna=False)
    sums = table.dropna(subset="bound").groupby(keys, dropna=False)[["bound", "cost"]].sum()
    gaps = {"gap_%": 100 * (1 - sums.bound / sums.cost), "worst_gap_%": groups["gap_%"].max()}
    return (
        groups[["cost", "optimal", "s"]].mean().assign(**gaps, MB=groups.MB.max(), n=groups.size())
    )
