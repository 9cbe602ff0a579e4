"""How typed names are compared."""

from __future__ import annotations


def name_key(name: str) -> str:
    """The same for any case and spacing."""
    return " ".join(name.casefold().split())
