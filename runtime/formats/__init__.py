"""Files to instances. The format is told from the content, never from the file's name."""

import io
import os
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from itertools import chain, islice
from pathlib import Path
from typing import Any, NamedTuple

from runtime.errors import InputError
from runtime.formats.entry import Entry
from runtime.formats.fleets import adjusted
from runtime.formats.settings import NotAnInstanceError, ReadOptions
from runtime.formats.text import decode
from runtime.limits import MAX_FILE_BYTES, check_bytes
from runtime.model.fleet import Fleet
from runtime.model.instance import Instance
from runtime.model.result import Failure
from runtime.notices import notice

_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
# Used only to judge an empty or broken file in a folder: with another ending it is unrelated.
_USUAL_ENDINGS = {
    ".json",
    ".jsonl",
    ".csv",
    ".xlsx",
    ".xls",
    ".ods",
    ".npz",
    ".vrp",
    ".tsp",
    ".atsp",
    ".fjs",
}
_TABLE_ENDINGS = {".csv", ".tsv", ".txt", ".xlsx", ".xls", ".ods", ".geojson"}
MOST_JOINED = 400  # A folder with more tables is a batch.


class Found(NamedTuple):
    item: Instance | Failure
    share: float = 1.0  # Of the file or folder that has been read.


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
    roads: str | os.PathLike[str] | None = None,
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
        roads: An OSRM server's URL or an `.osm.pbf`, for road times and distances.

    Raises:
        InputError: An input cannot be used. The message names the file, the item and the cause.
        BackendError: The roads cannot be used.
    """
    from runtime.roads import open_roads
    from runtime.roads.fleets import for_roads, on_roads

    given = path if isinstance(path, list | tuple) and path else [path]
    if not all(isinstance(each, str | os.PathLike) for each in given):
        raise InputError(f"expected a path, found {type(path).__name__}")
    paths = [Path(each) for each in given]  # type: ignore[arg-type]
    titles = tuple(
        (f, t)
        for f, own in (column or {}).items()
        for t in ([own] if isinstance(own, str) else own)
    )
    where = ",".join(map(str, depot)) if isinstance(depot, list | tuple) else depot
    names = frozenset([ignore] if isinstance(ignore, str) else ignore)
    instances = []
    settings = ReadOptions(
        vehicles,
        speed,
        names,
        limit,
        objective,
        titles,
        None if where is None else str(where),
        capacity,
    )
    settings = settings if roads is None else for_roads(settings)
    found = joined(paths, settings) if together else chain(*(stream(p, settings) for p in paths))
    for each, _ in found:
        if isinstance(each, Failure):
            raise InputError(each.error)
        instances.append(each)
    if roads is None:
        return instances
    with open_roads(roads) as server:
        return [on_roads(each, server) for each in instances]


def from_mapping(given: Mapping[str, Any]) -> Instance:
    """One instance from a dict: our JSON form, a VROOM request, or arrays."""
    from runtime.formats import arrays, json_text

    if "vehicles" in given or arrays.problem_of(given) is None:
        return json_text.build(given, "instance", ReadOptions())
    first, *others = islice(arrays.entries(given, "instance"), 2)
    if others:
        raise InputError("the arrays hold several instances; pass one of them")
    return first.build()


def stream(path: Path, settings: ReadOptions) -> Iterator[Found]:
    """The instances under `path` one by one, with a failure in place of each bad one."""
    try:
        files = sorted(os.listdir(path), key=_natural) if path.is_dir() else None
    except OSError as error:
        yield _failure(path.name, str(path), error.strerror)
        return
    if files is None:
        yield from _file(path, settings, in_folder=False)
        return
    # Hidden files, and the locks of open spreadsheets.
    files = [name for name in files if not name.startswith((".", "~$"))]
    groups = _groups([path / name for name in files], settings)
    for group in groups:
        name = path.resolve().name if len(groups) == 1 else group[0].stem
        yield from joined(group, settings, name, str(path))
    found, taken = bool(groups), {file.name for group in groups for file in group}
    for index, name in enumerate(name for name in files if name not in taken):
        file = path / name
        if file.exists() and not file.is_file():
            notice(f"{file}: passed over; this is no file, and folders in folders are not searched")
            continue
        for each, share in _file(file, settings, in_folder=True):
            found = True
            yield Found(each, (index + share) / len(files))
    if not found:
        yield _failure(path.name, str(path), "the folder holds no instance")


def _groups(files: list[Path], settings: ReadOptions) -> list[list[Path]]:
    """The files of a folder that make instances only together."""
    candidates = [
        file for file in files if file.suffix.lower() in _TABLE_ENDINGS and file.is_file()
    ]
    if not 1 < len(candidates) <= MOST_JOINED:
        return []
    from runtime.formats.together import groups

    return groups(candidates, settings)


def joined(
    paths: Sequence[Path], settings: ReadOptions, name: str = "", source: str = ""
) -> Iterator[Found]:
    """The one instance of several files' tables. A folder stands for its files."""
    from runtime.formats import together

    def files() -> Iterator[tuple[str, bytes]]:
        for path in paths:
            inside = (
                sorted(f for f in path.iterdir() if f.suffix.lower() in _TABLE_ENDINGS)
                if path.is_dir()
                else [path]
            )
            for file in inside:
                try:
                    yield file.name, _content(file)
                except OSError as error:
                    raise InputError(f"{file}: {error.strerror}") from None

    name, source = name or paths[0].stem, source or ", ".join(map(str, paths))
    return _built(lambda: together.entries(files(), name, settings), name, source, settings)


