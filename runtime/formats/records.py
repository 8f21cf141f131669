"""The record of a day in files: its version, and how a table keeps it.

A plan's table has the record as JSON in one column, so that the day can go on from an edited table.
It is cut into numbered pieces, since a spreadsheet's cell holds only 32,767 characters.
"""

import re
from collections.abc import Iterable, Mapping

import msgspec

from runtime.errors import InputError
from runtime.model.record import FORMAT, Record

RECORD_COLUMN = "record"
_PIECE_LENGTH = 16_000  # Some characters count as two.
_PIECE = re.compile(r"(\d+) of (\d+) <(.*)>", re.DOTALL)


def check_format(record: object) -> None:
    """Refuse a record, as JSON has it, that a later version wrote."""
    version = record.get("format") if isinstance(record, Mapping) else None
    if isinstance(version, int) and version > FORMAT:
        raise InputError(f"its record has format {version}, which needs a later version of PARCO")


def record_cells(record: Record) -> list[str]:
    """Write a record for the cells of a table."""
    text = msgspec.json.encode(record).decode()
    pieces = [text[first : first + _PIECE_LENGTH] for first in range(0, len(text), _PIECE_LENGTH)]
    return [f"{number} of {len(pieces)} <{piece}>" for number, piece in enumerate(pieces, 1)]


def record_from_cells(cells: Iterable[object]) -> Record:
    """Read a record from the cells of its column, in any order."""
    matches = [match for cell in cells if (match := _PIECE.fullmatch(str(cell)))]
    pieces = {int(match[1]): match[3] for match in matches}
    damaged = InputError(
        f"the column {RECORD_COLUMN!r} is not whole. Copy it back from the table as it was "
        "written, or start from the JSON result"
    )
    if not matches or sorted(pieces) != list(range(1, len(pieces) + 1)):
        raise damaged
    try:
        document = msgspec.json.decode("".join(pieces[number] for number in sorted(pieces)))
        check_format(document)
        return msgspec.convert(document, Record)
    except (msgspec.MsgspecError, RecursionError):
        raise damaged from None
