"""Spares Numba the work that our kernels do not need, which is about half of its time.

Numba optimizes every function by itself and gives it machine code, and then does both again within
each caller. Here a function that only kernels call is merely tidied, and is optimized once, as a
part of the kernel that Python calls. Other code that uses Numba in this process is not affected.

This leans on Numba's internals, so a version that has not been tried compiles in its own way.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import llvmlite.binding as llvm
import numba
from numba import _dynfunc  # type: ignore[attr-defined]
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.types import unliteral

TRIED_VERSIONS = {(0, 68)}
IS_TRIED = numba.version_info.short in TRIED_VERSIONS


class _KernelLibrary(JITCodeLibrary):
    """The code of a kernel that Python calls, with that of all its callees."""

    _codegen: Any

    def _optimize_functions(self, ll_module: Any) -> None:
        """Drop the copying of the named tuples' unused fields, which is most of the code."""
        ll_module.data_layout = self._codegen._data_layout
        for function in ll_module.functions:
            if not function.is_declaration:
                passes = llvm.create_new_function_pass_manager()
                passes.add_sroa_pass()
                passes.add_instruction_combine_pass()
                passes.add_simplify_cfg_pass()
                passes.run(function, self._codegen._pass_builder())

    def _optimize_final_module(self) -> None:
        """Run the full optimization, without the cheaper one that Numba puts before it."""
        passes, builder = self._codegen._module_pass_manager()
        passes.run(self._final_module, builder)


class _CalleeLibrary(_KernelLibrary):
    """The code of a function that only kernels call. Only the callers' copies of it ever run."""

    def _optimize_final_module(self) -> None:
        """Leave the optimization to the caller."""

    def _finalize_final_module(self) -> None:
        """Make no machine code."""
        self._finalized = True


def _without_address(library: Any, description: Any, environment: Any) -> Any:
    """The object by which Numba knows a function that Python cannot call."""
    module, name = description.lookup_module(), description.qualname
    return _dynfunc.make_function(module, name, "", 0, environment, (library,))


class _KernelCompiler(Compiler):
    """Numba's usual passes, which put their code into one of the libraries above."""

    def define_pipelines(self) -> Any:
        state = self.state
        is_callee = state.flags.no_cpython_wrapper
        if is_callee:  # The context is a copy that serves this function alone.
            state.targetctx.get_executable = _without_address
        library = _CalleeLibrary if is_callee else _KernelLibrary
        state.library = library(state.targetctx.codegen(), state.func_id.func_qualname)
        state.library.enable_object_caching()
        return super().define_pipelines()


def new_dispatcher(function: Callable[..., Any], **options: Any) -> Any:
    """As `numba.njit`, but quicker to compile."""
    if not IS_TRIED:
        return numba.njit(**options)(function)
    dispatcher = numba.njit(pipeline_class=_KernelCompiler, **options)(function)
    # Numba would compile a callee again for each constant that it is given. LLVM folds them anyway.
    for_types = dispatcher.get_call_template
    dispatcher.get_call_template = lambda types, named: for_types([*map(unliteral, types)], named)
    return dispatcher
