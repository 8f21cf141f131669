"""Check what the user says has happened, and find out whom it is about.

The events that come here have their times as numbers. They are of two sorts: a *condition* is
about what a vehicle or machine can do from now on, and a *report* is about what was done.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple, TypeVar

from msgspec import structs

from runtime.errors import InputError, suggestion
from runtime.limits import MAX_NUMBER
from runtime.model.event import Event, Subject
from runtime.model.fleet import Fleet
from runtime.model.instance import Instance
from runtime.model.record import MachineRecord, ReportedTime, VehicleRecord
from runtime.model.types import Id
from runtime.notices import notice

AgentRecord = TypeVar("AgentRecord", VehicleRecord, MachineRecord)

_CONDITION = ("late", "out", "until", "back")
_OUTCOME = ("started", "left", "done", "failed", "until", "by")
_FIELDS_OF_SUBJECT: dict[Subject, tuple[str, ...]] = {
    "vehicle": (*_CONDITION, "since", "place", "unloaded", "arrived", "left"),
    "machine": _CONDITION,
    "stop": (*_OUTCOME, "arrived"),
    "pickup": (*_OUTCOME, "arrived"),
    "delivery": (*_OUTCOME, "arrived"),
    "job": _OUTCOME,
}


class Report(NamedTuple):
    """All that is said at one time of one call or operation, or of a vehicle.

    A vehicle's `times` are its arrival at a depot, the start of a breakdown, and its departure.
    """

    kind: Subject
    id: Id
    by: Id | None
    times: dict[ReportedTime, float]
    done: bool
    failed: bool
    retry: float | None

    @property
    def name(self) -> str:
        """What messages call its subject."""
        if self.kind in ("pickup", "delivery"):
            return f"the {self.kind} of order {self.id!r}"
        return f"{self.kind} {self.id!r}"


def resolve(instance: Instance, event: Event, now: float) -> Event:
    """Give an event as the record keeps it: with its `kind`, and the instance's own ids."""
    ids = _ids_by_subject(instance)
    subjects = _possible_subjects(event, list(ids))
    for reading in _readings(event):
        matches = [
            subject
            for subject in subjects
            if reading.kind in (None, subject) and str(reading.id) in ids[subject]
        ]
        if len(matches) > 1:
            choices = " or ".join(f"{subject}:{reading.id}" for subject in matches)
            raise InputError(f"an event names {reading.id!r}, which is not clear. Say {choices}")
        if matches:
            (kind,) = matches
            _check_against_the_clock(instance, reading, now)
            id_, by = ids[kind][str(reading.id)], _agent(ids, reading.by)
            return structs.replace(reading, kind=kind, id=id_, by=by, said=now)

    known = {name: None for subject in subjects for name in ids[subject]}
    hint = suggestion(str(reading.id), known) if known else ""
    nouns = dict.fromkeys("order" if s in ("pickup", "delivery") else s for s in subjects)
    raise InputError(f"an event names the unknown {' or '.join(nouns)} {reading.id!r}{hint}")


def _check_against_the_clock(instance: Instance, event: Event, now: float) -> None:
    show = instance.display.time
    if event.since is not None and float(event.since) > now:
        raise InputError(f"the event of {event.id!r}: it cannot have stopped later than now")
    if event.until is not None and float(event.until) < now and not event.failed:
        notice(f"{event.id!r} is out until {show(float(event.until))}, which has already passed.")


def _ids_by_subject(instance: Instance) -> dict[Subject, dict[str, Id]]:
    """What an event may be about, by its id as text. The vehicles or machines come first."""
    ids: dict[Subject, Sequence[Id]]
    if isinstance(instance, Fleet):
        data = instance.data
        waiting = [
            id_
            for id_, order in zip(data.order_ids, instance.orders, strict=True)
            if not order.aboard
        ]
        ids = {
            "vehicle": data.vehicle_ids,
            "stop": data.stop_ids,
            "pickup": waiting,
            "delivery": data.order_ids,
        }
    else:
        ids = {"machine": instance.machine_ids, "job": instance.job_ids}
    return {subject: {str(id_): id_ for id_ in listed} for subject, listed in ids.items()}


