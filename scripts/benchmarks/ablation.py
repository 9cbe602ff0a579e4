"""What each start and operator of the two searches is worth: every benchmark, without it."""

from __future__ import annotations

import time
import warnings
from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from multiprocessing import get_context
from pathlib import Path
from typing import Any
from unittest.mock import patch

import pandas as pd

from benchmarks.common import own_setting, solve
from benchmarks.durations import construction_problems, with_durations
from benchmarks.generated import hard_case
from benchmarks.limits import limited_case
from benchmarks.real_model import grid_cases, pipe_cases
from pipeline import load_network, read_damage, sample_damage
from pipeline.cli.command import tell
from pipeline.engines import hybrid, refining
from pipeline.engines.search.context import Operator
from pipeline.methods.solving import warm_up
from pipeline.scenarios.scenario import Scenario

SEARCHES = {"fast": hybrid, "general": refining}  # the modules that name their TOOLS
ROLES = ("starts", "operators", "finishes", "descents")
NOTHING = "nothing"
Suite = tuple[list[Scenario], str]  # with the setting `repair`


@cache
def _suites(files: tuple[str, ...]) -> dict[str, Suite]:
    """A sample of each benchmark's cases. A suite is left out if its files are not given."""
    shelby, problems, city, city_damage, grids, data, pipes = files
    limited = (limited_case(seed) for seed in range(2000, 2025, 2))
    suites = {
        "hard": ([hard_case(seed) for seed in range(7000, 7012)], "paying"),
        "limited": (list(limited), "paying"),
    }
    if shelby:
        for name, supplier in (("Shelby", "whole"), ("connected", "connected")):
            network = load_network("shelby", shelby, supplier=supplier)
            events = [sample_damage(network, m, n) for m in (6, 7, 8, 9) for n in (100, 101)]
            suites[name] = (events, "paying")
        suites["durations"] = ([with_durations(each) for each in suites["Shelby"][0]], "paying")
    if problems:
        suites["construction"] = (list(construction_problems(Path(problems)))[::6], "paying")
    if city:
        network = load_network("files", city, crews=10)
        suites["city"] = (list(read_damage(network, city_damage)), "all")
    if grids:
        suites["DC"] = ([each for _, each in grid_cases(Path(grids), Path(data), 500)][2:], "all")
    if pipes:
        suites["hydraulics"] = (
            [each for _, each in pipe_cases([pipes], 40, range(500, 502))],
            "all",
        )
    return suites


def _name(search: str, role: str, part: Any) -> str:
    module = (part.run if isinstance(part, Operator) else part).__module__
    return f"{search} {role[:-1].removesuffix('e')} {module.rpartition('.')[2]}"


def _variants() -> Iterator[tuple[str, str, Any]]:
    """Each part's name and its search, with the tools that lack it."""
    yield NOTHING, "fast", hybrid.TOOLS
    for search, module in SEARCHES.items():
        for role in ROLES:
            for part in (parts := getattr(module.TOOLS, role)):
                others = tuple(other for other in parts if other is not part)
                yield _name(search, role, part), search, module.TOOLS._replace(**{role: others})


def _run(job: tuple[tuple[str, ...], int, str]) -> list[dict[str, Any]]:
    files, variant, suite = job
    (name, search, tools), rows = list(_variants())[variant], list[dict[str, Any]]()
    with warnings.catch_warnings(action="ignore"), patch.object(SEARCHES[search], "TOOLS", tools):
        scenarios, repair = _suites(files)[suite]
        warm_up(is_plain=False)
        for case, scenario in enumerate(scenarios):
            started = time.process_time()
            (plan,) = solve(replace(scenario), "td_indp", repair=repair)
            row = {"cost": plan.costs.total, "s": time.process_time() - started}
            rows.append(row | {"without": name, "suite": suite, "case": case})
    tell(f"without {name}: {suite} costs {sum(row['cost'] for row in rows):.8g}")
    return rows


def ablation(arguments: list[str]) -> pd.DataFrame:
    """td-INDP without each start and operator in turn. docs/performance.md lists its files."""
    names = ("shelby", "problems", "city", "city_damage", "cases", "data", "pipes")
    files = tuple(own_setting(arguments, name, "") for name in names)
    jobs = [
        (files, variant, suite)
        for variant, (_, search, _) in enumerate(_variants())
        for suite, (scenarios, _) in _suites(files).items()
        if search == "fast" or not all(scenario.is_plain for scenario in scenarios)
    ]
    with get_context("spawn").Pool() as pool:
        table = pd.DataFrame([row for rows in pool.imap(_run, jobs) for row in rows])
    usual = table[table.without == NOTHING].set_index(["suite", "case"])
    table = table.join(usual[["cost", "s"]], on=["suite", "case"], rsuffix="_usual")
    table["more_%"] = 100 * (table.cost / table.cost_usual - 1)
    groups = table.groupby(["without", "suite"], sort=False)
    figures = groups["more_%"].agg(["mean", "max"])
    return figures.assign(time=groups.s.sum() / groups.s_usual.sum())
