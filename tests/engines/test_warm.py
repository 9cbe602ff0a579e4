"""Warming up leaves nothing to compile while a method's time runs."""

import gc
import sys

import pytest

from pipeline.engines.warm import JOBS, _unclaimed, compile_kernels
from tests.support.commands import execute

UNPREPARED = """
import sys
from numba.core.dispatcher import Dispatcher
import pipeline
from pipeline.methods.solving import warm_up
from pipeline.scenarios.scenario import Scenario

def prepared():
    modules = [module for name, module in sys.modules.items() if name.startswith("pipeline.")]
    kernels = [each for m in modules for each in vars(m).values() if isinstance(each, Dispatcher)]
    return {(kernel, signature) for kernel in kernels for signature in kernel.signatures}

is_small = bool(sys.argv[1:])
plain = pipeline.load_network("example")
general = pipeline.load_network("files", "docs/town/water.inp", physics="auto")
warm_up(is_plain=False, is_small=is_small)
before = prepared()
pipeline.api.warm_up = lambda *_: None
if not is_small:
    pipeline.solve(pipeline.sample_damage(plain))
pipeline.solve(Scenario(general, tuple(range(len(general.components)))[-4:]))
print(bool(before), sorted(kernel.__name__ for kernel, _ in prepared() - before))
"""


@pytest.mark.slow
@pytest.mark.parametrize("arguments", [[], ["small"]])
def test_the_methods_call_no_kernel_that_was_not_prepared(arguments):
    assert execute([sys.executable, "-c", UNPREPARED, *arguments]).stdout == "True []\n"


@pytest.mark.parametrize("is_enabled", [False, True])
def test_garbage_collection_is_left_as_it_was(is_enabled):
    (gc.enable if is_enabled else gc.disable)()
    try:
        compile_kernels()
        assert gc.isenabled() == is_enabled
    finally:
        gc.enable()


def test_two_processes_share_the_jobs_and_repeat_none(tmp_path):
    jobs = list(JOBS)
    helper = _unclaimed(reversed(jobs), tmp_path)
    last = [next(helper), next(helper)]
    assert [*_unclaimed(jobs, tmp_path), *reversed(last)] == jobs
    assert list(helper) == []
