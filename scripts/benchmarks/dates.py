"""What the draws of durations cost, and how often the dates that they give are met."""

from __future__ import annotations

import time
from dataclasses import replace
from itertools import islice

import numpy as np
import pandas as pd

from benchmarks.common import own_setting
from pipeline.cli.planning import DEFAULTS
from pipeline.config.compose import read_settings
from pipeline.core.deadline import Deadline
from pipeline.evaluation.estimates import drawn_ends, spreads_of
from pipeline.evaluation.impact import Normal
from pipeline.evaluation.simulation import simulate
from pipeline.methods.solving import solve_scenario, warm_up
from pipeline.model.clock import DAY
from pipeline.report.plan.outlook import outlook_of
from pipeline.report.plan.plans import Option
from pipeline.run.study import Study


def dates(arguments: list[str]) -> pd.DataFrame:
    """The time of td-INDP and of its draws, for plan's settings. replays=N tests the water dates.

    Each replay simulates fresh durations in EPANET, and so shows how often the dates are met.
    """
    replays = int(own_setting(arguments, "replays", "0"))
    study, rows = Study(read_settings([*DEFAULTS, "uncertainty=0.3", *arguments])), []
    uncertainty = study.settings.uncertainty
    for key in ((m, number) for m, numbers in study.numbers.items() for number in numbers):
        scenario = study.scenario(study.event(*key))
        warm_up(scenario.is_plain)
        (plan,) = solve_scenario(scenario, ["td_indp"], study.options)
        option, started = Option("", plan, Normal(scenario)), time.perf_counter()
        estimates = outlook_of(option, uncertainty, Deadline(), simulates=False).estimates
        row = {"td_indp_s": plan.seconds, "draws_s": time.perf_counter() - started}
        row["draws"] = estimates.draws if estimates else 0
        outlook = outlook_of(option, uncertainty, Deadline(), simulates=replays > 0)
        for layer in outlook.simulations:
            fresh, spreads = (
                replace(scenario, seed=scenario.seed + 1),
                spreads_of(scenario, uncertainty),
            )
            draws = islice(drawn_ends(fresh, plan.schedule, spreads, pooled=True), replays)
            runs = [simulate(scenario, ends, Deadline()).by_layer.get(layer) for ends in draws]
            for each in outlook.of_layer(layer):
                hours = np.array([run.back_to(each.level) for run in runs if run])
                for name, step in zip(("p50", "p90"), each.quantiles[1:], strict=True):
                    promised = step * (scenario.network.step or DAY).hours
                    row[f"met_{name}_at_{each.level:g}"] = (hours <= promised).mean()
        rows.append(row)
    return pd.DataFrame(rows)
