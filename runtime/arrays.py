"""Array types, records of arrays, and the letters that shape comments use.

B instances, K samples, M agents (vehicles, machines), T tasks (nodes, orders, jobs), P places.
In `model` and `search`, which know no samples, K counts the load dimensions.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, Protocol, TypeVar

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Bools = NDArray[np.bool_]
Ints = NDArray[np.int64]
F32 = NDArray[np.float32]
F64 = NDArray[np.float64]

# What the fields of a record hold: NumPy arrays in the runtime, tensors in training.
ArrayT = TypeVar("ArrayT")


class ArrayTuple(Protocol):
    """A record: a named tuple of arrays. Its field names are the exported graphs' input names."""

    def __iter__(self) -> Iterator[Any]: ...

    def _asdict(self) -> dict[str, Any]: ...


class Random(Protocol):
    """The part of NumPy's generator that decoding uses."""

    def random(self, size: tuple[int, ...], dtype: Any = ...) -> Array:
        """Draw uniformly from [0, 1)."""
        ...


R = TypeVar("R", bound=ArrayTuple)


def record_like(record: R, fields: Iterable[object]) -> R:
    """Make a record of the same type as `record` from other `fields`, given in their order."""
    return type(record)(*fields)


def stack(records: Sequence[R]) -> R:
    """Join records of equal shapes along a new first axis."""
    first = records[0]
    if len(records) == 1:  # A view: one large distance matrix is not worth copying.
        return record_like(first, (field[None] for field in first))
    return record_like(first, (np.stack(fields) for fields in zip(*records, strict=True)))


def all_true(flags: Bools) -> bool:
    """`flags.all()` many times faster, which counts in the decode loop."""
    return 0 not in flags.tobytes()


def row_offsets(shape: tuple[int, ...], stride: int) -> Ints:
    """Where each row starts in a flattened array: `take` on these beats fancy indexing."""
    return (np.arange(math.prod(shape), dtype=np.int64) * stride).reshape(shape)


def broadcast_copy(array: Array, shape: tuple[int, ...]) -> Array:
    """A full copy at `shape`. On tiny arrays, broadcasting takes longer than the arithmetic."""
    full = np.empty(shape, array.dtype)
    full[...] = array
    return full
