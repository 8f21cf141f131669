"""The paper's ablations at a small, equal budget."""

import statistics
import tempfile
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import torch

from benchmarks import report, sets
from benchmarks.peers.scheduling import dispatch
from runtime import Instance, Result, Solver
from runtime.arrays import Array
from runtime.model.shop import Shop
from train import launch
from train.team import Team
from train.validation import greedy_plans

# The set to judge on, and the one size (tasks, agents) to train at.
SETTINGS = {
    "hcvrp": ("hcvrp/n30_m5", 30, 5),
    "omdcpdp": ("omdcpdp/n50_m10", 25, 10),
    "ffsp": ("ffsp/j20_m12", 20, 12),
}


def ablate(
    field: str, values: Sequence[str], problem: str, steps: int, seeds: int, save: Path | None
) -> None:
    """Train from scratch with each value of a `Network` field, on the same data for each seed."""
    name, tasks, agents = SETTINGS[problem]
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    report.header(
        f"{name}, {steps} updates, {seeds} seeds",
        field,
        "mean cost",
        "deviation over seeds",
        "steps",
    )
    instances = sets.load(name, 256, save=save)
    base = {
        "problem": problem,
        "steps": steps,
        "tasks": (tasks, tasks),
        "agents": (agents, agents),
        "tasks_per_agent": (0.0, 0.0),
        "large": 0.0,
        "variety": 0.0,
        "averaging": 0.9,
    }
    for value in values:
        runs = [_train(base | {field: value, "seed": seed}, instances) for seed in range(seeds)]
        for seed, results in enumerate(runs):
            report.keep(save, name, f"{field} {value} {seed}", results)
        costs, lengths = ([report.mean(run, key) for run in runs] for key in ("cost", "steps"))
        report.row(
            value,
            f"{statistics.fmean(costs):.3f}",
            f"{statistics.stdev(costs):.3f}",
            f"{statistics.fmean(lengths):.1f}",
        )


def _train(options: dict[str, Any], instances: Sequence[Instance]) -> list[Result]:
    with tempfile.TemporaryDirectory() as scratch:
        trainer = launch.start(Path(scratch), options, Team())
        for step in range(options["steps"]):
            trainer.progress.fraction = step / options["steps"]
            trainer.update()
    plans = greedy_plans(trainer.average, instances)
    return [report.checked(each, *plan) for each, plan in zip(instances, plans, strict=True)]


def machines(count: int, data: Path | None, save: Path | None) -> None:
    report.header(
        f"50 jobs as the machines grow, {count} instances",
        "machines",
        "random",
        "shortest job first",
        "policy",
        "its steps",
    )
    rng = np.random.default_rng(0)
    rules: dict[str, Callable[[Array], Array]] = {
        "random": lambda times: rng.random(times.shape),
        "shortest": lambda times: times,
    }
    for total in (12, 18, 24, 30):
        name = f"ffsp/j50_m{total}"
        instances = [i for i in sets.load(name, count, data, save) if isinstance(i, Shop)]
        found = {
            rule: [report.checked(each, dispatch(each, rank)) for each in instances]
            for rule, rank in rules.items()
        }
        found["policy"] = list(Solver().solve_many(instances, search=False))
        for solver, results in found.items():
            report.keep(save, name, solver, results)
        means = (*map(report.mean, found.values()), report.mean(found["policy"], "steps"))
        report.row(total, *(f"{value:.2f}" for value in means))
