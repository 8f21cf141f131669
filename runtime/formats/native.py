"""Our own JSON forms. The reader of tables also ends up here."""

from collections.abc import Mapping
from typing import Any

from runtime.errors import InputError, suggestion
from runtime.formats import fields, fleets, schema
from runtime.formats.fields import Document
from runtime.formats.settings import ReadOptions, UnsupportedRules, constraint_named
from runtime.model.convert import convert_matrix, field_types, item_id, to_python
from runtime.model.fleet import Fleet
from runtime.model.instance import Instance
from runtime.model.items import Place
from runtime.model.shop import Job, Shop, Stage
from runtime.model.validation import check_loads, item_labels

_FORMS = {"vrp": schema.Vrp, "hcvrp": schema.Hcvrp, "omdcpdp": schema.Omdcpdp, "ffsp": schema.Ffsp}
# Without a `problem`, the first of these fields that is there tells it.
_TELLING = {
    "depots": "vrp",
    "durations": "vrp",
    "stops": "hcvrp",
    "orders": "omdcpdp",
    "stages": "ffsp",
}


def is_native(document: Mapping[str, Any]) -> bool:
    """Whether a JSON object is in one of our forms."""
    return "problem" in document or any(field in document for field in _TELLING)


def build(document: Mapping[str, Any], name: str, settings: ReadOptions) -> Instance:
    """The instance of a JSON object."""
    implied = next((p for field, p in _TELLING.items() if field in document), None)
    problem = document.get("problem", implied)
    problem = problem.strip().lower() if isinstance(problem, str) else problem
    if not isinstance(problem, str) or problem not in _FORMS:
        raise InputError(f"unknown problem {problem!r}{suggestion(str(problem), _FORMS)}")
    instance: Instance = getattr(_Reader(document, problem, name, settings), problem)()
    return instance


class _Reader:
    def __init__(
        self, document: Mapping[str, Any], problem: str, name: str, settings: ReadOptions
    ) -> None:
        self.settings, self.constraints = settings, UnsupportedRules(settings)
        known = ("problem", *_FORMS[problem].__struct_encode_fields__)
        self.document = fields.known_fields(document, known, "the instance", self.constraints)
        given, *_ = (self.document.pop(field, None) for field in ("name", "problem", "$schema"))
        if not isinstance(given, str | None):
            raise InputError(f"name must be text, found {given!r}")
        self.name = (given or name).encode(errors="replace").decode()

    def vrp(self) -> Fleet:
        if "stops" not in self.document and "orders" not in self.document:
            raise InputError("'stops' or 'orders' is missing")
        return fleets.build(self.document, self.name, self.settings, self.constraints)

    def hcvrp(self) -> Fleet:
        if self.document.get("vehicles") in (None, []):
            self.document["vehicles"] = [{}] * self.settings.fleet_size()
        depot = _without_blanks(self.document.pop("depot", {}), "the depot")
        stops = self._objects("stops")
        vehicles = [{"reload": [item_id(depot, 0)], **each} for each in self._objects("vehicles")]
        self._give_rows([depot, *stops])
        return self._fleet("hcvrp", "makespan", depots=[depot], vehicles=vehicles, stops=stops)

    def omdcpdp(self) -> Fleet:
        vehicles, orders = self._objects("vehicles"), self._objects("orders")
        for vehicle in vehicles:
            start = {name: vehicle.pop(name) for name in field_types(Place) if name in vehicle}
            vehicle |= {"start": vehicle.get("start", start), "end": vehicle.get("end")}
        places = [vehicle["start"] for vehicle in vehicles]
        for end in ("pickup", "delivery"):
            for index, order in enumerate(orders):
                label = f"the {end} of order {item_id(order, index)!r}"
                order[end] = _without_blanks(order.get(end, {}), label)
                places.append(order[end])
        self._give_rows(places)
        return self._fleet("omdcpdp", "latency", vehicles=vehicles, orders=orders)

    def ffsp(self) -> Shop:
        parts = {"stages": self._list("stages", Stage), "jobs": self._list("jobs", Job)}
        self.constraints.refuse()
        given: Document = {name: v for name, v in self.document.items() if v is not None} | parts
        return Shop(**given, name=self.name)

    def _list(self, field: str, kind: type[Stage | Job]) -> list[Document]:
        return [
            fields.known_fields(
                item, field_types(kind), f"{field[:-1]} {item_id(item, index)!r}", self.constraints
            )
            for index, item in enumerate(self._objects(field))
        ]

    def _objects(self, field: str) -> list[Document]:
        return [
            _without_blanks(item, f"{field[:-1]} {item_id(item, index)!r}")
            for index, item in enumerate(fields.items(self.document, field))
        ]

    def _give_rows(self, places: list[Document]) -> None:
        """In the short forms, a matrix lists the places in a fixed order."""
        if self.document.get("distances") is not None:
            self.document["distances"] = convert_matrix(self.document["distances"], len(places))
            for row, place in enumerate(places):
                if isinstance(place, dict):
                    place.setdefault("at", row)

    def _fleet(self, problem: str, objective: str, **parts: list[Document]) -> Fleet:
        document = {"objective": objective, **self.document, **parts}
        fleet = fleets.build(document, self.name, self.settings, self.constraints, problem)
        if self.settings.objective is None:
            check_all_fit(fleet)
        return fleet


def check_all_fit(fleet: Fleet) -> None:
    """The short forms promise to serve every task, so a load that fits no vehicle is an error."""
    data = fleet.data
    check_loads(
        item_labels("stop", data.stop_ids), "demand", data.demand[:, 0], data.capacity[:, 0]
    )
    check_loads(item_labels("order", data.order_ids), "load", data.load[:, 0], data.capacity[:, 0])


def _without_blanks(item: object, label: str) -> Document:
    """A copy without the rules that are null or empty, which in the short forms state nothing."""
    if not isinstance(item, Mapping):
        raise InputError(f"{label} must be an object, found {item!r:.40}")
    return {
        name: value
        for name, value in item.items()
        if not (constraint_named(str(name)) and to_python(value) in (None, []))
    }
