"""The types that the fields of fleets and shops are declared with."""

from collections.abc import Sequence
from typing import Annotated

from msgspec import Meta, Struct

Id = str | int
NonNegative = Annotated[float, Meta(extra_json_schema={"minimum": 0})]
Positive = Annotated[float, Meta(extra_json_schema={"exclusiveMinimum": 0})]
Amount = NonNegative | Sequence[NonNegative]  # A number, or one for each kind of load.
Window = tuple[NonNegative, NonNegative]  # From, to.
TimeWindows = Sequence[tuple[float, float]]  # In order and apart. None at all means any time.


class Part(Struct, frozen=True, forbid_unknown_fields=True, omit_defaults=True):
    """What all parts share: they cannot be changed, and a field that is not known is an error."""
