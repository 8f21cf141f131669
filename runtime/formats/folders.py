"""Read files and folders from disk."""

import os
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

from runtime.errors import InputError
from runtime.formats.lazy import LazyInstance
from runtime.formats.options import ReadOptions
from runtime.formats.parsing import ReadOutcome, build_instances, make_failure, parse
from runtime.formats.text import valid_unicode
from runtime.limits import MAX_FILE_BYTES, check_bytes
from runtime.notices import notice

MAX_JOINED_FILES = 400  # A folder with more tables is a batch.
TABLE_SUFFIXES = {".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xls", ".ods", ".geojson", ".json"}
_JSON_PREVIEW_BYTES = 4096
_SKIPPED_PREFIXES = (".", "~$")  # Hidden files, and the locks of open spreadsheets.


def read_path(path: Path, options: ReadOptions) -> Iterator[ReadOutcome]:
    """Yield the instances of a file or a folder, with a failure in place of each bad one."""
    try:
        names = sorted(os.listdir(path), key=_natural_sort_key) if path.is_dir() else None
    except OSError as error:
        yield ReadOutcome(make_failure(path.name, str(path), error.strerror))
        return
    if names is None:
        yield from _read_file(path, options, in_folder=False)
    else:
        files = [path / name for name in names if not name.startswith(_SKIPPED_PREFIXES)]
        yield from _read_folder(path, files, options)


def read_together(
    paths: Sequence[Path], options: ReadOptions, name: str = "", source: str = ""
) -> Iterator[ReadOutcome]:
    """Yield the one instance that several files' tables make. A folder stands for its files."""
    from runtime.formats import together

    name = name or paths[0].stem or paths[0].resolve().name
    source = source or ", ".join(map(str, paths))

    def list_instances() -> Iterator[LazyInstance]:
        return together.lazy_instances(names_and_contents(paths), name, options)

    return build_instances(list_instances, name, source, options)


def _read_folder(folder: Path, files: list[Path], options: ReadOptions) -> Iterator[ReadOutcome]:
    """First the instances that several files make together, and then those of each other file."""
    groups = _table_groups(files, options)
    grouped_names: set[str] = set()
    for group in groups:
        grouped_names.update(file.name for file in group)
        name = folder.resolve().name if len(groups) == 1 else group[0].stem
        yield from read_together(group, options, name, str(folder))

    is_empty = not groups
    single_files = [file for file in files if file.name not in grouped_names]
    for index, file in enumerate(single_files):
        if file.exists() and not file.is_file():
            notice(f"{file}: passed over; this is no file, and folders in folders are not searched")
            continue
        for item, share_of_file in _read_file(file, options, in_folder=True):
            is_empty = False
            yield ReadOutcome(item, (index + share_of_file) / len(files))
    if is_empty:
        yield ReadOutcome(make_failure(folder.name, str(folder), "the folder holds no instance"))


def _table_groups(files: list[Path], options: ReadOptions) -> list[list[Path]]:
    """The files of a folder that make instances only together."""
    candidates = [file for file in files if _may_hold_tables(file)]
    if not 1 < len(candidates) <= MAX_JOINED_FILES:
        return []
    from runtime.formats.together import group_files

    return group_files(candidates, options)


def _may_hold_tables(file: Path) -> bool:
    if file.suffix.lower() not in TABLE_SUFFIXES or file.name.startswith(_SKIPPED_PREFIXES):
        return False
    return file.is_file() and not _is_our_json(file)


def _is_our_json(file: Path) -> bool:
    """Tell it from its start, so that a batch of instances is not read twice."""
    if file.suffix.lower() != ".json":
        return False
    try:
        with file.open("rb") as opened:
            return b'"problem"' in opened.read(_JSON_PREVIEW_BYTES)
    except OSError:
        return False  # It says what is wrong when it is read.


def names_and_contents(paths: Sequence[Path]) -> Iterator[tuple[str, bytes]]:
    """Yield the name and content of each file, and of each in a folder that may hold tables."""
    for path in paths:
        files = sorted(filter(_may_hold_tables, path.iterdir())) if path.is_dir() else [path]
        for file in files:
            try:
                content = _read_bytes(file)
            except OSError as error:
                raise InputError(f"{file}: {error.strerror}") from None
            yield file.name, content


def _read_file(path: Path, options: ReadOptions, in_folder: bool) -> Iterator[ReadOutcome]:
    name = valid_unicode(path.stem)
    try:
        content = _read_bytes(path)
    except OSError as error:
        yield ReadOutcome(make_failure(name, str(path), error.strerror))
    except InputError as error:
        yield ReadOutcome(make_failure(name, str(path), error))
    else:
        yield from parse(content, name, str(path), options, in_folder)


def _read_bytes(path: Path) -> bytes:
    check_bytes(path.stat().st_size)
    with path.open("rb") as file:
        if path.is_file():
            return file.read()
        return file.read(MAX_FILE_BYTES + 1)  # Bounded, since a pipe has no size to check first.


def _natural_sort_key(name: str) -> tuple[list[str | int], str]:
    """A key that sorts day2 before day10."""
    parts = re.split(r"([0-9]+)", name)  # Every second part is a number.
    return [int(part) if index % 2 else part for index, part in enumerate(parts)], name
