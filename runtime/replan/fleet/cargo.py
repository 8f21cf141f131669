"""Follow the goods on one vehicle through its steps."""

from collections.abc import Container, Iterable, Sequence

import numpy as np
from msgspec import structs

from runtime.arrays import F64
from runtime.model.record import Goods, Step, VehicleRecord
from runtime.replan.fleet.lookup import Lookup, Name, name_of, task_name


class Cargo:
    """What a vehicle has aboard.

    Attributes:
        goods: Those of each stop and order, in the order of their loading.
        collected: The amounts that stops have handed in on this trip.
        returned: For each stop whose goods came back to a depot, when they did.
    """

    def __init__(self, lookup: Lookup, record: VehicleRecord, index: int | None) -> None:
        """Stand at the start of a record. `index` is its vehicle's, unless that is gone."""
        self._lookup = lookup
        self._delivered = set[Name]()
        self.goods: dict[Name, Goods] = {}
        self.collected: list[Sequence[float]] = []
        self.returned: dict[Name, float] = {}
        self._load(record.loaded)

        data = lookup.data
        stated_aboard = () if index is None else data.orders_aboard(index)
        picked_up = {str(step.id) for step in record.steps if step.kind == "pickup"}
        for order in stated_aboard:
            if str(data.task_id(order)) not in picked_up:
                load = tuple(data.load[order - data.num_stops].tolist())
                self._load([Goods(kind="order", id=data.task_id(order), load=load)])

    @classmethod
    def after(cls, lookup: Lookup, record: VehicleRecord, index: int | None) -> "Cargo":
        """What is aboard once all steps of a record are made."""
        cargo = cls(lookup, record, index)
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


def with_loads(
    lookup: Lookup, record: VehicleRecord, index: int | None, first: int
) -> VehicleRecord:
    """Work out the `load` of a record's steps, from the `first` on."""
    cargo = Cargo(lookup, record, index)
    steps = list(record.steps)
    for number, step in enumerate(steps):
        cargo.visit(step)
        if number >= first:
            steps[number] = structs.replace(step, load=float(cargo.total()[0]))
    return structs.replace(record, steps=tuple(steps))
