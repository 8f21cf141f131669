"""Tell a file's format from its content, never from its name, and hand it to that reader.

Each reader is imported when it is needed, which keeps the command's start short.
"""

import io
import re
from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING

from runtime.errors import InputError
from runtime.formats.errors import NotAnInstanceError
from runtime.formats.lazy import LazyInstance
from runtime.formats.options import ReadOptions
from runtime.formats.text import decode
from runtime.limits import check_bytes
from runtime.model.instance import Instance

if TYPE_CHECKING:
    from zipfile import ZipFile

ZIP_SIGNATURE = b"PK\x03\x04"  # Of .xlsx, .ods and .npz files.
_XLS_SIGNATURE = b"\xd0\xcf\x11\xe0"
_JSON_START = re.compile(r"\s*(\{|\[\s*([\[{\]]|$))")


def lazy_instances(content: bytes, name: str, options: ReadOptions) -> Iterator[LazyInstance]:
    """List the instances of one file in any format, without building them."""
    check_bytes(len(content))
    if options.mapping is not None:
        from runtime.formats import together

        return together.lazy_instances([(f"{name}.table", content)], name, options)
    if content.startswith(ZIP_SIGNATURE):
        return _zip_instances(content, name, options)
    if content.startswith(_XLS_SIGNATURE):
        return _workbook_instances(content, name, options)
    return _text_instances(decode(content, name), name, options)


def is_workbook(content: bytes) -> bool:
    """Whether a file is a spreadsheet. Raises `InputError` if it is too large or damaged."""
    if not content.startswith(ZIP_SIGNATURE):
        return content.startswith(_XLS_SIGNATURE)
    _check_workbook(_open_archive(content))
    return True


def is_json(text: str) -> bool:
    """Whether a text begins as JSON does."""
    return bool(_JSON_START.match(text))


def is_benchmark_text(text: str) -> bool:
    """Whether a text is in one of the literature's formats, and so is no planner's table."""
    from runtime.formats import number_rows, or_library, sartori_buriol, solomon, taillard, vrplib

    return (
        vrplib.is_vrplib(text)
        or solomon.is_solomon(text)
        or sartori_buriol.is_sartori_buriol(text)
        or taillard.is_taillard(text)
        or or_library.is_or_library(text)
        or number_rows.starts_with_numbers(text)
    )


def _text_instances(text: str, name: str, options: ReadOptions) -> Iterator[LazyInstance]:
    if not text.strip():
        raise InputError("the file is empty")
    if is_json(text):
        from runtime.formats import json_text

        return json_text.lazy_instances(text, name, options)

    from runtime.formats import or_library, taillard

    if taillard.is_taillard(text):
        return taillard.lazy_instances(text, name)
    if or_library.is_or_library(text):
        return or_library.lazy_instances(text, name)
    return iter([LazyInstance(name, partial(_build_single_instance, text, name, options))])


def _build_single_instance(text: str, name: str, options: ReadOptions) -> Instance:
    """Read one of the text formats that hold one instance a file."""
    from runtime.formats import (
        flow_shop_layouts,
        li_lim,
        number_rows,
        sartori_buriol,
        solomon,
        vrplib,
    )

    if vrplib.is_vrplib(text):
        return vrplib.build(text, name, options)
    if solomon.is_solomon(text):
        return solomon.build(text, name, options)
    if sartori_buriol.is_sartori_buriol(text):
        return sartori_buriol.build(text, name, options)
    if number_rows.starts_with_numbers(text):
        rows = number_rows.parse_rows(text)
        if li_lim.is_li_lim(rows):
            return li_lim.build(rows, name, options)
        return flow_shop_layouts.build(rows, name)

    from runtime.formats.tables import read
    from runtime.formats.tables.find.files import text_tables

    return read.instance(text_tables(text, name, options), name, options)


def _zip_instances(content: bytes, name: str, options: ReadOptions) -> Iterator[LazyInstance]:
    archive = _open_archive(content)
    if any(member.endswith(".npy") for member in archive.namelist()):
        from runtime.formats import arrays

        return arrays.npz_instances(archive, name)
    _check_workbook(archive)
    return _workbook_instances(content, name, options)


def _open_archive(content: bytes) -> "ZipFile":
    import zipfile

    try:
        return zipfile.ZipFile(io.BytesIO(content))
    except (zipfile.BadZipFile, ValueError, NotImplementedError):
        raise InputError("the file is damaged or cut off") from None


def _check_workbook(archive: "ZipFile") -> None:
    members = archive.namelist()
    if not any(member.startswith("xl/") or member == "content.xml" for member in members):
        raise NotAnInstanceError("this archive is neither a spreadsheet nor an .npz file")
    check_bytes(sum(member.file_size for member in archive.infolist()), "its content")


def _workbook_instances(content: bytes, name: str, options: ReadOptions) -> Iterator[LazyInstance]:
    from runtime.formats.tables import read
    from runtime.formats.tables.find.files import workbook_tables

    return read.entries(workbook_tables(content, name, options), name, options)
