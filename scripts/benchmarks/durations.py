"""Repairs that take more than a step."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.checkouts import Case, checkouts, compared, proven_gaps
from benchmarks.common import own_setting, scenarios, solve
from pipeline import load_network, read_damage
from pipeline.evaluation.evaluate import price
from pipeline.model.repair import Repair
from pipeline.scenarios.scenario import Scenario
from pipeline.scheduling.schedule import Schedule

SEEDS = 5


def construction_problems(folder: Path) -> Iterator[Scenario]:
    problems = pd.read_csv(folder / "optima.csv")
    for name, horizon in zip(problems.name, problems.horizon, strict=True):
        (event,) = read_damage(load_network("files", folder / name), folder / name / "damage.csv")
        yield replace(event, fixed_horizon=horizon)


def construction(arguments: list[str]) -> pd.DataFrame:
    """The published problems in data=DIR, against their optima and release=DIR."""
    folder, sides = Path(own_setting(arguments, "data")), checkouts(arguments)
    problems, certify = pd.read_csv(folder / "optima.csv"), "certify=all" in arguments
    cases = [Case(scenario, certify=certify) for scenario in construction_problems(folder)]
    table = compared(cases, sides, name=problems.name, optimum=problems.optimum)
    table["excess_%"] = 100 * (table.cost / table.optimum - 1)
    table = table.pivot(index="name", columns="side", values=["excess_%", "gap_%", "s"])
    return pd.concat([table, table.agg(["mean", "max"])])


def with_durations(scenario: Scenario, factor: int = 1) -> Scenario:
    """Each component takes 1 to 10 steps, the same in every scenario."""
    steps = np.random.default_rng(0).integers(1, 11, len(scenario.network.components)) * factor
    return replace(scenario, repairs=tuple(Repair(c, int(steps[c])) for c in scenario.damaged))


def _carried_out(planned: Schedule, scenario: Scenario) -> Schedule:
    """A free crew takes the next repair of a plan that was made without durations."""
    ends = scenario.no_repairs().end
    until = np.zeros(sum(scenario.network.crews), int)
    for item in planned.order():
        if (end := until.min() + scenario.durations[item]) <= scenario.horizon:
            ends[item] = until[until.argmin()] = end
    return scenario.constraints.with_fixed_durations(ends)


def durations(arguments: list[str]) -> pd.DataFrame:
    """With durations of 1 to 10: the proven gap, the loss by ignoring them, and release=DIR."""
    sides, naive = checkouts(arguments), []
    plains = list(scenarios(arguments, "scenarios=10"))
    cases = [Case(with_durations(plain), certify=True) for plain in plains]
    for plain, (scenario, *_) in zip(plains, cases, strict=True):
        ignorant = _carried_out(solve(plain, "td_indp")[0].schedule, scenario)
        naive.append(price(scenario, ignorant, one_payer=True).total)
    table = compared(cases, sides, Mw=[plain.magnitude for plain in plains], ignorant=naive)
    sums = table.groupby(["Mw", "side"])[["ignorant", "cost"]].sum()
    loss = {"ignoring_them_%": 100 * (sums.ignorant / sums.cost - 1)}
    return proven_gaps(table, ["Mw", "side"]).assign(**loss)


def stretch(arguments: list[str]) -> pd.DataFrame:
    """The search's time when every duration, and the horizon, is multiplied by 100."""
    rows = []
    for plain in scenarios(arguments, "scenarios=3"):
        slow = replace(plain, repairs=tuple(Repair(c, 100) for c in plain.damaged))
        for name, short, long in (
            ("all 1", plain, slow),
            ("1 to 10", with_durations(plain), with_durations(plain, 100)),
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
    """Five seeds on one event's durations and on three other draws, beside release=DIR."""
    sides, cases = checkouts(arguments), []
    random = np.random.default_rng(int(own_setting(arguments, "draw", "0")))
    (given,) = scenarios(arguments)
    draws = {
        "given": given.durations,
        "shuffled": random.permutation(given.durations),
        "1 to 10": random.integers(1, 11, len(given.damaged)),
        "lognormal": np.ceil(random.lognormal(1, 0.8, len(given.damaged))),
    }
    for steps in draws.values():
        repairs = tuple(Repair(c, int(n)) for c, n in zip(given.damaged, steps, strict=True))
        cases += [Case(replace(given, repairs=repairs, seed=seed)) for seed in range(SEEDS)]
    table = compared(cases, sides, all_cores=True, durations=np.repeat(list(draws), SEEDS))
    table["over_best"] = 100 * (table.cost / table.groupby("durations").cost.transform("min") - 1)
    return table.groupby(["durations", "side"]).agg(
        best=("cost", "min"),
        mean_over_best=("over_best", "mean"),
        worst_over_best=("over_best", "max"),
        s=("s", "mean"),
    )
