"""How kernels are compiled and cached."""

from __future__ import annotations

import hashlib
import os
import sys
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from llvmlite import ir
from numba.extending import intrinsic

F = TypeVar("F", bound=Callable[..., Any])

# Numba compiles a callee again for each literal, and each type of integer, that it is given.
ZERO = cast(int, np.int64(0))
unsigned = cast(Callable[[int], int], np.uint32)


def user_cache() -> Path:
    """Where compiled code and downloads are kept."""
    if chosen := os.environ.get("PIPELINE_CACHE"):
        return Path(chosen)
    base = os.environ.get("XDG_CACHE_HOME") or Path("~/.cache").expanduser()
    return Path(base) / "recovery-games"


def _kernel_files() -> list[Path]:
    return [Path(__file__), *sorted(Path(__file__).parents[1].glob("**/kernels/*.py"))]


@cache
def _cache_folder() -> str | None:
    # Numba hashes only a function's own file, so a changed callee would leave stale code.
    sources = b"".join(path.read_bytes() for path in _kernel_files())
    folder = user_cache() / "kernels" / hashlib.sha256(sources).hexdigest()[:16]
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return None  # nowhere to write: compile in every process
    return str(folder)


def ready_mark() -> Path | None:
    """A file that says that every kernel is in the cache. None if there is no cache."""
    folder = _cache_folder()
    return Path(folder, f"ready-{numba.__version__}-{sys.version_info.minor}") if folder else None


def _compile(function: F, keep: bool = True, **options: Any) -> F:
    folder, before = _cache_folder(), numba.config.CACHE_DIR  # type: ignore[attr-defined]
    numba.config.CACHE_DIR = folder or before  # type: ignore[attr-defined]
    try:
        jit = numba.njit(
            cache=keep and folder is not None, error_model="numpy", nogil=True, **options
        )
        return cast(F, jit(function))
    finally:
        numba.config.CACHE_DIR = before  # type: ignore[attr-defined]


def kernel(function: F) -> F:
    """Compile a function that may allocate."""
    return _compile(function)


def hot(function: F) -> F:
    """Compile a function that allocates nothing. Counting references would triple its time."""
    return _compile(function, _nrt=False, no_cfunc_wrapper=True)


def inline(function: F) -> F:
    """As `hot`, for a small function that only other kernels call.

    It must not return an array to a `kernel`, which would release what was never retained.
    """
    return _compile(
        function,
        keep=False,
        _nrt=False,
        forceinline=True,
        no_cfunc_wrapper=True,
        no_cpython_wrapper=True,
    )


def _call_back(context: Any, address: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        function = ir.FunctionType(ir.DoubleType(), []).as_pointer()
        return builder.call(builder.inttoptr(arguments[0], function), [])

    return numba.float64(numba.int64), generate


# In a kernel, calls the C function at an address. It takes no arguments, and gives a float.
call_back = cast(Callable[[int], float], intrinsic(_call_back))
