"""Reports from the road: actual times, calls that failed, and events that cannot be used."""

import pytest

from runtime import InputError, check
from tests.small_days import ABC, aboard, day, order, plan, reasons, replan, starts, stop, van

A, B, C = ABC
DAY = day()
MORNING = plan(van="a b c")


@pytest.mark.parametrize(
    ("now", "events", "expected"),
    [
        (535, ["a:left=530"], [("a", 490), ("b", 540), ("c", 560)]),
        (535, ["b:arrived=533"], [("a", 490), ("b", 533), ("c", 553)]),
        (535, ["b:started=515", "b:left=531"], [("a", 490), ("b", 515), ("c", 541)]),
        (505, ["b:arrived=600"], [("a", 490), ("b", 600), ("c", 620)]),
        (512, ["b:done=512"], [("a", 490), ("b", 510), ("c", 522)]),
        (509, ["b:done"], [("a", 490), ("b", 500), ("c", 519)]),
        (600, ["b:arrived=495"], [("a", 490), ("b", 495), ("c", 530)]),
        (600, ["c:started=512", "b:started=540"], [("a", 490), ("c", 512), ("b", 540)]),
        (515, ["van:left=500"], [("a", 510), ("b", 530), ("c", 550)]),
        (515, ["van:left=560"], [("a", 570), ("b", 590), ("c", 610)]),
    ],
)
def test_reported_times_move_the_others_no_more_than_they_must(solver, now, events, expected):
    result = replan(solver, DAY, MORNING, now, *events)
    assert starts(result)[:3] == expected
    evening = replan(solver, DAY, result, 1000)
    assert (starts(evening)[:3], check(DAY, evening).violations) == (expected, [])


def test_a_report_takes_back_what_an_earlier_record_assumed(solver):
    assumed = replan(solver, DAY, MORNING, 600)
    result = replan(solver, DAY, assumed, 601, "a:left=610")
    assert (aboard(result), starts(result)[1]) == ({"van": ["b", "c"]}, ("b", 620))


@pytest.mark.parametrize("now", [506, 700])
def test_a_call_that_was_overtaken_is_planned_again_with_a_notice(solver, caplog, now):
    result = replan(solver, DAY, MORNING, now, "c:arrived=505")
    assert [id_ for id_, _ in starts(result)] == ["a", "c", "b", "yard"]
    assert "is taken not to have made stop 'b' yet" in caplog.text


def test_a_vehicle_s_early_return_frees_it(solver):
    fleet = day(A, stop("new", 5), vehicles=[van(reload=["yard"])])
    assert starts(replan(solver, fleet, plan(van="a"), 505, "van:arrived=504"))[2] == ("new", 510)


def test_a_call_that_another_vehicle_made_is_not_made_again(solver):
    fleet = day(vehicles=[van(), van("spare")])
    result = replan(solver, fleet, MORNING, 495, "c@spare:started=492")
    assert (starts(result, "spare")[0], aboard(result)) == (("c", 492), {"van": ["b"]})
    assert [id_ for id_, _ in starts(result)] == ["a", "b", "yard"]


def test_a_call_that_failed_is_left_out_until_that_is_taken_back(solver):
    failed = replan(solver, DAY, replan(solver, DAY, MORNING, 505, "a:failed"), 515)
    assert (reasons(failed), aboard(failed)) == ({"a": "it failed at 490"}, {"van": ["a", "c"]})
    assert [(v.failed, v.load) for v in failed.routes[0].stops[:2]] == [(True, 3), (False, 2)]
    assert check(DAY, failed).violations == []

    made = replan(solver, DAY, failed, 516, "a:done")
    assert (made.unassigned, made.routes[0].stops[0].failed, aboard(made)) == (
        [],
        False,
        {"van": ["c"]},
    )
    again = replan(solver, DAY, failed, 516, "a:failed=600")
    assert starts(again)[3:] == [("a", 600), ("yard", 620)]


