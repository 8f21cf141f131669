"""The part `machines`: the paper's Table 4, of the policy beside two dispatching rules."""

from pathlib import Path

import numpy as np

from benchmarks import sets
from benchmarks.peers.dispatching import random_dispatch, shortest_job_first
from benchmarks.results import check_plan, mean_cost, mean_steps
from benchmarks.saving import save_results
from benchmarks.tables import print_header, print_row
from runtime import Shop, Solver


def run(num_instances: int, data_folder: Path | None, save_folder: Path | None) -> None:
    """Print the mean makespans of 50 jobs on more and more machines."""
    print_header(
        f"50 jobs as the machines grow, {num_instances} instances",
        "machines",
        "random",
        "shortest job first",
        "policy",
        "its steps",
    )
    rng = np.random.default_rng(0)
    for num_machines in (12, 18, 24, 30):
        name = f"ffsp/j50_m{num_machines}"
        instances = sets.load(name, num_instances, data_folder, save_folder)
        shops = [instance for instance in instances if isinstance(instance, Shop)]
        random = [check_plan(shop, random_dispatch(shop, rng)) for shop in shops]
        shortest = [check_plan(shop, shortest_job_first(shop)) for shop in shops]
        policy = list(Solver().solve_many(shops, search=False))
        save_results(save_folder, name, "random", random)
        save_results(save_folder, name, "shortest", shortest)
        save_results(save_folder, name, "policy", policy)
        print_row(
            num_machines,
            f"{mean_cost(random):.2f}",
            f"{mean_cost(shortest):.2f}",
            f"{mean_cost(policy):.2f}",
            f"{mean_steps(policy):.2f}",
        )
