"""Units, as people put them in headers and cells."""

from __future__ import annotations

import re
import unicodedata

from pipeline.model.clock import HOURS

PER_KM = {
    **dict.fromkeys(("", "km", "kilometres", "kilometers"), 1.0),
    **dict.fromkeys(("m", "metre", "meter", "metres", "meters"), 1000.0),
    **dict.fromkeys(("ft", "feet", "foot"), 1000 / 0.3048),
    **dict.fromkeys(("mi", "mile", "miles"), 1 / 1.609344),
}
STEPS = ("", "step", "steps")
DEGREES = ("deg", "degree", "degrees", "dd", "°", "wgs84")
# Units of supply, demand and capacity, with their other spellings.
AMOUNTS = {
    **{unit: unit for unit in ("w", "kw", "mw", "gw", "kwh", "mwh", "m3/s", "m3/h", "m3/d", "l/s")},
    **{unit: unit for unit in ("gpm", "mgd", "cfs", "l/min", "ml/d")},
    **{"mva": "mw", "kva": "kw", "lps": "l/s", "m3/day": "m3/d", "m3/hour": "m3/h", "mld": "ml/d"},
    **{"m3d": "m3/d", "m3h": "m3/h", "m3s": "m3/s", "cmd": "m3/d", "cmh": "m3/h", "ls": "l/s"},
}
_WORDS = {*PER_KM, *HOURS, *STEPS, *DEGREES, *AMOUNTS}
_WORDS |= {"per", "m3", "l", "s", "sec", "s2", "cm", "in", "g", "pctg", "unit", "units", "gal"}
_WORDS |= {"usd", "eur", "gbp", "dollars", "euros", "$", "€", "£", "litres", "liters", "mcf"}


def plain(unit: str) -> str:
    text = unicodedata.normalize("NFKC", unit).casefold().replace("^", "").strip()
    text = re.sub(r"^in[\s_]+(?!s\b)", "", text)
    return re.sub(r"[\s_/]+", "/", re.sub(r"(?<![a-z])per(?![a-z])", "/", text)).strip("/")


def readings(header: str) -> list[tuple[str, str]]:
    """Ways to part a header into a name and a unit: capacity (MW), capacity_m3_per_day."""
    found, header = [(header, "")], unicodedata.normalize("NFKC", header)
    if match := re.search(r"[(\[](.*)[)\]]", header):
        return [*found, (header[: match.start()] + header[match.end() :], plain(match[1]))]
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", header)
    words = re.split(r"[\s_/,]+", spaced.strip())
    while len(words) > len(found) and words[-len(found)].casefold() in _WORDS:
        found.append((" ".join(words[: -len(found)]), plain(" ".join(words[-len(found) :]))))
    return found


def split_cell(text: str) -> tuple[str, str]:
    """The number and the unit of a cell such as '3 days'."""
    match = re.fullmatch(r"(.*\d\.?)\s*([^\W\d]+)", text)
    return (match[1], match[2].casefold()) if match else (text, "")
