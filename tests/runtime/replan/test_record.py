"""The record of a fleet's day: vehicles' states, edits, tables, and the check."""

import csv
import io
from dataclasses import replace

import pytest
from msgspec import structs

from runtime import Break, Event, InputError, Place, check
from runtime.formats import records
from runtime.output.plan_csv import plan_csv
from runtime.output.terminal import plan_lines
from tests.small_days import ABC, aboard, day, order, plan, reasons, replan, starts, stop, van
from tests.support import document

A, B, C = ABC
DAY = day()
MORNING = plan(van="a b c")
AS_PLANNED = [("a", 490), ("b", 510), ("c", 530), ("yard", 570)]


def test_the_record_has_what_was_done_what_is_aboard_and_the_events(solver):
    first = replan(solver, DAY, MORNING, 485, "van:late=5")
    second = replan(solver, DAY, first, 512, "van:late=7")
    (vehicle,) = second.record.vehicles
    assert [(s.id, s.set_out, s.start) for s in vehicle.steps] == [("a", 480, 490), ("b", 505, 515)]
    assert aboard(second) == {"van": ["c"]}
    assert [(event.late, event.said) for event in second.record.events] == [(5, 485), (7, 512)]
    assert starts(second)[2] == ("c", 542)


def test_time_does_not_run_backwards(solver):
    with pytest.raises(InputError, match="record up to 500, so it cannot be 490 now"):
        replan(solver, DAY, replan(solver, DAY, MORNING, 500), 490)


def test_without_the_time_a_recorded_day_is_a_plan_for_a_new_one(solver, caplog):
    evening = replan(solver, DAY, MORNING, 495, "a:failed=520", "van:late=60")
    result = solver.solve(DAY, start=evening)
    assert (result.record, result.cost, result.routes[0].departure) == (None, 60, 480)
    assert "Without --now that is set aside" in caplog.text


def test_a_breakdown_is_said_once_and_can_be_taken_back(solver):
    fleet = day(vehicles=[van(), van("spare")])
    later = replan(solver, fleet, replan(solver, fleet, MORNING, 495, "van:out"), 600)
    assert (set(reasons(later)), starts(later, "spare")) == ({"b", "c"}, [])
    mended = replan(solver, fleet, later, 700, "van:back")
    assert starts(mended) == [("a", 490), ("b", 710), ("c", 730), ("yard", 770)]


def test_goods_that_are_unloaded_go_with_another_vehicle(solver):
    fleet = day(vehicles=[van(), van("spare")])
    result = replan(
        solver, fleet, replan(solver, fleet, MORNING, 495, "van:out"), 600, "van:unloaded"
    )
    assert (result.unassigned, aboard(result), result.routes[1].departure) == ([], {}, 600)


def test_a_delay_at_the_start_counts_from_the_planned_departure(solver):
    fleet = day(stop("a", 10, windows=[(610, 700)]))
    assert replan(solver, fleet, solver.solve(fleet), 490, "van:late=30").routes[0].departure == 630


def test_a_van_without_a_reload_leaves_again_only_if_told_and_the_reason_says_so(solver):
    fleet = day(A, stop("new", 5))
    result = replan(solver, fleet, plan(van="a"), 600)
    assert reasons(result)["new"] == (
        "every vehicle has ended its route; vehicle 'van' may leave again only with a reload at "
        "its end, or after the event van:back"
    )
    again = replan(solver, fleet, result, 610, "van:back")
    assert starts(again) == [("a", 490), ("yard", 510), ("new", 615), ("yard", 630)]
    assert check(fleet, again).violations == []


def test_a_second_reload_does_not_begin_anew_with_each_call(solver):
    fleet = day(A, stop("new", 5), vehicles=[van(reload=["yard"])], service=20)
    result = replan(solver, fleet, replan(solver, fleet, plan(van="a"), 600), 610)
    assert starts(result)[2] == ("new", 625)


def test_a_van_at_home_waits_there_and_not_at_the_door(solver):
    vehicles, late_stop = [van(reload=["yard"])], stop("late", 5, windows=[(900, 950)])
    first = replan(solver, day(A, late_stop, vehicles=vehicles), plan(van="a"), 600)
    fleet = day(A, late_stop, stop("soon", 8, windows=[(700, 720)]), vehicles=vehicles)
    assert replan(solver, fleet, first, 700).unassigned == []


