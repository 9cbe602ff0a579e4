"""The hybrid engine against the solver."""

from __future__ import annotations

import numpy as np
import pandas as pd

from benchmarks.common import gap_percent, scenarios, solve


def baseline(arguments: list[str]) -> pd.DataFrame:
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
