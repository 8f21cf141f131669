"""Files that are nothing but rows of numbers."""

from typing import NamedTuple

import numpy as np

from runtime.arrays import F64
from runtime.errors import InputError


class Row(NamedTuple):
    line: int
    values: F64


def number_row(text: str, line: int) -> F64:
    words = text.split()
    try:
        values = np.array(words, float)
    except ValueError:
        values = np.array([_number(word) for word in words])
    if not np.isfinite(values).all():
        found = words[int(np.isfinite(values).argmin())]
        raise InputError(f"line {line}: expected a finite number, found {found[:40]!r}")
    return values


def _number(word: str) -> float:
    try:
        return float(word)
    except ValueError:
        return np.nan


def is_numeric(line: str) -> bool:
    return (
        len(line) < 100_000 and not line.strip("-+.0123456789 \t") and any(map(str.isdigit, line))
    )


def starts_with_numbers(text: str) -> bool:
    lines = [line for line in text[:5000].split("\n") if line.strip() and not line.startswith("#")]
    return bool(lines) and all(map(is_numeric, lines[:2]))


def number_rows(text: str) -> list[Row]:
    lines = enumerate(text.split("\n"), 1)
    return [
        Row(n, number_row(line, n))
        for n, line in lines
        if line.strip() and not line.startswith("#")
    ]


def whole(row: Row, what: str, least: int = 1) -> list[int]:
    if (row.values % 1).any() or row.values.min() < least or row.values.max() > 1e9:
        raise InputError(f"line {row.line}: {what} must be whole numbers of at least {least}")
    return [int(value) for value in row.values]


def table(rows: list[Row], height: int, width: int, each: str) -> F64:
    """Rows [height, width], `each` saying what one row is."""
    for row in rows:
        if len(row.values) != width:
            raise InputError(
                f"line {row.line}: expected {width} numbers for {each}, found {len(row.values)}"
            )
    if len(rows) != height:
        hint = "; is the file cut off?" if len(rows) < height else ""
        raise InputError(f"expected {height} rows, one for {each}, found {len(rows)}{hint}")
    return np.array([row.values for row in rows]).reshape(height, width)