def _possible_subjects(event: Event, subjects: list[Subject]) -> list[Subject]:
    """Of whom all that an event states can be said."""
    name = f"the event of {event.id!r}"
    if not 0 <= event.late < MAX_NUMBER:
        raise InputError(f"{name}: late must be at least 0. To take a delay back, say back")
    if (event.done and event.failed) or (event.back and event.out):
        raise InputError(f"{name} says both {'done and failed' if event.done else 'out and back'}")
    blank = Event(id=event.id, kind=event.kind, said=event.said)
    stated = [
        field for field in event.__struct_fields__ if getattr(event, field) != getattr(blank, field)
    ]
    if event.since is not None and not event.out:
        raise InputError(f"{name}: since goes with out")
    if not stated:
        notice(f"The event of {event.id!r} says nothing. To take an earlier one back, say back.")
    if not event.failed and (not stated or event.until is not None):
        subjects = subjects[:1]
    possible = [
        subject
        for subject in subjects
        if event.kind in (None, subject) and set(stated) <= set(_FIELDS_OF_SUBJECT[subject])
    ]
    if not possible:
        nouns = event.kind or " or ".join(subjects)
        raise InputError(f"{name}: {' with '.join(stated) or 'this'} cannot be said of a {nouns}")
    return possible


def _readings(event: Event) -> Iterator[Event]:
    """The ways to read an id that may be KIND:ID@BY. An id may itself hold those signs."""
    yield event
    kind, colon, rest = str(event.id).partition(":")
    if colon and event.kind is None and kind in _FIELDS_OF_SUBJECT:
        event = structs.replace(event, kind=kind, id=rest)
        yield event
    id_, at, by = str(event.id).rpartition("@")
    if at and event.by is None and _is_report(event):
        yield structs.replace(event, id=id_, by=by)


def _agent(ids: dict[Subject, dict[str, Id]], id_: Id | None) -> Id | None:
    if id_ is None:
        return None
    kind, agents = next(iter(ids.items()))
    if str(id_) not in agents:
        raise InputError(f"an event names the unknown {kind} {id_!r}{suggestion(str(id_), agents)}")
    return agents[str(id_)]


def _times(event: Event) -> dict[ReportedTime, float]:
    stated: dict[ReportedTime, float | str | None]
    start = event.started if event.since is None else event.since
    stated = {"arrival": event.arrived, "start": start, "end": event.left}
    return {name: float(time) for name, time in stated.items() if time is not None}


def _is_report(event: Event) -> bool:
    return bool(_times(event) or event.done or event.failed or event.by is not None)


def reports(events: Sequence[Event], now: float) -> list[Report]:
    """Gather what resolved events say of each call or operation, the earliest first."""
    merged: dict[tuple[object, ...], Report] = {}
    for number, event in enumerate(filter(_is_report, events)):
        assert event.kind is not None
        retry = float(event.until) if event.failed and event.until is not None else None
        report = Report(
            event.kind, event.id, event.by, _times(event), bool(event.done), event.failed, retry
        )
        # A vehicle is at a depot many times, and a job on many machines.
        occasion = {"vehicle": number, "job": event.by}.get(event.kind)
        key = event.kind, event.id, occasion
        merged[key] = _merge(merged[key], report) if key in merged else report
    for report in merged.values():
        _check_order(report)
    return sorted(merged.values(), key=lambda report: min(report.times.values(), default=now))


def _merge(earlier: Report, later: Report) -> Report:
    outcome = later if later.done or later.failed else earlier
    by = earlier.by if later.by is None else later.by
    return outcome._replace(by=by, times=earlier.times | later.times)


def _check_order(report: Report) -> None:
    times = [report.times[name] for name in ("arrival", "start", "end") if name in report.times]
    if times != sorted(times):
        raise InputError(f"{report.name}: its times must be in the order arrived, started, left")


def with_condition(record: AgentRecord, event: Event, free: float) -> AgentRecord:
    """Apply `back`, `late` and `out` to a vehicle or machine that was to be `free` at some time."""
    if event.back:
        record = structs.replace(record, out=False, out_until=0, delayed_until=0)
    if event.late:
        delayed_until = max(free, record.delayed_until, record.out_until) + event.late
        record = structs.replace(record, delayed_until=delayed_until)
    if event.out or event.until is not None:
        record = structs.replace(record, out=event.until is None, out_until=float(event.until or 0))
    return record
