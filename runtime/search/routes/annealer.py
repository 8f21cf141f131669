"""One solution and the kernels that work on it, behind plain Python methods."""

import math
from typing import NamedTuple

import numpy as np

from runtime.arrays import Bools, Ints
from runtime.model.plan import Plan
from runtime.search.cache_lines import keep_apart
from runtime.search.rng import Rng
from runtime.search.routes import kernels
from runtime.search.routes.build_problem import Prepared
from runtime.search.routes.params import Params
from runtime.search.routes.problem import NONE
from runtime.search.routes.solution import BEST, COMMITTED, CURRENT, ELSEWHERE, new_solution


class FlatPlan(NamedTuple):
    """The routes of some vehicles, as arrays."""

    vehicles: Ints  # [V]
    lengths: Ints  # [V]
    locations: Ints  # [sum of lengths]

    @classmethod
    def of(cls, plan: Plan) -> "FlatPlan":
        """Flatten a whole plan."""
        lengths = np.array([len(route) for route in plan], np.int64)
        locations = np.array([location for route in plan for location in route], np.int64)
        return cls(np.arange(len(plan)), lengths, locations)

    def only(self, is_kept: Bools) -> "FlatPlan":
        """Keep some of the routes [V]."""
        locations = self.locations[np.repeat(is_kept, self.lengths)]
        return FlatPlan(self.vehicles[is_kept], self.lengths[is_kept], locations)

    def to_plan(self) -> Plan:
        """The lists of a plan that has all vehicles, in order."""
        locations = self.locations.tolist()
        ends = np.cumsum(self.lengths).tolist()
        return [
            locations[end - length : end]
            for end, length in zip(ends, self.lengths.tolist(), strict=True)
        ]


class Annealer:
    """Plans some of a fleet's vehicles and tasks, or all."""

    def __init__(self, prepared: Prepared, rng: Rng) -> None:
        self._prepared = prepared
        self.solution = keep_apart(new_solution(prepared.problem, rng))
        self.params = Params()
        data = prepared.fleet.data
        self.calls = np.setdiff1d(np.arange(data.num_calls), list(data.onboard_orders))

    def load(self, plan: FlatPlan, calls: Ints | None = None, keep_best: bool = False) -> None:
        """Go on from a plan. Those of the `calls` that it lacks are left out for now.

        By default the calls stay the same.
        """
        if calls is not None:
            self.calls = calls
        solution = self.solution
        solution.routes.fill(0)
        solution.stands["vehicle"] = ELSEWHERE
        solution.totals[[CURRENT, COMMITTED]] = 0
        for pool in (solution.absent, solution.infeasible):
            pool.place.fill(NONE)
            pool.size.fill(0)
        solution.idle_place.fill(NONE)
        solution.num_idle.fill(0)
        solution.vehicles[: len(plan.vehicles)] = plan.vehicles
        solution.seeds[: len(self.calls)] = self.calls
        solution.counters["num_vehicles"] = len(plan.vehicles)
        solution.counters["num_seeds"] = len(self.calls)
        solution.counters["next_home"] = 0
        if not keep_best:
            solution.totals["lost_priority"][BEST] = solution.totals["cost"][BEST] = math.inf
            solution.totals["num_left_out"][BEST] = 0
        self._run(kernels.LOAD, 0, plan.locations, plan.lengths)

    @property
    def num_vehicles(self) -> int:
        """How many vehicles it plans."""
        return int(self.solution.counters["num_vehicles"][0])

    @property
    def num_routes(self) -> int:
        """How many vehicles have a call in the current plan."""
        return int(np.count_nonzero(self.solution.routes["num_calls"][:-1]))

    @property
    def has_best(self) -> bool:
        """Whether it has seen a feasible plan."""
        return bool(self.solution.totals["lost_priority"][BEST] < math.inf)

    @property
    def num_left_out(self) -> int:
        """How many required tasks the best plan lacks."""
        return int(self.solution.totals["num_left_out"][BEST])

    def return_to_best(self) -> None:
        """Go on from the best plan."""
        self.load(self.best(), keep_best=True)

    def insert(self, tasks: Ints) -> None:
        """Insert those of the tasks that are left out, in this order, wherever they fit."""
        self._run(kernels.INSERT, 0, tasks)

    def iterate(self, work: int) -> None:
        """Anneal with the present `params`."""
        self._run(kernels.ITERATE, work)

    def shorten(self, work: int) -> bool:
        """Do some of the local search. Says whether more is left."""
        self._run(kernels.SHORTEN, work)
        counters = self.solution.counters[0]
        return bool(counters["num_shortened"] < counters["num_vehicles"])

    def current(self) -> FlatPlan:
        """The plan that it stands at, which may be infeasible."""
        return self._read(kernels.READ_CURRENT)

    def best(self) -> FlatPlan:
        """The best feasible plan seen."""
        return self._read(kernels.READ_BEST)

    def _read(self, command: int) -> FlatPlan:
        vehicles = self.solution.vehicles[: self.num_vehicles].copy()
        lengths = np.zeros_like(vehicles)
        locations = np.zeros(2 * self._prepared.problem.num_calls, np.int64)
        self._run(command, 0, locations, lengths)
        return FlatPlan(vehicles, lengths, locations[: lengths.sum()])

    def _run(
        self,
        command: int,
        work: int,
        items: Ints = kernels.NOTHING,
        lengths: Ints = kernels.NOTHING,
    ) -> None:
        state = self._prepared.problem, self._prepared.neighbours, self.solution, self.params
        kernels.run_command(command, state, work, items, lengths)
