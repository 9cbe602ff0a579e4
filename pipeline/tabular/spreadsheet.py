"""Writes CSV in which text stays text."""

from __future__ import annotations

import re

import pandas as pd

_FORMULA = re.compile(r"'*\s*[=+\-@]|'*[\t\r]")


def guard(value: object) -> object:
    """An apostrophe keeps a spreadsheet from running text as a formula."""
    return f"'{value}" if isinstance(value, str) and _FORMULA.match(value) else value


def unguard(text: str) -> str:
    return text[1:] if text.startswith("'") and _FORMULA.match(text[1:]) else text


def to_csv(frame: pd.DataFrame) -> bytes:
    frame = frame.rename(columns=lambda name: str(guard(name)))
    for name, column in frame.items():
        if not pd.api.types.is_numeric_dtype(column):
            frame[name] = column.astype(object).map(guard)
    text = frame.to_csv(index=False, lineterminator="\n")
    # Excel reads a file as UTF-8 only if it has the mark.
    return text.encode("utf-8" if text.isascii() else "utf-8-sig")
