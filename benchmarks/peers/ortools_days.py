"""OR-Tools routing, with guided local search, on a day of `rule_days.py`.

A *node* is one of our locations, the one depot last. All its matrices are made beforehand, so no
Python runs in its loops. A setup counts with the drive to its call, which is exact for calls
without windows.
"""

import math
from itertools import pairwise

import numpy as np
from ortools.constraint_solver import routing_enums_pb2
from ortools.constraint_solver.pywrapcp import (
    DefaultRoutingSearchParameters,
    RoutingDimension,
    RoutingIndexManager,
    RoutingModel,
)

from runtime.arrays import Array
from runtime.model.fleet import Fleet
from runtime.model.plan import Plan

DAY = 24 * 3600
DROP_PENALTY = 10**7  # For a call that is left out.


def solve_day(fleet: Fleet, seconds: float) -> Plan | None:
    """Minimise the cost. None if OR-Tools has no plan in time."""
    return _Model(fleet).solve(seconds)


class _Model:
    """One day in OR-Tools' terms."""

    def __init__(self, fleet: Fleet) -> None:
        data = self._data = fleet.data
        self._manager = RoutingIndexManager(data.num_locations, len(data.vehicles), data.num_calls)
        self._model = RoutingModel(self._manager)
        self._index = [self._manager.NodeToIndex(call) for call in range(data.num_calls)]
        self._time = self._add_travel()
        self._add_load()
        self._add_calls()
        self._add_vehicles()
        self._add_orders()
        self._add_groups()

    def _register(self, matrix: Array) -> int:
        return self._model.RegisterTransitMatrix(matrix.astype(np.int64).tolist())

    def _add_travel(self) -> RoutingDimension:
        data = self._data
        nodes = np.arange(data.num_locations)
        is_new_place = data.address[:, None] != data.address
        costs, times = {}, {}  # By profile and type.
        for index, vehicle in enumerate(data.vehicles):
            kind = vehicle.profile, vehicle.type
            if kind not in costs:
                _, driving = data.places_of(index).legs(nodes[:, None], nodes)
                setup = np.append(data.setup_by_type[vehicle.type], 0) * is_new_place
                costs[kind] = self._register(driving)
                times[kind] = self._register(
                    data.service_by_type[vehicle.type, :, None] + driving + setup
                )
            self._model.SetArcCostEvaluatorOfVehicle(costs[kind], index)
        transits = [times[vehicle.profile, vehicle.type] for vehicle in data.vehicles]
        self._model.AddDimensionWithVehicleTransits(transits, DAY, DAY, False, "time")
        return self._model.GetDimensionOrDie("time")

    def _add_load(self) -> None:
        data = self._data
        changes = np.concatenate([data.demand[:, 0], data.load[:, 0], -data.load[:, 0], [0]])
        change = self._model.RegisterUnaryTransitVector(changes.astype(int).tolist())
        capacities = data.capacity[:, 0].astype(int).tolist()
        self._model.AddDimensionWithVehicleCapacity(change, 0, capacities, True, "load")

    def _add_calls(self) -> None:
        data = self._data
        for call, index in enumerate(self._index):
            self._model.AddDisjunction([index], DROP_PENALTY)
            for opens, closes in data.windows[call]:
                self._time.CumulVar(index).SetRange(int(opens), int(closes))
            if price := int(data.late_cost[call]):
                self._time.SetCumulVarSoftUpperBound(index, int(data.due[call]), price)

    def _add_vehicles(self) -> None:
        model, solver = self._model, self._model.solver()
        nodes = map(self._manager.IndexToNode, range(model.Size()))
        services = [int(self._data.service[node]) for node in nodes]
        for index, vehicle in enumerate(self._data.vehicles):
            model.SetFixedCostOfVehicle(int(vehicle.fixed_cost), index)
            last_departure = int(min(vehicle.leave_by, vehicle.shift_end))
            self._time.CumulVar(model.Start(index)).SetRange(
                int(vehicle.shift_start), last_departure
            )
            self._time.CumulVar(model.End(index)).SetMax(int(vehicle.shift_end))
            breaks = [
                solver.FixedDurationIntervalVar(
                    *map(int, (*rest.windows[0], rest.service)), False, ""
                )
                for rest in vehicle.breaks
            ]
            if breaks:
                self._time.SetBreakIntervalsOfVehicle(breaks, index, services)

    def _one_after_another(self, first: int, second: int) -> None:
        """Put two calls on one vehicle, in this order."""
        model, first, second = self._model, self._index[first], self._index[second]
        model.solver().Add(model.VehicleVar(first) == model.VehicleVar(second))
        model.solver().Add(self._time.CumulVar(first) <= self._time.CumulVar(second))

    def _add_orders(self) -> None:
        data = self._data
        for order, max_ride in enumerate(data.max_ride.tolist(), data.num_stops):
            pickup, delivery = (self._index[call] for call in data.calls_of(order))
            self._model.AddPickupAndDelivery(pickup, delivery)
            self._one_after_another(*data.calls_of(order))
            if max_ride < math.inf:
                deadline = self._time.CumulVar(pickup) + int(data.service[order] + max_ride)
                self._model.solver().Add(self._time.CumulVar(delivery) <= deadline)

    def _add_groups(self) -> None:
        for members in self._data.group_members:
            for first, second in pairwise(sorted(members, key=self._data.rank.__getitem__)):
                self._one_after_another(first, second)

    def solve(self, seconds: float) -> Plan | None:
        """Run guided local search from cheapest insertion."""
        parameters = DefaultRoutingSearchParameters()
        first_solutions = routing_enums_pb2.FirstSolutionStrategy
        parameters.first_solution_strategy = first_solutions.LOCAL_CHEAPEST_INSERTION
        metaheuristics = routing_enums_pb2.LocalSearchMetaheuristic
        parameters.local_search_metaheuristic = metaheuristics.GUIDED_LOCAL_SEARCH
        parameters.time_limit.FromMilliseconds(round(seconds * 1000))
        solution = self._model.SolveWithParameters(parameters)
        if solution is None:
            return None
        plan: Plan = [[] for _ in self._data.vehicles]
        for vehicle, route in enumerate(plan):
            index = solution.Value(self._model.NextVar(self._model.Start(vehicle)))
            while not self._model.IsEnd(index):
                route.append(self._manager.IndexToNode(index))
                index = solution.Value(self._model.NextVar(index))
        return plan
