"""Repairs that take more than a step."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.common import gap_percent, own_setting, proven_gaps, scenarios, solve
from pipeline import load_network, read_damage
from pipeline.model.evaluate import price
from pipeline.model.scenario import NEVER, Plan, Repair, Scenario


def construction(arguments: list[str]) -> pd.DataFrame:
    """The published problems in data=DIR, against their optima; certify=all adds our gap."""
    folder = Path(own_setting(arguments, "data"))
    certify = "certify=all" in arguments
    rows = {}
    for case in pd.read_csv(folder / "optima.csv").itertuples():
        (event,) = read_damage(
            load_network("files", folder / case.name), folder / case.name / "damage.csv"
        )
        (plan,) = solve(scenario := replace(event, fixed_horizon=case.horizon), "td_indp")
        rows[case.name] = {"damaged": len(event.damaged), "s": plan.seconds}
        rows[case.name]["excess_%"] = 100 * (plan.costs.total / case.optimum - 1)
        if certify:
            (proven,) = solve(scenario, "td_indp", certify=True)
            rows[case.name] |= {"gap_%": gap_percent(proven), "certified_s": proven.seconds}
    table = pd.DataFrame(rows).T
    return pd.concat([table, table.agg(["mean", "max"])])


def _timed(scenario: Scenario, factor: int = 1) -> Scenario:
    """Each component takes 1 to 10 steps, the same in every scenario."""
    steps = np.random.default_rng(0).integers(1, 11, len(scenario.network.components)) * factor
    return replace(scenario, repairs=tuple(Repair(c, int(steps[c])) for c in scenario.damaged))


def _carried_out(order: Plan, scenario: Scenario) -> Plan:
    """A free crew takes the next repair of a plan that was made without durations."""
    plan = scenario.no_repairs()
    until = np.zeros(sum(scenario.network.crews), int)
    for item in np.argsort(order, kind="stable")[: (order != NEVER).sum()]:
        if (end := until.min() + scenario.durations[item]) <= scenario.horizon:
            plan[item] = until[until.argmin()] = end
    return plan


def durations(arguments: list[str]) -> pd.DataFrame:
    """With durations of 1 to 10: the proven gap, and the loss of a plan that ignores them."""
    plans, naive = [], []
    for plain in scenarios(arguments, "scenarios=10"):
        (plan,) = solve(scenario := _timed(plain), "td_indp", certify=True)
        ignorant = _carried_out(solve(plain, "td_indp")[0].plan, scenario)
        plans.append((scenario.magnitude, plan))
        naive.append(
            (scenario.magnitude, price(scenario, ignorant, one_payer=True).total, plan.costs.total)
        )
    sums = pd.DataFrame(naive, columns=["Mw", "ignorant", "aware"]).groupby("Mw").sum()
    return proven_gaps(plans).assign(**{"ignoring_them_%": 100 * (sums.ignorant / sums.aware - 1)})


def stretch(arguments: list[str]) -> pd.DataFrame:
    """The search's time when every duration, and the horizon, is multiplied by 100."""
    rows = []
    for plain in scenarios(arguments, "scenarios=3"):
        slow = replace(plain, repairs=tuple(Repair(c, 100) for c in plain.damaged))
        for name, short, long in (
            ("all 1", plain, slow),
            ("1 to 10", _timed(plain), _timed(plain, 100)),
        ):
            long = replace(long, fixed_horizon=100 * short.horizon)
            rows.append(
                (name, plain.magnitude, *(solve(s, "td_indp")[0].seconds for s in (short, long)))
            )
    table = (
        pd.DataFrame(rows, columns=["durations", "Mw", "s", "stretched_s"])
        .groupby(["durations", "Mw"])
        .mean()
    )
    return table.assign(ratio=table.stretched_s / table.s)


def seeds(arguments: list[str]) -> pd.DataFrame:
    """td-INDP with five seeds on one event's durations, and on three other draws of them."""
    (given,) = scenarios(arguments)
    random, rows = np.random.default_rng(0), []
    draws = {
        "given": given.durations,
        "shuffled": random.permutation(given.durations),
        "1 to 10": random.integers(1, 11, len(given.damaged)),
        "lognormal": np.ceil(random.lognormal(1, 0.8, len(given.damaged))),
    }
    for name, steps in draws.items():
        repairs = tuple(Repair(c, int(n)) for c, n in zip(given.damaged, steps, strict=True))
        for seed in range(5):
            (plan,) = solve(replace(given, repairs=repairs, seed=seed), "td_indp")
            rows.append((name, plan.costs.total, plan.seconds))
    groups = pd.DataFrame(rows, columns=["durations", "cost", "s"]).groupby("durations", sort=False)
    table = groups.agg(best=("cost", "min"), worst=("cost", "max"), s=("s", "mean"))
    return table.assign(**{"apart_%": 100 * (table.worst / table.best - 1)})
