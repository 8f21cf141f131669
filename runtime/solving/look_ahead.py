"""Look at the rest of a day with the stops that are expected, where vehicles may be short."""

import time
from collections.abc import Callable

import numpy as np

from runtime.arrays import Bools
from runtime.dispatch import trips
from runtime.dispatch.tariff import urgent_prices, with_prizes
from runtime.formats.plans import read_plans
from runtime.model.fleet import Fleet
from runtime.model.fleet_evaluation import unassigned_tasks
from runtime.model.plan import Plan
from runtime.model.repair import repair_routes
from runtime.model.result import Result
from runtime.model.types import Id
from runtime.notices import silenced
from runtime.replan.fleet.cut import FleetAtTime
from runtime.replan.fleet.rest import RestOfDay
from runtime.search.anneal import anneal
from runtime.search.routes import Search

WORK_SHARE = 0.25  # Of the search's default work, where there is no time limit.


def without_a_vehicle(
    outlook: Fleet, sent: Result, next_wave: float, seconds: float | None
) -> list[Id]:
    """The stops of `outlook` that no later wave has a vehicle for, once `sent` has left.

    Only those count that this wave could have made a difference to: the ones that it holds, and
    the ones that are still to come. The search ends as soon as all have a place.
    """
    deadline = None if seconds is None else time.perf_counter() + seconds
    with silenced():
        later = FleetAtTime(outlook, read_plans(sent)[0], next_wave, ())
    rest = later.rest.fleet
    if not rest.shape[1]:
        return []
    data = rest.data
    held = {stop.id for stop in sent.held or ()}
    counts = np.zeros(data.num_tasks, bool)
    counts[: data.num_stops] = data.release >= next_wave
    counts[: data.num_stops] |= [id_ in held for id_ in data.stop_ids]
    counts &= ~data.is_optional

    search = Search(Search.prepare(rest, None), later.rest.feasible_plan(), (0,))
    search.default_work = int(WORK_SHARE * search.default_work)

    def missing() -> list[Id]:
        left_out = unassigned_tasks(data, search.best())
        return [data.stop_ids[task] for task in left_out if counts[task]]

    if missing():
        anneal(search, deadline, lambda _: bool(missing()))
    return missing()


def plan_with_expected_stops(
    known: RestOfDay,
    outlook: RestOfDay,
    plan: Plan,
    can_wait: Bools,
    search: Callable[[Fleet, Plan], Plan],
) -> Plan:
    """Plan the known stops with the expected ones, and keep the trips that need none of those.

    This spares vehicles for when they will be wanted. Both plans are for `known`. An expected stop
    never takes the place of a known one.
    """
    data = outlook.fleet.data
    known_stops = {id_: stop for stop, id_ in enumerate(known.fleet.data.stop_ids)}
    is_expected = np.array([id_ not in known_stops for id_ in data.stop_ids], bool)
    expected = np.flatnonzero(is_expected)
    # Locations after the stops have the same order in both.
    in_outlook = [
        *np.flatnonzero(~is_expected).tolist(),
        *range(data.num_stops, data.num_locations),
    ]
    in_known = {location: own for own, location in enumerate(in_outlook)}

    priced = with_prizes(outlook.fleet, expected, urgent_prices(data)[expected])
    joint_plan = search(priced, [[in_outlook[at] for at in route] for route in plan])

    may_go_later = is_expected.copy()
    may_go_later[~is_expected] = can_wait
    routes = [trips.until_trip_with(data, route, is_expected, may_go_later) for route in joint_plan]
    return repair_routes(known.fleet, [[in_known[at] for at in route] for route in routes])
