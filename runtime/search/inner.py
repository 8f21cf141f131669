"""Compile the kernels that only other kernels call, without the work that is of no use to them.

Numba optimises every function and turns it into machine code, then does both again in each caller,
once for every mix of integer types that it is called with. Here an inner kernel is compiled once
and stays unoptimised until the outermost kernel takes it in. That needs Numba's internals, which is
why the project bounds its version.
"""

from collections.abc import Callable
from types import SimpleNamespace
from typing import Any

from numba import types
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.registry import CPUDispatcher


class _Unfinished(JITCodeLibrary):
    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        return 0

    @property
    def codegen(self) -> SimpleNamespace:
        return SimpleNamespace(set_env=lambda name, environment: None)  # There is no code to tell.


class _Compiler(Compiler):
    def __init__(self, typing: Any, target: Any, library: Any, *others: Any) -> None:
        super().__init__(typing, target, _Unfinished(target.codegen(), "inner"), *others)


class _Dispatcher(CPUDispatcher):
    def get_call_template(self, arguments: Any, keywords: Any) -> Any:
        plain = map(types.unliteral, arguments)
        widened = [types.int64 if isinstance(each, types.Integer) else each for each in plain]
        return super().get_call_template(tuple(widened), keywords)


def inner(function: Callable[..., Any], **options: object) -> Any:
    """A kernel that Python cannot call. It takes every integer as 64 bits with a sign."""
    options |= {"nopython": True, "no_cfunc_wrapper": True, "no_cpython_wrapper": True}
    return _Dispatcher(function, targetoptions=options, pipeline_class=_Compiler)
