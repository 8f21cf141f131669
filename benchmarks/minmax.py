"""The part `minmax`: the min-max multiple travelling salesman problem on TSPLIB files."""

import statistics
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

from benchmarks import public
from benchmarks.gaps import gap
from benchmarks.minmax_records import Tours, longest_tour, save_if_record
from benchmarks.saving import save_instances, save_results
from benchmarks.tables import print_header, print_row
from runtime import Result, Solver, read


class Column(NamedTuple):
    """One way to run our solver."""

    label: str
    time_limit: float | None
    search: bool = True
    policy: bool = True


class GapRow(NamedTuple):
    """The gaps to the record of one file with one number of salesmen."""

    is_proven: bool  # The record is known to be optimal.
    gaps: list[float]  # By column.


def run(
    names: Sequence[str],
    seconds: float,
    also_without_policy: bool,
    keep_records: bool,
    data_folder: Path | None,
    save_folder: Path | None,
) -> None:
    """Print the gaps to the records. A name is a file's, as d1655, or a row's, as d1655_5."""
    solver = Solver(workers=1)
    columns = [Column("policy alone", None, search=False), Column(f"{seconds:g} s", seconds)]
    if also_without_policy:
        columns.append(Column(f"{seconds:g} s, no policy", seconds, policy=False))
    labels = [column.label for column in columns]
    print_header("Per cent above the record", "file", "salesmen", "record", *labels)
    rows = []
    for index, instance in enumerate(public.list_instances(data_folder, "minmax_mtsp")):
        num_salesmen = int(instance.row["salesmen"])
        name = f"{instance.path.stem}_{num_salesmen}"
        if names and {name, instance.path.stem}.isdisjoint(names):
            continue
        (fleet,) = read(instance.path, vehicles=num_salesmen)
        save_instances(save_folder, name, [fleet])
        solver.solve(fleet, time_limit=0.2 if index == 0 else 0.01)  # Loading is not what is timed.
        gaps = []
        for label, time_limit, search, policy in columns:
            result = solver.solve(fleet, time_limit=time_limit, search=search, policy=policy)
            save_results(save_folder, name, label, [result])
            tours = _tours_of(result)
            longest = longest_tour(instance.path, tours, num_salesmen)
            gaps.append(gap(longest, instance.best_cost))
            if keep_records:
                save_if_record(name, instance, tours, longest)
        row = GapRow(instance.row["optimal"].startswith("yes"), gaps)
        _print_gaps(instance, num_salesmen, row)
        rows.append(row)
    _print_summaries(rows)


def _tours_of(result: Result) -> Tours:
    return [
        [visit.id for visit in route.stops if visit.kind == "stop"] for route in result.routes or ()
    ]


def _print_gaps(instance: public.PublicInstance, num_salesmen: int, row: GapRow) -> None:
    record = f"{instance.best_cost}*" if row.is_proven else instance.best_cost
    print_row(instance.path.stem, num_salesmen, record, *(f"{value:.2f}" for value in row.gaps))


def _print_summaries(rows: Sequence[GapRow]) -> None:
    unproven_rows = [row for row in rows if not row.is_proven]
    _print_summary("mean of all", rows, statistics.fmean)
    _print_summary("mean, not proven (no *)", unproven_rows, statistics.fmean)
    _print_summary("worst", rows, max)


def _print_summary(
    label: str, rows: Sequence[GapRow], summarise: Callable[[Sequence[float]], float]
) -> None:
    gaps_by_column = zip(*(row.gaps for row in rows), strict=True)
    print_row(label, "", "", *(f"{summarise(gaps):.2f}" for gaps in gaps_by_column))
