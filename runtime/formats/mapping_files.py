"""Read and write the files of mappings."""

import os
from collections.abc import Mapping as Dict
from collections.abc import Sequence
from pathlib import Path

from runtime.errors import InputError
from runtime.formats.folders import TABLE_SUFFIXES, names_and_contents
from runtime.formats.options import ReadOptions
from runtime.formats.tables.mapping import Mapping, mapping_from_dict, parse_mapping
from runtime.formats.tables.read import written_mapping
from runtime.formats.text import decode
from runtime.formats.together import tables_of_files
from runtime.notices import notice


def read_mapping(source: str | os.PathLike[str] | Dict[str, object]) -> Mapping:
    """Read a mapping from its file, its text, or a dict of what the file would hold."""
    if isinstance(source, Dict):
        return mapping_from_dict(source)
    if isinstance(source, str) and "\n" in source:
        return parse_mapping(source)
    path = Path(source)
    try:
        return parse_mapping(decode(path.read_bytes(), path.name))
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def write_mapping(paths: Sequence[Path], target: Path, options: ReadOptions) -> None:
    """Write the best reading of some files' tables. An earlier, edited file is kept."""
    is_given = any(target.resolve() == path.resolve() for path in paths)
    if is_given or target.suffix.lower() in TABLE_SUFFIXES - {".txt"}:
        raise InputError(f"{target}: this is a table's name. Call the mapping as in mapping.toml")
    tables = tables_of_files(names_and_contents(paths), options)
    try:
        text = written_mapping(tables, paths[0].resolve().stem, options)
    except InputError as error:
        raise InputError(f"{', '.join(map(str, paths))}: {error}") from None
    try:
        if target.is_file() and target.read_bytes() not in (b"", text.encode()):
            notice(f"The earlier {target} is kept as {_set_aside(target)}.")
        target.write_text(text, encoding="utf-8", newline="\n")
    except OSError as error:
        raise InputError(f"{target}: {error.strerror}") from None
    num_doubts = text.count("# DOUBT:")
    advice = f" Settle the lines marked DOUBT ({num_doubts})." if num_doubts else ""
    notice(f"Wrote {target}.{advice} Use it with --mapping {target}")


def _set_aside(file: Path) -> Path:
    number = 1
    while (kept := file.with_name(f"{file.name}.{number}")).exists():
        number += 1
    return file.rename(kept)
