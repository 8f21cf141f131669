"""Square tables, such as of distances: their rows are their columns again."""

from typing import NamedTuple

import numpy as np

from runtime.arrays import F64
from runtime.formats.tables.find.table import Table
from runtime.limits import check_count

_ZEROS = ("", "0", "0.0", "0,0", "0.00")


class Square(NamedTuple):
    """A value for each pair of labels. Row = from."""

    labels: list[str]  # Without any in the table, the rows' numbers from 0.
    values: F64  # [N, N] NaN where a cell is empty


def is_square(table: Table) -> bool:
    """Whether a table has one row and one column for each label, or a diagonal of zeros."""
    columns, count = table.columns, len(table.rows)
    if count < 2 or len(columns) not in (count, count + 1):
        return False
    if len(columns) > count and table.header.cells:
        return {column.title for column in columns[1:]} == set(columns[0].keys)
    return all(column.keys[index] in _ZEROS for index, column in enumerate(columns[-count:]))


def labels_of(table: Table) -> list[str]:
    """The labels of a square table, in the order of its columns."""
    count = len(table.rows)
    if table.header.cells:
        return [column.title for column in table.columns[-count:]]
    return table.columns[0].keys if len(table.columns) > count else list(map(str, range(count)))


def read_square(table: Table) -> Square:
    """Read a table that `is_square`."""
    count, labels = len(table.rows), labels_of(table)
    check_count("places in a matrix", count)
    values = np.array([table.numbers(column) for column in table.columns[-count:]], float).T
    if len(table.columns) > count:
        row_of = {key: row for row, key in enumerate(table.columns[0].keys)}
        values = values[[row_of[label] for label in labels]]
    return Square(labels, values)
