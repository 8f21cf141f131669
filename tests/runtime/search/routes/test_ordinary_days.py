"""The kinds of day on which a search is apt to give a poor plan."""

from dataclasses import replace

import numpy as np
import pytest
from msgspec import structs

from benchmarks.day_families import draw_day, plant_tight_loads, plant_tight_windows
from runtime import Break, Depot, Fleet, Solver, Stop, Vehicle
from runtime.model.instance import evaluate
from runtime.search.routes.parts import Parts
from tests.small_fleets import YARD


def num_routes(result):
    return sum(bool(route.stops) for route in result.routes)


def scattered_stops(count, seed=0):
    rng = np.random.default_rng(seed)
    points, demands = rng.uniform(-50, 50, (count, 2)).tolist(), rng.integers(1, 10, count).tolist()
    return [Stop(x=x, y=y, demand=demand) for (x, y), demand in zip(points, demands, strict=True)]


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("plant", [plant_tight_windows, plant_tight_loads])
def test_a_planted_plan_is_matched(solver, plant, seed):
    day, planted = plant(np.random.default_rng(seed), 48)
    result = solver.solve(day)
    assert not result.unassigned
    assert result.cost <= evaluate(day, planted).cost + 1e-9


@pytest.mark.parametrize("family", ["mixed_fleet", "dear_vans", "blocks_of_flats"])
def test_a_slack_rule_a_spare_vehicle_or_a_shuffled_input_changes_little(solver, family):
    day = draw_day(family, 0, 40)
    slack = [structs.replace(vehicle, max_distance=1e4, max_tasks=99) for vehicle in day.vehicles]
    variants = [
        replace(day, vehicles=slack),
        replace(day, vehicles=[*day.vehicles, day.vehicles[0]]),
        replace(day, vehicles=day.vehicles[::-1], stops=day.stops[::-1]),
    ]
    cost = solver.solve(day).cost
    assert [solver.solve(variant).cost for variant in variants] == pytest.approx(
        [cost] * 3, rel=0.02
    )


def test_one_truck_replaces_many_vans_though_no_single_stop_pays_for_it(solver):
    stops = [Stop(x=10, y=y / 10, demand=5) for y in range(30)]
    vans = [Vehicle(capacity=10, fixed_cost=20)] * 15
    result = solver.solve(
        Fleet(depots=YARD, vehicles=[*vans, Vehicle(capacity=150, fixed_cost=500)], stops=stops)
    )
    assert (num_routes(result), len(result.routes[-1].stops)) == (1, 31)


@pytest.mark.parametrize("size", [2, 3, 6])
@pytest.mark.parametrize("breaks", [[], [Break(service=5, windows=[(480, 700)])]])
def test_a_one_way_ring_is_served_within_a_shift(solver, size, breaks):
    durations = np.full((size + 1, size + 1), 1e9)
    np.fill_diagonal(durations, 0)
    durations[np.arange(size + 1), (np.arange(size + 1) + 1) % (size + 1)] = 10
    ring = Fleet(
        depots=[Depot(at=0)],
        vehicles=[Vehicle(shift=(480, 1020), breaks=breaks)],
        stops=[Stop(at=row, service=5) for row in range(size, 0, -1)],
        durations=durations,
    )
    result = solver.solve(ring)
    assert (result.cost, result.unassigned) == (10 * (size + 1), [])


def test_a_stop_that_nobody_can_reach_does_not_spoil_the_rest(solver):
    day = draw_day("dear_vans", 1, 40)
    too_early = Stop(x=10, y=10, windows=[(480, 481)])
    result = solver.solve(replace(day, stops=[*day.stops, too_early]))
    assert [task.id for task in result.unassigned] == [41]
    assert result.cost == pytest.approx(solver.solve(day).cost, rel=0.02)


