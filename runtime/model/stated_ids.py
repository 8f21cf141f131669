"""An item without an id goes by its position, which changes when others are added or removed."""

from collections.abc import Sequence
from typing import TypeVar

from msgspec import structs

from runtime.model.types import Id, Part

_Item = TypeVar("_Item", bound=Part)


def with_ids(items: Sequence[_Item], ids: Sequence[Id]) -> list[_Item]:
    """The same items, each of which states the id that it has in its instance."""
    return [structs.replace(item, id=id_) for item, id_ in zip(items, ids, strict=True)]
