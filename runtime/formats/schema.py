"""The JSON form of an instance. `python -m runtime.formats.schema` prints its JSON Schema."""

from typing import Annotated, Any

import msgspec
from msgspec import Meta, Struct

Amount = Annotated[float, Meta(extra_json_schema={"minimum": 0})]
Speed = Annotated[float, Meta(extra_json_schema={"exclusiveMinimum": 0})]
Id = str | int


class Place(Struct, forbid_unknown_fields=True):
    """x and y in any unit, or lat and lon in degrees. It may be empty beside `distances`."""

    x: float | None = None
    y: float | None = None
    lat: float | None = None
    lon: float | None = None


class Depot(Place):
    """Where every vehicle starts, reloads and ends."""

    id: Id | None = None


class Call(Place):
    """A place at which a vehicle stays for `service`."""

    service: Amount = 0


class Stop(Call):
    """A call that takes `demand` from the vehicle."""

    id: Id | None = None
    demand: Amount = 0


class Vehicle(Struct, forbid_unknown_fields=True):
    """No `capacity` means unlimited. `speed` is 1 by default; with lat and lon it is km/h."""

    id: Id | None = None
    capacity: Amount | None = None
    speed: Speed | None = None


class Courier(Place):
    """A vehicle that starts from its own place."""

    id: Id | None = None
    capacity: Amount | None = None
    speed: Speed | None = None


class Order(Struct, forbid_unknown_fields=True):
    """A load that one vehicle takes from pickup to delivery."""

    id: Id | None = None
    load: Amount = 1
    pickup: Call = msgspec.field(default_factory=Call)
    delivery: Call = msgspec.field(default_factory=Call)


class Stage(Struct, forbid_unknown_fields=True):
    """Machines of which each job needs one."""

    machines: list[Id]
    id: Id | None = None


class Job(Struct, forbid_unknown_fields=True):
    """`times` by machine. A machine that is missing or null cannot do the job."""

    times: dict[str, Amount | None]
    id: Id | None = None


class Document(Struct, forbid_unknown_fields=True, tag_field="problem", kw_only=True):
    name: str | None = None
    schema: str | None = msgspec.field(default=None, name="$schema")


class Hcvrp(Document, tag="hcvrp"):
    """Min-max fleet routing. `distances` lists the depot, then the stops; row = from."""

    vehicles: list[Vehicle]
    stops: list[Stop]
    depot: Depot = msgspec.field(default_factory=Depot)
    distances: list[list[Amount]] | None = None


class Omdcpdp(Document, tag="omdcpdp"):
    """Pickup and delivery. `distances` lists starts, pickups, then deliveries; row = from."""

    vehicles: list[Courier]
    orders: list[Order]
    distances: list[list[Amount]] | None = None


class Ffsp(Document, tag="ffsp"):
    """A flexible flow shop."""

    stages: list[Stage]
    jobs: list[Job]


def json_schema() -> dict[str, Any]:
    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "title": "PARCO instance",
        **msgspec.json.schema(Hcvrp | Omdcpdp | Ffsp),
    }


if __name__ == "__main__":
    print(msgspec.json.format(msgspec.json.encode(json_schema())).decode())
