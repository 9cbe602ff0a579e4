"""How the library speaks. It prints nothing: commands show its warnings and its log."""

from __future__ import annotations

import logging
import shlex
import warnings
from collections.abc import Collection, Sequence
from itertools import islice

from pipeline.core.errors import InputWarning

log = logging.getLogger("pipeline")
log.addHandler(logging.NullHandler())


def warn(message: str) -> None:
    """Something is legal, but may not be what was meant."""
    warnings.warn(message, InputWarning, stacklevel=3)


def printable(text: object) -> str:
    """A name from a file must not be able to steer the terminal."""
    return "".join(c if c.isprintable() or c == "\n" else ascii(c)[1:-1] for c in str(text))


def command_line(command: str, arguments: Sequence[str]) -> str:
    """What a user can paste into a shell."""
    return shlex.join(["python", "-m", f"pipeline.{command}", *arguments])


def some(names: Collection[object], most: int = 8) -> str:
    """The first few, for a message."""
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(map(str, islice(names, most))) + more


def counted(count: int, noun: str) -> str:
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"


def figure(amount: float, digits: int = 4) -> str:
    return f"{amount:,.0f}" if round(amount) >= 1000 else f"{amount:.{digits}g}"
