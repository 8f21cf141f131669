"""The objects of a VROOM request, with the keys that VROOM knows."""

import math
import reprlib
from collections.abc import Collection, Mapping
from typing import NamedTuple

from runtime.errors import InputError
from runtime.formats.fields import JsonObject, is_blank, item_label, known_fields
from runtime.formats.options import ReadOptions
from runtime.formats.rules import UnsupportedRules
from runtime.model.convert import convert_value, to_python
from runtime.model.types import Window

_REQUEST_FIELDS = ("vehicles", "jobs", "shipments", "matrices", "matrix", "options")
_VEHICLE_FIELDS = (
    *("id", "description", "profile", "type", "costs", "capacity", "skills", "speed_factor"),
    *("start", "start_index", "end", "end_index", "time_window", "breaks", "steps"),
    *("max_tasks", "max_travel_time", "max_distance"),
)
_COST_FIELDS = ("fixed", "per_hour", "per_task_hour", "per_km")
_BREAK_FIELDS = ("id", "description", "time_windows", "service", "max_load")
_CALL_FIELDS = (
    *("id", "description", "location", "location_index", "time_windows"),
    *("service", "service_per_type", "setup", "setup_per_type"),
)
_JOB_FIELDS = (*_CALL_FIELDS, "delivery", "pickup", "amount", "skills", "priority")
_SHIPMENT_FIELDS = ("pickup", "delivery", "amount", "skills", "priority")


class Item(NamedTuple):
    """An object of the request, without its fields that are blank or ignored."""

    fields: JsonObject
    label: str  # For messages.

    def number(self, field: str, default: float = 0) -> float:
        """A field that is a number."""
        return convert_value(self.fields.get(field, default), float, self.label, field)

    def text(self, field: str) -> str | None:
        """A field that is text, unless that is empty."""
        return convert_value(self.fields.get(field), str | None, self.label, field) or None

    def amount(self, field: str) -> list[float]:
        """A field with a number for each kind of load, or none at all."""
        return convert_value(self.fields.get(field, []), list[float], self.label, field)

    def window(self, field: str) -> Window:
        """A field that is one time window."""
        return convert_value(_first_two(self.fields[field]), Window, self.label, field)

    def windows(self) -> list[Window]:
        """Its `time_windows`."""
        stated = to_python(self.fields.get("time_windows", []))
        if isinstance(stated, list):
            stated = list(map(_first_two, stated))
        return convert_value(stated, list[Window], self.label, "time_windows")


def _first_two(value: object) -> object:
    """VROOM reads no further in a window."""
    value = to_python(value)
    return value[:2] if isinstance(value, list) else value


class Shipment(NamedTuple):
    """A shipment and its two calls."""

    item: Item
    pickup: Item
    delivery: Item


class Request:
    """A request, taken apart.

    Attributes:
        breaks: Each vehicle's, in the order in which VROOM takes them.
        unknown_keys: Those that were passed over, if the options allow that.
    """

    def __init__(self, document: Mapping[str, object], options: ReadOptions) -> None:
        self.unsupported = UnsupportedRules(options.ignore)
        self.unknown_keys: set[str] = set()
        self._skips_unknown_keys = options.as_vroom_does
        self.fields = self._item(document, _REQUEST_FIELDS, "the request").fields
        self.vehicles = self._items("vehicles", _VEHICLE_FIELDS)
        if not self.vehicles:
            raise InputError("there is no vehicle; at least one is needed")
        self.breaks = [self._breaks(vehicle) for vehicle in self.vehicles]
        self.costs = [
            self._item(fields.get("costs", {}), _COST_FIELDS, f"the costs of {label}")
            for fields, label in self.vehicles
        ]
        self.jobs = self._items("jobs", _JOB_FIELDS)
        self.shipments: list[Shipment] = []
        if not (self.jobs and self.unsupported.is_ignored("shipments")):
            self.shipments = list(map(self._shipment, self._items("shipments", _SHIPMENT_FIELDS)))

    @property
    def calls(self) -> list[Item]:
        """The jobs, pickups and deliveries, in the order of the fleet's locations."""
        pickups = [shipment.pickup for shipment in self.shipments]
        return [*self.jobs, *pickups, *(shipment.delivery for shipment in self.shipments)]

    def _item(self, value: object, known: Collection[str], label: str) -> Item:
        if self._skips_unknown_keys and isinstance(value, Mapping):
            self.unknown_keys.update(str(name) for name in value if name not in known)
            value = {name: value[name] for name in value if name in known}
        fields = known_fields(value, known, label, self.unsupported)
        return Item({name: fields[name] for name in fields if not is_blank(fields[name])}, label)

    def _items(self, field: str, known: Collection[str]) -> list[Item]:
        values = self.fields.get(field, [])
        if not isinstance(values, list | tuple):
            raise InputError(f"{field!r} must be a list, found {reprlib.repr(values)}")
        return [
            self._item(value, known, item_label(field, value, index))
            for index, value in enumerate(values)
        ]

    def _shipment(self, item: Item) -> Shipment:
        pickup, delivery = (
            self._item(item.fields.get(end), _CALL_FIELDS, f"the {end} of {item.label}")
            for end in ("pickup", "delivery")
        )
        return Shipment(item, pickup, delivery)

    def _breaks(self, vehicle: Item) -> list[Item]:
        fields, label = vehicle
        stated = convert_value(fields.get("breaks", []), list[object], label, "breaks")
        breaks = [self._item(value, _BREAK_FIELDS, f"a break of {label}") for value in stated]
        for number, break_ in enumerate(breaks, 1):
            break_.fields.setdefault("id", number)
        return sorted(breaks, key=lambda break_: min(break_.windows(), default=(0, math.inf)))
