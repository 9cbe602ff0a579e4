"""Picks the scenarios of a benchmark, and solves them."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from pipeline.cli.command import tell
from pipeline.config.compose import read_settings
from pipeline.config.settings import options_from
from pipeline.methods.base import Outcome
from pipeline.methods.solving import solve_scenario
from pipeline.model.scenario import Scenario
from pipeline.run.study import Study


def scenarios(arguments: list[str], *defaults: str) -> Iterator[Scenario]:
    study = Study(read_settings([*defaults, *arguments]))
    for magnitude, numbers in study.numbers.items():
        tell(f"Mw {magnitude}: {len(numbers)} scenarios")
        for number in numbers:
            yield study.scenario(study.event(magnitude, number))


def solve(
    scenario: Scenario, *methods: str, certify: bool = False, **settings: Any
) -> list[Outcome]:
    """A double underscore in a setting's name stands for its dot."""
    named = {key.replace("__", "."): value for key, value in settings.items()}
    return solve_scenario(
        scenario, methods, options_from(named | {"solver": "highs"}), certify=certify
    )


def gap_percent(outcome: Outcome) -> float:
    return 100 * (1 - (outcome.bound or 0) / outcome.costs.total)
