"""What a wave sends and holds, in words."""

from runtime.model.result import Result
from runtime.output.wording import Formatter, format_number, prefix_kind


def leaving_lines(result: Result, formatter: Formatter) -> list[str]:
    """A line for each trip that leaves with this wave."""
    lines = []
    for trip in result.sent or ():
        counts = {"stop": len(trip.stops), "order": len(trip.orders)}
        calls = [f"{count} {kind}{'s' * (count > 1)}" for kind, count in counts.items() if count]
        vehicle = prefix_kind("vehicle", trip.vehicle)
        lines.append(f"{vehicle} at {formatter.time(trip.departure)}: {' and '.join(calls)}")
    return lines


def held_lines(result: Result, formatter: Formatter) -> list[str]:
    """A line for each stop that waits, the most urgent first."""
    return [
        f"{formatter.label(stop.kind, stop.id)}: until {formatter.time(stop.until)} at the latest, "
        f"expected to cost {format_number(round(stop.price, 2))} more then"
        for stop in sorted(result.held or (), key=lambda stop: stop.until)
    ]
