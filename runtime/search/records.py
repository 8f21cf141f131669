"""Arrays of records for kernels, each declared as a class with annotated fields.

No object of such a class is ever made. It gives NumPy the layout, and readers and type checkers
the fields. In a kernel, `records[i]` is a pointer, so assigning to its fields changes the array.
"""

from functools import cache
from typing import Annotated, get_type_hints

import numpy as np
from numpy.typing import NDArray

Records = NDArray[np.void]

Int32 = Annotated[int, np.int32]
UInt16 = Annotated[int, np.uint16]


def new_records(record_type: type, *shape: int) -> Records:
    """Make an array of records whose fields are all 0."""
    return np.zeros(shape, _layout(record_type))


@cache
def _layout(record_type: type) -> np.dtype[np.void]:
    fields = []
    for name, annotation in get_type_hints(record_type, include_extras=True).items():
        (field_type,) = getattr(annotation, "__metadata__", [annotation])
        fields.append((name, field_type))
    return np.dtype(fields, align=True)
