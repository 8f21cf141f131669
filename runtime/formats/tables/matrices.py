"""Distances and times between places: square tables, and lists of legs."""

from typing import NamedTuple

import numpy as np

from runtime.arrays import F64
from runtime.errors import InputError
from runtime.formats.tables.reading import Reading
from runtime.formats.tables.table import Table
from runtime.formats.tables.words import Unit, words
from runtime.limits import check_count

CLOSED = 1e9  # A leg that a table leaves out in both directions.


class Matrix(NamedTuple):
    """Row = from."""

    labels: list[str] | None  # None if its rows follow the order of the places.
    values: F64  # [N, N] NaN where a cell is empty
    is_time: bool
    unit: Unit | None
    name: str


def is_matrix(table: Table) -> bool:
    """Whether its columns are its rows again, with or without labels."""
    columns, count = table.columns, len(table.rows)
    if count < 2 or len(columns) not in (count, count + 1):
        return False
    if len(columns) > count:
        corner = columns[0].words
        same = {column.title for column in columns[1:]} == set(columns[0].keys)
        return same and not (corner.has("job", "machine") and not words(table.name).has("setup"))
    diagonal = (column.keys[index] for index, column in enumerate(columns))
    return all(key in ("", "0", "0.0", "0,0", "0.00") for key in diagonal)


def square(table: Table) -> Matrix:
    """Of a table that `is_matrix`."""
    check_count("places in a matrix", len(table.rows))
    columns, said = table.columns[-len(table.rows) :], words(table.name)
    labels = [column.title for column in columns] if table.header.cells else None
    values = np.array([table.numbers(column) for column in columns], float).T
    if labels is not None and len(columns) < len(table.columns):
        rows = {key: index for index, key in enumerate(table.columns[0].keys)}
        values, corner = values[[rows[each] for each in labels]], table.columns[0].words
        said = corner if corner.has("time", "duration", "distance") else said
    timed = said.has("time", "duration") or (said.unit is not None and said.unit.kind == "time")
    return Matrix(labels, values, timed and not said.has("distance"), said.unit, table.name)


def listed(reading: Reading, table: Table) -> list[Matrix]:
    """Of a table with a row for each leg."""
    origins, targets, found = table.get("from"), table.get("to"), []
    if origins is None or targets is None:
        raise InputError(f"{table.name}: a list of legs needs the columns 'from' and 'to'")
    rows = {key: row for row, key in enumerate(dict.fromkeys([*origins.keys, *targets.keys]))}
    check_count("places in a matrix", len(rows))
    cells = [rows[key] for key in origins.keys], [rows[key] for key in targets.keys]
    if len(set(zip(*cells, strict=True))) < len(table.rows):
        reading.doubt(f"{table.name} lists a leg several times; keep one row for each", "")
    for column in (*table.all("distance"), *table.all("duration")):
        values = np.full((len(rows), len(rows)), np.nan)
        values[cells] = np.array(table.numbers(column), float)
        found.append(
            Matrix(list(rows), values, column.field == "duration", column.unit, table.name)
        )
    return found


def completed(reading: Reading, matrix: Matrix, direct: F64 | None) -> F64:
    """With no empty cell, and in kilometres or minutes if `direct` gives some legs' kilometres."""
    values = np.where(np.isnan(matrix.values), matrix.values.T, matrix.values)
    np.fill_diagonal(values, 0)
    factor = matrix.unit.size if matrix.unit and reading.in_minutes else 1.0
    if direct is not None and matrix.unit is None and (known := (direct > 0) & (values > 0)).any():
        ratio = np.median(values[known] / direct[known])
        if ratio > (25 if matrix.is_time else 200):
            factor = 1 / 60 if matrix.is_time else 1 / 1000
            reading.remark(f"{matrix.name} is read as {'seconds' if matrix.is_time else 'metres'}")
    missing = np.isnan(values)
    if missing.mean() > 0.5:
        reading.doubt(f"{matrix.name} lacks most legs; a network of roads is not read", "")
    elif missing.any():
        reading.remark(f"{matrix.name} lacks {missing.sum()} legs, which count as closed roads")
    return np.where(missing, CLOSED, values * factor)
