"""The part `quality`: mean costs on the paper's sets, or on others."""

from collections.abc import Sequence
from pathlib import Path

from benchmarks import sets
from benchmarks.results import mean_cost, mean_steps, median_seconds
from benchmarks.saving import save_results
from benchmarks.tables import print_header, print_row
from runtime import Solver

PAPER_SETS = [
    *(f"hcvrp/n{stops}_m{vehicles}" for stops in (60, 80, 100) for vehicles in (3, 5, 7)),
    *(f"omdcpdp/n{calls}_m{calls // 5}" for calls in (50, 100, 200)),
    *(f"ffsp/j{jobs}_m12" for jobs in (20, 50, 100)),
]


def run(
    set_names: Sequence[str],
    num_instances: int | None,
    data_folder: Path | None,
    save_folder: Path | None,
    *,
    time_limit: float | None = None,
    samples: int = 1,
    search: bool = True,
) -> None:
    """Print each set's mean cost with the greedy policy alone, and with the given options."""
    solver = Solver()
    print_header(
        "Mean cost", "set", "instances", "policy alone", "steps", "final", "median seconds"
    )
    for name in set_names or PAPER_SETS:
        instances = sets.load(name, num_instances, data_folder, save_folder)
        greedy = list(solver.solve_many(instances, search=False))
        if not search and samples == 1:
            final = greedy
        else:
            final = list(
                solver.solve_many(instances, time_limit=time_limit, samples=samples, search=search)
            )
        save_results(save_folder, name, "policy", greedy)
        save_results(save_folder, name, "ours", final)
        print_row(
            name,
            len(final),
            f"{mean_cost(greedy):.3f}",
            f"{mean_steps(greedy):.1f}",
            f"{mean_cost(final):.3f}",
            f"{median_seconds(final):.3f}",
        )
