"""PyVRP and VROOM on a fleet from `benchmarks.fleets.rounded`, in whole steps of its unit."""

import math
from typing import Any

import numpy as np

from runtime.model.fleet import Fleet
from runtime.model.plan import Plan

NEVER = 2**31 - 1  # The latest time that both take.
MOST_CALLS_AT_TOP_LEVEL = 260  # Past this, VROOM's highest level takes many minutes.


class _Whole:
    """A fleet's numbers as integers."""

    def __init__(self, fleet: Fleet, steps: int) -> None:
        self.sites, self._steps = fleet.data, steps
        matrix = fleet.durations if fleet.distances is None else fleet.distances
        self.matrix = np.rint(np.asarray(matrix) * steps).astype(np.int64)
        self.load = np.append(self.sites.demand[:, 0], self.sites.load[:, 0]).astype(int).tolist()
        self.capacity = self.sites.capacity[:, 0].astype(int).tolist()

    def time(self, value: float) -> int:
        return round(min(value * self._steps, NEVER))

    def service(self, site: int) -> int:
        return self.time(self.sites.service[site])

    def window(self, site: int) -> tuple[int, int]:
        ((opens, closes),) = self.sites.windows[site] or [(0, math.inf)]
        return self.time(opens), self.time(closes)


def pyvrp(fleet: Fleet, steps: int, seconds: float) -> Plan | None:
    """With its default settings. None if it finds no feasible plan."""
    import pyvrp
    from pyvrp.stop import MaxRuntime

    whole, sites = _Whole(fleet, steps), fleet.data
    kinds: dict[Any, list[int]] = {}
    for vehicle, kind in enumerate(zip(sites.vehicles, whole.capacity, strict=True)):
        kinds.setdefault(kind, []).append(vehicle)

    def call(site: int, prefix: str = "") -> dict[str, int]:
        values = (site, whole.service(site), *whole.window(site))
        names = ("location", "service_duration", "tw_early", "tw_late")
        return {prefix + name: value for name, value in zip(names, values, strict=True)}

    points = (
        np.zeros((len(whole.matrix), 2)) if sites.places.points is None else sites.places.points
    )
    data = pyvrp.ProblemData(
        locations=[pyvrp.Location(x, y) for x, y in points.tolist()],
        clients=[
            pyvrp.Client(**call(s), delivery=[whole.load[s]], release_time=whole.time(release))
            for s, release in enumerate(sites.release.tolist())
        ],
        shipments=[
            pyvrp.Shipment(
                **call(s, "pickup_"),
                **call(s + sites.num_orders, "delivery_"),
                amount=[whole.load[s]],
            )
            for s in range(sites.num_stops, sites.num_tasks)
        ],
        depots=[pyvrp.Depot(site) for site in range(sites.num_calls, len(whole.matrix))],
        vehicle_types=[
            pyvrp.VehicleType(
                len(members),
                capacity=[capacity],
                start_depot=driver.start - sites.num_calls,
                end_depot=driver.end - sites.num_calls,
                tw_early=whole.time(driver.shift_start),
                tw_late=whole.time(driver.shift_end),
                shift_duration=whole.time(driver.max_duration),
                reload_depots=[site - sites.num_calls for site in driver.reloads],
            )
            for (driver, capacity), members in kinds.items()
        ],
        distance_matrices=[whole.matrix],
        duration_matrices=[whole.matrix],
    )
    found = pyvrp.solve(data, MaxRuntime(seconds), collect_stats=False, display=False)
    if not found.is_feasible():
        return None
    plan: Plan = [[] for _ in sites.vehicles]
    free = list(kinds.values())
    for route in found.best.routes():
        plan[free[route.vehicle_type()].pop()] = [
            each.idx
            + sites.num_stops * each.is_pickup()
            + sites.num_tasks * each.is_delivery()
            + sites.num_calls * each.is_depot()
            for each in route.schedule()[1:-1]
        ]
    return plan


def vroom(fleet: Fleet, steps: int) -> Plan | None:
    """Run to its end, at the highest level where that ends in reasonable time, else at level 1.

    None where the fleet has reloads or a cap on duration, which VROOM cannot state.
    """
    import vroom

    whole, sites, request = _Whole(fleet, steps), fleet.data, vroom.Input()
    if any(driver.reloads or driver.max_duration < math.inf for driver in sites.vehicles):
        return None
    request.set_durations_matrix("car", whole.matrix.astype(np.uint32))
    for index, driver in enumerate(sites.vehicles):
        shift = vroom.TimeWindow(whole.time(driver.shift_start), whole.time(driver.shift_end))
        timed = {"time_window": shift} if driver.is_timed else {}
        capacity = [whole.capacity[index]]
        request.add_vehicle(
            vroom.Vehicle(index, start=driver.start, end=driver.end, capacity=capacity, **timed)
        )

    def call(site: int) -> dict[str, Any]:
        windows = [vroom.TimeWindow(*whole.window(site))] if sites.windows[site] else []
        service = whole.service(site)
        return {"id": site, "location": site, "default_service": service, "time_windows": windows}

    for site in range(sites.num_stops):
        request.add_job(vroom.Job(**call(site), delivery=[whole.load[site]]))
    for site in range(sites.num_stops, sites.num_tasks):
        ends = (vroom.ShipmentStep(**call(end)) for end in (site, site + sites.num_orders))
        request.add_shipment(*ends, amount=vroom.Amount([whole.load[site]]))
    level = 5 if sites.num_calls <= MOST_CALLS_AT_TOP_LEVEL else 1
    visits = request.solve(exploration_level=level, nb_threads=1).routes
    plan: Plan = [[] for _ in sites.vehicles]
    for vehicle, site in zip(visits["vehicle_id"], visits["location_index"], strict=True):
        plan[vehicle] += [int(site)] * bool(site < sites.num_calls)
    return plan
