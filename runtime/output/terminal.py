"""Plain text: the plan of one instance, or a row for each of many."""

from collections.abc import Iterator, Sequence

from runtime.model.fleet import Fleet
from runtime.model.instance import Instance, describe_objective
from runtime.model.result import Failure, Result, Route
from runtime.model.shop import Shop
from runtime.output.visits import by_machine, waiting, windows
from runtime.output.wording import Wording, figure, printable, titled

MOST_IDLE = 12  # Vehicles that are named as not needed.
_NAME_WIDTH = 28


def error_lines(failure: Failure) -> str:
    """The message of a bad input. Its own further lines are indented, and stay lines."""
    return "error: " + "\n  ".join(map(printable, failure.error.split("\n  ")))


def left_out_notice(result: Result) -> str:
    """One line that says that the plan is not complete."""
    count = len(result.unassigned or ())
    tasks = f"{count} task{'s do' if count > 1 else ' does'}"
    return f"{printable(result.name)}: {tasks} not fit; the result says which, and why."


def plan_lines(instance: Instance, result: Result) -> Iterator[str]:
    """The whole plan, with what is wrong, left out or late first."""
    say = Wording(instance)
    yield f"{printable(result.name)} ({result.problem})"
    yield from map(printable, instance.display.reading())
    yield from _section("Rules broken", [each.message for each in result.violations or ()])
    yield from _section(
        "Left out", [f"{say.item(e.kind, e.id)}: {e.reason}" for e in result.unassigned or ()]
    )
    yield from _section(
        "Late",
        [
            f"{say.item('job', e.job)}: {say.length(e.end - e.due)} after {say.moment(e.due)}"
            for e in result.late or ()
        ],
    )
    objective = describe_objective(result.problem, result.objective)
    yield f"{objective.capitalize()}: {say.cost(result.cost)}"
    steps = f"{result.steps} decoder steps, " * bool(result.steps)
    first = f"Before search: {say.cost(result.policy_cost)}"
    if result.earlier_cost is not None:
        first = f"The plan that was given: {say.cost(result.earlier_cost)}"
    if result.violations is None:
        yield f"{first}. {steps}{result.seconds:.3f} s{', interrupted' * result.interrupted}."
    elif not result.violations:
        yield "It keeps every rule."
    yield from _section(
        "Changed",
        [
            f"{say.item(e.kind, e.id)}: from {e.before or 'none'} to {e.after or 'none'}"
            for e in result.changes or ()
        ],
    )
    if isinstance(instance, Fleet):
        yield from _routes(instance, result.routes or [], say)
    else:
        yield from _machines(instance, result, say)


def _section(title: str, lines: list[str]) -> list[str]:
    return [f"{title}: {len(lines)}", *(f"  {printable(line)}" for line in lines), ""] * bool(lines)


def _machines(shop: Shop, result: Result, say: Wording) -> Iterator[str]:
    for machine, operations, busy in by_machine(shop, result):
        yield f"\n{printable(titled('Machine', machine))}: busy {busy:.0%}"
        rows = [
            (
                say.item("job", o.job),
                say.length(o.setup) if o.setup else "",
                say.moment(o.start),
                say.moment(o.end),
            )
            for o in operations
        ]
        yield from _table([("", "setup", "start", "end"), *rows]) if rows else ()


def _routes(fleet: Fleet, routes: list[Route], say: Wording) -> Iterator[str]:
    for route, stated in zip(routes, windows(fleet, routes), strict=True):
        if not route.stops:
            continue
        facts = [f"distance {say.distance(route.distance)}"] * fleet.data.places.has_distances
        if route.departure is not None:
            facts = [
                f"leaves at {say.moment(route.departure)}",
                *facts,
                f"driving {say.length(route.travel_time or 0)}",
            ]
            facts += [
                f"duration {say.length(route.duration or 0)}",
                f"cost {figure(route.cost or 0)}",
            ]
        yield f"\n{printable(titled('Vehicle', route.vehicle))}: {', '.join(facts)}"
        rows = [
            (
                say.item(visit.kind, visit.id) + " (late)" * visit.late,
                say.moment(visit.arrival),
                say.length(waiting(visit)) if waiting(visit) else "",
                ""
                if visit.departure in (None, visit.arrival)
                else say.moment(visit.departure or 0),
                say.load(visit.load),
                " ".join(map(say.window, own)),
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
