"""Recover the events that went into a plan without a record, such as one of version 0.1."""

from collections.abc import Sequence

from msgspec import structs

from runtime.model.record import Goods, VehicleRecord
from runtime.model.route_evaluator import RouteEvaluator
from runtime.notices import notice
from runtime.replan.day import is_same_time
from runtime.replan.fleet.given import GivenPlan
from runtime.replan.fleet.itinerary import Itinerary
from runtime.replan.fleet.lookup import Lookup, name_of
from runtime.replan.fleet.open_tasks import stranded_reason


def with_past_events(
    lookup: Lookup, given: GivenPlan, itineraries: Sequence[Itinerary], now: float
) -> list[Itinerary]:
    """Find the vehicles that are out, by the goods aboard them, and those that are held up."""
    recovered = []
    for itinerary in itineraries:
        if itinerary.number is not None and itinerary.record.steps:
            itinerary = _with_breakdown(lookup, given, itinerary)
            if not itinerary.record.out:
                itinerary = _with_delay(lookup, given, itinerary, now)
        recovered.append(itinerary)
    return recovered


def _with_breakdown(lookup: Lookup, given: GivenPlan, itinerary: Itinerary) -> Itinerary:
    record = itinerary.record
    reason = stranded_reason(record.vehicle, "is out")
    stranded = [task for task in given.stated.unassigned or () if task.reason == reason]
    if not stranded:
        return itinerary
    notice(
        f"By the given plan, vehicle {record.vehicle!r} is out. If it is not, add the event "
        f"{record.vehicle}:back."
    )
    goods = []
    for task in stranded:
        stop = lookup.location_of.get(name_of(task))
        if task.kind == "stop" and stop is not None:
            load = tuple(lookup.data.demand[stop].tolist())
            goods.append(Goods(kind="stop", id=lookup.data.task_id(stop), load=load))

    steps = [step for step in record.steps if step.kind != "end"]  # That was only for its cost.
    record = structs.replace(
        record, steps=tuple(steps), out=True, idle_from=record.steps[-1].set_out
    )
    return itinerary._replace(record=_loaded_last(record, goods), num_recorded=len(steps))


def _loaded_last(record: VehicleRecord, goods: list[Goods]) -> VehicleRecord:
    """Add goods to those of a vehicle's last trip."""
    steps = list(record.steps)
    for number in reversed(range(len(steps))):
        if steps[number].kind == "depot":
            steps[number] = structs.replace(steps[number], loaded=(*steps[number].loaded, *goods))
            return structs.replace(record, steps=tuple(steps))
    return structs.replace(record, loaded=(*record.loaded, *goods))


def _with_delay(lookup: Lookup, given: GivenPlan, itinerary: Itinerary, now: float) -> Itinerary:
    """A vehicle is held up if it is to stand for longer than its work and its rules explain."""
    record, index = itinerary.record, itinerary.number
    assert index is not None
    count = sum(step.set_out <= now for step in record.steps)
    if count == len(record.steps) or itinerary.is_edited:
        return itinerary
    if count:
        explained = record.steps[count - 1].end
    elif any(map(lookup.is_gone, record.steps)) or not given.plan[index]:
        return itinerary
    else:
        route = RouteEvaluator(lookup.data, lookup.fleet.objective).evaluate(
            index, given.plan[index]
        )
        explained = route.timetable.departure
    stated = record.steps[count].set_out
    if stated <= explained or is_same_time(stated, explained):
        return itinerary
    notice(
        f"By the given plan, vehicle {record.vehicle!r} is held up until "
        f"{lookup.fleet.display.time(stated)}. If it is not, add the event {record.vehicle}:back."
    )
    record = structs.replace(record, delayed_until=stated)
    return itinerary._replace(record=record, num_recorded=count)
