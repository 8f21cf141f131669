"""Compile the kernels that only other kernels call, without the work that is of no use to them.

Numba optimises every function and turns it into machine code, then does both again in each caller,
once for every mix of integer types that it is called with. Here an inner kernel is compiled once
and stays unoptimised until the outermost kernel takes it in. That needs Numba's internals, which is
why the project bounds its version.
"""

from collections.abc import Callable, Iterable, Mapping
from types import SimpleNamespace
from typing import TypeVar

from numba import types
from numba.core.base import BaseContext
from numba.core.codegen import CodeLibrary, JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.registry import CPUDispatcher
from numba.core.typing import Context as TypingContext

Function = TypeVar("Function", bound=Callable[..., object])


class _UnoptimisedLibrary(JITCodeLibrary):
    """Holds a function's LLVM code for its callers to link, and never makes machine code of it."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        return 0

    @property
    def codegen(self) -> SimpleNamespace:
        # Numba hands the environment to the machine code, and there is none.
        return SimpleNamespace(set_env=lambda name, environment: None)


class _InnerCompiler(Compiler):
    """Numba's usual pipeline, writing to an `_UnoptimisedLibrary`."""

    def __init__(
        self,
        typing_context: TypingContext,
        target_context: BaseContext,
        library: CodeLibrary | None,
        *other_arguments: object,
    ) -> None:
        library = _UnoptimisedLibrary(target_context.codegen(), "inner")
        super().__init__(typing_context, target_context, library, *other_arguments)


class _WideningDispatcher(CPUDispatcher):
    """Compiles one version of a function for all integer types and constants."""

    def get_call_template(
        self, argument_types: Iterable[types.Type], keyword_types: Mapping[str, types.Type]
    ) -> object:
        widened_types = tuple(_widen(argument_type) for argument_type in argument_types)
        return super().get_call_template(widened_types, keyword_types)


def _widen(argument_type: types.Type) -> types.Type:
    plain_type = types.unliteral(argument_type)
    return types.int64 if isinstance(plain_type, types.Integer) else plain_type


def inner_kernel(function: Function, **options: object) -> Function:
    """Make a kernel that Python cannot call. It takes every integer as 64 bits with a sign."""
    options |= {"nopython": True, "no_cfunc_wrapper": True, "no_cpython_wrapper": True}
    return _WideningDispatcher(function, targetoptions=options, pipeline_class=_InnerCompiler)
