"""Cuts the missing scenarios into batches, slowest first."""

from __future__ import annotations

from itertools import groupby
from typing import NamedTuple

from pipeline.run.study import Study
from pipeline.store.shards import Inventory, Magnitude

# Rough seconds, which only order the batches and weigh the progress bar.
FIXED, PER_PAIR, PROOF, BY_SOLVER = 0.02, 5e-5, 10, 200
TARGET_SECONDS = 8.0  # what a killed worker can lose
MOST_SCENARIOS, FEWEST_BATCHES = 100, 16


class Work(NamedTuple):
    seconds: float
    magnitude: Magnitude
    numbers: list[int]
    certify: bool


def missing_work(study: Study, inventory: Inventory) -> list[Work]:
    settings = study.settings

    def seconds(magnitude: Magnitude, number: int) -> float:
        search = PER_PAIR * study.typical_damage(magnitude, number) ** 2 * settings.effort
        if settings.engine == "milp":
            return (FIXED + search) * BY_SOLVER
        return FIXED + search * (PROOF if study.certifies(magnitude, number) else 1)

    missing = {
        m: [n for n in numbers if n not in inventory.done.get(m, ())]
        for m, numbers in study.numbers.items()
    }
    total = sum(seconds(m, n) for m, numbers in missing.items() for n in numbers)
    target = min(TARGET_SECONDS, total / FEWEST_BATCHES)
    work = []
    for magnitude, numbers in missing.items():
        for certify, group in groupby(numbers, lambda n: study.certifies(magnitude, n)):  # noqa: B023
            batch, cost = [], 0.0
            for number in group:
                batch.append(number)
                cost += seconds(magnitude, number)
                automatic = cost >= target or len(batch) == MOST_SCENARIOS
                if len(batch) == settings.batch_size or (automatic and not settings.batch_size):
                    work.append(Work(cost, magnitude, batch, certify))
                    batch, cost = [], 0.0
            if batch:
                work.append(Work(cost, magnitude, batch, certify))
    return sorted(work, key=lambda w: (-round(w.seconds / len(w.numbers), 6), w.numbers[0]))
