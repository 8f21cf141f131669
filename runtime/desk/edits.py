"""Apply what the dispatcher has changed to the instance of the files."""

import datetime
from dataclasses import replace
from typing import TypeVar

from msgspec import structs

from runtime.desk.state import Edits, task_key
from runtime.formats.tables.addresses import DOUBT_TITLE
from runtime.model.display import MINUTES_A_DAY
from runtime.model.fleet import Fleet
from runtime.model.items import Order, Stop
from runtime.model.paper_problems import GENERAL_FORM
from runtime.model.shop import Shop
from runtime.model.stated_ids import with_ids

_Task = TypeVar("_Task", Stop, Order)


def edited_fleet(fleet: Fleet, edits: Edits) -> Fleet:
    """Add, cancel, move and pin tasks. All tasks and vehicles then state their ids."""
    data = fleet.data
    stops = with_ids(fleet.stops, data.stop_ids)
    orders = with_ids(fleet.orders, data.order_ids)
    # A newer export may have an order that was typed in before.
    in_files = {str(stop.id) for stop in stops}
    stops += [stop for stop in edits.stops if str(stop.id) not in in_files]
    stops = [_at_its_place(stop, edits) for stop in stops]

    vehicles = []
    for vehicle, id_ in zip(fleet.vehicles, data.vehicle_ids, strict=True):
        max_tasks = vehicle.max_tasks
        if (keys := edits.pinned_routes.get(str(id_))) is not None:  # It takes no more.
            kept = [key for key in keys if key not in edits.cancelled]
            max_tasks = len(kept) + sum(key.startswith("order ") for key in kept)
        vehicles.append(structs.replace(vehicle, id=id_, max_tasks=max_tasks))
    vehicle_ids = {str(id_): id_ for id_ in data.vehicle_ids}
    return replace(
        fleet,
        stops=_pinned(stops, "stop", edits, vehicle_ids),
        orders=_pinned(orders, "order", edits, vehicle_ids),
        vehicles=vehicles,
        problem=GENERAL_FORM,
        starting_plan=None,
    )


def _at_its_place(stop: Stop, edits: Edits) -> Stop:
    place = edits.places.get(task_key("stop", stop.id))
    if place is None:
        return stop
    info = {title: text for title, text in (stop.info or {}).items() if title != DOUBT_TITLE}
    return structs.replace(stop, x=place.x, y=place.y, lat=place.lat, lon=place.lon, info=info)


def _pinned(
    tasks: list[_Task], kind: str, edits: Edits, vehicle_ids: dict[str, str | int]
) -> list[_Task]:
    """The tasks that are not cancelled, with their pins. One to a vehicle that is gone lapses."""
    ranks = {
        key: (vehicle, rank)
        for vehicle, keys in edits.pinned_routes.items()
        for rank, key in enumerate(keys)
    }
    kept = []
    for task in tasks:
        key = task_key(kind, task.id)
        if key in edits.cancelled:
            continue
        vehicle, rank = ranks.get(key, (str(edits.pins.get(key)), None))
        if vehicle in vehicle_ids:
            task = structs.replace(task, vehicle=vehicle_ids[vehicle])
            # A rank would keep one order from being picked up while another is aboard.
            if rank is not None and kind == "stop" and task.group is None:
                task = structs.replace(task, group=f"the pinned route of {vehicle}", rank=rank)
        kept.append(task)
    return kept


def edited_shop(shop: Shop, edits: Edits, start: datetime.datetime | None) -> Shop:
    """Put a shop on the calendar, and add and cancel jobs."""
    if start is not None:
        shop = _starting_at(shop, start)
    jobs = with_ids(shop.jobs, shop.job_ids)
    in_files = {str(job.id) for job in jobs}
    jobs += [job for job in edits.jobs if str(job.id) not in in_files]
    jobs = [job for job in jobs if task_key("job", job.id) not in edits.cancelled]
    return replace(shop, jobs=jobs)


def _starting_at(shop: Shop, start: datetime.datetime) -> Shop:
    """No job starts before `start`. Times that are plain numbers are minutes from then."""
    display = shop.display
    first_day = min(display.first_day or start.date(), start.date())
    work_day = (start.date() - first_day).days
    begins = work_day * MINUTES_A_DAY + 60 * start.hour + start.minute
    if display.first_day is not None:
        shift = (display.first_day - first_day).days * MINUTES_A_DAY
    else:
        shift = 0 if display.clock else begins

    jobs = [
        structs.replace(
            job,
            release=max(begins, job.release + shift if job.release else 0),
            due=None if job.due is None else job.due + shift,
        )
        for job in shop.jobs
    ]
    downtime = {
        machine: [(first + shift, last + shift) for first, last in spans]
        for machine, spans in shop.downtime.items()
    }
    display = display._replace(clock=True, first_day=first_day, work_day=work_day)
    return replace(shop, jobs=jobs, downtime=downtime, display=display)
