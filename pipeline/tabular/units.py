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
PERCENT = ("%", "%g", "pctg", "percent")
# Units of supply, demand and capacity, with their other spellings.
_SYMBOLS = ("W", "kW", "MW", "GW", "kWh", "MWh", "m3/s", "m3/h", "m3/d", "L/s", "L/min", "ML/d")
AMOUNTS = {
    **{unit.casefold(): unit for unit in (*_SYMBOLS, "gpm", "mgd", "cfs")},
    **{"mva": "MW", "kva": "kW", "lps": "L/s", "m3/day": "m3/d", "m3/hour": "m3/h", "mld": "ML/d"},
    **{"m3d": "m3/d", "m3h": "m3/h", "m3s": "m3/s", "cmd": "m3/d", "cmh": "m3/h", "ls": "L/s"},
}
_WORDS = {*PER_KM, *HOURS, *STEPS, *DEGREES, *PERCENT, *AMOUNTS}
_WORDS |= {"per", "m3", "l", "s", "sec", "s2", "cm", "in", "g", "unit", "units", "gal"}
_WORDS |= {"usd", "eur", "gbp", "dollars", "euros", "$", "€", "£", "litres", "liters", "mcf"}
_WORDS |= {"cm2", "mm2", "m2", "in2"}


def plain(unit: str) -> str:
    text = unicodedata.normalize("NFKC", unit).casefold().replace("^", "").strip()
    text = re.sub(r"^in[\s_]+(?!s\b)", "", text)
    return re.sub(r"[\s_/]+", "/", re.sub(r"(?<![a-z])per(?![a-z])", "/", text)).strip("/")


def readings(header: str) -> list[tuple[str, str]]:
    """Ways to part a header into a name and a unit: capacity (MW), capacity_m3_per_day."""
    found, header = [(header, "")], unicodedata.normalize("NFKC", header)
    if match := re.fullmatch(r"(.+?)[\s_(\[]*(%\s?g?)[)\]]?", header):
        return [(match[1], match[2].replace(" ", ""))]
    if match := re.search(r"[(\[](.*)[)\]]", header):
        return [*found, (header[: match.start()] + header[match.end() :], plain(match[1]))]
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", header)
    words = re.split(r"[\s_/,]+", spaced.strip())
    while len(words) > len(found) and words[-len(found)].casefold() in _WORDS:
        found.append((" ".join(words[: -len(found)]), plain(" ".join(words[-len(found) :]))))
    return found
