"""Read the past days from which a wave's decision learns what is still to come."""

import os
import shlex
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from pathlib import Path

from runtime.errors import InputError
from runtime.formats.api import from_mapping
from runtime.formats.folders import read_path
from runtime.formats.options import ReadOptions
from runtime.model.fleet import Fleet
from runtime.model.instance import Instance
from runtime.model.result import Failure
from runtime.notices import silenced

PastDay = Instance | Mapping[str, object] | str | os.PathLike[str]
HistoryLike = PastDay | Iterable[PastDay] | None


def read_history(history: HistoryLike, options: ReadOptions | None = None) -> tuple[Fleet, ...]:
    """Read instances, dicts, files and folders as past days.

    Raises:
        InputError: One of them cannot be read, or is no fleet.
    """
    if history is None:
        return ()
    is_one = isinstance(history, Instance | Mapping | str | os.PathLike)
    if not is_one and not isinstance(history, Iterable):
        raise InputError(f"history must be a list of past days, found {type(history).__name__}")
    sources: list[PastDay] = [history] if is_one else list(history)  # type: ignore[list-item,arg-type]
    options = replace(options or ReadOptions(), purpose="history", limit=None)
    days = []
    with silenced():  # What a reader assumes, it has said of today's file already.
        for number, source in enumerate(sources, 1):
            for day in _read(source, number, options):
                if not isinstance(day, Fleet):
                    raise InputError(f"the past day {day.name!r} is a shop, and no fleet")
                days.append(day)
    return tuple(days)


def _read(source: PastDay, number: int, options: ReadOptions) -> Iterator[Instance]:
    if isinstance(source, Instance):
        yield source
    elif isinstance(source, Mapping):
        try:
            yield from_mapping(source)
        except InputError as error:
            raise InputError(f"past day {number}: {error}") from None
    elif isinstance(source, str | os.PathLike):
        command = shlex.join(["runtime-solve", os.fspath(source)])
        for day, _ in read_path(Path(source), replace(options, command=command)):
            if isinstance(day, Failure):
                raise InputError(f"a past day cannot be read: {day.error}")
            yield day
    else:
        raise InputError(
            f"past day {number} must be an instance, a dict or a path, "
            f"found {type(source).__name__}"
        )
