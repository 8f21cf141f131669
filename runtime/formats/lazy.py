"""What a reader yields: instances not yet built, so that a bad one does not stop the others."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import NamedTuple, TypeVar

from runtime.model.instance import Instance

T = TypeVar("T")


class LazyInstance(NamedTuple):
    """One instance of a file. Its faults are raised when `build` is called."""

    name: str
    build: Callable[[], Instance]
    num_in_file: int = 1


def number_instances(
    name: str, items: Sequence[T], build: Callable[[T, str], Instance]
) -> Iterator[LazyInstance]:
    """Yield an instance for each of a file's items, with a number in its name if there are several.

    `build` takes an item and the instance's name.
    """
    for number, item in enumerate(items, 1):
        instance_name = name if len(items) == 1 else f"{name}-{number}"
        yield LazyInstance(instance_name, partial(build, item, instance_name), len(items))
