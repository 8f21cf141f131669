"""Keep and recheck the min-max tours with which we beat a published record.

This is the part `records`. It measures tours with none of the solver's code.
"""

import json
import math
from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path
from typing import TypedDict

from benchmarks.gaps import gap
from benchmarks.public import PublicInstance
from benchmarks.tables import print_header, print_row
from runtime import InputError

RECORDS_FOLDER = Path(__file__).with_name("records")
TOLERANCE = 0.005  # Records are published to two decimals.
DEPOT_NODE = "1"

Tours = Sequence[Sequence[int | str | None]]  # Each salesman's TSPLIB nodes, without the depot.


class Record(TypedDict):
    """The content of a file FILE_SALESMEN.json in the folder of records."""

    file: str  # The name of the TSPLIB file.
    published: float  # The best longest tour in the literature.
    longest: float  # Ours.
    tours: Tours


def save_if_record(name: str, instance: PublicInstance, tours: Tours, longest: float) -> None:
    """Keep the tours if they beat our kept record or, without one, the published record."""
    path = RECORDS_FOLDER / f"{name}.json"
    to_beat = _read_record(path)["longest"] if path.exists() else instance.best_cost
    if longest < to_beat - TOLERANCE:
        record = Record(
            file=instance.path.name,
            published=instance.best_cost,
            longest=round(longest, 2),
            tours=tours,
        )
        RECORDS_FOLDER.mkdir(exist_ok=True)
        path.write_text(json.dumps(record, separators=(",", ":")) + "\n")


def recheck(tsplib_folder: Path) -> None:
    """Measure the kept tours afresh on the TSPLIB files, and print them beside the published."""
    print_header("Records", "file", "salesmen", "published", "ours", "per cent")
    for path in sorted(RECORDS_FOLDER.glob("*.json")):
        record = _read_record(path)
        num_salesmen = int(path.stem.rpartition("_")[2])
        longest = longest_tour(tsplib_folder / record["file"], record["tours"], num_salesmen)
        if abs(longest - record["longest"]) > TOLERANCE:
            raise InputError(f"{path}: the longest tour is {longest:.2f}, not {record['longest']}")
        print_row(
            record["file"],
            num_salesmen,
            record["published"],
            f"{longest:.2f}",
            f"{gap(longest, record['published']):.2f}",
        )


def longest_tour(tsplib_file: Path, tours: Tours, num_salesmen: int) -> float:
    """The unrounded length of the longest tour, from the depot and back.

    Raises `InputError` if there are too many tours, or they do not visit every node once.
    """
    points = _read_points(tsplib_file)
    node_tours = [list(map(str, tour)) for tour in tours]
    visited = sorted(node for tour in node_tours for node in tour)
    if len(tours) > num_salesmen or visited != sorted(points.keys() - {DEPOT_NODE}):
        raise InputError(
            f"{tsplib_file}: the tours are not {num_salesmen} that visit every node once"
        )
    lengths = []
    for tour in node_tours:
        legs = pairwise([DEPOT_NODE, *tour, DEPOT_NODE])
        lengths.append(sum(math.dist(points[start], points[end]) for start, end in legs))
    return max(lengths)


def _read_points(tsplib_file: Path) -> dict[str, tuple[float, float]]:
    """The coordinates of each node, by its number as the file writes it."""
    if not tsplib_file.is_file():
        raise InputError(f"{tsplib_file} is missing. It is a file of TSPLIB")
    _, _, coordinates = tsplib_file.read_text().partition("NODE_COORD_SECTION")
    points = {}
    for line in coordinates.splitlines():
        words = line.split()
        if len(words) == 3:
            node, x, y = words
            points[node] = float(x), float(y)
    return points


def _read_record(path: Path) -> Record:
    return json.loads(path.read_text())
