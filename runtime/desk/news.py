"""Turn what the dispatcher types during the day into edits and events."""

import numpy as np
from msgspec import structs

from runtime.desk.actions import AddJob, AddStop, Report
from runtime.desk.state import Edits, task_key
from runtime.desk.typed_fleet import as_plain_point, typed_amounts, typed_number, typed_span
from runtime.errors import InputError
from runtime.formats.plans import parse_time
from runtime.formats.tables.addresses import DOUBT_TITLE, FindAddress
from runtime.formats.tables.build.fleet import as_point
from runtime.formats.tables.build.places import FAR_DEGREES
from runtime.model.event import Event
from runtime.model.fleet import Fleet
from runtime.model.instance import Instance
from runtime.model.items import Place, Stop
from runtime.model.result import Result, Visit
from runtime.model.shop import Shop
from runtime.model.shop_items import Job


def typed_place(
    text: str, fleet: Fleet, find_address: FindAddress | None
) -> tuple[Place, dict[str, str]]:
    """Read another stop's id, a point or an address. Also give what that adds to a stop's info."""
    text = as_plain_point(text.strip())
    for stop in fleet.stops:
        if str(stop.id) == text:
            return Place(x=stop.x, y=stop.y, lat=stop.lat, lon=stop.lon, at=stop.at), {}
    places = fleet.data.places
    if places.has_matrix:
        raise InputError("the files give the distances, so the place must be another stop's id")
    if point := as_point(text, places.geographic):
        _check_not_swapped(point, fleet)
        return Place(**point), {}  # type: ignore[arg-type]
    if not (find_address and places.geographic):
        example = "52.52, 13.40" if places.geographic else "12, 7.5"
        raise InputError(
            f"the place must be a stop's id or a point such as {example}, found {text!r}"
        )
    match = find_address(text) if text else None
    if match is None:
        raise InputError(f"the address {text!r} was not found. Give a point such as 52.52, 13.40")
    info = {"Address": text} | ({DOUBT_TITLE: match.doubt} if match.doubt else {})
    return Place(lat=match.lat, lon=match.lon), info


def _check_not_swapped(point: dict[str, float], fleet: Fleet) -> None:
    points = fleet.data.places.points
    if "lat" not in point or points is None or not len(points):
        return
    middle = np.median(points, axis=0)  # Longitude first.
    as_typed = np.abs(middle - (point["lon"], point["lat"])).max()
    if as_typed > FAR_DEGREES > np.abs(middle - (point["lat"], point["lon"])).max():
        raise InputError("the latitude and the longitude are swapped: the latitude comes first")


def new_stop(
    action: AddStop, fleet: Fleet, edits: Edits, now: float | None, find: FindAddress | None
) -> Stop:
    """The stop of a form. Its goods leave no sooner than now."""
    taken = {task_key("stop", stop.id) for stop in fleet.stops} | set(edits.cancelled)
    id_ = action.id.strip()
    number = 1
    while not id_:
        id_ = "" if task_key("stop", f"new {number}") in taken else f"new {number}"
        number += 1
    if task_key("stop", id_) in taken:
        raise InputError(f"there already is, or was, a stop {id_!r}")

    place, info = typed_place(action.place, fleet, find)
    texts = {"Name": action.name, **info, "Phone": action.phone, "Notes": action.notes}
    stop = Stop(id=id_, release=now or 0, **structs.asdict(place))
    stop = structs.replace(stop, info={title: text for title, text in texts.items() if text})
    if action.amount.strip():
        stop = structs.replace(stop, demand=typed_amounts(action.amount, "the amount", fleet))
    elif fleet.data.task_size.any():
        raise InputError("give the amount, or 0 if there is nothing to bring")
    if action.service.strip():
        stop = structs.replace(stop, service=typed_number(action.service, "the time at the stop"))
    if action.window.strip():
        stop = structs.replace(
            stop, windows=[typed_span(action.window, "the window", fleet.display)]
        )
    return stop


def new_job(action: AddJob, shop: Shop, edits: Edits, now: float | None) -> Job:
    """A job with another's times, which starts no sooner than now."""
    id_ = action.id.strip()
    jobs = {str(job.id): job for job in shop.jobs}
    if not id_ or id_ in jobs or task_key("job", id_) in edits.cancelled:
        raise InputError("the job needs a name that no other has")
    if str(action.like) not in jobs:
        raise InputError(f"there is no job {action.like!r}")
    like = jobs[str(action.like)]
    due = parse_time(action.due, shop.display) if action.due.strip() else None
    release = min(job.release for job in shop.jobs) if now is None else now
    family = like.id if like.family is None else like.family
    return Job(id=id_, times=like.times, release=release, due=due, family=family)


def event_of(action: Report, instance: Instance, plan: Result | None, now: float) -> Event:
    """The event of a form. A vehicle that is late on its way to a call gets there late."""
    event = Event(id=action.id, kind="vehicle" if isinstance(instance, Fleet) else "machine")
    if action.what == "late":
        delay = typed_number(action.value, "the delay")
        if call := plan and _call_ahead(plan, action.id, now):
            assert call.id is not None
            return Event(id=call.id, kind=call.kind, arrived=call.arrival + delay)  # type: ignore[arg-type]
        return structs.replace(event, late=delay)
    if action.what == "out":
        return structs.replace(event, out=True, until=action.value.strip() or None)
    return structs.replace(event, back=True)


def _call_ahead(plan: Result, vehicle: str | int, now: float) -> Visit | None:
    """The call that a vehicle is driving to, if it is."""
    route = next((r for r in plan.routes or () if str(r.vehicle) == str(vehicle)), None)
    if route is None or route.departure is None:
        return None
    set_out = route.departure
    for visit in route.stops:
        if set_out < now < visit.arrival and visit.kind in ("stop", "pickup", "delivery"):
            return visit
        set_out = visit.departure or visit.arrival
    return None
