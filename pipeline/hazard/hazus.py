"""Fragility and consequences by class, from FEMA's Hazus Earthquake Technical Manual, chapter 8.

The values come from public copies of its tables, not from the manual itself.
"""

from __future__ import annotations

import re
from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from pipeline.model.clock import Step, whole_steps
from pipeline.model.repair import Repair
from pipeline.model.spread import Lognormal, Work

STATES = ("none", "slight", "moderate", "extensive", "complete")
# From slight to complete: the median PGA in g, and beta.
CURVES = {
    "ESS1": ((0.15, 0.7), (0.29, 0.55), (0.45, 0.45), (0.9, 0.45)),
    "ESS2": ((0.13, 0.65), (0.26, 0.5), (0.34, 0.4), (0.74, 0.4)),
    "ESS3": ((0.15, 0.6), (0.25, 0.5), (0.35, 0.4), (0.7, 0.4)),
    "ESS4": ((0.1, 0.6), (0.2, 0.5), (0.3, 0.4), (0.5, 0.4)),
    "ESS5": ((0.11, 0.5), (0.15, 0.45), (0.2, 0.35), (0.47, 0.4)),
    "ESS6": ((0.09, 0.5), (0.13, 0.4), (0.17, 0.35), (0.38, 0.35)),
    "EDC1": ((0.28, 0.3), (0.4, 0.2), (0.72, 0.15), (1.1, 0.15)),
    "EDC2": ((0.24, 0.25), (0.33, 0.2), (0.58, 0.15), (0.89, 0.15)),
    "EPP1": ((0.1, 0.55), (0.21, 0.55), (0.48, 0.5), (0.78, 0.5)),
    "EPP2": ((0.1, 0.5), (0.17, 0.5), (0.42, 0.5), (0.58, 0.55)),
    "EPP3": ((0.1, 0.6), (0.25, 0.6), (0.52, 0.55), (0.92, 0.55)),
    "EPP4": ((0.1, 0.6), (0.22, 0.55), (0.49, 0.5), (0.79, 0.5)),
    "PWT1": ((0.25, 0.5), (0.38, 0.5), (0.53, 0.6), (0.83, 0.6)),
    "PWT2": ((0.16, 0.4), (0.27, 0.4), (0.53, 0.6), (0.83, 0.6)),
    "PWT3": ((0.37, 0.4), (0.52, 0.4), (0.73, 0.5), (1.28, 0.5)),
    "PWT4": ((0.2, 0.4), (0.35, 0.4), (0.75, 0.5), (1.28, 0.5)),
    "PWT5": ((0.44, 0.4), (0.58, 0.4), (0.87, 0.45), (1.57, 0.45)),
    "PWT6": ((0.22, 0.4), (0.35, 0.4), (0.87, 0.45), (1.57, 0.45)),
    "PPP1": ((0.15, 0.7), (0.36, 0.65), (0.66, 0.65), (1.5, 0.8)),
    "PPP2": ((0.13, 0.6), (0.28, 0.5), (0.66, 0.65), (1.5, 0.8)),
    "PPP3": ((0.15, 0.75), (0.36, 0.65), (0.77, 0.65), (1.5, 0.8)),
    "PPP4": ((0.13, 0.6), (0.28, 0.5), (0.77, 0.65), (1.5, 0.8)),
    "PWE1": ((0.15, 0.75), (0.36, 0.65), (0.72, 0.65), (1.5, 0.8)),
    "PST1": ((0.25, 0.55), (0.52, 0.7), (0.95, 0.6), (1.64, 0.7)),
    "PST2": ((0.18, 0.6), (0.42, 0.7), (0.7, 0.55), (1.04, 0.6)),
    "PST3": ((0.3, 0.6), (0.7, 0.6), (1.25, 0.65), (1.6, 0.6)),
    "PST4": ((0.15, 0.7), (0.35, 0.75), (0.68, 0.75), (0.95, 0.7)),
    "PST5": ((0.18, 0.5), (0.55, 0.5), (1.15, 0.6), (1.5, 0.6)),
    "PST6": ((0.15, 0.6), (0.4, 0.6), (0.7, 0.7), (0.9, 0.7)),
}
# By the code's letters: mean days to restore, and the share of the replacement cost.
Values = tuple[float | None, ...]
UNKNOWN: Values = (None,) * 4  # a user's own class need not give them
CONSEQUENCES: dict[str, tuple[Values, Values]] = {
    "ESS": ((1, 3, 7, 30), (0.05, 0.11, 0.55, 1)),
    "EDC": ((0.3, 1, 3, 7), (0.05, 0.15, 0.60, 1)),
    "EPP": ((0.5, 3.6, 22, 65), (0.08, 0.35, 0.72, 1)),
    "PWT": ((0.9, 1.9, 32, 95), (0.08, 0.40, 0.80, 1)),
    "PPP": ((0.9, 3.1, 13.5, 35), (0.05, 0.38, 0.80, 1)),
    "PWE": ((0.8, 1.5, 10.5, 26), (0.05, 0.38, 0.80, 1)),
    "PST": ((1.2, 3.1, 93, 155), (0.20, 0.40, 0.80, 1)),
}
# The standard deviations of those days, from the tables of CIGRA, a tool that copies Hazus's.
DEVIATIONS: dict[str, Values] = {
    "ESS": (0.5, 1.5, 3.5, 15),
    "EDC": (0.2, 0.5, 1.5, 3),
    "EPP": (0.1, 3.6, 21, 30),
    "PWT": (0.3, 1.2, 31, 65),
    "PPP": (0.3, 2.7, 10, 18),
    "PWE": (0.2, 1.2, 7.5, 14),
    "PST": (0.4, 2.7, 85, 120),
}
# Some of whose consequences rest on one second-hand copy; docs/hazard.md marks which.
UNCONFIRMED = ("EPP", "PWT", "PWE", "PST")
# IN-CORE's codes give only the size or the material. They are taken as unanchored.
LETTER_CODES = {
    **{"ESSL": "ESS2", "ESSM": "ESS4", "ESSH": "ESS6", "EDC": "EDC2"},
    **{"EPPS": "EPP2", "EPPM": "EPP4", "EPPL": "EPP4"},
    **{"PWTS": "PWT2", "PWTM": "PWT4", "PWTL": "PWT6"},
    **{"PPPS": "PPP2", "PPPM": "PPP4", "PPPL": "PPP4", "PWE": "PWE1"},
    **{"PSTGC": "PST2", "PSTGS": "PST4", "PSTAS": "PST5", "PSTGW": "PST6"},
}
# Brittle and ductile: the factor on each model's repair rate. ALA's are for cast and ductile iron.
PIPES = {"PWP1": {"hazus": 1.0, "ala": 1.0}, "PWP2": {"hazus": 0.3, "ala": 0.5}}
BREAKS = 0.2  # of a pipe's repairs; the rest are leaks


