"""Parse rows of numbers, of which most benchmark formats are made."""

from typing import NamedTuple

import numpy as np

from runtime.arrays import F64
from runtime.errors import InputError

_MAX_LINE_LENGTH = 100_000  # A longer line is not taken for numbers when a format is detected.
_MAX_COUNT = 1e9


class NumberRow(NamedTuple):
    """The numbers on one line of a file."""

    line_number: int
    values: F64

    def first(self, count: int) -> "NumberRow":
        """Cut the row down to its first numbers."""
        return NumberRow(self.line_number, self.values[:count])


def is_numeric(line: str) -> bool:
    """Whether a line seems to hold nothing but plain numbers."""
    if len(line) >= _MAX_LINE_LENGTH:
        return False
    return not line.strip("-+.0123456789 \t") and any(map(str.isdigit, line))


def starts_with_numbers(text: str) -> bool:
    """Whether a text's first two lines, apart from blanks and comments, are numbers."""
    lines = [line for line in text[:5000].split("\n") if _has_content(line)]
    return bool(lines) and all(map(is_numeric, lines[:2]))


def parse_row(line: str, line_number: int) -> NumberRow:
    """Parse a line that must hold only finite numbers."""
    words = line.split()
    try:
        values = np.array(words, float)
    except ValueError:
        values = np.array([_number_or_nan(word) for word in words])
    is_finite = np.isfinite(values)
    if not is_finite.all():
        bad_word = words[int(is_finite.argmin())]
        raise InputError(f"line {line_number}: expected a finite number, found {bad_word[:40]!r}")
    return NumberRow(line_number, values)


def parse_rows(text: str) -> list[NumberRow]:
    """Parse every line of a text, apart from blanks and comments."""
    lines = enumerate(text.split("\n"), 1)
    return [parse_row(line, line_number) for line_number, line in lines if _has_content(line)]


def as_counts(row: NumberRow, what: str) -> list[int]:
    """Convert a row to whole numbers of at least 1. `what` names them in the message."""
    if (row.values % 1).any() or row.values.min() < 1 or row.values.max() > _MAX_COUNT:
        raise InputError(f"line {row.line_number}: {what} must be whole numbers of at least 1")
    return [int(value) for value in row.values]


def as_matrix(rows: list[NumberRow], height: int, width: int, row_meaning: str) -> F64:
    """Stack rows that must have the shape [height, width]. A `row_meaning` is like "each job"."""
    for row in rows:
        if len(row.values) != width:
            raise InputError(
                f"line {row.line_number}: expected {width} numbers for {row_meaning}, found "
                f"{len(row.values)}"
            )
    if len(rows) != height:
        hint = "; is the file cut off?" if len(rows) < height else ""
        raise InputError(f"expected {height} rows, one for {row_meaning}, found {len(rows)}{hint}")
    return np.array([row.values for row in rows]).reshape(height, width)


def _has_content(line: str) -> bool:
    return bool(line.strip()) and not line.startswith("#")


def _number_or_nan(word: str) -> float:
    try:
        return float(word)
    except ValueError:
        return np.nan
