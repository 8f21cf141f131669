"""Several files as the tables of one instance."""

import json
from collections.abc import Iterable, Iterator
from functools import partial
from pathlib import Path

from runtime.errors import InputError
from runtime.formats import json_text, nodes, numbers, shops, tables, vrplib_text
from runtime.formats.entry import Entry
from runtime.formats.settings import NotAnInstanceError, ReadOptions
from runtime.formats.tables.table import Table
from runtime.formats.text import decode
from runtime.limits import check_bytes
from runtime.notices import notice, silenced

LARGEST_GLANCE = 4_000_000  # Bytes of a file that are read to tell what it is.


def _tables(file: str, content: bytes, settings: ReadOptions) -> list[Table]:
    check_bytes(len(content))
    name, prefix = Path(file).stem, f"{file}, "
    if Path(file).suffix.lower() in (".xlsx", ".xls", ".ods"):
        return tables.workbook_tables(content, name, settings, prefix)
    text = decode(content, name)
    if text.lstrip().startswith("{"):
        try:
            document = json.loads(text)
        except (ValueError, RecursionError):
            raise InputError("the JSON is not valid") from None
        if json_text.is_geojson(document):
            return tables.point_tables(document, name, settings)
        raise NotAnInstanceError("this is no table")
    others = (
        vrplib_text.is_vrplib,
        nodes.is_solomon,
        nodes.is_sartori,
        shops.is_taillard,
        shops.is_or_library,
        numbers.starts_with_numbers,
    )
    if any(is_other(text) for is_other in others):
        raise NotAnInstanceError("this is no table")
    return tables.text_tables(text, name, settings, prefix)


def entries(
    files: Iterable[tuple[str, bytes]], name: str, settings: ReadOptions
) -> Iterator[Entry]:
    """The one instance of some files, each a name and its content."""
    found = []
    for file, content in files:
        try:
            found += _tables(file, content, settings)
        except NotAnInstanceError as error:
            notice(f"{file}: passed over; {error}")
        except InputError as error:
            raise InputError(
                f"{error}" if str(error).startswith(file) else f"{file}: {error}"
            ) from None
    yield Entry(name, partial(tables.instance, found, name, settings))


def groups(files: list[Path], settings: ReadOptions) -> list[list[Path]]:
    """Those that are no instances on their own, in groups that are.

    Tables of tasks with the same titles are several days, and each gets all of the other tables.
    """
    days: dict[tuple[str, ...], list[Path]] = {}
    parts = []
    for file in files:
        try:
            content = file.read_bytes()
            if len(content) > LARGEST_GLANCE and file.suffix.lower() in (".csv", ".tsv", ".txt"):
                content = content[: content.rfind(b"\n", 0, LARGEST_GLANCE) + 1]
            with silenced():
                found = _tables(file.name, content, settings)
        except (InputError, OSError):
            continue  # It says what is wrong when it is read on its own.
        kind = tables.kind(found)
        if kind == "tasks":
            days.setdefault(tuple(column.title for column in found[0].columns), []).append(file)
        parts += [file] * (kind == "part")
    if not parts or (len(parts) < 2 and not days):
        return []
    if len(days) == 1:
        return [[day, *parts] for own in days.values() for day in own]
    return [[*(file for own in days.values() for file in own), *parts]]
