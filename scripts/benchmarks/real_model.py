"""The model that utilities use, beside an earlier release: connected suppliers, and physics."""

from __future__ import annotations

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.checkouts import HERE, Case, checkouts, compared
from benchmarks.common import own_setting, scenarios
from benchmarks.physics import random_damage
from pipeline import load_network, read_damage
from pipeline.scenarios.scenario import Scenario

ALL_FOUR = ("td_indp", "infoshare", "inrg_br", "inrg_bi")
LONGEST_PIPE_REPAIR = 6  # steps
FIRST_FLOW = """
import json, sys, time, pipeline
pipeline.solve(pipeline.sample_damage(pipeline.load_network("example")), time_limit=60)
seconds = {}
for physics in ("none", "auto"):  # Loading a file solves its undamaged flow, to check it.
    started = time.perf_counter()
    pipeline.load_network("files", sys.argv[1], physics=physics)
    seconds[f"physics={physics}"] = time.perf_counter() - started
print(json.dumps(seconds))
"""


def _summary(table: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    """Each side's mean time, and how much more than the release's its plans cost."""
    if "release" in set(table.side):
        table["above_%"] = 100 * (table.cost / table[table.side == "release"].cost[table.index] - 1)
    figures = {"s": ("s", "mean"), "cost": ("cost", "mean"), "n": ("s", "size")}
    if "above_%" in table:
        figures |= {"above_%": ("above_%", "mean"), "worst_%": ("above_%", "max")}
    return table.groupby([*keys, "side"]).agg(**figures)


def _one_by_one(named: Sequence[tuple[str, Scenario]], sides: Mapping[str, Path]) -> pd.DataFrame:
    """td-INDP with all cores, as `plan` runs it."""
    cases = [Case(scenario, settings={"repair": "all"}) for _, scenario in named]
    table = compared(cases, sides, all_cores=True, case=[name for name, _ in named])
    return _summary(table, ["case"])


def connected(arguments: list[str]) -> pd.DataFrame:
    """All four methods with whole and with connected suppliers, beside release=DIR."""
    sides, cases = checkouts(arguments), []
    for scenario in scenarios(arguments, "magnitudes=[7,8,9]", "scenarios=10"):
        for supplier in ("whole", "connected"):
            network = replace(scenario.network, supplier=supplier)
            cases += [Case(replace(scenario, network=network), ALL_FOUR)]
    cases.sort(key=lambda case: case.scenario.network.supplier)  # so that both cores get each kind
    suppliers = [case.scenario.network.supplier for case in cases]
    table = compared(cases, sides, Mw=[c.scenario.magnitude for c in cases], supplier=suppliers)
    by_magnitude = _summary(table, ["Mw", "supplier"])
    return pd.concat([by_magnitude, _summary(table.assign(Mw="all"), ["Mw", "supplier"])])


def pipe_cases(files: Sequence[str], pipes: int, seeds: range) -> Iterator[tuple[str, Scenario]]:
    """So many of each file's pipes break or leak, and three crews repair them."""
    for file in files:
        network = load_network("files", file, physics="auto", crews=3)
        share = pipes / sum(link.kind == "pipe" for link in network.links)
        for seed in seeds:
            yield Path(file).stem, random_damage(network, share, LONGEST_PIPE_REPAIR, seed)


def hydraulics(arguments: list[str]) -> pd.DataFrame:
    """td-INDP on pipes=40 random pipes of each of files=A.inp,B.inp, beside release=DIR."""
    sides, files = checkouts(arguments), own_setting(arguments, "files").split(",")
    first, draws = (int(own_setting(arguments, *each)) for each in (("first", "0"), ("draws", "3")))
    pipes = int(own_setting(arguments, "pipes", "40"))
    named = list(pipe_cases(files, pipes, range(first, first + draws)))
    if (damage := own_setting(arguments, "damage", "none")) != "none":
        named += [("given", each) for each in read_damage(named[0][1].network, damage)]
    return _one_by_one(named, sides)


def grid_cases(cases: Path, data: Path, first: int | None) -> Iterator[tuple[str, Scenario]]:
    """The DC cases of a list; or, from a `first` seed, other damage of the same size."""
    for place, case in enumerate(pd.read_csv(cases).itertuples()):
        if case.network.endswith(".m"):
            network = load_network("files", data / case.network, physics="auto", crews=case.crews)
            (scenario,) = read_damage(network, cases.with_name(f"{case.name}.csv"))
            if first is not None:
                lines = np.sum([link.kind == "line" for link in network.links])
                scenario = random_damage(network, len(scenario.damaged) / lines, 1, first + place)
            yield case.name, scenario


def grids(arguments: list[str]) -> pd.DataFrame:
    """td-INDP on the DC cases in cases=FILE and data=DIR, or on others from first=SEED on."""
    sides, first = checkouts(arguments), own_setting(arguments, "first", "none")
    cases, data = (Path(own_setting(arguments, name)) for name in ("cases", "data"))
    return _one_by_one(
        list(grid_cases(cases, data, None if first == "none" else int(first))), sides
    )


def first_flow(arguments: list[str]) -> pd.DataFrame:
    """The time to read file=CASE.m, alone and with its first DC flow, beside release=DIR."""
    sides, file = checkouts(arguments), str(Path(own_setting(arguments, "file")).resolve())
    command = [sys.executable, "-W", "ignore", "-c", FIRST_FLOW, file]
    rows = {
        side: json.loads(subprocess.check_output(command, cwd=at)) for side, at in sides.items()
    }
    return pd.DataFrame(rows).T


def first_plan(arguments: list[str]) -> pd.DataFrame:
    """The tutorial's export and plan on a new machine, and the plan again, beside release=DIR."""
    town = ["network=files", f"network.path={HERE}/docs/town", "files.crs=EPSG:32616"]
    town += ["network.nearest=[pump:substation]", "step=6 hours"]
    rows: dict[str, dict[str, float]] = {}
    for side, checkout in checkouts(arguments).items():
        with tempfile.TemporaryDirectory() as folder:
            plan = ["pipeline.plan", "network=files", f"network.path={folder}/town.xlsx"]
            plan += [f"damage.path={HERE}/docs/town-damage.csv", f"output={folder}/plan"]
            export = ["pipeline.export", *town, f"output={folder}/town.xlsx"]
            env = os.environ | {"PIPELINE_CACHE": folder}
            for name, command in (("export_s", export), ("first_s", plan), ("second_s", plan)):
                started = time.perf_counter()
                command = [sys.executable, "-m", *command]
                subprocess.run(command, cwd=checkout, env=env, check=True, capture_output=True)
                rows.setdefault(side, {})[name] = time.perf_counter() - started
    return pd.DataFrame(rows).T
