"""Long routes: a balanced start, relinking, sectors, and that no simple change shortens a route."""

import itertools
from dataclasses import replace

import numpy as np
import pytest

from runtime import check
from runtime.formats import from_mapping
from runtime.formats.plain import stops_from_one_depot
from runtime.model.instance import evaluate
from runtime.problems.hcvrp import sectors
from runtime.search import anneal, routes, trips
from runtime.solving.improve import construct_plan
from tests import fleets
from tests.support import document


def salesmen(stops, vehicles, capacity=np.inf):
    points = np.random.default_rng(stops).random((stops + 1, 2))
    loads = np.ones(stops), np.zeros(stops), np.full(vehicles, capacity), np.ones(vehicles)
    return stops_from_one_depot("salesmen", points, *loads, None)


def test_the_construction_shares_the_work_out():
    fleet = salesmen(1000, 5)
    lengths = [route.distance for route in evaluate(fleet, construct_plan(fleet)).routes]
    assert min(lengths) > 0.9 * max(lengths)


@pytest.mark.parametrize("matrix", [False, True])
@pytest.mark.parametrize("seed", range(4))
def test_relinking_keeps_loads_and_sums_true(seed, matrix):
    made = document("hcvrp", seed, 60, 4, matrix)
    for vehicle in made["vehicles"]:
        vehicle["capacity"] *= 5
    fleet = from_mapping(made)
    search = trips.Search(trips.Search.prepare(fleet, None), None, (seed,))
    first = evaluate(fleet, search.best()).cost / search._best.score[0]
    before = search.trips.after.copy()
    for temperature in (0.3, 0.01, 0.0):
        search._relink(200_000, temperature)
        kept = search.trips.time.copy()
        search.run(0, 0.0)  # Sums all afresh.
        np.testing.assert_allclose(kept, search.trips.time, atol=1e-6)
        assert search.trips.room.min() >= 0
    assert (before != search.trips.after).any()
    assert evaluate(fleet, search.best()).cost / search._best.score[0] == pytest.approx(first, 1e-5)


def simple_changes(visits):
    for first, last in itertools.combinations(range(len(visits)), 2):
        yield visits[:first] + visits[first : last + 1][::-1] + visits[last + 1 :]
    for source, target in itertools.permutations(range(len(visits)), 2):
        rest = visits[:source] + visits[source + 1 :]
        if visits[source]["kind"] != "depot":
            yield [*rest[:target], visits[source], *rest[target:]]


@pytest.mark.parametrize(
    "made",
    [document("hcvrp", seed, 24, 3, seed % 2) for seed in range(4)]
    + [document("hcvrp", 0, 24, 2) | {"vehicles": [{}, {}]}, document("omdcpdp", 0, 10, 3)]
    + [fleets.document(seed, 14, 3, 3) for seed in range(8)],
)
def test_no_2_opt_or_moved_stop_shortens_a_route(solver, monkeypatch, made):
    # So little search that the last step has all the work to do.
    monkeypatch.setattr(anneal, "default_work", lambda size: 5)
    monkeypatch.setattr("runtime.search.routes.LEAST_WORK", 5)
    fleet = from_mapping(made)
    result = solver.solve(fleet, policy=False)
    given = [
        {
            "vehicle": route.vehicle,
            "stops": [
                {"kind": v.kind, "id": v.id}
                for v in route.stops[: -1 if result.problem == "hcvrp" else None]
                if v.kind not in ("break", "end")
            ],
        }
        for route in result.routes
    ]
    faults = len(check(fleet, {"routes": given}).violations)
    for index, route in enumerate(given):
        for stops in simple_changes(route["stops"]):
            changed = [*given[:index], route | {"stops": stops}, *given[index + 1 :]]
            other = check(fleet, {"routes": changed})
            if len(other.violations) <= faults and other.cost <= result.cost * (1 + 1e-13):
                assert other.routes[index].distance >= result.routes[index].distance * (1 - 1e-6)


@pytest.mark.parametrize(("vehicles", "capacity"), [(12, 9), (41, np.inf)])
def test_sectors_cover_every_stop_once_and_plan_about_as_well(
    solver, monkeypatch, vehicles, capacity
):
    fleet = salesmen(400, vehicles, capacity)
    whole = solver.solve(fleet, search=False)
    monkeypatch.setattr(sectors, "MIN_STOPS", 100)
    monkeypatch.setattr(sectors, "SECTOR_STOPS", 100)
    monkeypatch.setattr(sectors, "SECTOR_VEHICLES", 5)
    parts = sectors.split_into_sectors(fleet)
    own = [s[~np.isnan(e.exact_demand[1:])] for s, e in zip(parts.stops, parts.scaled, strict=True)]
    assert len(own) > 1 and sorted(np.concatenate(own)) == list(range(400))
    first, second = solver.solve_many([fleet, replace(fleet)], search=False)
    assert first.routes == second.routes != whole.routes and first.cost < 1.2 * whole.cost


def test_the_last_step_never_moves_a_pickup_past_its_delivery():
    for seed in range(40):
        fleet = from_mapping(document("omdcpdp", seed, 12, 1) | {"vehicles": [{"x": 0, "y": 0}]})
        shuffled = np.random.default_rng(seed).permutation(np.arange(24) % 12).tolist()
        plan = [[o + 12 * (o in shuffled[:index]) for index, o in enumerate(shuffled)]]
        search = routes.Search(routes.Search.prepare(fleet, None), plan, (0,))
        list(search.tidying())
        assert evaluate(fleet, search.best()).cost < evaluate(fleet, plan).cost
