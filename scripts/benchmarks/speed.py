"""The hybrid engine against the solver, and against an earlier release."""

from __future__ import annotations

import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.common import gap_percent, own_setting, scenarios, solve
from pipeline.cli.command import tell
from pipeline.config.compose import read_settings


def baseline(arguments: list[str]) -> pd.DataFrame:
    """td-INDP and its proof, against a rolling MILP of window 3."""
    rows = []
    for scenario in scenarios(arguments, "scenarios=3", "magnitudes=[7,8,9]"):
        (rolled,) = solve(scenario, "td_indp", engine="milp", td_indp__window=3)
        (searched,) = solve(scenario, "td_indp")
        (proven,) = solve(scenario, "td_indp", certify=True)
        rows.append(
            {"magnitude": scenario.magnitude, "baseline_s": rolled.seconds}
            | {"search_s": searched.seconds, "certified_s": proven.seconds}
            | {"rolled": rolled.costs.total, "searched": searched.costs.total}
            | {"gap_%": gap_percent(proven)}
        )
    table = pd.DataFrame(rows).groupby("magnitude").mean()
    table.loc["all"] = table.mean()
    table["speed_up"] = table.baseline_s / table.search_s
    table["certified/baseline"] = table.certified_s / table.baseline_s
    table["cost_over_baseline_%"] = 100 * (table.pop("searched") / table.pop("rolled") - 1)
    return table


def games(arguments: list[str]) -> pd.DataFrame:
    """INRG-BR and INRG-BI, against engine=milp."""
    rows = []
    for scenario in scenarios(arguments, "scenarios=2"):
        for method in ("inrg_br", "inrg_bi"):  # apart, so that neither reuses the other's flows
            pairs = zip(
                solve(scenario, method), solve(scenario, method, engine="milp"), strict=True
            )
            rows += [
                {"method": method, "magnitude": scenario.magnitude, "plans": 1}
                | {"hybrid_s": fast.seconds, "milp_s": slow.seconds}
                | {"other_plan": int(not np.array_equal(fast.plan, slow.plan))}
                for fast, slow in pairs
            ]
    table = pd.DataFrame(rows).groupby(["method", "magnitude"]).sum()
    return table.assign(speed_up=table.milp_s / table.hybrid_s)


def _timed(checkout: Path, case: dict[str, object], seconds: float) -> dict[str, float]:
    """In a process of its own, which can be ended and has its own peak of memory."""
    words = [
        sys.executable,
        str(Path(__file__).with_name("one_case.py")),
        json.dumps([case, seconds]),
    ]
    done = subprocess.run(
        words, env=os.environ | {"PYTHONPATH": str(checkout)}, capture_output=True
    )
    return json.loads(done.stdout or "{}")


def against(arguments: list[str]) -> pd.DataFrame:
    """One event, against the checkout in release=DIR and the rolling MILP, for patience=SECONDS."""
    release = Path(own_setting(arguments, "release"))
    patience = float(own_setting(arguments, "patience", "100"))
    settings = read_settings(["certify=0", *arguments])
    here = Path(__file__).parents[2]
    rows = {}
    case: dict[str, object] = {"network": settings.network.path, "crews": settings.network.crews}
    case |= {
        "damage": settings.damage.path,
        "label": settings.only,
        "certify": settings.certify != 0,
    }
    runs: list[tuple[str, str, Path, dict[str, object]]] = [
        (m, name, path, {})
        for m in settings.methods
        for name, path in (("now", here), ("release", release))
    ]
    rolling = {"engine": "milp", "td_indp.window": 3}
    for method, name, path, options in runs + [("td_indp", "rolling MILP", here, rolling)] * (
        "td_indp" in settings.methods
    ):
        rows[method, name] = _timed(path, case | {"method": method, "settings": options}, patience)
        tell(f"{method}, {name}: {rows[method, name] or 'no answer'}")
    return pd.DataFrame(rows).T