def test_the_idle_time_of_a_van_that_goes_out_again_is_priced(solver):
    prices = {"distance_cost": 1, "time_cost": 1}
    vehicles = [van(reload=["yard"], **prices), van("spare", fixed_cost=50, **prices)]
    fleet = day(A, stop("new", 5), vehicles=vehicles)
    soon, later = (replan(solver, fleet, plan(van="a"), now) for now in (520, 700))
    assert [result.changes[0].after for result in (soon, later)] == ["van", "spare"]


def test_a_break_after_one_that_fell_into_idle_time_has_its_position(solver):
    breaks = [Break(service=15, windows=[(540, 560)]), Break(service=30, windows=[(720, 730)])]
    fleet = day(stop("far", 100), vehicles=[van(breaks=breaks)])
    result = replan(solver, fleet, plan(), 615)
    assert [(v.kind, v.id) for v in result.routes[0].stops if v.kind == "break"] == [("break", 2)]
    assert any("break 2" in line and "720-730" in line for line in plan_lines(fleet, result))
    assert check(fleet, replan(solver, fleet, result, 1000)).violations == []


@pytest.mark.parametrize(
    "limit",
    [
        {"shift": (480, 500)},
        {"max_duration": 20},
        {"max_distance": 15},
        {"max_travel_time": 15},
        {"max_tasks": 1},
        {"capacity": 0.5},
    ],
    ids=lambda limit: next(iter(limit)),
)
def test_a_limit_gives_way_for_the_goods_aboard_and_for_nothing_else(solver, caplog, limit):
    earlier = replan(solver, DAY, MORNING, 485)
    fleet = day(*ABC, stop("on the way", 25, demand=0), vehicles=[van(**limit)])
    result = replan(solver, fleet, earlier, 486)
    assert (starts(result), list(reasons(result))) == (AS_PLANNED, ["on the way"])
    assert result.routes[0].stops[-1].late and "can no longer be kept" in caplog.text
    assert [violation.rule for violation in check(fleet, result).violations] == list(limit)


def test_many_late_deliveries_are_put_in_an_order_that_saves_most(solver):
    stops = [stop(f"s{n}", 10, windows=[(490, 490 + 10 * n)]) for n in range(30)]
    fleet = day(*stops)
    result = replan(solver, fleet, solver.solve(fleet), 481, "van:late=25")
    assert sum(visit.late for visit in result.routes[0].stops) == 3


def test_a_call_that_was_made_and_then_removed_stays_in_the_record_and_the_cost(solver):
    result = replan(solver, day(B, C), replan(solver, DAY, MORNING, 505), 525)
    assert (starts(result), result.cost) == (AS_PLANNED[1:], 60)
    assert starts(replan(solver, DAY, result, 600)) == AS_PLANNED


@pytest.mark.parametrize(("now", "start", "cost"), [(483, 491, 16), (600, 705, 210)])
def test_a_vehicle_whose_call_is_cancelled_goes_on_from_where_it_is(solver, now, start, cost):
    first = stop("first", 0, service=0, windows=[(480, 480)])
    far, near = stop("far", 100, windows=[(800, 900)]), stop("near", -5)
    earlier = replan(solver, day(first, far, near), plan(van="first far near"), 481)
    result = replan(solver, day(first, near), earlier, now)
    assert (starts(result)[:2], result.cost) == ([("first", 480), ("near", start)], cost)


def test_a_vehicle_turns_round_if_the_cancelled_place_is_not_known(solver):
    far, near = stop("far", 100, windows=[(480, 580)]), stop("near", -5)
    morning = solver.solve(day(far, near))
    assert starts(replan(solver, day(near), morning, 483))[0] == ("near", 491)


def test_a_corrected_address_is_driven_to(solver):
    waiting = stop("a", 10, windows=[(480, 490)]), stop("b", 20, windows=[(600, 700)])
    earlier = replan(solver, day(*waiting), plan(van="a b"), 550)
    assert (
        replan(solver, day(waiting[0], structs.replace(waiting[1], x=-20)), earlier, 560).cost == 80
    )


