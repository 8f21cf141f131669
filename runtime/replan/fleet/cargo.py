"""The goods on one vehicle: what a plan loads, and what is aboard after some steps."""

from collections.abc import Container, Iterable, Sequence

import numpy as np
from msgspec import structs

from runtime.arrays import F64
from runtime.model.plan_input import VisitInput
from runtime.model.record import Goods, Step, VehicleRecord
from runtime.replan.fleet.lookup import BASES, Lookup, Name, name_of, task_name


class Cargo:
    """What a vehicle has aboard.

    Attributes:
        goods: Those of each stop and order, in the order of their loading.
        collected: The amounts that stops have handed in on this trip.
        returned: For each stop whose goods came back to a depot, when they did.
    """

    def __init__(self, lookup: Lookup, record: VehicleRecord, number: int | None) -> None:
        """Stand at the start of a record. `number` is its vehicle's, unless that is gone."""
        self._lookup = lookup
        self._number = number
        self._delivered = set[Name]()
        self.goods: dict[Name, Goods] = {}
        self.collected: list[Sequence[float]] = []
        self.returned: dict[Name, float] = {}
        self._load(record.loaded)

        data = lookup.data
        stated_aboard = () if number is None else data.orders_aboard(number)
        picked_up = {str(step.id) for step in record.steps if step.kind == "pickup"}
        for order in stated_aboard:
            if str(data.task_id(order)) not in picked_up:
                load = tuple(data.load[order - data.num_stops].tolist())
                self._load([Goods(kind="order", id=data.task_id(order), load=load)])

    @classmethod
    def after(cls, lookup: Lookup, record: VehicleRecord, number: int | None) -> "Cargo":
        """What is aboard once all steps of a record are made."""
        cargo = cls(lookup, record, number)
        for step in record.steps:
            cargo.visit(step)
        return cargo

    def visit(self, step: Step) -> None:
        """Load and unload as a step does."""
        if step.kind == "depot" or (step.kind == "end" and step.id is not None):
            self._end_trip(step.arrival)
        elif step.kind == "pickup" and step.outcome == "made" and step.id is not None:
            self._load([Goods(kind="order", id=step.id, load=step.taken)])
        elif step.kind in ("stop", "delivery") and step.outcome == "made":
            self.goods.pop(task_name(step), None)
            self._delivered.add(task_name(step))
            if step.taken:
                self.collected.append(step.taken)
        if step.is_emptied:
            self._take_off_stops(step.end)
        self._load(step.loaded)

    def hand_over(self, made: Container[Name]) -> None:
        """Give up the goods that another vehicle has delivered, or by the instance has aboard."""
        for name in list(self.goods):
            kind, id_ = name
            task = self._lookup.task(name)
            carrier = None if task is None else self._lookup.data.onboard_orders.get(task)
            is_delivered = ("stop" if kind == "stop" else "delivery", id_) in made
            if is_delivered or carrier not in (None, self._number):
                del self.goods[name]

    def lacks_goods_for(self, step: Step) -> bool:
        """Whether a step is to hand over goods that are not aboard."""
        location = self._lookup.location(step)
        if location is None or task_name(step) in self.goods:
            return False
        return (
            self._lookup.needs_loading[location] if step.kind == "stop" else step.kind == "delivery"
        )

    def _load(self, goods: Iterable[Goods]) -> None:
        for item in goods:
            if name_of(item) not in self._delivered:
                self.goods[name_of(item)] = item

    def _end_trip(self, time: float) -> None:
        """Only orders stay aboard at a depot, unless they were cancelled."""
        self._take_off_stops(time)
        self.collected = []
        for name in list(self.goods):
            if self._lookup.task(name) is None:
                del self.goods[name]

    def _take_off_stops(self, time: float) -> None:
        for name, item in list(self.goods.items()):
            if item.kind == "stop":
                del self.goods[name]
                self.returned[name] = time

    def total(self, without: Container[Name] = ()) -> F64:
        """The sum [K] of all that is aboard, `without` some goods."""
        amounts = [item.load for name, item in self.goods.items() if name not in without]
        return self._sum([*amounts, *self.collected])

    def sum_of(self, names: Iterable[Name]) -> F64:
        """The sum [K] of some goods."""
        return self._sum([self.goods[name].load for name in names])

    def _sum(self, amounts: Iterable[Sequence[float]]) -> F64:
        """An amount may have been recorded with more or fewer kinds of load than there now are."""
        total = [0.0] * self._lookup.data.num_load_dimensions
        for amount in amounts:
            for dimension, part in enumerate(amount[: len(total)]):
                total[dimension] += part
        return np.array(total)


