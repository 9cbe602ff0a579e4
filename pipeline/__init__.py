"""Interdependent network recovery games. docs/python.md describes what is exported here.

These names are the whole public API; the submodules are private and may change.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from pipeline.core.errors import InputError, InputWarning, PipelineError

if TYPE_CHECKING:
    from pipeline.api import (
        Network,
        Result,
        Scenario,
        choose_upgrades,
        from_networkx,
        given_damage,
        load_network,
        open_run,
        price_plan,
        read_damage,
        sample_damage,
        solve,
    )

__all__ = [
    "InputError",
    "InputWarning",
    "Network",
    "PipelineError",
    "Result",
    "Scenario",
    "choose_upgrades",
    "from_networkx",
    "given_damage",
    "load_network",
    "open_run",
    "price_plan",
    "read_damage",
    "sample_damage",
    "solve",
]


def __getattr__(name: str) -> Any:
    # Loaded on first use: commands should not wait for numba before they can print help.
    if name in __all__:
        from pipeline import api

        return getattr(api, name)
    raise AttributeError(f"module 'pipeline' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
