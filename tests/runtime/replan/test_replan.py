"""Checking a given plan, starting from one, and random days of events."""

import csv
import math
import random
from dataclasses import replace

import pytest

from runtime import Depot, Event, Fleet, InputError, Place, Stop, Vehicle, check, read
from tests import fleets, shops
from tests.small_fleets import one_stop_fleet
from tests.support import EXAMPLES, document, results

LINE = Fleet(
    depots=[Depot(id="yard", x=0, y=0)],
    vehicles=[Vehicle(id="van", capacity=5, reload=["yard"]), Vehicle(id="spare", fixed_cost=100)],
    stops=[Stop(id=n, x=x, y=0, demand=1, windows=[(0, x + 5)]) for n, x in (("a", 10), ("b", 20))],
)


def sequences(result):
    return {
        route.vehicle: [visit.id for visit in route.stops] for route in result.routes if route.stops
    }


def test_a_bare_sequence_is_timed_and_each_broken_rule_is_listed():
    plan = {"routes": [{"vehicle": "van", "stops": ["b", "a", "z"]}]}
    result = check(replace(LINE, vehicles=[Vehicle(id="van", capacity=1.5, max_distance=30)]), plan)
    assert result.cost == 40
    assert sorted((v.rule, v.id, v.excess) for v in result.violations) == [
        ("capacity", "van", 0.5),
        ("max_distance", "van", 10),
        ("unknown", "z", 1),
        ("windows", "a", 15),
    ]
    (fault,) = check(
        LINE, {"routes": [{"vehicle": "van", "stops": ["yard", "a", "yard"]}]}
    ).violations
    assert (fault.rule, fault.id) == ("missing", "b")


@pytest.mark.parametrize("path", sorted(EXAMPLES.glob("*.*")), ids=lambda path: path.stem)
def test_our_own_plans_pass_as_json_and_as_csv_and_never_get_worse(cli, tmp_path, path):
    (ours,) = results(cli(path, "--json", "--out", tmp_path, "--no-search").stdout)
    for stored in (*tmp_path.glob("*.json"), *tmp_path.glob("*.plan.csv")):
        done = cli(path, "--check", stored, "--json")
        (checked,) = results(done.stdout)
        assert (done.exit_code, checked["violations"], checked["cost"]) == (
            0,
            [],
            pytest.approx(ours["cost"]),
        )
    (again,) = results(cli(path, "--from", stored, "--json").stdout)
    assert again["problem"] == ours["problem"]
    assert again["cost"] <= again["earlier_cost"] + 1e-9 and again["earlier_cost"] == pytest.approx(
        ours["cost"]
    )


def test_an_edited_csv_is_checked_and_mended(cli, tmp_path):
    path = EXAMPLES / "vrp-groceries.json"
    cli(path, "--out", tmp_path)
    sheet = next(tmp_path.glob("*.plan.csv"))
    header, *rows = csv.reader(sheet.read_text().splitlines())
    with sheet.open("w", newline="") as file:
        csv.writer(file, delimiter=";").writerows([header, *(["van", *row[1:]] for row in rows)])
    done = cli(path, "--check", sheet)
    assert (done.exit_code, "vehicle 'van' may not serve stop 'Old Dairy'" in done.stdout) == (
        2,
        True,
    )
    done = cli(path, "--from", sheet)
    assert (
        done.exit_code,
        "The plan that was given" in done.stdout,
        "Left out" in done.stdout,
    ) == (0, True, False)


def test_a_new_stop_s_goods_need_a_trip_that_has_not_begun(solver):
    earlier, new = solver.solve(LINE), Stop(id="new", x=15, y=0, demand=1)
    more = replace(LINE, stops=[*LINE.stops, new])
    assert solver.solve(more, start=earlier).cost == 40
    later = solver.solve(more, start=earlier, now=3)
    assert sequences(later) == {"van": ["a", "b", "yard", "new", "yard"]}
    assert [(c.id, c.before, c.after) for c in later.changes] == [("new", None, "van")]


def test_a_late_vehicle_keeps_its_goods_and_is_marked_late(solver):
    result = solver.solve(LINE, start=solver.solve(LINE), now=3, events=[Event(id="van", late=30)])
    assert [(v.id, v.start, v.late) for v in result.routes[0].stops[:2]] == [
        ("a", 10, False),
        ("b", 50, True),
    ]


def test_a_vehicle_that_is_out_or_elsewhere(solver):
    earlier = solver.solve(LINE)
    out = solver.solve(LINE, start=earlier, now=3, events=[{"id": "van", "out": True}])
    assert [(e.id, e.reason) for e in out.unassigned] == [
        ("b", "it is aboard vehicle 'van', which is out")
    ]
    moved = solver.solve(
        LINE, start=earlier, now=3, events=[Event(id="van", place=Place(x=20, y=3))]
    )
    assert moved.routes[0].stops[1].arrival == 13
    with pytest.raises(InputError, match="unknown vehicle 'vna'; did you mean 'van'"):
        solver.solve(LINE, start=earlier, now=3, events=[Event(id="vna", out=True)])


