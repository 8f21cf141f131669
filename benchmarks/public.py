"""Public sets with best known costs. Each is a folder DATA/benchmarks/SET with a `best.tsv`."""

import csv
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from runtime import InputError

_BEST_COST_TITLES = ("best", "best_distance", "best_minutes")  # A table has one of these.
_FILE_ENDINGS = ("", ".txt", ".vrp")  # The column `instance` may leave out the file's ending.

Row = dict[str, str]  # The cells of a line of `best.tsv`, by their column's title.


class PublicInstance(NamedTuple):
    """An instance file of a public set, with what `best.tsv` says of it."""

    path: Path
    best_cost: float
    row: Row


def set_folder(data_folder: Path | None, set_name: str) -> Path:
    """The folder with a set's instances and its `best.tsv`."""
    return (data_folder or Path()) / "benchmarks" / set_name


def read_rows(folder: Path) -> list[Row]:
    """The rows of the `best.tsv` in a set's folder."""
    table = folder / "best.tsv"
    if not table.is_file():
        raise InputError(f"{table} is missing. Give the folder that holds it with --data")
    return list(csv.DictReader(table.read_text().splitlines(), delimiter="\t"))


def list_instances(data_folder: Path | None, set_name: str) -> Iterator[PublicInstance]:
    """The instances of a set, in the order of its `best.tsv`."""
    folder = set_folder(data_folder, set_name)
    for row in read_rows(folder):
        candidates = [folder / (row["instance"] + ending) for ending in _FILE_ENDINGS]
        path = next((candidate for candidate in candidates if candidate.is_file()), None)
        if path is None:
            raise InputError(f"{folder / 'best.tsv'} lists {row['instance']}, which is missing")
        best_cost = next(row[title] for title in _BEST_COST_TITLES if title in row)
        yield PublicInstance(path, float(best_cost), row)
