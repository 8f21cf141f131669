"""Plain text for the terminal: the plan of one instance, or a row for each of many."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from runtime.model.fleet import Fleet
from runtime.model.instance import Instance, describe_objective
from runtime.model.result import Change, Failure, Result, Route, Visit
from runtime.model.shop import Shop
from runtime.model.types import TimeWindows
from runtime.output import record, waves
from runtime.output.machines import machine_schedules
from runtime.output.visits import visit_windows, waiting_time
from runtime.output.wording import Formatter, format_number, prefix_kind, printable

MAX_IDLE_NAMED = 12  # Vehicles that are named as not needed.
_NAME_WIDTH = 28
_MIN_COLUMN_WIDTH = 8
_OPERATION_TITLES = ("", "setup", "start", "end", "")
_VISIT_TITLES = ("", "arrival", "waits", "leaves", "load after", "window", "")


def error_lines(failure: Failure) -> str:
    """Write the message of a bad input. Its own further lines are indented, and stay lines."""
    return "error: " + "\n  ".join(map(printable, failure.error.split("\n  ")))


def left_out_notice(result: Result) -> str:
    """Say in one line that a plan has unassigned tasks."""
    num_unassigned = len(result.unassigned or ())
    tasks = "tasks are" if num_unassigned > 1 else "task is"
    name = printable(result.name)
    return f"{name}: {num_unassigned} {tasks} left out; the result says which, and why."


def plan_lines(instance: Instance, result: Result) -> Iterator[str]:
    """Write a whole plan, beginning with its violations, unassigned tasks and late jobs."""
    formatter = Formatter(instance)
    yield f"{printable(result.name)} ({result.problem})"
    yield from map(printable, instance.display.reading())
    yield from _warning_lines(result, formatter)
    yield from _cost_lines(result, formatter)
    changes = [
        _describe_change(change, formatter)
        for change in result.changes or ()
        # The new stops that a wave sends are listed below.
        if result.held is None or change.before is not None or change.kind == "order"
    ]
    yield from _section("Changed", changes)
    yield from _section("Sent with this wave", waves.leaving_lines(result, formatter))
    yield from _section("Held for a later wave", waves.held_lines(result, formatter))
    if result.record is not None:
        yield f"The record reaches to {formatter.time(result.record.now)}."
        for condition in record.conditions(result.record, formatter):
            yield f"  {printable(condition)}"
    if isinstance(instance, Fleet):
        yield from _route_lines(instance, result, formatter)
    else:
        yield from _machine_lines(instance, result, formatter)


def _warning_lines(result: Result, formatter: Formatter) -> Iterator[str]:
    violations = [violation.message for violation in result.violations or ()]
    unassigned = [
        f"{formatter.label(task.kind, task.id)}: {task.reason}" for task in result.unassigned or ()
    ]
    late_jobs = [
        f"{formatter.label('job', late.job)}: {formatter.lateness(late)}"
        for late in result.late or ()
    ]
    yield from _section("Rules broken", violations)
    yield from _section("Left out", unassigned)
    late_visits = [
        f"{formatter.label(visit.kind, visit.id)}, with {prefix_kind('vehicle', route.vehicle)} "
        f"at {formatter.time(visit.start or visit.arrival)}"
        for route in result.routes or ()
        for visit in route.stops
        if visit.late
    ]
    yield from _section("Late", late_jobs + late_visits)
    overdue_visits = [
        f"{formatter.label(visit.kind, visit.id)}, with {prefix_kind('vehicle', route.vehicle)}: "
        f"by {formatter.duration(visit.overdue)}"
        for route in result.routes or ()
        for visit in route.stops
        if visit.overdue
    ]
    yield from _section("Overdue, at a price", overdue_visits)


def _cost_lines(result: Result, formatter: Formatter) -> Iterator[str]:
    objective = describe_objective(result.problem, result.objective)
    yield f"{objective.capitalize()}: {formatter.cost(result.cost)}"

    if result.violations is not None:  # The plan was only checked.
        if not result.violations:
            yield "It keeps every rule."
        return

    if result.held is not None:
        initial_cost = "That is without what is held"
    elif result.earlier_cost is None:
        initial_cost = f"Before search: {formatter.cost(result.policy_cost)}"
    else:
        initial_cost = f"The plan that was given: {formatter.cost(result.earlier_cost)}"
    facts = []
    if result.steps:
        facts.append(f"{result.steps} decoder steps")
    facts.append(f"{result.seconds:.3f} s")
    if result.interrupted:
        facts.append("interrupted")
    yield f"{initial_cost}. {', '.join(facts)}."


def _describe_change(change: Change, formatter: Formatter) -> str:
    label = formatter.label(change.kind, change.id)
    return f"{label}: from {change.before or 'none'} to {change.after or 'none'}"


def _section(title: str, lines: list[str]) -> Iterator[str]:
    """A title with a count, the indented lines and a blank line; or nothing if there are none."""
    if not lines:
        return
    yield f"{title}: {len(lines)}"
    for line in lines:
        yield f"  {printable(line)}"
    yield ""


def _machine_lines(shop: Shop, result: Result, formatter: Formatter) -> Iterator[str]:
    for machine, operations, busy_share in machine_schedules(shop, result):
        yield f"\n{printable(prefix_kind('Machine', machine))}: busy {busy_share:.0%}"
        rows = [
            (
                formatter.operation(operation),
                formatter.duration(operation.setup) if operation.setup else "",
                formatter.time(operation.start),
                formatter.time(operation.end),
                record.operation_stage(operation, result.record),
            )
            for operation in operations
        ]
        if rows:
            yield from _table_lines(_OPERATION_TITLES, rows)


def _route_lines(fleet: Fleet, result: Result, formatter: Formatter) -> Iterator[str]:
    routes = result.routes or []
    idle_vehicles = []
    for route, route_windows in zip(routes, visit_windows(fleet, routes), strict=True):
        if not route.stops:
            idle_vehicles.append(printable(route.vehicle))
            continue
        name = printable(prefix_kind("Vehicle", route.vehicle))
        yield f"\n{name}: {_summarise_route(fleet, route, formatter)}"
        rows = [
            (*_visit_row(visit, windows, formatter), stage)
            for visit, windows, stage in zip(
                route.stops, route_windows, record.visit_stages(route, result.record), strict=True
            )
        ]
        yield from _table_lines(_VISIT_TITLES, rows)

    if idle_vehicles:
        names = ", ".join(idle_vehicles[:MAX_IDLE_NAMED])
        if len(idle_vehicles) > MAX_IDLE_NAMED:
            names += f" and {len(idle_vehicles) - MAX_IDLE_NAMED} more"
        when = "" if result.held is None else " now"
        yield f"\nVehicles not needed{when}: {names}"


def _summarise_route(fleet: Fleet, route: Route, formatter: Formatter) -> str:
    facts = []
    if fleet.data.has_distances:
        facts.append(f"distance {formatter.distance(route.distance)}")
    if route.departure is not None:
        facts = [
            f"leaves at {formatter.time(route.departure)}",
            *facts,
            f"driving {formatter.duration(route.travel_time or 0)}",
            f"duration {formatter.duration(route.duration or 0)}",
            f"cost {format_number(route.cost or 0)}",
        ]
    return ", ".join(facts)


def _visit_row(visit: Visit, windows: TimeWindows, formatter: Formatter) -> tuple[str, ...]:
    waits = ""
    if waiting_time(visit):
        waits = formatter.duration(waiting_time(visit))
    leaves = ""
    if visit.departure not in (None, visit.arrival):
        leaves = formatter.time(visit.departure or 0)
    return (
        formatter.visit(visit),
        formatter.time(visit.arrival),
        waits,
        leaves,
        formatter.load(visit.load),
        " ".join(map(formatter.window, windows)),
    )


def _table_lines(titles: Sequence[str], rows: Sequence[Sequence[str]]) -> Iterator[str]:
    """Align the first column to the left and the others to the right, without the empty ones."""
    names, *other_columns = (
        list(map(printable, column)) for column in zip(titles, *rows, strict=True)
    )
    name_width = max(map(len, names))
    columns = [[name.ljust(name_width) for name in names]]
    for column in other_columns:
        if any(column[1:]):
            width = max(_MIN_COLUMN_WIDTH, *map(len, column))
            columns.append([cell.rjust(width) for cell in column])
    for cells in zip(*columns, strict=True):
        yield "  " + "  ".join(cells).rstrip()


@dataclass
class _Totals:
    """Sums over the results of one problem and objective."""

    num_results: int = 0
    cost: float = 0.0
    policy_cost: float = 0.0
    steps: float = 0.0
    seconds: float = 0.0

    def add(self, result: Result) -> None:
        self.num_results += 1
        self.cost += result.cost
        self.policy_cost += result.policy_cost
        self.steps += result.steps
        self.seconds += result.seconds


class Overview:
    """The table of a batch: a row for each result, then the mean of each problem and objective."""

    def __init__(self) -> None:
        self._totals = defaultdict[tuple[str, str | None], _Totals](_Totals)

    @staticmethod
    def header() -> str:
        """Write the columns' titles."""
        return _align("name", "problem", "cost", "before search", "steps", "seconds")

    def row(self, result: Result | Failure) -> str:
        """Write a result's row, and count it towards the means."""
        name = printable(result.name)
        if isinstance(result, Failure):
            return _align(name, "", "error", "", "", "").rstrip()
        self._totals[result.problem, result.objective].add(result)
        return _format_row(
            name, result.problem, result.cost, result.policy_cost, result.steps, result.seconds
        )

    def means(self) -> Iterator[str]:
        """Write a row of means for each problem and objective that had several results."""
        for (problem, _objective), totals in self._totals.items():
            count = totals.num_results
            if count > 1:
                yield _format_row(
                    f"mean of {count}",
                    problem,
                    totals.cost / count,
                    totals.policy_cost / count,
                    totals.steps / count,
                    totals.seconds / count,
                )


def _format_row(
    name: str, problem: str, cost: float, policy_cost: float, steps: float, seconds: float
) -> str:
    return _align(
        name,
        problem,
        format_number(cost),
        format_number(policy_cost),
        f"{round(steps, 1):g}",
        f"{seconds:.3f}",
    )


def _align(name: str, problem: str, cost: str, policy_cost: str, steps: str, seconds: str) -> str:
    numbers = f"{cost:>10} {policy_cost:>14} {steps:>6} {seconds:>8}"
    return f"{name:<{_NAME_WIDTH}} {problem:<8} {numbers}"
