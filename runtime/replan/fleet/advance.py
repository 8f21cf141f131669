"""Bring a fleet's record up to the present time.

Whatever the plan had a vehicle set out for by then is taken to have happened as planned, and goes
into the record, unless the user reports otherwise.
"""

from collections.abc import Mapping, Sequence

from msgspec import structs

from runtime.model.event import Event
from runtime.model.problem_data import NOWHERE
from runtime.model.record import Step, VehicleRecord
from runtime.model.types import Id
from runtime.notices import notice
from runtime.replan import events as event_rules
from runtime.replan.fleet import in_hand
from runtime.replan.fleet.cargo import Cargo, without_goods
from runtime.replan.fleet.itinerary import Itinerary, VehicleDay
from runtime.replan.fleet.lookup import CALLS, Lookup, Name, leg_start, name_of
from runtime.replan.fleet.reports import apply_reports

MAX_NAMED = 5  # Calls in one notice.


def as_recorded(itineraries: Sequence[Itinerary]) -> list[VehicleDay]:
    """The vehicles as they were when the record was made."""
    return [_split(itinerary, itinerary.num_recorded) for itinerary in itineraries]


def advance(
    lookup: Lookup, itineraries: Sequence[Itinerary], now: float, events: Sequence[Event]
) -> list[VehicleDay]:
    """The vehicles as they are at `now`."""
    carriers = {
        name_of(goods): itinerary.record.vehicle
        for itinerary in itineraries
        for goods in itinerary.record.aboard
    }
    possible = [_without_impossible(lookup, itinerary, carriers) for itinerary in itineraries]
    corrected = apply_reports(lookup, possible, event_rules.reports(events, now), now)

    vehicles = []
    for number, itinerary in enumerate(possible):
        if number in corrected:
            day = _cut(lookup, corrected[number], now, at_least=0)
        else:
            day = _cut(lookup, itinerary, now, at_least=itinerary.num_recorded)
        for event in events:
            if event.kind == "vehicle" and event.id == day.record.vehicle:
                day = _after_event(lookup, day, event, now)
        vehicles.append(day)

    made = made_calls(vehicles)
    for number in corrected:
        vehicles[number] = _with_skipped(vehicles[number], possible[number], made)
    _tell_of_what_is_gone(lookup, vehicles)
    return [_with_state(lookup, day, made, now) for day in vehicles]


def made_calls(vehicles: Sequence[VehicleDay]) -> set[Name]:
    """The calls that are in the record, and have not failed."""
    return {
        name_of(step)
        for day in vehicles
        for step in day.record.steps
        if step.kind in CALLS and step.outcome == "made"
    }


def _without_impossible(
    lookup: Lookup, itinerary: Itinerary, carriers: Mapping[Name, Id]
) -> Itinerary:
    """End an edited route before its first call for goods that the vehicle does not have."""
    if not itinerary.is_edited:
        return itinerary
    record = itinerary.record
    elsewhere = {name for name, carrier in carriers.items() if carrier != record.vehicle}
    steps = list(record.steps)
    for position in range(max(0, itinerary.num_recorded - 1), len(steps)):
        loaded = without_goods(steps[position].loaded, elsewhere)
        steps[position] = structs.replace(steps[position], loaded=loaded)
    if not itinerary.num_recorded:
        record = structs.replace(record, loaded=without_goods(record.loaded, elsewhere))

    cargo = Cargo(lookup, record, itinerary.number)
    for position, step in enumerate(steps):
        if position >= itinerary.num_recorded and cargo.lacks_goods_for(step):
            notice(
                f"Vehicle {record.vehicle!r} does not have the goods for {_list([step])}, so its "
                "route is taken to have been followed only up to there."
            )
            del steps[position:]
            break
        cargo.visit(step)
    return itinerary._replace(record=structs.replace(record, steps=tuple(steps)))


def _cut(lookup: Lookup, itinerary: Itinerary, now: float, at_least: int) -> VehicleDay:
    """Keep the steps that a vehicle has set out for by `now`."""
    steps = itinerary.record.steps
    count = max(at_least, sum(step.set_out <= now for step in steps))
    while count < len(steps) and leg_start(steps, count) < count:
        count += 1  # A break on the road is on the way to a step, which is then in hand.
    itinerary, count = in_hand.past_lost_places(lookup, itinerary, count, now)
    day = _split(_having_set_out(itinerary, count), count)
    return in_hand.following_edits(lookup, day, now) if count else day


def _having_set_out(itinerary: Itinerary, count: int) -> Itinerary:
    """Clear what held only until a vehicle next set out, if it has `count` steps begun."""
    record, first = itinerary.record, itinerary.num_recorded
    if count == first:
        return itinerary
    steps = list(record.steps)
    if count > first:
        if record.idle_from is not None:
            steps[first] = structs.replace(steps[first], idle_from=record.idle_from)
        if record.place and steps[first].kind == "break":
            steps[first] = structs.replace(steps[first], place=record.place)
        record = structs.replace(record, delayed_until=0, out_until=0)
    record = structs.replace(record, steps=tuple(steps), place=None, idle_from=None, is_back=False)
    return itinerary._replace(record=record)