def parse(
    content: bytes, name: str, source: str, settings: ReadOptions, in_folder: bool = False
) -> Iterator[Found]:
    """The instances in a file's content. `source` stands for the file in messages."""
    return _built(lambda: file_entries(content, name, settings), name, source, settings, in_folder)


def _built(
    entries: Callable[[], Iterator[Entry]],
    name: str,
    source: str,
    settings: ReadOptions,
    in_folder: bool = False,
) -> Iterator[Found]:
    try:
        for number, entry in enumerate(islice(entries(), settings.limit), 1):
            share = number / min(entry.total, settings.limit or entry.total)
            try:
                yield Found(as_asked(entry.build(), settings), share)
            except NotAnInstanceError:
                raise
            except InputError as error:
                yield _failure(
                    entry.name, source + f", {entry.name}" * (entry.name != name), error, share
                )
    except InputError as error:
        unrelated = (
            isinstance(error, NotAnInstanceError)
            or Path(source).suffix.lower() not in _USUAL_ENDINGS
        )
        if in_folder and unrelated:
            notice(f"{source}: passed over; {error}")
        else:
            yield _failure(name, source, error)


def as_asked(instance: Instance, settings: ReadOptions) -> Instance:
    """With what the user's options change."""
    if isinstance(instance, Fleet):
        return adjusted(instance, settings)
    from runtime.formats import shops

    instance = shops.adjusted(instance, settings)
    if settings.vehicles is not None:
        notice("A number of vehicles does not apply to flow shops.")
    return instance


def _file(path: Path, settings: ReadOptions, in_folder: bool) -> Iterator[Found]:
    name = path.stem.encode(errors="replace").decode()
    try:
        content = _content(path)
    except (OSError, InputError) as error:
        yield _failure(name, str(path), error.strerror if isinstance(error, OSError) else error)
        return
    yield from parse(content, name, str(path), settings, in_folder)


def _content(path: Path) -> bytes:
    check_bytes(path.stat().st_size)
    with path.open("rb") as file:  # Bounded, since a pipe has no size to check first.
        return file.read() if path.is_file() else file.read(MAX_FILE_BYTES + 1)


def file_entries(content: bytes, name: str, settings: ReadOptions) -> Iterator[Entry]:
    """The instances of one file, not yet built."""
    check_bytes(len(content))
    # Each reader is imported when it is needed, which keeps the command's start short.
    if content.startswith((_ZIP, _OLD_EXCEL)):
        return _binary_entries(content, name, settings)
    text = decode(content, name)
    if not text.strip():
        raise InputError("the file is empty")
    if re.match(r"\s*(\{|\[\s*([\[{\]]|$))", text):
        from runtime.formats import json_text

        return json_text.entries(text, name, settings)
    from runtime.formats import nodes, numbers, shops, vrp, vrplib_text

    if shops.is_taillard(text):
        return shops.taillard_entries(text, name)
    if shops.is_or_library(text):
        return shops.or_library_entries(text, name)

    def build() -> Instance:
        if vrplib_text.is_vrplib(text):
            return vrp.build(text, name, settings)
        if nodes.is_solomon(text):
            return nodes.solomon(text, name, settings)
        if nodes.is_sartori(text):
            return nodes.sartori(text, name, settings)
        if numbers.starts_with_numbers(text):
            rows = numbers.number_rows(text)
            return (
                nodes.lilim(rows, name, settings)
                if nodes.is_lilim(rows)
                else shops.build(rows, name)
            )
        from runtime.formats import tables

        return tables.instance(tables.text_tables(text, name, settings), name, settings)

    return iter([Entry(name, build)])


def _binary_entries(content: bytes, name: str, settings: ReadOptions) -> Iterator[Entry]:
    if content.startswith(_ZIP):
        import zipfile

        try:
            archive = zipfile.ZipFile(io.BytesIO(content))
        except (zipfile.BadZipFile, ValueError, NotImplementedError):
            raise InputError("the file is damaged or cut off") from None
        members = archive.namelist()
        if any(member.endswith(".npy") for member in members):
            from runtime.formats import arrays

            return arrays.npz_entries(archive, name)
        if not any(member.startswith("xl/") or member == "content.xml" for member in members):
            raise NotAnInstanceError("this archive is neither a spreadsheet nor an .npz file")
        check_bytes(sum(member.file_size for member in archive.infolist()), "its content")
    from runtime.formats import tables

    return tables.entries(tables.workbook_tables(content, name, settings), name, settings)


def _failure(name: str, source: str, cause: object, share: float = 1.0) -> Found:
    texts = (text.encode(errors="replace").decode() for text in (name, f"{source}: {cause}"))
    return Found(Failure(*texts), share)


def _natural(name: str) -> tuple[list[Any], str]:
    """A key that sorts day2 before day10."""
    parts = re.split(r"([0-9]+)", name)
    return [int(part) if index % 2 else part for index, part in enumerate(parts)], name
