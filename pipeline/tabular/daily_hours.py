"""Daily working hours as people write them: 06:00-18:00, 6am to 6pm, 0800-1200; 1300-1700."""

from __future__ import annotations

import re

from pipeline.model.duty import DailyHours
from pipeline.tabular.dates import minute_of_day

_BETWEEN_PERIODS = re.compile(r"[;,&+]|\band\b", re.IGNORECASE)
_BETWEEN_TIMES = re.compile(r"[-~\u2010-\u2014\u2212]|\b(?:to|until|till)\b", re.IGNORECASE)
_ALL_DAY = re.compile(r"24\s*(?:/7|h|hrs?|hours)|all day|always", re.IGNORECASE)
_HOW = "Write them as in 06:00-18:00, or 18:00-06:00 for a night shift."


def _period(text: str) -> tuple[int, int]:
    times = [part.strip() for part in _BETWEEN_TIMES.split(text)]
    minutes = [minute_of_day(time) for time in times]
    if len(minutes) != 2 or minutes[0] is None or minutes[1] is None:
        raise ValueError(f"{text!r} are not daily hours. {_HOW}")
    begins, ends = minutes[0], minutes[1]
    # 9-5 usually ends in the afternoon, and 8-5pm could begin in the evening.
    may_lack_pm = [bool(re.fullmatch(r"([1-9]|1[0-2])([:.]\d\d)?", time)) for time in times]
    if ends <= begins and all(may_lack_pm):
        raise ValueError(f"{text!r} could end in the afternoon, or on the next morning. {_HOW}")
    if may_lack_pm[0] and ends - begins > 12 * 60 and "p" in times[1].casefold():
        raise ValueError(f"{text!r} could begin in the morning, or in the afternoon. {_HOW}")
    if begins == ends:
        raise ValueError(f"{text!r} ends when it begins. For all day, leave the cell empty.")
    return begins, ends


def read_daily_hours(text: str) -> DailyHours:
    """Gives () for all day. Raises ValueError with what to tell the user."""
    if not text or _ALL_DAY.fullmatch(text):
        return ()
    return tuple(_period(part.strip()) for part in _BETWEEN_PERIODS.split(text.strip(" ;,")))