def _split(itinerary: Itinerary, count: int) -> VehicleDay:
    """Leave the first `count` steps in the record. A trip that has not left is not loaded."""
    record = itinerary.record
    steps, ahead = list(record.steps[:count]), list(record.steps[count:])
    if not steps:
        record = structs.replace(record, loaded=())
    elif steps[-1].loaded:
        steps[-1] = structs.replace(steps[-1], loaded=())
    record = structs.replace(record, steps=tuple(steps))
    next_set_out = ahead[0].set_out if ahead else None
    return VehicleDay(itinerary.number, itinerary.vehicle, record, ahead, next_set_out)


def _after_event(lookup: Lookup, day: VehicleDay, event: Event, now: float) -> VehicleDay:
    if event.back:
        day = day._replace(next_set_out=None)
        last = day.record.steps[-1] if day.record.steps else None
        if last and in_hand.may_be_given_up(last, now) and last.start > last.arrival:
            day = in_hand.given_up(lookup, day, now)

    record, steps = day.record, day.record.steps
    done = max(now, steps[-1].end if steps else day.vehicle.shift_start)
    record = event_rules.with_condition(record, event, max(done, day.next_set_out or 0.0))
    if event.back and steps and steps[-1].kind == "end":
        record = structs.replace(record, is_back=True)
    if steps and (event.out or event.until is not None) and record.idle_from is None:
        record = structs.replace(record, idle_from=done)
    if event.place is not None:
        record = structs.replace(record, place=lookup.checked_place(event.place, event.id))
    if event.unloaded and steps:
        emptied = structs.replace(steps[-1], is_emptied=True)
        record = structs.replace(record, steps=(*steps[:-1], emptied))
    return day._replace(record=record)


def _with_skipped(day: VehicleDay, planned: Itinerary, made: set[Name]) -> VehicleDay:
    """Put the calls back among those ahead that a report has taken out of a vehicle's route."""
    kept = {name_of(step) for step in (*day.record.steps, *day.ahead)} | made
    skipped = [
        step for step in planned.record.steps if step.kind in CALLS and name_of(step) not in kept
    ]
    last_report = max(
        (n for n, step in enumerate(planned.record.steps) if _is_reported(step, day)), default=0
    )
    overtaken = [step for step in planned.record.steps[:last_report] if step in skipped]
    if overtaken:
        notice(
            f"Vehicle {day.record.vehicle!r} is taken not to have made {_list(overtaken)} yet. "
            "If it has, report that too."
        )
    return day._replace(ahead=[*skipped, *day.ahead])


def _is_reported(planned: Step, day: VehicleDay) -> bool:
    return any(step.reported and name_of(step) == name_of(planned) for step in day.record.steps)


def _with_state(lookup: Lookup, day: VehicleDay, made: set[Name], now: float) -> VehicleDay:
    """Note what a vehicle has aboard, and since when it is idle."""
    record = day.record
    if not record.steps:
        return day
    cargo = Cargo.after(lookup, record, day.number)
    cargo.hand_over(made)
    aboard = list(cargo.goods.values())
    _tell_of_short_goods(lookup, record, now)
    record = structs.replace(record, aboard=tuple(aboard))
    last = record.steps[-1]
    has_work = day.vehicle.end != NOWHERE or day.ahead or aboard
    if record.idle_from is not None or last.kind == "end" or not has_work:
        record = structs.replace(record, idle_from=max(record.idle_from or 0.0, last.end))
    return day._replace(record=record)


def _tell_of_short_goods(lookup: Lookup, record: VehicleRecord, now: float) -> None:
    """Say where a stop now asks for more than was loaded for it on the present trip."""
    trips = [record.loaded, *(step.loaded for step in record.steps if step.loaded)]
    served = {name_of(step) for step in record.steps if step.end <= now}
    for goods in trips[-1]:
        stop = lookup.location_of.get(name_of(goods))
        if stop is None or name_of(goods) in served:
            continue
        wanted = lookup.data.demand[stop].tolist()
        if any(asked > loaded for asked, loaded in zip(wanted, goods.load, strict=False)):
            notice(
                f"Stop {goods.id!r} now asks for more than vehicle {record.vehicle!r} loaded for "
                "it, and is planned as if that were aboard. If it is not, add the rest as a new "
                "stop."
            )


def _tell_of_what_is_gone(lookup: Lookup, vehicles: Sequence[VehicleDay]) -> None:
    gone = []
    for day in vehicles:
        calls = [step for step in day.record.steps if step.kind in CALLS]
        if day.number is not None:
            gone += [step for step in calls if lookup.is_gone(step) and step.outcome == "made"]
        elif not all(map(lookup.is_gone, calls)):
            notice(
                f"Vehicle {day.record.vehicle!r} has left, but is no longer in the instance. What "
                "it did is in the record, and not in the routes or the cost."
            )
    if gone:
        notice(f"Made, though no longer in the instance, and so only in the record: {_list(gone)}.")


def _list(calls: Sequence[Step]) -> str:
    names = ", ".join(f"{step.kind} {step.id!r}" for step in calls[:MAX_NAMED])
    return names if len(calls) <= MAX_NAMED else f"{names} and {len(calls) - MAX_NAMED} more"
