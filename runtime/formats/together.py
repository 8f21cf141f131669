"""Read several files as the tables of one instance, and find such files in a folder."""

from collections.abc import Iterable, Iterator
from functools import partial
from itertools import chain, combinations
from pathlib import Path

from runtime.errors import InputError
from runtime.formats import json_text
from runtime.formats.detect import is_benchmark_text, is_json, is_workbook
from runtime.formats.errors import NotAnInstanceError
from runtime.formats.lazy import LazyInstance
from runtime.formats.options import ReadOptions
from runtime.formats.tables import read
from runtime.formats.tables.find.files import text_tables, workbook_tables
from runtime.formats.tables.find.table import Table
from runtime.formats.tables.guess.kinds import are_linked, kind_of
from runtime.formats.text import decode
from runtime.limits import check_bytes
from runtime.notices import notice, silenced

MAX_PREVIEW_BYTES = 4_000_000  # Of a text file, that are read to tell what it is.


def lazy_instances(
    files: Iterable[tuple[str, bytes]], name: str, options: ReadOptions
) -> Iterator[LazyInstance]:
    """Yield the one instance of some files, each given as its name and its content."""
    tables = tables_of_files(files, options)
    yield LazyInstance(name, partial(read.instance, tables, name, options))


def tables_of_files(files: Iterable[tuple[str, bytes]], options: ReadOptions) -> list[Table]:
    """All tables of some files. One whose name is taken also goes by its file's."""
    tables: list[Table] = []
    for file_name, content in files:
        try:
            found = _read_tables(file_name, content, options)
        except NotAnInstanceError as error:
            notice(f"{file_name}: passed over; {error}")
            continue
        except InputError as error:
            message = str(error)
            if not message.startswith(file_name):
                message = f"{file_name}: {message}"
            raise InputError(message) from None
        taken = {table.name.lower() for table in tables}
        for table in found:
            if table.name.lower() in taken:
                table.name = f"{file_name} {table.name}"
        tables += found
    return tables


def group_files(files: list[Path], options: ReadOptions) -> list[list[Path]]:
    """Put the files that are no instances on their own into groups that are.

    Tables of tasks with the same titles are several days, and each gets all of the other tables.
    """
    tables_of: dict[Path, list[Table]] = {}
    for file in files:
        try:
            tables_of[file] = _preview_tables(file, options)
        except (InputError, OSError):
            continue  # It says what is wrong when it is read on its own.
    kinds = {file: kind_of(tables, options) for file, tables in tables_of.items() if tables}

    days_by_titles: dict[tuple[str, ...], list[Path]] = {}
    for file in (file for file, kind in kinds.items() if kind == "tasks"):
        titles = tuple(column.title for column in tables_of[file][0].columns)
        days_by_titles.setdefault(titles, []).append(file)
    task_files = list(chain.from_iterable(days_by_titles.values()))
    # With vehicles, depots, a matrix or the like, and no tasks.
    shared_files = [file for file, kind in kinds.items() if kind == "part"]

    known = [table for file in task_files + shared_files for table in tables_of[file]]
    shared_files += [
        file for file, kind in kinds.items() if kind is None and are_linked(tables_of[file], known)
    ]
    if len(task_files + shared_files) < 2:
        return []
    if len(days_by_titles) == 1:
        return [[day, *shared_files] for day in task_files] if shared_files else []
    firsts = [tables_of[days[0]] for days in days_by_titles.values()]
    if shared_files or any(are_linked(one, other) for one, other in combinations(firsts, 2)):
        return [task_files + shared_files]
    return []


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
    if is_workbook(content):
        return workbook_tables(content, name, options, message_prefix)
    text = decode(content, name)
    if is_json(text):
        return json_text.json_tables(text, name, options)
    if options.mapping is None and is_benchmark_text(text):
        raise NotAnInstanceError("this is no table")
    return text_tables(text, name, options, message_prefix)