def test_goods_that_came_back_to_the_depot_go_with_any_vehicle(solver):
    fleet = day(vehicles=[van(), van("spare")])
    result = replan(solver, fleet, MORNING, 545, "a:failed=550")
    assert result.routes[1].departure == 570


def test_a_late_second_attempt_does_not_hold_up_the_next_trip(solver):
    fleet = day(
        A, B, stop("c", 30, windows=[(480, 600)]), vehicles=[van(capacity=2, reload=["yard"])]
    )
    result = replan(solver, fleet, plan(van="a b yard c"), 495, "a:failed=800")
    assert (result.unassigned, starts(result)[-2]) == ([], ("a", 800))


def test_an_order_is_not_aboard_if_its_pickup_failed_and_stays_if_its_delivery_did(solver):
    fleet = day(order("o", 10, 20))
    result = replan(solver, fleet, plan(van="o o"), 495, "pickup:o:failed")
    assert (reasons(result), aboard(result)) == ({"o": "its pickup failed at 490"}, {})
    result = replan(solver, fleet, plan(van="o o"), 515, "delivery:o:failed=560")
    assert (starts(result)[2], aboard(result)) == (("o", 560), {"van": ["o"]})


def test_a_breakdown_that_is_heard_late_takes_back_the_calls_after_it(solver):
    stopped = replan(solver, DAY, replan(solver, DAY, MORNING, 600), 610, "van:stopped=505")
    assert (aboard(stopped), set(reasons(stopped))) == ({"van": ["b", "c"]}, {"b", "c"})
    assert starts(replan(solver, DAY, stopped, 700, "van:back"))[1] in (("b", 705), ("c", 715))


def test_an_order_can_be_handed_to_another_vehicle(solver):
    vehicles = [van(), van("spare")]
    fleet = day(order("o", 10, 50), vehicles=vehicles)
    stranded = replan(solver, fleet, plan(van="o o"), 495, "van:out")
    handed = day(order("o", 10, 50, aboard=True, vehicle="spare"), vehicles=vehicles)
    planned = replan(solver, handed, stranded, 520, "spare:at=10,0")
    reported = replan(solver, fleet, stranded, 570, "delivery:o@spare:started=560")
    for result in (planned, reported):
        assert (result.unassigned, starts(result, "spare")[0], aboard(result)) == (
            [],
            ("o", 560),
            {},
        )


def test_an_id_may_hold_the_signs_of_an_event(solver):
    fleet = day(stop("stop:a@b", 10))
    result = replan(solver, fleet, solver.solve(fleet), 495, "stop:a@b:failed")
    assert list(reasons(result)) == ["stop:a@b"]


@pytest.mark.parametrize(
    ("events", "message"),
    [
        (["bb:done"], "unknown stop or order 'bb'; did you mean 'b'"),
        (["a:out"], "unknown vehicle 'a'"),
        (["stop:a:out"], "unknown vehicle"),
        (["a@vna:done"], "unknown vehicle 'vna'; did you mean 'van'"),
        (["o:done"], "Say pickup:o or delivery:o"),
        (["1:left=500"], "Say vehicle:1 or stop:1"),
        (["c:failed"], "no vehicle has set out for stop 'c' yet"),
        (["c:arrived=700"], "a time that lies ahead"),
        (["a:arrived=495", "a:left=490"], "in the order arrived, started, left"),
        (["pickup:o:done=490"], "is in no route. Say which vehicle made it"),
        (["a:left=1:20"], "80 is before vehicle 'van' begins, at 480"),
        (["van:stopped=600"], "cannot have stopped later than now"),
        (["van:at=yrad"], "no depot or stop 'yrad'; did you mean 'yard'"),
        (["a:left=soon"], "a time must be"),
        (["a:lost"], "--event takes"),
    ],
)
def test_an_event_that_is_not_clear_is_a_question(solver, events, message):
    fleet = day(*ABC, stop(1, 5), order("o", 1, 2), vehicles=[van(), van(1)])
    with pytest.raises(InputError, match=message):
        replan(solver, fleet, MORNING, 495, *events)
