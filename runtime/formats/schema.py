"""The JSON form of an instance. `python -m runtime.formats.schema` prints its JSON Schema."""

from typing import Any

import msgspec
from msgspec import Struct

from runtime.model.fleet import Objective
from runtime.model.items import Depot, Order, Stop, Vehicle
from runtime.model.shop import Job, ShopObjective, Stage
from runtime.model.types import NonNegative, Window

Matrix = list[list[NonNegative]]


class Courier(Vehicle, frozen=True, kw_only=True):
    """A vehicle that starts from its own place, and does not return."""

    x: float | None = None
    y: float | None = None
    lat: float | None = None
    lon: float | None = None


class Document(Struct, forbid_unknown_fields=True, tag_field="problem", kw_only=True):
    name: str | None = None
    schema: str | None = msgspec.field(default=None, name="$schema")


class Vrp(Document, tag="vrp"):
    """A fleet with any rules. A place's `at` is its row in the matrices; row = from."""

    vehicles: list[Vehicle]
    stops: list[Stop] = msgspec.field(default_factory=list)
    orders: list[Order] = msgspec.field(default_factory=list)
    depots: list[Depot] = msgspec.field(default_factory=list)
    objective: Objective = "cost"
    distances: Matrix | None = None
    durations: Matrix | None = None


class Hcvrp(Document, tag="hcvrp"):
    """Min-max fleet routing. `distances` lists the depot, then the stops; row = from."""

    vehicles: list[Vehicle]
    stops: list[Stop]
    depot: Depot = msgspec.field(default_factory=Depot)
    distances: Matrix | None = None


class Omdcpdp(Document, tag="omdcpdp"):
    """Pickup and delivery. `distances` lists starts, pickups, then deliveries; row = from."""

    vehicles: list[Courier]
    orders: list[Order]
    distances: Matrix | None = None


class Ffsp(Document, tag="ffsp"):
    """A flexible flow shop."""

    stages: list[Stage]
    jobs: list[Job]
    downtime: dict[str, list[Window]] = msgspec.field(default_factory=dict)
    objective: ShopObjective = "makespan"


def json_schema() -> dict[str, Any]:
    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "title": "PARCO instance",
        **msgspec.json.schema(Vrp | Hcvrp | Omdcpdp | Ffsp),
    }


if __name__ == "__main__":
    print(msgspec.json.format(msgspec.json.encode(json_schema())).decode())
