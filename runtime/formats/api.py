"""Read instances from Python: from paths with `read`, or from a dict."""

import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import chain, islice
from pathlib import Path

from runtime.errors import InputError
from runtime.formats.folders import read_path, read_together
from runtime.formats.options import ReadOptions, for_roads
from runtime.formats.parsing import ReadOutcome
from runtime.model.instance import Instance
from runtime.model.result import Failure
from runtime.roads.sources import Sources, open_roads


def read(
    path: str | os.PathLike[str] | Sequence[str | os.PathLike[str]],
    *,
    vehicles: int | None = None,
    speed: float | None = None,
    ignore: Iterable[str] = (),
    limit: int | None = None,
    objective: str | None = None,
    column: Mapping[str, str | Sequence[str]] | None = None,
    depot: str | int | Sequence[float] | None = None,
    capacity: float | None = None,
    together: bool = False,
    roads: Sources | None = None,
    mapping: str | os.PathLike[str] | Mapping[str, object] | None = None,
) -> list[Instance]:
    """The instances in a file, or in the files of a folder.

    Args:
        path: A file in any format of `runtime-solve`, a folder of them, or a list of either.
        vehicles: The fleet size where the file gives none, or to override it.
        speed: For vehicles to which the file gives none.
        ignore: Constraints to solve without, such as "time-windows".
        limit: Only the first so many instances of each file.
        objective: In place of the file's. With "cost", another tool's file keeps that tool's rules.
        column: For tables, the title of a field's column, such as {"demand": "total_v"}.
        depot: For tables, the id of the row that is the depot, or its (lat, lon) or (x, y).
        capacity: For vehicles to which the file gives none.
        together: The files are the tables of one instance.
        roads: An OSRM server's URL or an `.osm.pbf`, for road times and distances. For several
            profiles, a dict of those, such as {"car": URL, "bike": URL}.
        mapping: How the tables make one instance: a mapping's file, its text, or a dict like it.

    Raises:
        InputError: An input cannot be used. The message names the file, the item and the cause.
        BackendError: The roads cannot be used.
    """
    paths = _as_paths(path)
    options = ReadOptions(
        vehicles=vehicles,
        speed=speed,
        ignore=frozenset(_as_list(ignore)),
        limit=limit,
        objective=objective,
        columns=_column_pairs(column or {}),
        depot=_depot_text(depot),
        capacity=capacity,
    )
    if mapping is not None:
        from runtime.formats.mapping_files import read_mapping

        options = replace(options, mapping=read_mapping(mapping))
    return read_with(paths, options, together, roads)


def read_with(
    paths: list[Path], options: ReadOptions, together: bool = False, roads: Sources | None = None
) -> list[Instance]:
    """As `read`, with its options in one."""
    if roads:
        options = for_roads(options)
    if together or options.mapping is not None:
        instances = _instances_or_raise(read_together(paths, options))
    else:
        instances = _instances_or_raise(chain(*(read_path(source, options) for source in paths)))
    if not roads:
        return instances

    from runtime.roads.fleets import on_roads

    with open_roads(roads) as client:
        return [on_roads(instance, client) for instance in instances]


def from_mapping(mapping: Mapping[str, object]) -> Instance:
    """Build one instance from a dict: our JSON form, a VROOM request, or arrays."""
    from runtime.formats import arrays, json_text

    if "vehicles" in mapping or arrays.detect_problem(mapping) is None:
        return json_text.build(mapping, "instance", ReadOptions())
    first, *others = islice(arrays.lazy_instances(mapping, "instance"), 2)
    if others:
        raise InputError("the arrays hold several instances; pass one of them")
    return first.build()


def _as_paths(path: object) -> list[Path]:
    sources = path if isinstance(path, list | tuple) and path else [path]
    paths = []
    for source in sources:
        if not isinstance(source, str | os.PathLike):
            raise InputError(f"expected a path, found {type(path).__name__}")
        paths.append(Path(source))
    return paths


def _as_list(names: str | Iterable[str]) -> list[str]:
    return [names] if isinstance(names, str) else list(names)


def _column_pairs(column: Mapping[str, str | Sequence[str]]) -> tuple[tuple[str, str], ...]:
    return tuple((field, title) for field, titles in column.items() for title in _as_list(titles))


def _depot_text(depot: str | int | Sequence[float] | None) -> str | None:
    """The depot as it would be typed after `--depot`."""
    if depot is None:
        return None
    if isinstance(depot, list | tuple):
        return ",".join(map(str, depot))
    return str(depot)


def _instances_or_raise(outcomes: Iterator[ReadOutcome]) -> list[Instance]:
    instances = []
    for outcome in outcomes:
        if isinstance(outcome.item, Failure):
            raise InputError(outcome.item.error)
        instances.append(outcome.item)
    return instances
