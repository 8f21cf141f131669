"""Turn what the dispatcher types during the day into edits and events."""

from msgspec import structs

from runtime.desk.actions import AddJob, AddStop, Report
from runtime.desk.state import Edits, task_key
from runtime.desk.typed_fleet import typed_amounts, typed_number, typed_span
from runtime.errors import InputError
from runtime.formats.plans import parse_time
from runtime.formats.tables.addresses import DOUBT_TITLE, FindAddress
from runtime.formats.tables.build.fleet import as_point
from runtime.model.event import Event
from runtime.model.fleet import Fleet
from runtime.model.instance import Instance
from runtime.model.items import Place, Stop
from runtime.model.shop import Shop
from runtime.model.shop_items import Job


def typed_place(
    text: str, fleet: Fleet, find_address: FindAddress | None
) -> tuple[Place, dict[str, str]]:
    """Read another stop's id, a point or an address. Also give what that adds to a stop's info."""
    text = text.strip()
    for stop in fleet.stops:
        if str(stop.id) == text:
            return Place(x=stop.x, y=stop.y, lat=stop.lat, lon=stop.lon, at=stop.at), {}
    places = fleet.data.places
    if places.has_matrix:
        raise InputError("the files give the distances, so the place must be another stop's id")
    if point := as_point(text, places.geographic):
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


def event_of(action: Report, instance: Instance) -> Event:
    """The event of a form."""
    event = Event(id=action.id, kind="vehicle" if isinstance(instance, Fleet) else "machine")
    if action.what == "late":
        return structs.replace(event, late=typed_number(action.value, "the delay"))
    if action.what == "out":
        return structs.replace(event, out=True, until=action.value.strip() or None)
    return structs.replace(event, back=True)
