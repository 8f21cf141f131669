"""Markdown tables, a row at a time, and results kept for checking with other tools."""

import re
import statistics
from collections.abc import Iterable, Sequence
from pathlib import Path

import msgspec

from runtime import Fleet, Instance, Result
from runtime.formats.writer import to_json
from runtime.model.instance import evaluate
from runtime.model.plan import Plan
from runtime.model.reasons import explain_unassigned


def header(title: str, *columns: str) -> None:
    print(f"\n### {title}\n")
    row(*columns)
    row(*["---"] * len(columns))


def row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def checked(instance: Instance, plan: Plan, steps: int = 0, seconds: float = 0.0) -> Result:
    """The result of a plan that did not come from `Solver`."""
    cost, _, routes, schedule, left_out, _ = evaluate(instance, plan)
    return Result(
        name=instance.name,
        problem=instance.problem,
        cost=cost,
        policy_cost=cost,
        steps=steps,
        seconds=seconds,
        routes=routes,
        schedule=schedule,
        unassigned=explain_unassigned(instance, plan, left_out)
        if isinstance(instance, Fleet)
        else None,
    )


def mean(results: Iterable[Result], field: str = "cost") -> float:
    return statistics.fmean(getattr(result, field) for result in results)


def above(pairs: Sequence[tuple[float, float]]) -> str:
    """How far the first of each pair of costs is above the second: per cent, and its deviation."""
    gaps = [100 * (cost / base - 1) for cost, base in pairs if base]
    if len(gaps) < 2:
        return f"{gaps[0]:.1f}" if gaps else "no plan"
    return f"{statistics.fmean(gaps):.1f} \u00b1 {statistics.stdev(gaps):.1f}"


def keep(folder: Path | None, set_name: str, solver: str, results: Iterable[Result]) -> None:
    if folder is not None:
        path = folder / f"{set_name}.{re.sub(r'[^a-z0-9.]+', '-', solver.lower())}.jsonl"
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(msgspec.json.Encoder().encode_lines(results))


def keep_instances(folder: Path | None, set_name: str, instances: Iterable[Instance]) -> None:
    if folder is not None:
        (folder / set_name).parent.mkdir(parents=True, exist_ok=True)
        (folder / f"{set_name}.jsonl").write_bytes(b"\n".join(map(to_json, instances)) + b"\n")