def without_goods(goods: Iterable[Goods], names: Container[Name]) -> tuple[Goods, ...]:
    """All goods but those of some tasks."""
    return tuple(item for item in goods if name_of(item) not in names)


def with_loads(
    lookup: Lookup, record: VehicleRecord, number: int | None, first: int
) -> VehicleRecord:
    """Work out the `load` of a record's steps, from the `first` on."""
    cargo = Cargo(lookup, record, number)
    steps = list(record.steps)
    for position, step in enumerate(steps):
        cargo.visit(step)
        if position >= first:
            steps[position] = structs.replace(step, load=float(cargo.total()[0]))
    return structs.replace(record, steps=tuple(steps))


def with_planned_steps(
    lookup: Lookup,
    record: VehicleRecord,
    planned: list[Step],
    visits: list[VisitInput],
    last_recorded: VisitInput | None,
) -> VehicleRecord:
    """Add the planned steps to a record, with what is loaded for each trip and at each call."""
    steps = list(record.steps)
    # The goods of each trip that has not begun, by the step that it leaves from. -1 is the start.
    trips: dict[int, list[Goods]] = {}
    if not steps or steps[-1].kind in BASES:
        trips[len(steps) - 1] = []
    if steps and steps[-1].kind in BASES and last_recorded and last_recorded.load is not None:
        steps[-1] = structs.replace(steps[-1], load=last_recorded.load)

    load_before = last_recorded.load if last_recorded else None
    for step, visit in zip(planned, visits, strict=True):
        change = 0.0 if load_before is None or visit.load is None else visit.load - load_before
        load_before = visit.load
        if step.kind in BASES:
            trips[len(steps)] = []
        elif step.kind == "stop" and trips and (goods := _goods_for(lookup, step, change)):
            trips[max(trips)].append(goods)
        taken = taken_at(lookup, step, change)
        steps.append(structs.replace(step, taken=taken) if taken else step)

    loaded = tuple(trips.pop(-1, record.loaded))
    for number, trip in trips.items():
        steps[number] = structs.replace(steps[number], loaded=tuple(trip))
    return structs.replace(record, loaded=loaded, steps=tuple(steps))


def _goods_for(lookup: Lookup, stop: Step, load_change: float) -> Goods | None:
    """What a stop's trip loads for it. Of one that is gone, only the change of load is known."""
    assert stop.id is not None
    location = lookup.location(stop)
    if location is None:
        return Goods(kind="stop", id=stop.id, load=(-load_change,)) if load_change < 0 else None
    if not lookup.needs_loading[location]:
        return None
    return Goods(kind="stop", id=stop.id, load=tuple(lookup.data.demand[location].tolist()))


def taken_at(lookup: Lookup, step: Step, load_change: float = 0.0) -> tuple[float, ...]:
    """What a step puts aboard."""
    if step.kind not in ("stop", "pickup"):
        return ()
    data, location = lookup.data, lookup.location(step)
    if location is None:
        amount = [max(0.0, load_change)]
    elif step.kind == "stop":
        amount = data.collect[location].tolist()
    else:
        amount = data.load[location - data.num_stops].tolist()
    return tuple(amount) if any(amount) else ()
