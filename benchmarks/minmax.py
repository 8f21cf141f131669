"""The min-max multiple travelling salesman problem on TSPLIB files, against the records."""

import json
import math
import statistics
from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path

from benchmarks import public, report
from runtime import InputError, Solver, read

RECORDS = Path(__file__).with_name("records")
ROUNDING = 0.005  # Records are published to two decimals.


def run(
    names: Sequence[str],
    seconds: float,
    both: bool,
    keep_records: bool,
    data: Path | None,
    save: Path | None,
) -> None:
    """Print the gap to each record. `both` adds the search without the policy."""
    solver = Solver(workers=1)
    entrants = {"policy alone": (None, False, True), f"{seconds:g} s": (seconds, True, True)}
    if both:
        entrants[f"{seconds:g} s, no policy"] = (seconds, True, False)
    report.header("Per cent above the record", "file", "salesmen", "record", *entrants)
    gaps: list[tuple[bool, list[float]]] = []
    for number, case in enumerate(public.cases(data, "minmax_mtsp")):
        salesmen = int(case.row["salesmen"])
        name = f"{case.path.stem}_{salesmen}"
        if names and not {name, case.path.stem} & set(names):
            continue
        (fleet,) = read(case.path, vehicles=salesmen)
        report.keep_instances(save, name, [fleet])
        solver.solve(fleet, time_limit=0.01 if number else 0.2)  # Loading is not what is timed.
        row = []
        for label, (limit, search, policy) in entrants.items():
            result = solver.solve(fleet, time_limit=limit, search=search, policy=policy)
            report.keep(save, name, label, [result])
            tours = [
                [v.id for v in route.stops if v.kind == "stop"] for route in result.routes or ()
            ]
            longest = longest_tour(case.path, tours, salesmen)
            row.append(public.gap(longest, case.best))
            if keep_records:
                _keep_if_record(name, case, tours, longest)
        proven = case.row["optimal"].startswith("yes")
        gaps.append((proven, row))
        report.row(
            case.path.stem, salesmen, f"{case.best}{'*' * proven}", *(f"{g:.2f}" for g in row)
        )
    for label, rows, summary in (
        ("mean of all", [row for _, row in gaps], statistics.fmean),
        ("mean, not proven (no *)", [row for proven, row in gaps if not proven], statistics.fmean),
        ("worst", [row for _, row in gaps], max),
    ):
        report.row(label, "", "", *(f"{summary(own):.2f}" for own in zip(*rows, strict=True)))


def _keep_if_record(name: str, case: public.Case, tours: Sequence[object], longest: float) -> None:
    path = RECORDS / f"{name}.json"
    best = json.loads(path.read_text())["longest"] if path.exists() else case.best
    if longest < best - ROUNDING:
        RECORDS.mkdir(exist_ok=True)
        record = {"file": case.path.name, "published": case.best, "longest": round(longest, 2)}
        path.write_text(json.dumps({**record, "tours": tours}, separators=(",", ":")) + "\n")


def recheck(folder: Path) -> None:
    """Measure the kept tours afresh on the TSPLIB files in `folder`."""
    report.header("Records", "file", "salesmen", "published", "ours", "per cent")
    for path in sorted(RECORDS.glob("*.json")):
        record = json.loads(path.read_text())
        salesmen = int(path.stem.rpartition("_")[2])
        longest = longest_tour(folder / record["file"], record["tours"], salesmen)
        if abs(longest - record["longest"]) > ROUNDING:
            raise InputError(f"{path}: the longest tour is {longest:.2f}, not {record['longest']}")
        gap = public.gap(longest, record["published"])
        report.row(record["file"], salesmen, record["published"], f"{longest:.2f}", f"{gap:.2f}")


def longest_tour(file: Path, tours: Sequence[Sequence[object]], salesmen: int) -> float:
    """Unrounded, from node 1 and back. It uses none of the solver's code."""
    if not file.is_file():
        raise InputError(f"{file} is missing. It is a file of TSPLIB")
    lines = file.read_text().partition("NODE_COORD_SECTION")[2].splitlines()
    rows = [cells for line in lines if len(cells := line.split()) == 3]
    points = {node: (float(x), float(y)) for node, x, y in rows}
    closed = [["1", *map(str, tour), "1"] for tour in tours]
    visited = sorted(node for tour in closed for node in tour[1:-1])
    if len(tours) > salesmen or visited != sorted(points.keys() - {"1"}):
        raise InputError(f"{file}: the tours are not {salesmen} that visit every node once")
    return max(sum(math.dist(points[a], points[b]) for a, b in pairwise(t)) for t in closed)
