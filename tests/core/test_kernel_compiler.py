"""The quicker way to compile kernels, which leans on Numba's internals. The kernels are tiny."""

import tomllib
from pathlib import Path

import numba
import numpy as np
import pytest

from pipeline.core import kernel_compiler
from pipeline.core.kernel_cache import keep_compiled
from pipeline.core.kernel_compiler import IS_TRIED, TRIED_VERSIONS, new_dispatcher

needs_tried_version = pytest.mark.skipif(not IS_TRIED, reason="Numba compiles in its own way")
CALLEE = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}


def scaled(number, factor):
    if number < 0:
        raise ValueError("negative")
    return number * factor


def caller_of(callee):
    def five_times(number):
        return callee(number, 2) + callee(number, 3)

    return new_dispatcher(five_times)


def has_machine_code(dispatcher):
    (result,) = dispatcher.overloads.values()
    return bool(result.library.get_pointer_to_function(result.fndesc.mangled_name))


def test_the_locked_version_of_numba_has_been_tried():
    """After an upgrade, add the version to TRIED_VERSIONS and run the tests."""
    lock = tomllib.loads((Path(__file__).parents[2] / "uv.lock").read_text(encoding="utf-8"))
    locked = [each["version"] for each in lock["package"] if each["name"] == "numba"]
    assert locked
    assert {tuple(map(int, version.split(".")[:2])) for version in locked} <= TRIED_VERSIONS


@needs_tried_version
@pytest.mark.parametrize("forceinline", [False, True])
def test_a_callee_is_compiled_once_and_only_within_its_caller(tmp_path, forceinline):
    callee = new_dispatcher(scaled, forceinline=forceinline, **CALLEE)
    compiled, loaded = caller_of(callee), caller_of(callee)
    for kernel in (compiled, loaded):
        keep_compiled(kernel, tmp_path)
        assert kernel(7) == 35
        with pytest.raises(ValueError, match="negative"):
            kernel(-1)
    assert not loaded.stats.cache_misses
    assert callee.signatures == [(numba.int64, numba.int64)]
    assert has_machine_code(compiled)
    assert not has_machine_code(callee)


def test_other_code_is_compiled_as_before():
    assert caller_of(new_dispatcher(scaled, **CALLEE))(1) == 5
    theirs = numba.njit(**CALLEE)(scaled)
    assert numba.njit(lambda number: theirs(number, number))(np.int64(3)) == 9
    assert has_machine_code(theirs)


def test_an_untried_version_compiles_in_its_own_way(monkeypatch):
    monkeypatch.setattr(kernel_compiler, "IS_TRIED", False)
    callee = new_dispatcher(scaled, **CALLEE)
    assert caller_of(callee)(7) == 35
    assert len(callee.signatures) == 2
