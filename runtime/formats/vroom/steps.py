"""The `steps` of a VROOM request's vehicles: a plan to start from, or to time and check."""

import math
from typing import NamedTuple

from runtime.errors import InputError, suggestion
from runtime.formats.fields import JsonObject
from runtime.formats.vroom.items import Item, Request
from runtime.model.convert import convert_value

CALL_TYPES = ("job", "pickup", "delivery")
_TYPES = ("start", *CALL_TYPES, "break", "end")


class GivenStep(NamedTuple):
    """One step of a route that the request brings."""

    type: str
    number: int  # A call's location, or a break's position among its vehicle's.
    earliest: float = 0.0  # Its start must be from here to `latest`, in seconds.
    latest: float = math.inf


def read_steps(request: Request) -> list[list[GivenStep]]:
    """Each vehicle's steps. Raises `InputError` for one that is unknown or repeated."""
    num_shipments = len(request.shipments)
    types = ["job"] * len(request.jobs) + ["pickup"] * num_shipments + ["delivery"] * num_shipments
    calls = {
        (type_, str(call.fields.get("id"))): location
        for location, (type_, call) in enumerate(zip(types, request.calls, strict=True))
    }
    routes = []
    made: set[int] = set()
    for (fields, label), breaks in zip(request.vehicles, request.breaks, strict=True):
        own_breaks = {("break", str(rest.fields["id"])): n for n, rest in enumerate(breaks)}
        stated = convert_value(fields.get("steps", []), list[JsonObject], label, "steps")
        route = []
        for step in (Item(step_fields, f"a step of {label}") for step_fields in stated):
            type_, id_ = step.text("type"), step.fields.get("id")
            if type_ is None or type_ not in _TYPES:
                raise InputError(f"{step.label} has type {type_!r}{suggestion(str(type_), _TYPES)}")
            number: int | None = 0
            if type_ == "break":
                number = own_breaks.pop((type_, str(id_)), None)
            elif type_ in CALL_TYPES:
                number = calls.get((type_, str(id_)))
            if number is None or (type_ in CALL_TYPES and number in made):
                raise InputError(
                    f"{step.label} names {type_} {id_!r}, which is unknown or repeated"
                )
            if type_ in CALL_TYPES:
                made.add(number)
            route.append(GivenStep(type_, number, *_bounds(step)))
        _check_ends(route, label)
        routes.append(route)
    return routes


def _bounds(step: Item) -> tuple[float, float]:
    earliest, latest = 0.0, math.inf
    for field in ("service_at", "service_after", "service_before"):
        if step.fields.get(field) is None:
            continue
        if field != "service_before":
            earliest = max(earliest, step.number(field))
        if field != "service_after":
            latest = min(latest, step.number(field))
    return earliest, latest


def _check_ends(route: list[GivenStep], vehicle: str) -> None:
    types = [step.type for step in route]
    if "start" in types[1:] or "end" in types[:-1]:
        raise InputError(f"{vehicle}: a start must be the first of its steps, and an end the last")
