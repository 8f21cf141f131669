"""Plain text: the plan of one instance, or a row for each of many."""

from collections.abc import Iterator, Sequence
from itertools import groupby

from runtime.model.fleet import Fleet
from runtime.model.instance import Instance, objective_in_words
from runtime.model.result import Failure, Result, Route
from runtime.output.visits import waiting, windows

MOST_IDLE = 12  # Vehicles that are named as not needed.
_NAME_WIDTH = 28


def printable(text: object) -> str:
    """Users' text with control characters spelled out, so that it cannot drive the terminal."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in str(text))


def figure(value: float) -> str:
    """Five significant digits or more, and no exponent in everyday ranges."""
    return f"{value:.0f}" if 1e5 <= abs(value) < 1e15 else f"{value:.5g}"


def left_out_notice(result: Result) -> str:
    """One line that says that the plan is not complete."""
    count = len(result.unassigned or ())
    tasks = f"{count} task{'s do' if count > 1 else ' does'}"
    return f"{printable(result.name)}: {tasks} not fit; the result says which, and why."


def plan_lines(instance: Instance, result: Result) -> Iterator[str]:
    """The whole plan, with what was left out first."""
    yield f"{printable(result.name)} ({result.problem})"
    if result.unassigned:
        yield f"Left out: {len(result.unassigned)}"
        yield from (printable(f"  {e.kind} {e.id}: {e.reason}") for e in result.unassigned)
        yield ""
    objective = objective_in_words(result.problem, result.objective)
    yield f"{objective.capitalize()}: {figure(result.cost)}"
    steps = f"{result.steps} decoder steps, " * bool(result.steps)
    yield (
        f"Before search: {figure(result.policy_cost)}. {steps}"
        f"{result.seconds:.3f} s{', interrupted' * result.interrupted}."
    )
    if isinstance(instance, Fleet):
        yield from _routes(instance, result.routes or [])
    operations = sorted(result.schedule or (), key=lambda each: each.start)
    order = {
        each.machine: index for index, each in reversed(list(enumerate(result.schedule or ())))
    }
    operations.sort(key=lambda each: order[each.machine])
    for machine, own in groupby(operations, lambda each: each.machine):
        yield f"\nMachine {printable(machine)}"
        rows = [(f"job {o.job}", figure(o.start), figure(o.end)) for o in own]
        yield from _table([("", "start", "end"), *rows])


def _routes(fleet: Fleet, routes: list[Route]) -> Iterator[str]:
    for route, stated in zip(routes, windows(fleet, routes), strict=True):
        if not route.stops:
            continue
        facts = {
            "leaves at": route.departure,
            "distance": route.distance if fleet.sites.places.has_distances else None,
            "driving": route.travel_time,
            "duration": route.duration,
            "cost": route.cost,
        }
        summary = ", ".join(f"{name} {figure(v)}" for name, v in facts.items() if v is not None)
        yield f"\nVehicle {printable(route.vehicle)}{': ' * bool(summary)}{summary}"
        rows = [
            (
                f"{visit.kind} {'' if visit.id is None else visit.id}{' (late)' * visit.late}",
                figure(visit.arrival),
                figure(waiting(visit)) if waiting(visit) else "",
                "" if visit.departure in (None, visit.arrival) else figure(visit.departure or 0),
                figure(visit.load),
                " ".join(f"{figure(opens)}-{figure(closes)}" for opens, closes in own),
            )
            for visit, own in zip(route.stops, stated, strict=True)
        ]
        yield from _table([("", "arrival", "waits", "leaves", "load after", "window"), *rows])
    if idle := [printable(route.vehicle) for route in routes if not route.stops]:
        more = f" and {len(idle) - MOST_IDLE} more" * (len(idle) > MOST_IDLE)
        yield f"\nVehicles not needed: {', '.join(idle[:MOST_IDLE])}{more}"


def _table(rows: Sequence[Sequence[str]]) -> Iterator[str]:
    """Titles and rows: names on the left, then each column that is not empty."""
    names, *others = ([printable(cell) for cell in column] for column in zip(*rows, strict=True))
    columns = [[name.ljust(max(map(len, names))) for name in names]]
    for column in others:
        width = max(8, *map(len, column))
        columns += [[cell.rjust(width) for cell in column]] * any(column[1:])
    return ("  " + "  ".join(cells).rstrip() for cells in zip(*columns, strict=True))


class Overview:
    """Rows as they come, then the mean of each problem and objective."""

    def __init__(self) -> None:
        self._totals: dict[tuple[str, str | None], list[float]] = {}

    @staticmethod
    def header() -> str:
        return _row("name", "problem", "cost", "before search", "steps", "seconds")

    def row(self, result: Result | Failure) -> str:
        if isinstance(result, Failure):
            return _row(printable(result.name), "", "error", "", "", "").rstrip()
        values = (result.cost, result.policy_cost, result.steps, result.seconds)
        key = result.problem, result.objective
        before = self._totals.get(key, [0.0] * 5)
        self._totals[key] = [a + b for a, b in zip(before, (1, *values), strict=True)]
        return _figures(printable(result.name), result.problem, *values)

    def means(self) -> Iterator[str]:
        for (problem, _), (count, *sums) in self._totals.items():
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