@pytest.mark.parametrize(("prize", "num_served"), [(9, 0), (11, 20)])
def test_a_whole_route_is_opened_or_dropped_for_its_prizes(solver, prize, num_served):
    """The route costs just over 200, which no single stop pays for."""
    stops = [Stop(x=50, y=y / 100, prize=prize) for y in range(20)]
    result = solver.solve(Fleet(depots=YARD, vehicles=[Vehicle(fixed_cost=100)] * 2, stops=stops))
    assert len(result.unassigned) == 20 - num_served
    assert result.cost == pytest.approx(min(200.19, 20 * prize), abs=0.01)


@pytest.mark.slow
@pytest.mark.parametrize("num_windows", [0, 4])
def test_a_min_max_fleet_loses_little_to_a_few_rules(solver, num_windows):
    vehicles = [Vehicle(capacity=30, reload=["yard"])] * 6
    plain = Fleet(depots=YARD, vehicles=vehicles, stops=scattered_stops(240), objective="makespan")
    stops = list(plain.stops)
    stops[:num_windows] = [
        structs.replace(stop, windows=[(200, 450)]) for stop in stops[:num_windows]
    ]
    ruled = replace(
        plain, stops=stops, vehicles=[structs.replace(v, shift=(0, 1e4)) for v in vehicles]
    )
    assert solver.solve(ruled).cost <= 1.03 * solver.solve(plain).cost


def test_salesmen_from_two_depots_are_given_like_shares(solver):
    depots = [Depot(id="west", x=-5, y=0), Depot(id="east", x=5, y=0)]
    vehicles = [Vehicle(start=depot.id) for depot in depots] * 4
    fleet = Fleet(
        depots=depots, vehicles=vehicles, stops=scattered_stops(320), objective="makespan"
    )
    result = solver.solve(fleet, policy=False)
    assert result.cost <= 1.06 * np.mean([route.duration for route in result.routes])


@pytest.mark.slow
def test_two_cores_share_a_large_fleet_and_keep_every_rule(monkeypatch):
    splits = []
    split = Parts.split
    monkeypatch.setattr(Parts, "split", lambda parts: splits.append(split(parts)))
    stops = scattered_stops(2100)
    stops[::7] = [structs.replace(stop, prize=1) for stop in stops[::7]]
    fleet = Fleet(depots=YARD, vehicles=[Vehicle(capacity=90)] * 150, stops=stops)
    result = Solver(workers=2).solve(fleet, time_limit=3, policy=False)
    assert splits and all(task.id % 7 == 1 for task in result.unassigned)
    assert result.cost < result.policy_cost


@pytest.mark.parametrize("search", [False, True])
def test_a_fleet_too_large_for_the_policy_is_still_planned(solver, monkeypatch, caplog, search):
    monkeypatch.setattr("runtime.solving.policy_stage.MAX_DENSE_CALLS", 10)
    result = solver.solve(draw_day("wages", 0, 20), search=search)
    assert (result.steps, result.unassigned) == (0, [])
    assert "The policy takes up to" in caplog.text


@pytest.mark.parametrize("prize", [1, 1e4, 1e12])
def test_no_prize_pushes_a_required_stop_out(solver, prize):
    required = [
        Stop(x=index, y=5, demand=demand) for index, demand in enumerate([4, 4, 3, 3, 3, 3])
    ]
    optional = [Stop(x=index, y=1, demand=1, prize=prize) for index in range(10)]
    fleet = Fleet(depots=YARD, vehicles=[Vehicle(capacity=10)] * 2, stops=required + optional)
    assert [task.id for task in solver.solve(fleet).unassigned] == list(range(7, 17))


@pytest.mark.parametrize("priority", [100, 1e9])
def test_priorities_far_apart_still_fill_the_vans(solver, priority):
    stops = [structs.replace(stop, demand=2, priority=1) for stop in scattered_stops(40)]
    stops[::4] = [structs.replace(stop, demand=5, priority=priority) for stop in stops[::4]]
    result = solver.solve(Fleet(depots=YARD, vehicles=[Vehicle(capacity=31)] * 2, stops=stops))
    assert len(result.unassigned) == 24 and all(task.id % 4 != 1 for task in result.unassigned)
