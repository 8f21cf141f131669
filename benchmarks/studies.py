"""The paper's ablations at a small, equal budget."""

import statistics
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import torch

from benchmarks import report, sets
from benchmarks.peers.scheduling import dispatch
from runtime import Solver
from runtime.problems.ffsp.instance import FfspInstance
from runtime.problems.ffsp.plan import evaluate
from train import launch
from train.team import Team
from train.validation import Measure, measure

# The set to judge on, and the one size (tasks, agents) to train at.
SETTINGS = {
    "hcvrp": ("hcvrp/n30_m5", 30, 5),
    "omdcpdp": ("omdcpdp/n50_m10", 25, 10),
    "ffsp": ("ffsp/j20_m12", 20, 12),
}


def ablate(field: str, values: Sequence[str], problem: str, steps: int, seeds: int) -> None:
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
    instances = sets.load(name, 256)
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
        costs, lengths = zip(*runs, strict=True)
        report.row(
            value,
            f"{statistics.fmean(costs):.3f}",
            f"{statistics.stdev(costs):.3f}",
            f"{statistics.fmean(lengths):.1f}",
        )


def _train(options: dict[str, Any], instances: Sequence[Any]) -> Measure:
    with tempfile.TemporaryDirectory() as scratch:
        trainer = launch.start(Path(scratch), options, Team())
        for step in range(options["steps"]):
            trainer.progress.fraction = step / options["steps"]
            trainer.update()
        return measure(trainer.average, instances)


def machines(count: int, data: Path | None) -> None:
    report.header(
        f"50 jobs as the machines grow, {count} instances",
        "machines",
        "random",
        "shortest job first",
        "policy",
        "its steps",
    )
    rng = np.random.default_rng(0)
    for total in (12, 18, 24, 30):
        instances = [
            i for i in sets.load(f"ffsp/j50_m{total}", count, data) if isinstance(i, FfspInstance)
        ]
        rules = [
            statistics.fmean(evaluate(each, dispatch(each, rank)).cost for each in instances)
            for rank in (lambda times: rng.random(times.shape), lambda times: times)
        ]
        results = list(Solver().solve_many(instances, search=False))
        ours = [statistics.fmean(getattr(r, field) for r in results) for field in ("cost", "steps")]
        report.row(total, *(f"{value:.2f}" for value in (*rules, *ours)))
