"""The part `days`: on how many ordinary days a peer serves more, or is clearly cheaper."""

import statistics
from collections.abc import Sequence
from functools import partial
from pathlib import Path

from benchmarks.day_families import FAMILIES, draw_day
from benchmarks.gaps import gap
from benchmarks.peers import pyvrp_adapter, vroom_adapter
from benchmarks.results import median_seconds, run_peer, shortfall
from benchmarks.saving import save_instances, save_results
from benchmarks.tables import print_header, print_row
from runtime import Fleet, Result, Solver

RESOLUTION = 100  # The peers' whole steps to a kilometre and to a minute.
CLEARLY_DEARER = 2.0  # Per cent.


def run(families: Sequence[str], count: int, size: int, save_folder: Path | None) -> None:
    """Solve each day at the default effort. PyVRP gets as long, and VROOM runs to its end."""
    solver = Solver(workers=1)
    solver.solve(draw_day("wages", 0, 5))  # Loading is not what is timed.
    print_header(
        f"{count} days of {size} tasks. For each peer: days compared, our mean per cent above it",
        *("family", "seconds", "PyVRP", "VROOM", "we leave out more", "we cost over 2% more"),
    )
    for family in families or FAMILIES:
        days = [draw_day(family, seed, size) for seed in range(count)]
        ours = [solver.solve(day) for day in days]
        by_peer = {
            "PyVRP": [
                run_peer(day, partial(pyvrp_adapter.solve_fleet, day, RESOLUTION, result.seconds))
                for day, result in zip(days, ours, strict=True)
            ],
            "VROOM": [
                run_peer(day, partial(vroom_adapter.solve_fleet, day, RESOLUTION)) for day in days
            ],
        }
        save_instances(save_folder, f"days/{family}", days)
        save_results(save_folder, f"days/{family}", "ours", ours)
        cells = []
        fewer_served: set[int] = set()
        dearer: set[int] = set()
        for peer, results in by_peer.items():
            save_results(
                save_folder, f"days/{family}", peer, [result for result in results if result]
            )
            comparison = Comparison(days, ours, results)
            cells.append(comparison.describe())
            fewer_served |= comparison.fewer_served
            dearer |= {seed for seed, above in comparison.gaps.items() if above > CLEARLY_DEARER}
        seconds = f"{median_seconds(ours):.2f}"
        print_row(f"`{family}`", seconds, *cells, _name_days(fewer_served), _name_days(dearer))


class Comparison:
    """Our results against one peer's. Days go by their seeds.

    Attributes:
        fewer_served: The days on which the peer leaves out less than we do.
        more_served: Those on which it leaves out more.
        gaps: On the others, by how many per cent we are dearer.
    """

    def __init__(
        self, days: Sequence[Fleet], ours: Sequence[Result], theirs: Sequence[Result | None]
    ) -> None:
        self.fewer_served: set[int] = set()
        self.more_served: set[int] = set()
        self.gaps: dict[int, float] = {}
        for seed, (day, our, their) in enumerate(zip(days, ours, theirs, strict=True)):
            if their is None:
                continue
            if shortfall(day, our) > shortfall(day, their):
                self.fewer_served.add(seed)
            elif shortfall(day, our) < shortfall(day, their):
                self.more_served.add(seed)
            else:
                self.gaps[seed] = gap(our.cost, their.cost)

    def describe(self) -> str:
        """A cell of the table."""
        parts = []
        if self.gaps:
            parts.append(f"{len(self.gaps)}: {statistics.fmean(self.gaps.values()):+.1f}")
        if self.more_served:
            parts.append(f"serves less on {len(self.more_served)}")
        if self.fewer_served:
            parts.append(f"serves more on {len(self.fewer_served)}")
        return "; ".join(parts) or "no plan"


def _name_days(seeds: set[int]) -> str:
    return f"{len(seeds)} (seed {', '.join(map(str, sorted(seeds)))})" if seeds else "0"