def test_a_vehicle_that_waits_for_a_window_can_be_freed(solver):
    tasks = stop("a", 10, windows=[(480, 490)]), stop("b", 20, windows=[(900, 950)])
    fleet = day(*tasks, stop("soon", 21, demand=0, windows=[(540, 720)]))
    bound = replan(solver, fleet, plan(van="a b"), 540)
    assert reasons(bound)["soon"].endswith("until 900, unless the event van:back frees it")
    assert starts(replan(solver, fleet, bound, 541, "van:back"))[1:3] == [("soon", 542), ("b", 900)]


def test_a_delay_can_be_corrected_in_one_call(solver):
    held = replan(solver, DAY, MORNING, 495, "van:late=400")
    assert starts(replan(solver, DAY, held, 496, "van:back", "van:late=0:40"))[1] == ("b", 550)


def test_a_demand_that_grows_after_the_loading_gets_a_notice(solver, caplog):
    replan(solver, day(A, B, structs.replace(C, demand=9)), replan(solver, DAY, MORNING, 485), 486)
    assert "Stop 'c' now asks for more than vehicle 'van' loaded for it" in caplog.text


def test_a_short_form_keeps_its_past_when_a_task_is_removed(solver):
    stops = [
        {"id": id_, "x": x, "y": 0, "demand": 1} for id_, x in (("b", 10), ("a", 60), ("c", 20))
    ]
    spec = {
        "problem": "hcvrp",
        "depot": {"x": 0, "y": 0},
        "vehicles": [{"capacity": 9}],
        "stops": stops,
    }
    morning = check(spec, {"routes": [{"vehicle": 1, "stops": ["b", "a", "c"]}]})
    result = replan(solver, spec | {"stops": stops[::2]}, morning, 70)
    assert (starts(result, 1), result.cost) == ([("b", 10), ("c", 100), (1, 120)], 120)


def test_the_goods_of_a_cancelled_stop_take_room_until_the_depot(solver):
    vehicles = [van(capacity=3)]
    earlier = replan(solver, day(*ABC, vehicles=vehicles), MORNING, 485)
    result = replan(
        solver, day(A, B, stop("big", 15, demand=0, collect=3), vehicles=vehicles), earlier, 486
    )
    assert (list(reasons(result)), result.routes[0].stops[1].load) == (["big"], 1)


def test_a_window_that_is_moved_while_the_van_is_on_its_way_is_kept(solver):
    moved = structs.replace(A, windows=[(700, 720)])
    result = replan(solver, day(moved, B, C), replan(solver, DAY, MORNING, 481), 485)
    assert (dict(starts(result))["a"], result.routes[0].departure) == (700, 480)


def test_a_slower_speed_changes_only_the_future(solver):
    slow = day(vehicles=[van(speed=0.5)])
    assert starts(replan(solver, slow, solver.solve(DAY, start=MORNING), 505))[:3] in (
        [("a", 490), ("b", 510), ("c", 540)],
        [("c", 510), ("b", 540), ("a", 570)],
    )


def test_a_vehicle_that_is_removed_keeps_its_past_and_its_goods(solver):
    earlier = replan(solver, day(vehicles=[van(), van("spare")]), MORNING, 485)
    result = replan(solver, day(vehicles=[van("spare")]), earlier, 505)
    assert reasons(result) == {
        "c": "it is aboard vehicle 'van', which is no longer in the instance"
    }
    assert starts(result, "spare") == []


def test_an_order_that_the_instance_puts_aboard_is_delivered_once(solver):
    fleet = day(order("o", 5, 20, aboard=True, vehicle="van"))
    result = replan(
        solver, fleet, replan(solver, fleet, solver.solve(fleet), 470, "van:late=10"), 900
    )
    assert (starts(result), aboard(result)) == ([("o", 510), ("yard", 540)], {})


def test_the_reason_of_the_morning_is_not_replaced_by_the_passing_of_time(solver):
    fleet = day(A, stop("dear", 90, prize=5, windows=[(480, 600)]))
    assert "prize" in reasons(replan(solver, fleet, solver.solve(fleet), 700))["dear"]


