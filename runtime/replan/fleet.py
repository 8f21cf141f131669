"""The rest of a fleet's day as a fleet of its own, and the whole day again."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from msgspec import structs

from runtime.errors import InputError
from runtime.limits import MAX_NUMBER
from runtime.model import fleet_evaluation
from runtime.model.fleet import Fleet
from runtime.model.items import Order, Place, Stop, Vehicle
from runtime.model.paper_problems import GENERAL_FORM
from runtime.model.plan import Evaluation, InfeasiblePlanError, Plan
from runtime.model.plan_input import Event
from runtime.model.problem_data import NOWHERE, VehicleState
from runtime.model.reasons import explain_unassigned
from runtime.model.repair import repair_routes
from runtime.model.result import Unassigned
from runtime.model.route_evaluator import RouteEvaluation, RouteEvaluator
from runtime.model.timing import TimedActivity as Timed
from runtime.model.timing import Timetable, lateness, within
from runtime.replan.past import Past, Step, legs, pasts
from runtime.replan.routes import Found


class RestOfDay:
    """`fleet` holds what may still change, and `start` is the earlier plan for it, made feasible.

    Its vehicles are the day's, in their order. Those that are done or out may serve nothing.
    """

    def __init__(self, day: Fleet, found: Found, now: float, events: dict[int, Event]) -> None:
        self._day, self._now, self._events = day, now, events
        sites, self._pasts = day.data, pasts(day, found, now)
        carriers = self._carriers()
        self._stranded = {
            task: vehicle for task, vehicle in carriers.items() if self._is_out(vehicle)
        }
        made = {site for past in self._pasts.values() for site in past.sites}
        tasks = [
            t
            for t in range(sites.num_tasks)
            if t + sites.num_orders * (t >= sites.num_stops) not in made
        ]
        self._tasks = [task for task in tasks if task not in self._stranded]
        stops, orders = (
            [t for t in self._tasks if t < sites.num_stops],
            [t for t in self._tasks if t >= sites.num_stops],
        )
        depots = range(sites.num_calls, sites.num_calls + len(sites.depot_ids))
        self._sites = [*stops, *orders, *(task + sites.num_orders for task in orders), *depots]
        number = {site: own for own, site in enumerate(self._sites)}
        ahead = [
            self._pasts[v].ahead if v in self._pasts else route
            for v, route in enumerate(found.plan)
        ]
        earlier = [[number[site] for site in route if site in number] for route in ahead]
        self.fleet = replace(
            day,
            problem=GENERAL_FORM,
            vehicles=[self._vehicle(vehicle) for vehicle in range(len(day.vehicles))],
            stops=[self._stop(task, carriers.get(task)) for task in stops],
            orders=[self._order(task, carriers.get(task)) for task in orders],
            under_way={
                vehicle: self._under_way(vehicle, past, carriers, number)
                for vehicle, past in self._pasts.items()
                if self._goes_on(vehicle)
            },
        )
        self.earlier = earlier
        self.start = repair_routes(self.fleet, earlier)

    def _is_out(self, vehicle: int) -> bool:
        event = self._events.get(vehicle)
        return event is not None and event.out and event.until is None

    def _free_at(self, vehicle: int) -> float:
        event, past = self._events.get(vehicle), self._pasts.get(vehicle)
        planned = past.steps[-1].departure if past else self._day.data.vehicles[vehicle].shift_start
        free = max(self._now, planned)
        return max(free + event.late, float(event.until or 0)) if event else free

    def _closes(self, vehicle: int) -> float:
        driver, past = self._day.data.vehicles[vehicle], self._pasts.get(vehicle)
        return min(driver.shift_end, past.departure + driver.max_duration if past else math.inf)

    def _goes_on(self, vehicle: int) -> bool:
        """Whether a vehicle that has left may do more."""
        past = self._pasts[vehicle]
        idle = not past.ahead and self._day.data.vehicles[vehicle].end == NOWHERE
        over = idle and self._free_at(vehicle) > self._closes(vehicle)
        return not (past.steps[-1].is_end or over or self._is_out(vehicle))

    def _carriers(self) -> dict[int, int]:
        """The vehicle that has each task's goods aboard."""
        sites, carriers = self._day.data, dict(self._day.data.onboard_orders)
        for vehicle, past in self._pasts.items():
            carriers |= {
                site: vehicle for site in past.sites if sites.num_stops <= site < sites.num_tasks
            }
            trip = next((n for n, site in enumerate(past.ahead) if site >= sites.num_calls), None)
            loaded = (site for site in past.ahead[:trip] if site < sites.num_stops)
            carriers |= {site: vehicle for site in loaded if sites.demand[site].any()}
        made = {site for past in self._pasts.values() for site in past.sites}
        return {
            t: v
            for t, v in carriers.items()
            if t < sites.num_stops or t + sites.num_orders not in made
        }

    def _stop(self, task: int, carrier: int | None) -> Stop:
        sites = self._day.data
        stop = structs.replace(self._day.stops[task], id=sites.stop_ids[task])
        if carrier is None:
            return stop
        # It is on its way, so it outweighs all that is not.
        priority = min(MAX_NUMBER, 1 + float(sites.priority.sum()))
        return structs.replace(
            stop,
            vehicle=sites.vehicle_ids[carrier],
            release=0,
            skills=(),
            priority=priority,
            prize=None,
        )

    def _order(self, task: int, carrier: int | None) -> Order:
        sites = self._day.data
        order = structs.replace(
            self._day.orders[task - sites.num_stops], id=sites.order_ids[task - sites.num_stops]
        )
        if carrier is None:
            return order
        return structs.replace(order, aboard=True, vehicle=sites.vehicle_ids[carrier], skills=())

    def _vehicle(self, vehicle: int) -> Vehicle:
        day, past, event = self._day, self._pasts.get(vehicle), self._events.get(vehicle)
        driver, opens, closes = (
            day.data.vehicles[vehicle],
            self._free_at(vehicle),
            self._closes(vehicle),
        )
        own = structs.replace(
            day.vehicles[vehicle], id=day.data.vehicle_ids[vehicle], end=self._place(driver.end)
        )
        own = structs.replace(own, shift=(opens, min(MAX_NUMBER, max(opens, closes))))
        if event and event.place:
            own = structs.replace(own, start=_in_the_fleet_s_terms(day, event.place))
        if (
            self._is_out(vehicle)
            or (past and not self._goes_on(vehicle))
            or (not past and opens > closes)
        ):
            return structs.replace(own, max_tasks=0)
        if past is None:
            return own
        distance, driving = map(sum, legs(day, vehicle, past.steps))
        calls = sum(site < day.data.num_calls for site in past.sites)
        return structs.replace(
            own,
            start=own.start
            if event and event.place
            else self._place((past.sites or [driver.start])[-1]),
            max_duration=None,
            max_distance=own.max_distance and max(0.0, own.max_distance - distance),
            max_travel_time=own.max_travel_time and max(0.0, own.max_travel_time - driving),
            max_tasks=own.max_tasks and max(0, own.max_tasks - calls),
            breaks=own.breaks[sum(step.site is None for step in past.steps) :],
            fixed_cost=0,
        )

    def _place(self, site: int) -> Place | str | int | None:
        sites, places = self._day.data, self._day.data.places
        if site == NOWHERE or 0 <= site - sites.num_calls < len(sites.depot_ids):
            return None if site == NOWHERE else sites.depot_ids[site - sites.num_calls]
        at = None if places.rows is None else int(places.rows[site])
        first, second = (None, None) if places.points is None else places.points[site].tolist()
        return (
            Place(lon=first, lat=second, at=at)
            if places.geographic
            else Place(x=first, y=second, at=at)
        )

    def _under_way(
        self, vehicle: int, past: Past, carriers: dict[int, int], number: dict[int, int]
    ) -> VehicleState:
        sites, collected = self._day.data, np.zeros(self._day.data.collect.shape[1])
        for site in past.sites:
            collected = (collected + (sites.collect[site] if site < sites.num_stops else 0)) * (
                site < sites.num_calls
            )
        owed = [
            t + sites.num_orders * (t >= sites.num_stops)
            for t, carrier in carriers.items()
            if carrier == vehicle
        ]
        order = {site: rank for rank, site in enumerate(past.ahead)}
        owed = sorted(
            (site for site in owed if site in number), key=lambda s: order.get(s, len(order))
        )
        last = past.steps[-1]
        at_depot = (
            last.site is not None and last.site >= sites.num_calls and last.departure > self._now
        )
        elapsed = self._free_at(vehicle) - past.departure
        return VehicleState(
            elapsed, tuple(collected.tolist()), tuple(number[s] for s in owed), at_depot
        )

    def whole(self, plan: Plan) -> tuple[Evaluation, list[Unassigned], Plan]:
        """The past followed by a plan for `fleet`: its evaluation, what it lacks, its sites."""
        day, rest = self._day, self.fleet
        ends = {
            v: r
            for v, r in enumerate(plan)
            if r or (v in rest.under_way and rest.data.vehicles[v].end != NOWHERE)
        }
        future = RouteEvaluator(rest.data, rest.objective).evaluate_many({**ends})
        for vehicle, driven in future.items():
            if driven.violations:
                raise InfeasiblePlanError(f"vehicle {vehicle} breaks {driven.violations}")
        routes = {v: self._steps(v, future.get(v), len(plan[v])) for v in {*future, *self._pasts}}
        sites: Plan = [[] for _ in plan]
        for vehicle, (_, steps) in routes.items():
            sites[vehicle] = [s.site for s in steps if s.site is not None and not s.is_end]
        driving = RouteEvaluator(day.data, day.objective)
        used = {v: self._driven(v, *own, future.get(v), driving) for v, own in routes.items()}
        late = {
            v: {s.site for s in steps if s.late and s.site is not None}
            for v, (_, steps) in routes.items()
        }
        waits = any(_waits(day, driven) for driven in used.values())
        served = {site for route in plan for site in route}
        left = [
            t
            for t in range(rest.data.num_tasks)
            if t not in served and t not in rest.data.onboard_orders
        ]
        lacking = explain_unassigned(rest, plan, left) + [
            self._left_aboard(*each) for each in self._stranded.items()
        ]
        short = day.is_short_form and not (waits or lacking)
        evaluation = fleet_evaluation.summarise_routes(day, used, late, short)
        lost_prizes = float(day.data.prize[list(self._stranded)].sum())
        evaluation = evaluation._replace(cost=evaluation.cost + lost_prizes)
        return fleet_evaluation.with_unassigned(rest.data, evaluation, left), lacking, sites

    def _steps(
        self, vehicle: int, future: RouteEvaluation | None, count: int
    ) -> tuple[float, list[Step]]:
        """One vehicle's departure and steps. `count` sites of its future are no end."""
        sites, past = self._day.data, self._pasts.get(vehicle)
        end, steps = sites.vehicles[vehicle].end, list(past.steps) if past else []
        if future is None:
            assert past is not None
            if end != NOWHERE and not steps[-1].is_end:  # One that is out gets home somehow.
                time = (
                    steps[-1].departure
                    + legs(self._day, vehicle, [*steps, Step(end, 0, 0, 0)])[1][-1]
                )
                steps.append(Step(end, time, time, time, is_end=True))
            return past.departure, steps
        if past:
            steps[-1] = steps[-1]._replace(departure=future.timetable.departure)
        for index, arrival, start, leaves in future.timetable.activities:
            site = (
                None
                if index is None
                else end
                if index == count
                else self._sites[future.path[index]]
            )
            late = site is not None and lateness(start, sites.windows[site]) > 0
            steps.append(Step(site, arrival, start, leaves, index == count, late))
        if not within(future.end, self._closes(vehicle)):
            last = max(n for n, step in enumerate(steps) if step.site is not None)
            steps[last] = steps[last]._replace(late=True)
        return past.departure if past else future.timetable.departure, steps

    def _driven(
        self,
        vehicle: int,
        departure: float,
        steps: list[Step],
        future: RouteEvaluation | None,
        day: RouteEvaluator,
    ) -> RouteEvaluation:
        sites, driver, past = (
            self._day.data,
            self._day.data.vehicles[vehicle],
            self._pasts.get(vehicle),
        )
        behind = steps if future is None else past.steps if past else []
        distance, driving = map(sum, legs(self._day, vehicle, behind))
        distance, driving = (
            distance + (future.distance if future else 0),
            driving + (future.travel_time if future else 0),
        )
        path, events = list[int](), []
        for step in steps:
            events.append(Timed(None if step.site is None else len(path), *step[1:4]))
            path += [] if step.site is None else [step.site]
        counted = {
            site
            for site in path
            if site < sites.num_stops or sites.num_tasks <= site < sites.num_calls
        }
        latency = sum(step.start for step in steps if step.site in counted)
        end = steps[-1].departure
        cost = driver.cost(distance, driving, end - departure)
        return RouteEvaluation(
            path,
            Timetable(departure, events),
            day.loads(vehicle, path, 0),
            distance,
            driving,
            latency,
            cost,
            [],
        )

    def _left_aboard(self, task: int, vehicle: int) -> Unassigned:
        sites = self._day.data
        reason = f"it is aboard vehicle {sites.vehicle_ids[vehicle]!r}, which is out"
        id_ = [*sites.stop_ids, *sites.order_ids][task]
        return Unassigned(kind="stop" if task < sites.num_stops else "order", id=id_, reason=reason)


def _waits(day: Fleet, driven: RouteEvaluation) -> bool:
    """Whether it stands anywhere for longer than its service, which the short forms cannot say."""
    service = sum(day.data.service[driven.path].tolist())
    return abs(driven.end - driven.travel_time - service) > 1e-9 * (1 + driven.end)


def _in_the_fleet_s_terms(day: Fleet, place: Place) -> Place:
    places = day.data.places
    if (places.rows is None) == (place.at is not None):
        kind = "its coordinates" if places.rows is None else "its row in the matrix"
        raise InputError(f"in this fleet, say where a vehicle is by {kind}")
    if place.at is not None and places.points is not None and place.x is None and place.lat is None:
        known: Sequence[int] = np.flatnonzero(places.rows == place.at).tolist() or [0]
        place = Place(
            at=place.at,
            x=places.points[known[0], int(places.geographic)].item(),
            y=places.points[known[0], int(not places.geographic)].item(),
        )
    return (
        Place(lat=place.x, lon=place.y, at=place.at)
        if places.geographic and place.x is not None
        else place
    )
