"""Daily working hours as people write them: 06:00-18:00, 6am to 6pm, 0800-1200; 1300-1700."""

from __future__ import annotations

import re

from pipeline.model.duty import DailyHours
from pipeline.tabular.dates import minute_of_day

_BETWEEN_PERIODS = re.compile(r"[;,&+]|\band\b", re.IGNORECASE)
_BETWEEN_TIMES = re.compile(r"[-~\u2010-\u2014\u2212]|\b(?:to|until|till)\b", re.IGNORECASE)
_ALL_DAY = re.compile(r"24\s*(?:/7|h|hrs?|hours)|all day|always", re.IGNORECASE)
_HOW = "Write them as in 06:00-18:00, or 18:00-06:00 for a night shift."


def _period(text: str, earlier_end: int) -> tuple[int, int]:
    """`earlier_end` is that of the period before it in the same cell, or 0."""
    times = [part.strip() for part in _BETWEEN_TIMES.split(text)]
    minutes = [minute_of_day(time) for time in times]
    if len(minutes) != 2 or minutes[0] is None or minutes[1] is None:
        raise ValueError(
            f"{text!r} are not daily hours. A spreadsheet may have made a date of 8-16. {_HOW}"
        )
    begins, ends = minutes[0], minutes[1]
    # 9-5 usually ends in the afternoon, and 2-10pm, or 1-5 after 8-12, begins then.
    may_lack_pm = [bool(re.fullmatch(r"([1-9]|1[0-2])([:.]\d\d)?", time)) for time in times]
    if ends <= begins and all(may_lack_pm):
        raise ValueError(f"{text!r} could end in the afternoon, or on the next morning. {_HOW}")
    is_long = ends - begins > 12 * 60 and "p" in times[1].casefold()
    if may_lack_pm[0] and (is_long or begins < earlier_end):
        raise ValueError(f"{text!r} could begin in the morning, or in the afternoon. {_HOW}")
    if begins == ends:
        raise ValueError(f"{text!r} ends when it begins. For all day, leave the cell empty.")
    return begins, ends


def read_daily_hours(text: str) -> DailyHours:
    """Gives () for all day. Raises ValueError with what to tell the user."""
    if not text or _ALL_DAY.fullmatch(text):
        return ()
    periods: list[tuple[int, int]] = []
    for part in _BETWEEN_PERIODS.split(text.strip(" ;,")):
        periods.append(_period(part.strip(), periods[-1][1] if periods else 0))
    return tuple(periods)