@pytest.mark.parametrize("kind", ["hcvrp", "omdcpdp", "ffsp"])
def test_a_price_on_changes_keeps_tasks_where_they_were(solver, kind):
    made = document(kind, 3, 25, 9 if kind == "ffsp" else 5)
    earlier = solver.solve(made, search=False, samples=2, seed=3)
    free, dear = (solver.solve(made, start=earlier, change_cost=price) for price in (0, 1e4))
    assert (bool(free.changes), dear.changes) == (True, [])
    assert free.cost - 1e-9 < dear.cost < earlier.cost


def test_the_command_takes_clock_times_and_events(cli, tmp_path):
    path = EXAMPLES / "vrp-pharmacies.csv"
    cli(path, "--out", tmp_path, "--objective", "cost")
    done = cli(
        path,
        "--objective",
        "cost",
        "--from",
        tmp_path,
        "--now",
        "07:00",
        "--event",
        "van:out",
        "--json",
    )
    assert [r["vehicle"] for r in results(done.stdout)[0]["routes"] if r["stops"]] == ["cool van"]
    assert (
        cli(path, "--now", "7:00").exit_code
        == cli(path, "--from", tmp_path, "--event", "van").exit_code
        == 2
    )


def set_out_for(route, now):
    leaves = [route.departure, *(visit.departure for visit in route.stops)]
    return [
        (v.kind.replace("end", "depot"), v.id, v.arrival, v.start)  # It may go out again.
        for v, t in zip(route.stops, leaves, strict=False)
        if t <= now
    ]


@pytest.mark.parametrize("seed", range(40))
@pytest.mark.slow
def test_a_fleet_s_random_day(solver, seed):
    rng, whole = random.Random(seed), fleets.document(seed, stops=8, orders=4, vehicles=4)
    for kind in ("stops", "orders"):
        for number, task in enumerate(whole[kind], 1):
            task["id"] = number
    known = {"stops": 4, "orders": 2}
    result, now = solver.solve(whole | {k: whole[k][:n] for k, n in known.items()}), 0
    for _ in range(5):
        now += rng.randint(0, 12)
        known[rng.choice(["stops", "stops", "orders"])] += 1
        made = whole | {kind: whole[kind][:count] for kind, count in known.items()}
        earlier, result = result, solver.solve(made, start=result, now=now)
        assert fleets.timetable_cost(made, result) == pytest.approx(result.cost)
        assert check(made, result).violations == []
        for old, new in zip(earlier.routes, result.routes, strict=True):
            past = set_out_for(old, now)
            assert set_out_for(new, math.inf)[: len(past)] == past
            assert set_out_for(new, now - 1e-6) == past[: len(set_out_for(new, now - 1e-6))]
            if past and not any(kind == "depot" for kind, *_ in past):
                assert goods(made, old) == goods(made, new)


def goods(made, route):
    """The stops for which the first trip was loaded."""
    trip = route.stops[: next((n for n, v in enumerate(route.stops) if v.kind == "depot"), None)]
    return {v.id for v in trip if v.kind == "stop" and any(made["stops"][v.id - 1]["demand"])}


@pytest.mark.parametrize("seed", range(20))
def test_a_shop_s_random_day(solver, seed):
    rng, whole = random.Random(seed), shops.document(seed, jobs=9)
    count, now = 5, 0
    result = solver.solve(whole | {"jobs": whole["jobs"][:count]})
    for _ in range(4):
        now, count = now + rng.randint(0, 9), count + 1
        made, down = (
            whole | {"jobs": whole["jobs"][:count]},
            rng.choice(whole["stages"][0]["machines"]),
        )
        earlier = result
        result = solver.solve(
            made, start=earlier, now=now, events=[Event(id=down, out=True, until=now + 4)]
        )
        assert shops.true_cost(made, result) == pytest.approx(result.cost)
        assert {each for each in earlier.schedule if each.start <= now} <= set(result.schedule)
        for each in set(result.schedule) - set(earlier.schedule):
            assert each.start - each.setup >= now + 4 * (
                each.machine == down and each.end > each.start
            )


def test_a_shop_s_plan_is_checked():
    (shop,) = read(EXAMPLES / "ffsp-print-shop.csv")
    plan = {
        "schedule": [{"job": "catalogue", "machine": m} for m in ("offset", "digital", "stitch")]
    }
    rules = [(each.rule, each.id) for each in check(shop, plan).violations]
    assert rules[:3] == [
        ("repeated", "catalogue"),
        ("times", "catalogue"),
        ("missing", "catalogue"),
    ]


def test_a_checked_plan_may_leave_out_an_optional_stop_and_pays_its_prize():
    result = check(one_stop_fleet(prize=7), {"routes": []})
    assert (result.cost, result.violations, len(result.unassigned)) == (7, [], 1)


def test_the_cost_of_a_given_plan_has_the_prizes_that_it_leaves_out(solver):
    fleet = one_stop_fleet(prize=7)
    result = solver.solve(fleet, start=solver.solve(fleet))
    assert (result.cost, result.earlier_cost) == (7, 7)
