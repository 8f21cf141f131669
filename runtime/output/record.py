"""Put a day's record into words, to show beside its plan."""

from runtime.model.record import MachineRecord, Record, VehicleRecord
from runtime.model.result import Operation, Route
from runtime.output.wording import Formatter, prefix_kind


def conditions(record: Record, formatter: Formatter) -> list[str]:
    """A line for each vehicle or machine that an event still holds back."""
    agents: list[tuple[str, VehicleRecord | MachineRecord]] = [
        *((prefix_kind("vehicle", vehicle.vehicle), vehicle) for vehicle in record.vehicles),
        *((prefix_kind("machine", machine.machine), machine) for machine in record.machines),
    ]
    lines = []
    for name, agent in agents:
        if agent.out:
            lines.append(f"{name} is out")
        elif agent.delayed_until > max(record.now, agent.out_until):
            lines.append(f"{name} is held up until {formatter.time(agent.delayed_until)}")
        elif agent.out_until > record.now:
            lines.append(f"{name} is out until {formatter.time(agent.out_until)}")
    return lines


def visit_stages(route: Route, record: Record | None) -> list[str]:
    """How far each visit of a route has got: "done", "there", "on its way", or not at all."""
    stages = [""] * len(route.stops)
    vehicles = record.vehicles if record else ()
    steps = next((vehicle.steps for vehicle in vehicles if vehicle.vehicle == route.vehicle), ())
    if record is None or not steps:
        return stages
    for position, visit in enumerate(route.stops):
        step = next(
            (s for s in steps if s.arrival == visit.arrival and _is_like(s.id, visit.id)), None
        )
        if step is None:
            continue
        if step.end <= record.now:
            stages[position] = "done"
        else:
            stages[position] = "there" if step.arrival <= record.now else "on its way"
    return stages


def _is_like(recorded_id: object, shown_id: object) -> bool:
    return shown_id is None or str(recorded_id) == str(shown_id)


def operation_stage(operation: Operation, record: Record | None) -> str:
    """How far an operation has got: "done", "begun", or not at all."""
    if record is None or operation.start - operation.setup > record.now:
        return ""
    return "done" if operation.end <= record.now else "begun"
