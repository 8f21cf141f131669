"""What a reader yields: instances not yet built, so that a bad one does not stop the others."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import NamedTuple, TypeVar

from runtime.model.instance import Instance

T = TypeVar("T")


class Entry(NamedTuple):
    name: str
    build: Callable[[], Instance]
    total: int = 1  # Of instances in the file.


def numbered(name: str, items: Sequence[T], build: Callable[[T, str], Instance]) -> Iterator[Entry]:
    """An entry for each of a file's items, with a number in its name if there are several."""
    for number, item in enumerate(items, 1):
        own_name = name if len(items) == 1 else f"{name}-{number}"
        yield Entry(own_name, partial(build, item, own_name), len(items))
