"""Lengths of time as people and spreadsheets write them: 3 days, 1/2 day, 48:00, 2-3 days.

A mean with its standard deviation is written 3 ± 1 days, 3 +/- 1 days or 3 days ± 30%.
"""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Callable
from dataclasses import astuple
from typing import NamedTuple

from pipeline.model.clock import Step
from pipeline.model.spread import Uniform, Work
from pipeline.tabular.dates import readings

_UNIT = r"[^\W\d_]+"
# Excel shows a day or more in the format h:mm as a date in January 1900.
_CLOCK = re.compile(r"(?:1900-01-(\d\d) |(\d+) days?,? )?(\d+):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?")
_RANGE = re.compile(rf"(.*\d)\s*({_UNIT})??\s*(?:(?<!\de)[-~\u2013\u2014]|\bto\b|\bor\b)\s*(\d.*)")
_PLUS_MINUS = re.compile(r"(.+?)\s*(?:±|\+/?-)\s*(.+)")
_FRACTION = re.compile(r"(?:(\d+)\s+)?(\d+)\s*/\s*([1-9]\d*)")
_PART = re.compile(rf"(.*?\d\.?)\s*((?!e[-+\d]){_UNIT})\.?(?:,?\s+(?:and\s+)?|(?=\d)|$)")


Parts = list[tuple[float, str]]  # amounts to add up, each with its unit or ""


class Duration(NamedTuple):
    """A length of time. With a `low` it is a range's upper end, and with a `deviation` a mean."""

    parts: Parts
    low: Parts | None = None
    deviation: Parts | None = None

    @property
    def is_certain(self) -> bool:
        return self.low is None and self.deviation is None


def _spelled_plainly(text: str) -> str:
    text = re.sub(r"(?<=\d)(?=[¼½¾⅓⅔])", " ", text)
    text = unicodedata.normalize("NFKC", text).replace("\N{FRACTION SLASH}", "/").casefold()
    return re.sub(r"^half(\s+an?)?[\s-]+", "1/2 ", text)


def _parts(text: str, number: Callable[[str], float]) -> Parts:
    def amount(digits: str) -> float:
        if match := _FRACTION.fullmatch(digits):
            return float(match[1] or 0) + float(match[2]) / float(match[3])
        return number(digits)

    if clock := _CLOCK.fullmatch(re.sub(r"\s*(h|hrs?|hours)$", "", text)):
        date, days, hours, minutes, seconds = (float(part or 0) for part in clock.groups())
        return [(24 * (date + days) + hours + minutes / 60 + seconds / 3600, "hours")]
    found = list(_PART.finditer(text))
    if found and "".join(match[0] for match in found) == text:
        return [(amount(match[1]), match[2]) for match in found]
    return [(amount(text), "")]


def _pair(first: str, second: str, number: Callable[[str], float]) -> tuple[Parts, Parts]:
    """Two lengths, of which one may leave its unit to the other."""
    one, other = _parts(first.strip(), number), _parts(second, number)
    unit = one[0][1] or other[0][1]
    return [(n, own or unit) for n, own in one], [(n, own or unit) for n, own in other]


def read_duration(text: str, number: Callable[[str], float]) -> Duration:
    """`number` reads digits as the file spells them. Raises ValueError with what to tell."""
    if re.match(r"\d+([-/.])\w+\1\d", text) and readings(text):
        raise ValueError(
            f"{text!r} is a date; a spreadsheet may have made it of 1/2 or 2-3. Write the unit "
            "too, as in 1/2 day."
        )
    plain = text if re.fullmatch(r"[\d.]+", text) else _spelled_plainly(text)
    if both := _PLUS_MINUS.fullmatch(plain):
        mean, deviation = _pair(both[1], both[2].removesuffix("%").strip(), number)
        if both[2].endswith("%"):
            deviation = [(amount * deviation[0][0] / 100, unit) for amount, unit in mean]
        return Duration(mean, deviation=deviation)
    if not _CLOCK.fullmatch(plain) and (ends := _RANGE.fullmatch(plain)):
        low, high = _pair(f"{ends[1]} {ends[2] or ''}", ends[3], number)
        return Duration(high, low=low)
    return Duration(_parts(plain, number))


def duration_cell(work: Work, step: Step | None) -> float | str:
    """For a column in days, or in steps if they have no length. It reads back as the same work."""
    steps, spread = work
    if spread is None or spread.planned != steps:
        return steps * step.days if step else steps
    unit, scale = "steps", 1.0
    if step:
        unit, scale = ("hours", step.hours) if step.hours % 24 else ("days", step.days)
    first, second = (f"{length * scale:.14g}" for length in astuple(spread))
    return f"{first} {'to' if isinstance(spread, Uniform) else '+/-'} {second} {unit}"
