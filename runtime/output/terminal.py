"""Plain text: the plan of one instance, or a row for each of many."""

from collections.abc import Iterator, Sequence
from itertools import groupby

from runtime.model.result import Failure, Result
from runtime.problems import PROBLEMS

_NAME_WIDTH = 28


def printable(text: object) -> str:
    """Users' text with control characters spelled out, so that it cannot drive the terminal."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in str(text))


def figure(value: float) -> str:
    """Five significant digits or more, and no exponent in everyday ranges."""
    return f"{value:.0f}" if 1e5 <= abs(value) < 1e15 else f"{value:.5g}"


def plan_lines(result: Result) -> Iterator[str]:
    objective = PROBLEMS[result.problem].objective
    yield f"{printable(result.name)} ({result.problem})"
    yield f"{objective.capitalize()}: {figure(result.cost)}"
    yield (
        f"Before search: {figure(result.policy_cost)}. {result.steps} decoder steps, "
        f"{result.seconds:.3f} s{', interrupted' * result.interrupted}."
    )
    for route in result.routes or ():
        title = f"\nVehicle {printable(route.vehicle)}"
        if not route.stops:
            yield f"{title}: not needed"
            continue
        yield f"{title}: distance {figure(route.distance)}"
        calls = [
            (f"{each.kind} {'' if each.id is None else each.id}", each.arrival, each.load)
            for each in route.stops
        ]
        yield from _table(("", "arrival", "load after"), calls)
    operations = sorted(result.schedule or (), key=lambda each: each.start)
    order = {
        each.machine: index for index, each in reversed(list(enumerate(result.schedule or ())))
    }
    operations.sort(key=lambda each: order[each.machine])
    for machine, own in groupby(operations, lambda each: each.machine):
        yield f"\nMachine {printable(machine)}"
        yield from _table(("", "start", "end"), [(f"job {o.job}", o.start, o.end) for o in own])


def _table(titles: tuple[str, str, str], rows: Sequence[tuple[str, float, float]]) -> Iterator[str]:
    cells = [titles, *((printable(text), figure(a), figure(b)) for text, a, b in rows)]
    width = max(len(row[0]) for row in cells)
    return (f"  {text:<{width}} {a:>10} {b:>11}" for text, a, b in cells)


class Overview:
    """Rows as they come, then the mean of each problem."""

    def __init__(self) -> None:
        self._totals: dict[str, list[float]] = {}

    @staticmethod
    def header() -> str:
        return _row("name", "problem", "cost", "before search", "steps", "seconds")

    def row(self, result: Result | Failure) -> str:
        if isinstance(result, Failure):
            return _row(printable(result.name), "", "error", "", "", "").rstrip()
        values = (result.cost, result.policy_cost, result.steps, result.seconds)
        before = self._totals.get(result.problem, [0.0] * 5)
        self._totals[result.problem] = [a + b for a, b in zip(before, (1, *values), strict=True)]
        return _figures(printable(result.name), result.problem, *values)

    def means(self) -> Iterator[str]:
        for problem, (count, *sums) in self._totals.items():
            if count > 1:
                yield _figures(f"mean of {count:.0f}", problem, *(total / count for total in sums))


def _figures(
    name: str, problem: str, cost: float, before: float, steps: float, seconds: float
) -> str:
    return _row(
        name, problem, figure(cost), figure(before), f"{round(steps, 1):g}", f"{seconds:.3f}"
    )


def _row(name: str, problem: str, cost: str, before: str, steps: str, seconds: str) -> str:
    return f"{name:<{_NAME_WIDTH}} {problem:<8} {cost:>10} {before:>14} {steps:>6} {seconds:>8}"
