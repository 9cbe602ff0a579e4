"""Heavy readers are optional."""

from __future__ import annotations

import warnings
from importlib import import_module
from typing import Any

from pipeline.core.errors import InputError


def missing(what: str, extra: str, file: str) -> InputError:
    return InputError(
        f"Reading {file} needs {what}. In the project's folder, install it with "
        f"`uv sync --extra {extra}`, or `pip install '.[{extra}]'`."
    )


def need(package: str, extra: str, file: str) -> Any:
    try:
        with warnings.catch_warnings(action="ignore"):
            return import_module(package)
    except ImportError:
        raise missing(package, extra, file) from None
