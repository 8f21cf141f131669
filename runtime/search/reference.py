"""Pass a named tuple of arrays between kernels as one pointer.

Numba passes a tuple as all of its parts, seven words an array. With dozens of arrays, writing and
optimising that code would be most of the time that compiling takes.
"""

from collections.abc import Callable, Sequence
from typing import TypeVar

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.base import BaseContext
from numba.core.datamodel import DataModelManager
from numba.core.typing import Context as TypingContext
from numba.core.typing.templates import AttributeTemplate, Signature
from numba.extending import infer_getattr, intrinsic, lower_getattr_generic, models, register_model

T = TypeVar("T")


class _Reference(types.Type):
    """The Numba type of a pointer to a named tuple."""

    def __init__(self, tuple_type: types.BaseNamedTuple) -> None:
        self.tuple_type = tuple_type
        super().__init__(f"Reference({tuple_type.instance_class.__qualname__})")

    @property
    def key(self) -> types.BaseNamedTuple:
        return self.tuple_type

    def field_index(self, name: str) -> int:
        return self.tuple_type.fields.index(name)


@register_model(_Reference)
class _ReferenceModel(models.PrimitiveModel):
    """Tells Numba that a reference is a plain pointer in LLVM."""

    def __init__(self, manager: DataModelManager, reference: _Reference) -> None:
        pointer_type = manager.lookup(reference.tuple_type).get_value_type().as_pointer()
        super().__init__(manager, reference, pointer_type)


@infer_getattr
class _FieldTypes(AttributeTemplate):
    """Tells Numba the type of `reference.name`."""

    key = _Reference

    def generic_resolve(self, reference: _Reference, name: str) -> types.Type:
        return reference.tuple_type.types[reference.field_index(name)]


@lower_getattr_generic(_Reference)
def _load_field(
    context: BaseContext, builder: ir.IRBuilder, reference: _Reference, pointer: ir.Value, name: str
) -> ir.Value:
    """Write the code for `reference.name`."""
    return builder.load(cgutils.gep_inbounds(builder, pointer, 0, reference.field_index(name)))


@intrinsic
def _by_reference(
    typing_context: TypingContext, tuple_type: types.BaseNamedTuple
) -> tuple[Signature, Callable[..., ir.Value]]:
    def copy_to_stack(
        context: BaseContext,
        builder: ir.IRBuilder,
        signature: Signature,
        arguments: Sequence[ir.Value],
    ) -> ir.Value:
        return cgutils.alloca_once_value(builder, arguments[0])

    return _Reference(tuple_type)(tuple_type), copy_to_stack


# In a kernel: the same fields behind a pointer, which is valid until that kernel returns.
by_reference: Callable[[T], T] = _by_reference
