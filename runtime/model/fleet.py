"""The one routing model. Every reader makes a `Fleet`, and every routing plan is for one."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from runtime.errors import InputError, suggestion
from runtime.model import convert
from runtime.model.display import DisplayMetadata
from runtime.model.items import Depot, Order, Stop, Vehicle
from runtime.model.onboard import first_routes
from runtime.model.problem_builder import build_problem_data
from runtime.model.problem_data import NOWHERE, ProblemData, VehicleState

Objective = Literal["cost", "makespan", "latency", "balance"]

OBJECTIVES = {
    "cost": "total cost",
    "makespan": "time at which the last vehicle is done",
    "latency": "sum of the times at which stops and deliveries start",
    "balance": "root mean square of the routes' durations",
}


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Fleet:
    """Vehicles, and the stops and orders that they are to serve.

    It is checked when it is made, and cannot be changed; `dataclasses.replace` makes a variant.
    A dict with the same fields may stand for any part.

    Attributes:
        objective: "cost" is the sum of the vehicles' costs; "makespan" the latest end of a route;
            "latency" the sum of the times at which stops and deliveries start; "balance" the root
            mean square of all vehicles' durations. Before any of them, a plan leaves out the
            least priority, then the fewest tasks.
        distances: A square matrix, row = from, that replaces geometry. A place's `at` is its row.
        durations: The same for travel times at speed 1.
        problem: The form of its results and its JSON. "hcvrp" and "omdcpdp" are shorter forms
            that become "vrp" if the fleet needs more than they can state.

    Raises:
        InputError: A value cannot be used. The message names the item and the cause.
    """

    vehicles: Sequence[Vehicle]
    stops: Sequence[Stop] = ()
    orders: Sequence[Order] = ()
    depots: Sequence[Depot] = ()
    objective: Objective = "cost"
    distances: ArrayLike | None = None
    durations: ArrayLike | None = None
    name: str = "fleet"
    problem: str = "vrp"

    # Internal: how to show it, the numbered form, its network, and routes for the orders aboard.
    display: DisplayMetadata = field(default_factory=DisplayMetadata)
    under_way: Mapping[int, VehicleState] = field(default_factory=dict)  # By vehicle.
    data: ProblemData = field(init=False)
    network: str = field(init=False)
    onboard_routes: dict[int, list[int]] = field(init=False)

    def __post_init__(self) -> None:
        def settle(name: str, value: object) -> None:
            object.__setattr__(self, name, value)

        if not isinstance(self.objective, str) or self.objective not in OBJECTIVES:
            hint = suggestion(str(self.objective), OBJECTIVES)
            raise InputError(f"a fleet has no objective {self.objective!r}{hint}")
        if not isinstance(self.name, str):
            raise InputError(f"name must be text, found {self.name!r}")
        settle("vehicles", convert.convert_list(self.vehicles, Vehicle, "vehicles"))
        settle("stops", convert.convert_list(self.stops, Stop, "stops"))
        settle("orders", convert.convert_list(self.orders, Order, "orders"))
        settle("depots", convert.convert_list(self.depots, Depot, "depots"))
        distances = None if self.distances is None else convert.convert_matrix(self.distances)
        size = None if distances is None else len(distances)
        durations = (
            None
            if self.durations is None
            else convert.convert_matrix(self.durations, size, "durations")
        )
        settle("distances", distances)
        settle("durations", durations)
        sites = build_problem_data(
            self.vehicles, self.stops, self.orders, self.depots, distances, durations
        )
        drivers = [
            d._replace(under_way=self.under_way.get(v)) for v, d in enumerate(sites.vehicles)
        ]
        sites = replace(sites, vehicles=drivers) if self.under_way else sites
        sites, begun = first_routes(sites)
        settle("data", sites)
        settle("onboard_routes", begun)
        settle("network", _network(sites, self.objective))
        if self.problem != self.network:
            settle("problem", "vrp")

    @property
    def is_short_form(self) -> bool:
        """Whether its results and its JSON take one of the paper's two short forms."""
        return self.problem != "vrp"

    @property
    def shape(self) -> tuple[int, ...]:
        """The numbers of vehicles and of tasks."""
        return len(self.vehicles), len(self.stops) + len(self.orders)

    def __repr__(self) -> str:
        counts = (
            f"{len(self.vehicles)} vehicles, {len(self.stops)} stops, {len(self.orders)} orders"
        )
        return f"<Fleet {self.name!r}: {counts}, objective {self.objective}>"


def _network(sites: ProblemData, objective: str) -> str:
    """The paper's two routing problems are the fleets in which few rules bind."""
    if objective not in ("makespan", "latency") or not _has_loads_alone(sites):
        return "vrp"
    first = sites.vehicles[0].start
    if objective == "makespan" and not sites.order_ids and first != NOWHERE:
        round_trips = all(
            (d.start, d.end, d.reloads) == (first, first, (first,)) for d in sites.vehicles
        )
        return "hcvrp" if round_trips and not sites.service[first] else "vrp"
    if objective == "latency" and not sites.stop_ids:
        one_way = all(d.start != NOWHERE and d.end == NOWHERE for d in sites.vehicles)
        return "omdcpdp" if one_way else "vrp"
    return "vrp"


def _has_loads_alone(sites: ProblemData) -> bool:
    """Whether one kind of load is the only rule, and every task fits some vehicle."""
    loads = np.vstack([sites.demand, sites.load])  # [T, K]
    return bool(
        not (
            any(sites.windows) or sites.release.any() or sites.collect.any() or sites.onboard_orders
        )
        and not any(driver.is_limited for driver in sites.vehicles)
        and sites.eligibility.all()
        and not loads[:, 1:].any()
        and loads[:, 0].max(initial=0) <= sites.load_limit[:, 0].max()
    )
