"""The JSON form of an instance. `python -m runtime.formats.schema` prints its JSON Schema."""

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


class ProfileForm(Struct, forbid_unknown_fields=True):
    """The matrices of the vehicles that name this profile. `costs` are those of the legs."""

    distances: Matrix | None = None
    durations: Matrix | None = None
    costs: Matrix | None = None


class InstanceForm(Struct, forbid_unknown_fields=True, tag_field="problem", kw_only=True):
    """The fields that all forms have. Each form's docstring is its description in the schema."""

    name: str | None = None
    schema: str | None = msgspec.field(default=None, name="$schema")


class Vrp(InstanceForm, tag="vrp"):
    """A fleet with any rules. A place's `at` is its row in the matrices; row = from."""

    vehicles: list[Vehicle]
    stops: list[Stop] = msgspec.field(default_factory=list)
    orders: list[Order] = msgspec.field(default_factory=list)
    depots: list[Depot] = msgspec.field(default_factory=list)
    objective: Objective = "cost"
    distances: Matrix | None = None
    durations: Matrix | None = None
    profiles: dict[str, ProfileForm] = msgspec.field(default_factory=dict)
    orders_count_twice: bool = False


class Hcvrp(InstanceForm, tag="hcvrp"):
    """Min-max fleet routing. `distances` lists the depot, then the stops; row = from."""

    vehicles: list[Vehicle]
    stops: list[Stop]
    depot: Depot = msgspec.field(default_factory=Depot)
    distances: Matrix | None = None


class Omdcpdp(InstanceForm, tag="omdcpdp"):
    """Pickup and delivery. `distances` lists starts, pickups, then deliveries; row = from."""

    vehicles: list[Courier]
    orders: list[Order]
    distances: Matrix | None = None


class Ffsp(InstanceForm, tag="ffsp"):
    """A flexible flow shop."""

    stages: list[Stage]
    jobs: list[Job]
    downtime: dict[str, list[Window]] = msgspec.field(default_factory=dict)
    objective: ShopObjective = "makespan"


FORMS: dict[str, type[InstanceForm]] = {
    "vrp": Vrp,
    "hcvrp": Hcvrp,
    "omdcpdp": Omdcpdp,
    "ffsp": Ffsp,
}
# In a document without a `problem`, the first of these fields that it has tells the form.
PROBLEM_IMPLIED_BY_FIELD = {
    "depots": "vrp",
    "durations": "vrp",
    "profiles": "vrp",
    "stops": "hcvrp",
    "orders": "omdcpdp",
    "stages": "ffsp",
}


def json_schema() -> dict[str, object]:
    """Build the JSON Schema that is published as `docs/instance.schema.json`."""
    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "title": "PARCO instance",
        **msgspec.json.schema(Vrp | Hcvrp | Omdcpdp | Ffsp),
    }


if __name__ == "__main__":
    print(msgspec.json.format(msgspec.json.encode(json_schema())).decode())