class Fragility(NamedTuple):
    curves: tuple[tuple[float, float], ...]
    days: Values = UNKNOWN
    cost_shares: Values = UNKNOWN
    deviations: Values = UNKNOWN  # of the days

    def repair(self, component: int, state: int, full_cost: float, step: Step) -> Repair:
        """A state without days takes a lighter state's. One without a share costs all."""
        days = next((d for d in reversed(self.days[:state]) if d is not None), None)
        share = self.cost_shares[state - 1]
        repair = Repair(component, cost=None if share is None else share * full_cost)
        if days is None:
            return repair
        deviation = self.deviations[state - 1]
        spread = Lognormal(days / step.days, deviation / step.days) if deviation else None
        return repair.with_work(Work(whole_steps(days / step.days), spread))


CLASSES = {
    name: Fragility(curves, *CONSEQUENCES[name[:3]], DEVIATIONS[name[:3]])
    for name, curves in CURVES.items()
}


def find_class(typed: str, known: Collection[str]) -> str | None:
    name = typed.strip().upper()
    if name not in known and (match := re.fullmatch(r"ESS([LMH])([12])", name)):
        name = f"ESS{2 * 'LMH'.index(match[1]) + int(match[2])}"  # IN-CORE's spelling, by voltage
    return name if name in known else LETTER_CODES.get(name)


def repairs_per_km(pgv: np.ndarray, factor: np.ndarray, model: str) -> np.ndarray:
    """The repair rate for a PGV in cm/s, by Hazus or the American Lifelines Alliance (2001)."""
    return factor * (0.002415 * pgv if model == "ala" else 0.0001 * pgv**2.25)
