"""Public sets with best known values: a folder a set, and in it a `best.tsv`."""

import csv
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from runtime import InputError

_BEST = ("best", "best_distance", "best_minutes")  # The titles that the value may have.


class Case(NamedTuple):
    """A row of `best.tsv`."""

    path: Path
    best: float
    row: dict[str, str]


def rows(data: Path | None, name: str) -> tuple[Path, list[dict[str, str]]]:
    """One set's `best.tsv`, and its rows."""
    table = (data or Path()) / "benchmarks" / name / "best.tsv"
    if not table.is_file():
        raise InputError(f"{table} is missing. Give the folder that holds it with --data")
    return table, list(csv.DictReader(table.read_text().splitlines(), delimiter="\t"))


def cases(data: Path | None, name: str) -> Iterator[Case]:
    """Those of one set. A row's `instance` is a file's name, perhaps without its ending."""
    table, listed = rows(data, name)
    for row in listed:
        names = (row["instance"] + ending for ending in ("", ".txt", ".vrp"))
        path = next(filter(Path.is_file, map(table.with_name, names)))
        yield Case(path, float(next(row[title] for title in _BEST if title in row)), row)


def gap(cost: float, best: float) -> float:
    """In per cent."""
    return 100 * (cost / best - 1)
