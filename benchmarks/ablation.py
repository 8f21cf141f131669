"""The part `ablation`: the paper's Figure 3, at a small and equal training budget."""

import statistics
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import torch

from benchmarks import sets
from benchmarks.results import check_plan, mean_cost, mean_steps
from benchmarks.saving import save_results
from benchmarks.tables import print_header, print_row
from runtime import Instance, Result
from train import launch
from train.distributed import DistributedContext
from train.policy import Policy
from train.validation import greedy_plans

NUM_TEST_INSTANCES = 256


class Experiment(NamedTuple):
    """The set to judge a problem's networks on, and the one size to train them at."""

    test_set: str
    num_tasks: int
    num_agents: int


EXPERIMENTS = {
    "hcvrp": Experiment("hcvrp/n30_m5", 30, 5),
    "omdcpdp": Experiment("omdcpdp/n50_m10", 25, 10),
    "ffsp": Experiment("ffsp/j20_m12", 20, 12),
}


def run(
    field: str,
    values: Sequence[str],
    problem: str,
    num_updates: int,
    num_seeds: int,
    save_folder: Path | None,
) -> None:
    """Train from scratch with each value of a `Network` field, on the same data for each seed."""
    test_set, num_tasks, num_agents = EXPERIMENTS[problem]
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    print_header(
        f"{test_set}, {num_updates} updates, {num_seeds} seeds",
        field,
        "mean cost",
        "deviation over seeds",
        "steps",
    )
    instances = sets.load(test_set, NUM_TEST_INSTANCES, save_folder=save_folder)
    common_options: dict[str, object] = {
        "problem": problem,
        "steps": num_updates,
        "tasks": (num_tasks, num_tasks),
        "agents": (num_agents, num_agents),
        "tasks_per_agent": (0.0, 0.0),
        "large": 0.0,
        "variety": 0.0,
        "averaging": 0.9,
    }
    for value in values:
        costs = []
        steps = []
        for seed in range(num_seeds):
            options = common_options | {field: value, "seed": seed}
            results = _train_and_test(options, num_updates, instances)
            save_results(save_folder, test_set, f"{field} {value} {seed}", results)
            costs.append(mean_cost(results))
            steps.append(mean_steps(results))
        print_row(
            value,
            f"{statistics.fmean(costs):.3f}",
            f"{statistics.stdev(costs):.3f}",
            f"{statistics.fmean(steps):.1f}",
        )


def _train_and_test(
    options: dict[str, object], num_updates: int, instances: Sequence[Instance]
) -> list[Result]:
    """Train with options of `python -m train`, and solve the instances greedily."""
    with tempfile.TemporaryDirectory() as scratch:
        trainer = launch.start(Path(scratch), options, DistributedContext())
        for update in range(num_updates):
            trainer.progress.fraction = update / num_updates
            trainer.update()
    assert isinstance(trainer.average, Policy)
    plans_and_steps = greedy_plans(trainer.average, instances)
    return [
        check_plan(instance, plan, num_steps)
        for instance, (plan, num_steps) in zip(instances, plans_and_steps, strict=True)
    ]