@pytest.mark.parametrize("kind", ["hcvrp", "omdcpdp"])
def test_a_short_form_stays_short_until_somebody_waits(solver, kind):
    spec = document(kind)
    morning = solver.solve(spec)
    noon = solver.solve(spec, start=morning, now=morning.routes[0].stops[0].arrival / 2)
    evening = solver.solve(spec, start=noon, now=1e4)
    assert (evening.problem, evening.cost) == (kind, pytest.approx(noon.cost))
    assert check(spec, evening).violations == []
    event = Event(id=morning.routes[0].vehicle, late=1)
    assert solver.solve(spec, start=morning, now=0, events=[event]).problem == "vrp"


def test_an_event_s_place_must_suit_the_fleet(solver):
    with pytest.raises(InputError, match="say where vehicle 'van' is by its coordinates"):
        solver.solve(DAY, start=MORNING, now=485, events=[Event(id="van", place=Place(at=3))])


def table_of(fleet, result):
    return list(csv.DictReader(io.StringIO(plan_csv(fleet, result).decode())))


def saved(rows, path):
    with path.open("w", newline="") as file:
        writer = csv.DictWriter(file, list(rows[0]), delimiter=";")
        writer.writeheader()
        writer.writerows(rows)
    return path


def test_a_table_keeps_the_record_also_in_pieces_and_sorted(solver, tmp_path, monkeypatch):
    monkeypatch.setattr(records, "_PIECE_LENGTH", 40)
    earlier = replan(solver, DAY, MORNING, 495, "van:out=600")
    rows = sorted(table_of(DAY, earlier), key=lambda row: row["record"], reverse=True)
    rows.sort(key=lambda row: row["sequence"])
    assert replan(solver, DAY, saved(rows, tmp_path / "plan.csv"), 495).record == earlier.record
    next(row for row in rows if row["record"].startswith("2 of"))["record"] = ""
    with pytest.raises(InputError, match="plan.csv: the column 'record' is not whole"):
        replan(solver, DAY, saved(rows, tmp_path / "plan.csv"), 500)


def test_an_edit_of_the_rows_ahead_is_the_plan(solver, tmp_path):
    start, a, b, c, end = table_of(DAY, replan(solver, DAY, MORNING, 485))
    result = replan(solver, DAY, saved([start, a, c, b, end], tmp_path / "plan.csv"), 525)
    assert starts(result)[:3] == [("a", 490), ("c", 520), ("b", 540)]


def test_an_edit_cannot_move_goods_to_another_vehicle(solver, tmp_path):
    fleet = day(vehicles=[van(), van("spare")])
    rows = table_of(fleet, replan(solver, fleet, MORNING, 485))
    rows[3]["vehicle"] = "spare"
    path = saved(rows, tmp_path / "plan.csv")
    assert [(v.rule, v.id) for v in check(fleet, path).violations] == [("skills", "c")]
    result = replan(solver, fleet, path, 510)
    assert (starts(result), starts(result, "spare")) == (AS_PLANNED, [])


def test_a_later_format_is_refused(solver):
    stored = replan(solver, DAY, MORNING, 485).to_dict()
    stored["record"]["format"] = 2
    with pytest.raises(InputError, match="format 2, which needs a later version"):
        check(DAY, stored)


def test_the_evening_is_judged_at_its_recorded_times(solver):
    fleet = day(A, structs.replace(B, windows=[(480, 515)]), vehicles=[van(time_cost=1)])
    evening = replan(
        solver, fleet, replan(solver, fleet, plan(van="a b"), 485, "van:late=30"), 1200
    )
    checked = check(fleet, evening)
    assert [(v.rule, v.id, v.excess) for v in checked.violations] == [("windows", "b", 25)]
    assert (checked.cost, checked.routes) == (90, evening.routes)


def test_the_check_finds_a_past_that_differs_from_the_record(solver):
    stored = replan(solver, DAY, MORNING, 600).to_dict()
    stored["routes"][0]["stops"][1]["start"] += 1
    assert [(v.rule, v.id) for v in check(DAY, stored).violations] == [("record", "b")]


def test_the_check_finds_a_task_that_the_evening_has_lost(solver):
    evening = replan(solver, DAY, MORNING, 600)
    fleet = replace(DAY, stops=[*ABC, stop("lost", 1)])
    assert [(v.rule, v.id) for v in check(fleet, evening).violations] == [("missing", "lost")]
