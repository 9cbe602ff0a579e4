"""Checks of single settings, with messages that name the fix."""

from __future__ import annotations

import math
from numbers import Real

from pipeline.core.errors import InputError


def one_of(setting: str, value: object, *choices: str) -> None:
    if value not in choices:
        raise InputError(f"{setting}={value} is not known. Choose from {', '.join(choices)}.")


def within(setting: str, value: object, low: float, high: float = math.inf) -> None:
    if not isinstance(value, Real) or not low <= float(value) <= high or math.isinf(value):
        span = f"{low:,} or more" if high == math.inf else f"from {low:,} to {high:,}"
        raise InputError(f"{setting}={value} is out of range. Give a number {span}.")
