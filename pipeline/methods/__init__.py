"""The methods. To add one, write a module with a `METHOD`, and name it here."""

from __future__ import annotations

from collections.abc import Sequence
from importlib import import_module

from pipeline.core.checks import one_of
from pipeline.core.errors import InputError
from pipeline.methods.base import Method

# In running order. Planners come last, as every earlier plan is open to them.
_MODULES = (
    "best_response",
    "backward_induction",
    "infoshare",
    "infoshare_turns",
    "infoshare_cheapest",
    "infoshare_pessimistic",
    "incentive",
    "judgment",
    "bayes",
    "crew_market",
    "nash",
    "extra_crew",
    "indp_greedy",
    "cooperative",
    "td_indp",
)

METHODS: dict[str, Method] = {
    method.name: method
    for method in (import_module(f"{__name__}.{module}").METHOD for module in _MODULES)
}
PAPER_METHODS = ("td_indp", "infoshare", "inrg_br", "inrg_bi")


def method_title(method: str) -> str:
    """Of a method's name in the tables, such as `incentive:0.5`."""
    family, _, variant = method.partition(":")
    return f"{METHODS[family].title} {variant}".strip()


def select(names: Sequence[str]) -> list[Method]:
    if not names:
        raise InputError(f"methods is empty. Choose from {', '.join(METHODS)}.")
    for name in names:
        one_of("methods", name, *METHODS)
    return [method for method in METHODS.values() if method.name in names]
