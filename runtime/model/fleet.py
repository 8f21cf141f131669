"""The one routing model. Every reader makes a `Fleet`, and every routing plan is for one."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

from numpy.typing import ArrayLike

from runtime.errors import InputError, suggestion
from runtime.model.convert import convert_list
from runtime.model.display import DisplayMetadata
from runtime.model.items import Depot, Order, Stop, Vehicle
from runtime.model.onboard import plan_onboard_deliveries
from runtime.model.paper_problems import GENERAL_FORM, paper_problem
from runtime.model.plan import Plan
from runtime.model.problem_builder import build_problem_data
from runtime.model.problem_data import ProblemData, VehicleState
from runtime.model.profiles import Profile, Travel, convert_matrices, convert_profiles
from runtime.model.vehicle_state import with_states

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
        objective: "cost" is the sum of the vehicles' costs, of lateness and of prizes left out;
            "makespan" the latest end of a route;
            "latency" the sum of the times at which stops and deliveries start; "balance" the root
            mean square of all vehicles' durations. Before any of them, a plan leaves out the
            least priority, then the fewest tasks.
        distances: A square matrix, row = from, that replaces geometry. A place's `at` is its row.
        durations: The same for travel times at speed 1.
        profiles: Other matrices, by the names that vehicles give as their `profile`.
        orders_count_twice: Among the tasks left out, an order counts as its two calls.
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
    profiles: Mapping[str, Profile] = field(default_factory=dict)
    orders_count_twice: bool = False
    name: str = "fleet"
    problem: str = GENERAL_FORM

    # The rest is internal.
    display: DisplayMetadata = field(default_factory=DisplayMetadata)
    under_way: Mapping[int, VehicleState] = field(default_factory=dict)  # By vehicle.
    awaits_roads: bool = False  # It may lack matrices, and cannot be solved until it has them.
    starting_plan: Plan | None = None  # That its file brings, in place of the policy's.
    data: ProblemData = field(init=False)
    onboard_routes: dict[int, list[int]] = field(init=False)  # That deliver the goods aboard.
    paper_problem: str | None = field(init=False)  # Which one it is, whatever its form.

    def __post_init__(self) -> None:
        if not isinstance(self.objective, str) or self.objective not in OBJECTIVES:
            hint = suggestion(str(self.objective), OBJECTIVES)
            raise InputError(f"a fleet has no objective {self.objective!r}{hint}")
        if not isinstance(self.name, str):
            raise InputError(f"name must be text, found {self.name!r}")
        if not isinstance(self.orders_count_twice, bool):
            found = self.orders_count_twice
            raise InputError(f"orders_count_twice must be true or false, found {found!r}")
        self._set("vehicles", convert_list(self.vehicles, Vehicle, "vehicles"))
        self._set("stops", convert_list(self.stops, Stop, "stops"))
        self._set("orders", convert_list(self.orders, Order, "orders"))
        self._set("depots", convert_list(self.depots, Depot, "depots"))

        data, onboard_routes = plan_onboard_deliveries(self._build_data())
        self._check_objective(data)
        self._set("data", data)
        self._set("onboard_routes", onboard_routes)
        self._set("paper_problem", paper_problem(data, self.objective))
        if self.problem != (self.paper_problem or GENERAL_FORM):
            self._set("problem", GENERAL_FORM)

    def _set(self, name: str, value: object) -> None:
        """Set a field of this frozen object while it is being made."""
        object.__setattr__(self, name, value)

    def _check_objective(self, data: ProblemData) -> None:
        """Refuse prices that the objective would not count."""
        if self.objective == "cost":
            return
        needs_cost = f"which needs the objective 'cost' and not {self.objective!r}"
        if data.is_optional.any():
            task = int(data.is_optional.argmax())
            name = f"{data.task_kind(task)} {data.task_id(task)!r}"
            raise InputError(f"{name} has a prize, {needs_cost}")
        if data.late_cost.any():
            name = data.describe_location(int(data.late_cost.argmax()))
            raise InputError(f"{name} has a due time, {needs_cost}")

    def _build_data(self) -> ProblemData:
        """Number the parts. The matrices become arrays on the way."""
        own = convert_matrices({"distances": self.distances, "durations": self.durations})
        profiles = convert_profiles(self.profiles)
        self._set("distances", own.distances)
        self._set("durations", own.durations)
        self._set("profiles", {name: Profile(**m.stated()) for name, m in profiles.items()})
        travel = Travel(own, profiles, self.awaits_roads)
        data = build_problem_data(
            self.vehicles, self.stops, self.orders, self.depots, travel, self.orders_count_twice
        )
        return with_states(data, self.under_way) if self.under_way else data

    @property
    def is_short_form(self) -> bool:
        """Whether its results and its JSON take one of the paper's two short forms."""
        return self.problem != GENERAL_FORM

    @property
    def shape(self) -> tuple[int, ...]:
        """The numbers of vehicles and of tasks."""
        return len(self.vehicles), len(self.stops) + len(self.orders)

    def __repr__(self) -> str:
        counts = (
            f"{len(self.vehicles)} vehicles, {len(self.stops)} stops, {len(self.orders)} orders"
        )
        return f"<Fleet {self.name!r}: {counts}, objective {self.objective}>"
