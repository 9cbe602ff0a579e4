"""Calendar dates and times of day, as people and spreadsheets write them."""

from __future__ import annotations

import re
import unicodedata
from contextlib import suppress
from datetime import UTC, datetime, timedelta, timezone
from functools import lru_cache
from typing import NamedTuple

HOW_TO_WRITE = "Write it as in 2027-01-31 or 2027-01-31 14:00."
# A spreadsheet stores a date as its number of days after this one: its serial number.
SERIAL_ORIGIN = datetime(1899, 12, 30)
SERIALS = (36_526, 73_051)  # those of the years 2000 to 2099

_WEEKDAY = r"(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?\s+"
_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
_FIELD = rf"(?:\d{{1,4}}(?:st|nd|rd|th)?|{_MONTH})"
_DATE = re.compile(rf"(?:{_WEEKDAY})?({_FIELD}(?:(?:[-/]|[.,]\s*|\s+){_FIELD}){{2}})(?![\d:])(.*)")
_TIME = re.compile(
    r"(\d{1,2})(?:[:.h]([0-5]\d)(?::([0-5]\d)(?:\.\d+)?)?|(?=\s*[ap]\.?m))\s*(?:([ap])\.?m\.?)?(.*)"
)
_OFFSET = re.compile(r"(?:z|utc|gmt)?\s*(?:([-+])\s*([01]?\d)(?::?([0-5]\d))?)?")
_ORDERS = ("%Y %m %d", "%d %m %Y", "%m %d %Y", "%y %m %d", "%d %m %y", "%m %d %y")
_ORDERS_WITH_NAME = ("%d %b %Y", "%b %d %Y", "%Y %b %d", "%d %b %y", "%b %d %y")


class Date(NamedTuple):
    """A moment in the calendar, or a whole day."""

    begins: datetime  # it has a time zone only if the text gave one
    is_whole_day: bool  # the text gave no time of day


def _plain(text: str) -> str:
    text = unicodedata.normalize("NFKC", text).replace("\u2212", "-").casefold().strip()
    return re.sub(r"(?:12 )?noon$", "12:00", text)


def _days(text: str) -> list[datetime]:
    """Every day that three fields could name, as 01/02/2027 names two."""
    fields = [re.sub(r"(?<=\d)\D+", "", field) for field in re.findall(r"\w+", text)]
    has_name = not all(map(str.isdigit, fields))
    spelled = " ".join(field if field.isdigit() else field[:3] for field in fields)
    found = set()
    for order in _ORDERS_WITH_NAME if has_name else _ORDERS:
        with suppress(ValueError):
            found.add(datetime.strptime(spelled, order))
    return sorted(found)


def _time_of_day(text: str) -> tuple[timedelta, str] | None:
    """The time since midnight, and the text that follows it."""
    if not (match := _TIME.fullmatch(text)):
        return None
    hour, minute, second = (int(part or 0) for part in match.groups()[:3])
    if match[4]:
        if not 1 <= hour <= 12:
            return None
        hour = hour % 12 + (12 if match[4] == "p" else 0)
    since_midnight = timedelta(hours=hour, minutes=minute, seconds=second)
    return (since_midnight, match[5].strip()) if since_midnight <= timedelta(days=1) else None


def _zone(text: str) -> timezone | None:
    if not text:
        return None
    if not (match := _OFFSET.fullmatch(text)):
        raise ValueError(
            f"{text.upper()} is not read as a time zone, because one name can stand for several. "
            "For local time, leave it out; or give its offset, as in 2027-01-31 14:00-06:00."
        )
    if not match[1]:
        return UTC
    offset = timedelta(hours=int(match[2]), minutes=int(match[3] or 0))
    return timezone(offset if match[1] == "+" else -offset)


def is_time_of_day(text: str) -> bool:
    """Whether the text reads like a clock, as do 08:00, 0800 and 8 am, and has no date."""
    text = _plain(text)
    if text == "midnight" or re.fullmatch(r"0\d[0-5]\d", text):
        return True
    time = _time_of_day(text) if re.search(r":|\dh\d|\d\s*[ap]\.?m", text) else None
    return time is not None and _OFFSET.fullmatch(time[1]) is not None


def minute_of_day(text: str) -> int | None:
    """The minutes after midnight of a time such as 08:00, 0800, 8 or 8 am; None if it is none."""
    text = re.sub(r"^(\d\d?)(\d\d)$", r"\1:\2", _plain(text).replace("midnight", "00:00"))
    time = _time_of_day(re.sub(r"^(\d\d?)\s*h?$", r"\1:00", text))
    return time[0] // timedelta(minutes=1) if time and not time[1] else None


def from_serial(number: float) -> Date | None:
    """The date that a spreadsheet stores as this number, if that lies in this century."""
    if not SERIALS[0] <= number < SERIALS[1]:
        return None
    return Date(SERIAL_ORIGIN + timedelta(minutes=round(number * 24 * 60)), number % 1 == 0)


@lru_cache(4096)
def readings(text: str) -> tuple[Date, ...]:
    """Every date that the text could mean; none if the text does not have the form of a date.

    Raises:
        ValueError: If the text begins like a date but is none. The message is for the user.
    """
    plain = re.sub(r"^(20\d\d)(\d\d)(\d\d)(?=t|$)", r"\1-\2-\3", _plain(text))
    # Excel shows a duration of a day or more as a date in January 1900.
    if plain.startswith("1900-01") or not (match := _DATE.fullmatch(plain)):
        return ()
    days, rest = _days(match[1]), re.sub(r"^(?:t|,?\s*at\b|[,.])?\s*", "", match[2])
    time = _time_of_day(rest) if rest else (timedelta(), "")
    if not days or time is None:
        raise ValueError(f"{text!r} is not a date and time. {HOW_TO_WRITE}")
    zone = _zone(time[1])
    return tuple(Date((day + time[0]).replace(tzinfo=zone), not rest) for day in days)


def read_date(text: str) -> Date | None:
    """The one date that the text means; None if the text does not have the form of a date.

    Raises:
        ValueError: If the date is wrong or ambiguous. The message is for the user.
    """
    found = readings(text)
    if len(found) > 1:
        meanings = " or ".join(f"{date.begins:%Y-%m-%d}" for date in found)
        raise ValueError(f"{text!r} could be {meanings}. {HOW_TO_WRITE}")
    return found[0] if found else None
