"""Build the instances of one file, with a `Failure` in place of each that cannot be used."""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from runtime.errors import InputError
from runtime.formats import fleet_builder, shop_builder
from runtime.formats.detect import lazy_instances
from runtime.formats.errors import NotAnInstanceError
from runtime.formats.lazy import LazyInstance
from runtime.formats.options import ReadOptions
from runtime.formats.text import valid_unicode
from runtime.model.fleet import Fleet
from runtime.model.instance import Instance
from runtime.model.result import Failure
from runtime.notices import notice

# Used only to judge an empty or broken file in a folder: with another suffix it is unrelated.
_INSTANCE_SUFFIXES = {
    *(".json", ".jsonl", ".npz"),
    *(".csv", ".xlsx", ".xlsm", ".xls", ".ods"),
    *(".vrp", ".tsp", ".atsp", ".fjs"),
}
_UNCLEAR_TABLE = "no places or jobs are recognised in it. To see why, give its path alone"


class ReadOutcome(NamedTuple):
    """An instance that was read, or the reason why it could not be."""

    item: Instance | Failure
    share: float = 1.0  # Of the file or folder that has been read.


def parse(
    content: bytes, name: str, source: str, options: ReadOptions, in_folder: bool = False
) -> Iterator[ReadOutcome]:
    """Yield the instances in a file's content. `source` stands for the file in messages."""
    list_instances = partial(lazy_instances, content, name, options)
    return build_instances(list_instances, name, source, options, in_folder)


def build_instances(
    list_instances: Callable[[], Iterator[LazyInstance]],
    name: str,
    source: str,
    options: ReadOptions,
    in_folder: bool = False,
) -> Iterator[ReadOutcome]:
    """Build a file's instances one by one. A fault of the whole file is one failure.

    In a folder, a file that is about something else gets only a notice.
    """
    try:
        for number, lazy in enumerate(islice(list_instances(), options.limit), 1):
            num_wanted = min(lazy.num_in_file, options.limit or lazy.num_in_file)
            label = source if lazy.name == name else f"{source}, {lazy.name}"
            yield ReadOutcome(_build_or_fail(lazy, label, options), number / num_wanted)
    except InputError as error:
        has_other_suffix = Path(source).suffix.lower() not in _INSTANCE_SUFFIXES
        if in_folder and (isinstance(error, NotAnInstanceError) or has_other_suffix):
            cause = _UNCLEAR_TABLE if "\n" in str(error) else error
            notice(f"{source}: passed over; {cause}")
        else:
            yield ReadOutcome(make_failure(name, source, error))


def _build_or_fail(lazy: LazyInstance, source: str, options: ReadOptions) -> Instance | Failure:
    try:
        return apply_options(lazy.build(), options)
    except NotAnInstanceError:
        raise  # This is about the whole file.
    except InputError as error:
        return make_failure(lazy.name, source, error)


def apply_options(instance: Instance, options: ReadOptions) -> Instance:
    """Apply the user's options to an instance that was built from a file of any format."""
    if isinstance(instance, Fleet):
        return fleet_builder.apply_fleet_options(instance, options)
    shop = shop_builder.apply_shop_options(instance, options)
    if options.vehicles is not None:
        notice("A number of vehicles does not apply to flow shops.")
    return shop


def make_failure(name: str, source: str, cause: object) -> Failure:
    """Make a failure that can be written as JSON, even if a file's name is no valid Unicode."""
    return Failure(valid_unicode(name), valid_unicode(f"{source}: {cause}"))
