"""Read several files as the tables of one instance, and find such files in a folder."""

import json
from collections.abc import Iterable, Iterator
from functools import partial
from itertools import chain
from pathlib import Path

from runtime.errors import InputError
from runtime.formats import json_text, tables
from runtime.formats.detect import is_benchmark_text
from runtime.formats.errors import NotAnInstanceError
from runtime.formats.lazy import LazyInstance
from runtime.formats.options import ReadOptions
from runtime.formats.tables.table import Table
from runtime.formats.text import decode
from runtime.limits import check_bytes
from runtime.notices import notice, silenced

MAX_PREVIEW_BYTES = 4_000_000  # Of a text file, that are read to tell what it is.


def lazy_instances(
    files: Iterable[tuple[str, bytes]], name: str, options: ReadOptions
) -> Iterator[LazyInstance]:
    """Yield the one instance of some files, each given as its name and its content."""
    all_tables = []
    for file_name, content in files:
        try:
            all_tables += _read_tables(file_name, content, options)
        except NotAnInstanceError as error:
            notice(f"{file_name}: passed over; {error}")
        except InputError as error:
            message = str(error)
            if not message.startswith(file_name):
                message = f"{file_name}: {message}"
            raise InputError(message) from None
    yield LazyInstance(name, partial(tables.instance, all_tables, name, options))


def group_files(files: list[Path], options: ReadOptions) -> list[list[Path]]:
    """Put the files that are no instances on their own into groups that are.

    Tables of tasks with the same titles are several days, and each gets all of the other tables.
    """
    task_files_by_titles: dict[tuple[str, ...], list[Path]] = {}
    shared_files = []  # With vehicles, depots, a matrix or the like, and no tasks.
    for file in files:
        try:
            file_tables = _preview_tables(file, options)
        except (InputError, OSError):
            continue  # It says what is wrong when it is read on its own.
        kind = tables.kind(file_tables)
        if kind == "tasks":
            titles = tuple(column.title for column in file_tables[0].columns)
            task_files_by_titles.setdefault(titles, []).append(file)
        elif kind == "part":
            shared_files.append(file)

    task_files = list(chain.from_iterable(task_files_by_titles.values()))
    if not shared_files or len(task_files + shared_files) < 2:
        return []
    if len(task_files_by_titles) == 1:
        return [[day, *shared_files] for day in task_files]
    return [task_files + shared_files]


def _preview_tables(file: Path, options: ReadOptions) -> list[Table]:
    content = file.read_bytes()
    if len(content) > MAX_PREVIEW_BYTES and file.suffix.lower() in (".csv", ".tsv", ".txt"):
        end_of_last_line = content.rfind(b"\n", 0, MAX_PREVIEW_BYTES) + 1
        content = content[:end_of_last_line]
    with silenced():
        return _read_tables(file.name, content, options)


def _read_tables(file_name: str, content: bytes, options: ReadOptions) -> list[Table]:
    check_bytes(len(content))
    name = Path(file_name).stem
    message_prefix = f"{file_name}, "
    if Path(file_name).suffix.lower() in (".xlsx", ".xls", ".ods"):
        return tables.workbook_tables(content, name, options, message_prefix)
    text = decode(content, name)
    if text.lstrip().startswith("{"):
        try:
            document = json.loads(text)
        except (ValueError, RecursionError):
            raise InputError("the JSON is not valid") from None
        if json_text.is_geojson(document):
            return tables.point_tables(document, name, options)
        raise NotAnInstanceError("this is no table")
    if is_benchmark_text(text):
        raise NotAnInstanceError("this is no table")
    return tables.text_tables(text, name, options, message_prefix)
