"""The part `policy`: the search with and without the policy, at equal time."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from benchmarks import sets
from benchmarks.gaps import format_mean_gap
from benchmarks.results import mean_cost, mean_first_cost
from benchmarks.saving import save_results
from benchmarks.tables import print_header, print_row
from runtime import Solver


class Trial(NamedTuple):
    """A set and a time limit, which make one row of the table."""

    set_name: str
    count_factor: float  # On the number of instances that was asked for.
    seconds: float


TRIALS = (
    Trial("hcvrp/n100_m5", 8, 0.03),
    Trial("hcvrp/n100_m5", 4, 0.3),
    Trial("hcvrp/n1000_m20", 2, 0.3),
    Trial("hcvrp/n1000_m20", 0.5, 3.0),
    Trial("hcvrp/n5000_m50", 0.5, 2.0),
    Trial("omdcpdp/n100_m20", 4, 0.1),
    Trial("omdcpdp/n1000_m100", 1, 1.0),
    Trial("ffsp/j100_m12", 2, 0.5),
    Trial("vrp/n100_m10", 2, 0.5),
    Trial("vrp/n1000_m50", 0.5, 5.0),
    Trial("vrp/n5000_m200", 0.25, 15.0),
)


def run(name_prefixes: Sequence[str], num_instances: int, save_folder: Path | None) -> None:
    """Print the trials whose sets begin with one of the prefixes, or all.

    Under a short limit, the default does without the policy too.
    """
    print_header(
        "What the policy adds",
        "set",
        "instances",
        "seconds",
        "policy alone",
        "construction alone",
        "default",
        "no policy",
        "default above no policy, %",
    )
    solver = Solver(workers=1)
    for trial in TRIALS:
        if not name_prefixes or trial.set_name.startswith(tuple(name_prefixes)):
            _run_trial(solver, trial, num_instances, save_folder)


def _run_trial(solver: Solver, trial: Trial, num_instances: int, save_folder: Path | None) -> None:
    name, count_factor, seconds = trial
    instances = sets.load(name, max(2, int(num_instances * count_factor)), save_folder=save_folder)
    greedy = [solver.solve(instance, search=False) for instance in instances]
    solver.solve(instances[0], time_limit=0.01, policy=False)  # Loading is not what is timed.
    default = []
    no_policy = []
    for instance in instances:
        default.append(solver.solve(instance, time_limit=seconds, policy=True))
        no_policy.append(solver.solve(instance, time_limit=seconds, policy=False))
    save_results(save_folder, name, f"alone {seconds}", greedy)
    save_results(save_folder, name, f"default {seconds}", default)
    save_results(save_folder, name, f"plain {seconds}", no_policy)
    print_row(
        name,
        len(instances),
        f"{seconds:g}",
        f"{mean_cost(greedy):.5g}",
        f"{mean_first_cost(no_policy):.5g}",
        f"{mean_cost(default):.5g}",
        f"{mean_cost(no_policy):.5g}",
        format_mean_gap(default, no_policy),
    )
