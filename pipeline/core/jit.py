"""How kernels are compiled, and in which folder they are cached.

With NUMBA_DISABLE_JIT=1 they run as plain Python, for a debugger or a coverage tool.
"""

from __future__ import annotations

import hashlib
import os
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from llvmlite import ir
from numba.extending import intrinsic

from pipeline.core.interpreted import call_address, interpreted
from pipeline.core.kernel_cache import TOOLCHAIN, is_writable, keep_compiled
from pipeline.core.kernel_compiler import new_dispatcher

F = TypeVar("F", bound=Callable[..., Any])

IS_INTERPRETED = bool(numba.config.DISABLE_JIT)  # type: ignore[attr-defined]

# Numba compiles a callee again for each type of integer that it is given.
ZERO = cast(int, np.int64(0))
unsigned = cast(Callable[[int], int], np.uint32)


def user_cache() -> Path:
    """Where compiled code and downloads are kept."""
    if chosen := os.environ.get("PIPELINE_CACHE"):
        return Path(chosen)
    base = os.environ.get("XDG_CACHE_HOME") or Path("~/.cache").expanduser()
    return Path(base) / "recovery-games"


def _kernel_files() -> list[Path]:
    here = Path(__file__)
    kernels = sorted(here.parents[1].glob("**/kernels/*.py"))
    return [here, here.with_name("kernel_compiler.py"), *kernels]


@cache
def _cache_folder() -> Path | None:
    """The folder for this version of the kernels. It may be missing, or read-only."""
    if IS_INTERPRETED:
        return None
    # A kernel's machine code includes that of its callees, so a change to any file voids them all.
    sources = b"".join(path.read_bytes() for path in _kernel_files())
    try:
        return user_cache().absolute() / "kernels" / hashlib.sha256(sources).hexdigest()[:16]
    except (OSError, RuntimeError):  # The user has no home folder, or the current one is gone.
        return None


def ready_mark() -> Path | None:
    """A file that says that the cache has been filled. None if the cache cannot be written."""
    folder = _cache_folder()
    return folder / f"ready-{TOOLCHAIN}" if folder and is_writable(folder) else None


def _compile(function: F, keep: bool = True, **options: Any) -> F:
    if IS_INTERPRETED:
        return cast(F, interpreted(function))
    dispatcher = new_dispatcher(
        function, error_model="numpy", nogil=True, no_cfunc_wrapper=True, **options
    )
    if keep and (folder := _cache_folder()):
        keep_compiled(dispatcher, folder)
    return cast(F, dispatcher)


def kernel(function: F) -> F:
    """Compile a function that may allocate."""
    return _compile(function)


def inner(function: F) -> F:
    """As `kernel`, for a function that only other kernels call. It is compiled only within them."""
    return _compile(function, keep=False, no_cpython_wrapper=True)


def hot(function: F) -> F:
    """Compile a function that allocates nothing. Counting references would triple its time."""
    return _compile(function, _nrt=False)


def inline(function: F) -> F:
    """As `hot`, for a small function that only other kernels call.

    It must not return an array to a `kernel`, which would release what was never retained.
    """
    return _compile(function, keep=False, _nrt=False, forceinline=True, no_cpython_wrapper=True)


def outlined(function: F) -> F:
    """As `inline`, for a function that is too large to be copied into each of its callers."""
    return _compile(function, keep=False, _nrt=False, no_cpython_wrapper=True)


def _call_back(context: Any, address: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        function = ir.FunctionType(ir.DoubleType(), []).as_pointer()
        return builder.call(builder.inttoptr(arguments[0], function), [])

    return numba.float64(numba.int64), generate


# In a kernel, calls the C function at an address. It takes no arguments, and gives a float.
call_back = cast(Callable[[int], float], call_address if IS_INTERPRETED else intrinsic(_call_back))
