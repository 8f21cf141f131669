"""Fleets with real rules: the model, the search against brute force, and what is left out."""

import json
from dataclasses import replace

import pytest

from runtime import Break, Call, Depot, Fleet, InputError, Order, Place, Stop, Vehicle
from runtime.formats import from_mapping
from runtime.formats.writer import to_json
from runtime.problems import network_name
from tests import fleets
from tests.support import EXAMPLES, parsed, results, timeless

YARD = [Depot(id="yard", x=0, y=0)]


def one(vehicle=None, objective="cost", **stop):
    stops = [Stop(id="a", x=3, y=4, **stop)]
    return Fleet(depots=YARD, vehicles=[Vehicle(**vehicle or {})], stops=stops, objective=objective)


@pytest.mark.parametrize("seed", range(120))
def test_random_mixes_of_rules_reach_the_optimum(solver, seed):
    made = fleets.document(seed, *[(2, 1), (4, 0), (0, 2)][seed % 3])
    result = solver.solve(made)
    lost, left, cost = fleets.score(made, result)
    assert result.cost == pytest.approx(cost)
    assert (lost, left, cost) == pytest.approx(fleets.optimum(made))


def test_a_vehicle_leaves_no_sooner_than_it_must(solver):
    (route,) = solver.solve(one({"shift": (10, 500)}, windows=[(100, 120)], service=2)).routes
    assert (route.departure, route.duration) == (95, 12)
    assert [(v.kind, v.arrival, v.departure) for v in route.stops] == [
        ("stop", 100, 102),
        ("end", 107, 107),
    ]


@pytest.mark.parametrize(
    ("fleet", "reason"),
    [
        (one(skills=["cold"]), "skill"),
        (one({"capacity": [5, 1]}, demand=[1, 2]), "capacity"),
        (one(windows=[(0, 4)]), "window"),
        (one({"shift": (0, 9)}), "shift"),
        (one({"max_distance": 9}), "max_distance"),
        (one({"max_duration": 11, "breaks": [Break(service=2)]}), "max_duration"),
    ],
)
def test_what_is_left_out_has_its_true_reason(solver, fleet, reason):
    result = solver.solve(fleet)
    assert (result.cost, [(e.kind, e.id) for e in result.unassigned]) == (0, [("stop", "a")])
    assert reason in result.unassigned[0].reason


def test_a_full_shift_keeps_the_task_of_higher_priority(solver):
    stops = [Stop(id="near", x=1, y=0), Stop(id="urgent", x=-5, y=0, priority=1)]
    result = solver.solve(Fleet(depots=YARD, vehicles=[Vehicle(shift=(0, 11))], stops=stops))
    assert (result.cost, result.unassigned[0].id) == (10, "near")
    assert "full" in result.unassigned[0].reason


def test_an_order_that_is_aboard_is_delivered_even_late(solver):
    order = Order(delivery=Call(x=3, y=4, windows=[(0, 2)]), aboard=True, vehicle="van")
    van = Vehicle(id="van", start=Place(x=0, y=0), end=None)
    result = solver.solve(Fleet(vehicles=[van], orders=[order]))
    assert [(v.kind, v.start, v.late) for v in result.routes[0].stops] == [("delivery", 5, True)]


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: one(windows=[(9, 5)]), "stop 'a': a window closes at 5, before it opens at 9"),
        (lambda: one({"start": "yadr"}), "unknown depot 'yadr'; did you mean 'yard'"),
        (lambda: one({"capacity": [1, 2]}, demand=1), "stop 'a': demand has 1 kind(s) of load"),
        (lambda: one(vehicle={"shift": 5}), "vehicle 1: shift must be [from, to]"),
        (lambda: one(objective="cheap"), "no objective 'cheap'"),
    ],
)
def test_a_fault_is_named(make, cause):
    with pytest.raises(InputError) as error:
        make()
    assert cause in str(error.value)


def test_a_fleet_with_few_rules_goes_to_the_paper_s_network():
    plain = one({"reload": ["yard"]}, "makespan")
    assert (network_name(plain), network_name(replace(plain, objective="cost"))) == ("hcvrp", "vrp")
    assert network_name(one({"reload": ["yard"]}, "makespan", windows=[(0, 9)])) == "vrp"


@pytest.mark.parametrize("seed", range(8))
def test_our_json_gives_the_fleet_back(solver, seed):
    fleet = from_mapping(fleets.document(seed, 5, 2))
    assert timeless(solver.solve(parsed(to_json(fleet)))) == timeless(solver.solve(fleet))


def test_to_json_prints_each_example_in_a_form_that_gives_its_plan(cli):
    lines = cli(EXAMPLES, "--to-json").stdout
    again = results(cli("-", "--json", "--no-search", stdin=lines).stdout)
    first = results(cli(EXAMPLES, "--json", "--no-search").stdout)
    assert [each["cost"] for each in again] == pytest.approx([each["cost"] for each in first])


def test_the_terminal_shows_what_is_left_out_first(cli, tmp_path):
    made = json.loads((EXAMPLES / "vrp-groceries.json").read_text())
    made["stops"][0]["skills"] = ["crane"]
    done = cli("-", "--out", tmp_path, "--plot", stdin=json.dumps(made))
    assert (done.exit_code, done.stdout.splitlines()[1]) == (0, "Left out: 1")
    assert "1 task does not fit" in done.stderr
    assert "left out: no vehicle has" in next(tmp_path.glob("*.plan.csv")).read_text("utf-8-sig")
