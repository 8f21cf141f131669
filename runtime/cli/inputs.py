"""Read the command's paths as a stream of instances, with a failure in place of each bad one."""

import sys
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from runtime.cli.arguments import Arguments
from runtime.errors import InputError
from runtime.formats import ReadOutcome, parse, read_path, read_together
from runtime.formats.options import ReadOptions, for_roads
from runtime.limits import MAX_FILE_BYTES
from runtime.model.fleet import Fleet
from runtime.model.instance import Instance
from runtime.model.result import Failure
from runtime.roads.fleets import on_roads
from runtime.solving.batch import BatchItem

if TYPE_CHECKING:
    from runtime.output.folder import ResultFolder, Slot
    from runtime.roads.sources import Roads

STANDARD_INPUT = "-"


class Input(NamedTuple):
    """One instance of the command's input. It goes through the batch as its item's tag."""

    instance: Instance | Failure
    fraction_done: float  # Of all inputs, once this one is solved.
    slot: "Slot | None" = None  # Where its result goes in the folder of `--out`.


def read_inputs(
    arguments: Arguments, options: ReadOptions, roads: "Roads | None"
) -> Iterator[Input]:
    """Read the instances one at a time. With `roads`, fleets get their matrices from the roads."""
    if roads is not None:
        options = for_roads(options)
    # Paths that make one instance go by the first of them.
    paths = arguments.paths[:1] if _is_one_instance(arguments) else arguments.paths
    for index, path in enumerate(paths):
        for instance, fraction_of_path in _read_path(path, arguments, options):
            if not isinstance(instance, Failure):
                instance = _put_on_roads(instance, path, roads)
            yield Input(instance, (index + fraction_of_path) / len(paths))


def make_batch_items(
    inputs: Iterable[Input], folder: "ResultFolder | None", resume: bool
) -> Iterator[BatchItem[Input]]:
    """Reserve each instance's slot in `folder`. With `resume`, a finished result is kept."""
    for input_ in inputs:
        if folder is None or isinstance(input_.instance, Failure):
            yield BatchItem(input_.instance, input_)
            continue
        slot = folder.reserve(input_.instance)
        tag = input_._replace(slot=slot)
        if resume and slot.earlier is not None:
            yield BatchItem(slot.earlier, tag)
        else:
            yield BatchItem(input_.instance, tag)


def _is_one_instance(arguments: Arguments) -> bool:
    has_files = STANDARD_INPUT not in arguments.paths
    return arguments.together or (arguments.mapping is not None and has_files)


def _read_path(path: str, arguments: Arguments, options: ReadOptions) -> Iterator[ReadOutcome]:
    if _is_one_instance(arguments):
        return read_together([Path(table) for table in arguments.paths], options)
    if path == STANDARD_INPUT:
        # One byte over the limit is enough for `parse` to refuse it.
        content = sys.stdin.buffer.read(MAX_FILE_BYTES + 1)
        return parse(content, "stdin", "standard input", options)
    return read_path(Path(path), options)


def _put_on_roads(instance: Instance, path: str, roads: "Roads | None") -> Instance | Failure:
    try:
        return on_roads(instance, roads)
    except InputError as error:
        source = path if Path(path).stem == instance.name else f"{path}, {instance.name}"
        return Failure(instance.name, f"{source}: {error}")


def with_clock_times(input_: Input) -> Input:
    """Show a fleet's minutes as clock times, since the user gave some so."""
    fleet = input_.instance
    if not isinstance(fleet, Fleet) or fleet.display.clock:
        return input_
    return input_._replace(instance=replace(fleet, display=fleet.display._replace(clock=True)))
