"""What a wave sends and holds, in words."""

from runtime.model.result import Result
from runtime.output.wording import Formatter, format_number, prefix_kind


def leaving_lines(result: Result) -> list[str]:
    """A line for each vehicle that is given calls with this wave."""
    if result.held is None or result.record is None:
        return []
    on_their_way = set()
    for vehicle in result.record.vehicles:
        on_their_way |= {step.id for step in vehicle.steps if step.kind == "stop"}
        on_their_way |= {goods.id for goods in vehicle.aboard if goods.kind == "stop"}
    lines = []
    for route in result.routes or ():
        stops = [at for at in route.stops if at.kind == "stop" and at.id not in on_their_way]
        if stops:
            count = "1 stop" if len(stops) == 1 else f"{len(stops)} stops"
            lines.append(f"{prefix_kind('vehicle', route.vehicle)}: {count}")
    return lines


def held_lines(result: Result, formatter: Formatter) -> list[str]:
    """A line for each stop that waits, the most urgent first."""
    return [
        f"{formatter.label(stop.kind, stop.id)}: until {formatter.time(stop.until)} at the latest, "
        f"expected to cost {format_number(stop.price)}"
        for stop in sorted(result.held or (), key=lambda stop: stop.until)
    ]
