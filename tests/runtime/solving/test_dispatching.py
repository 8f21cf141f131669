import pytest

from runtime import InputError, Solver, check
from tests import waves
from tests.waves import WAVES, held, known_at, served

SOLVER = Solver(workers=1)


def dispatch(document, now=0, history=None, **options):
    history = waves.past() if history is None else history
    return SOLVER.dispatch(
        known_at(document, now), now=now, waves=WAVES, history=history, **options
    )


def chained(document, history):
    results = []
    for now in WAVES:
        results.append(dispatch(document, now, history, start=results[-1] if results else None))
    return results


@pytest.mark.parametrize("history", [waves.past(), []], ids=["network", "plain rule"])
@pytest.mark.parametrize("fleet", [{}, {"vehicles": 4, "reload": ["depot"]}])
def test_a_chained_day_serves_each_stop_once_and_in_time(history, fleet):
    day = waves.day(0, **fleet)
    results = chained(day, history)
    assert results[0].held
    for now, result in zip(WAVES, results, strict=True):
        known = [stop["id"] for stop in known_at(day, now)["stops"]]
        assert sorted(served(result) + held(result)) == sorted(known)
        assert all(stop.until > now and stop.price >= 0 for stop in result.held)
    assert results[-1].held == []
    assert check(day, results[-1]).violations == []


def test_the_network_saves_on_sending_everything():
    day = waves.day(1)
    at_once = None
    for now in WAVES:
        at_once = SOLVER.dispatch(known_at(day, now), now=now, waves=[now], start=at_once)
    assert chained(day, waves.past())[-1].cost < at_once.cost


def test_the_policy_makes_the_first_plan():
    assert dispatch(waves.day(0)).steps > 0


def test_an_order_is_never_held():
    order = {"id": "o", "pickup": {"x": 5, "y": 5}, "delivery": {"x": 9, "y": 9}}
    result = dispatch(waves.day(0) | {"orders": [order]})
    assert "o" in [visit.id for route in result.routes for visit in route.stops]


def test_nothing_is_held_for_a_vehicle_that_is_gone_by_then():
    far_off = {"x": -40, "release": 0}
    document = waves.one_van({"windows": [[0, 20]], "release": 0}, far_off)
    result = dispatch(document)
    assert sorted(served(result)) == ["s0", "s1"]


def test_a_fleet_that_the_day_will_fill_does_not_stand_idle():
    tight = {"vehicles": 1, "reload": ["depot"], "capacity": 6}
    day = waves.day(2, **tight)
    for stop in day["stops"]:
        stop["windows"] = [[0, 550]]
    history = [day | {"name": name} for name in "ab"]
    assert served(dispatch(day, history=history))
    assert not served(dispatch(day | {"vehicles": day["vehicles"] * 12}, history=history))


@pytest.mark.parametrize(
    ("history", "words"),
    [
        ([], "no past days"),
        (waves.past(centre=(-30, 0)), "in other places"),
        (waves.past(per_wave=90), "about 90 stops where today has 12"),
        ([known_at(waves.day(5), 0)], "release must say"),
    ],
)
def test_without_a_past_like_today_the_plain_rule_is_used_and_named(history, words, caplog):
    result = dispatch(waves.day(0), history=history)
    assert words in caplog.text
    assert "The plain rule is used" in caplog.text
    assert result.routes == dispatch(waves.day(0), history=[]).routes


def test_a_stop_that_no_wave_can_serve_is_left_out_and_not_held():
    result = dispatch(waves.one_van({"windows": [[0, 5]], "release": 0}))
    assert (held(result), [task.id for task in result.unassigned]) == ([], ["s0"])


def test_a_stop_is_not_held_for_a_van_that_is_back_too_late():
    long_job = {"windows": [[0, 20]], "service": 200}
    document = waves.one_van(long_job, {"windows": [[100, 150]], "demand": 1}, reload=["depot"])
    result = SOLVER.dispatch(document, now=0, waves=WAVES)
    assert (held(result), [task.id for task in result.unassigned]) == ([], ["s1"])


def test_the_plain_rule_does_not_park_its_only_van_for_a_late_slot():
    stops = {"windows": [[0, 20]], "demand": 1}, {"windows": [[400, 500]], "demand": 1}
    assert held(SOLVER.dispatch(waves.one_van(*stops, reload=["depot"]), now=0, waves=WAVES))
    assert not held(SOLVER.dispatch(waves.one_van(*stops), now=0, waves=WAVES))


def test_a_van_that_later_stops_will_need_is_not_parked_for_a_late_slot():
    stops = {"windows": [[0, 20]], "demand": 1}, {"windows": [[400, 500]], "demand": 1}
    to_come = [{"release": at, "windows": [[at, at + 30]], "demand": 1} for at in (60, 120, 180)]
    history = [waves.one_van(*stops, *to_come)] * 2
    today = waves.one_van(*stops, reload=["depot"])
    result = SOLVER.dispatch(today, now=0, waves=WAVES, history=history)
    assert (served(result), held(result)) == (["s0"], ["s1"])


def test_each_stop_is_sent_with_one_wave_and_stays_on_its_vehicle():
    late_order = {"id": "o", "pickup": {"x": 30, "y": 5, "windows": [[200, 300]]}}
    day = waves.day(0, vehicles=4, reload=["depot"])
    day["orders"] = [late_order | {"delivery": {"x": 35, "y": 9}}]
    results = chained(day, waves.past())
    sent = [(trip.vehicle, id_) for at in results for trip in at.sent for id_ in trip.stops]
    routes = results[-1].routes
    made = [(route.vehicle, at.id) for route in routes for at in route.stops if at.kind == "stop"]
    assert sorted(sent) == sorted(made)
    assert {id_ for at in results for trip in at.sent for id_ in trip.orders} == {"o"}


def test_a_skipped_wave_is_named(caplog):
    dispatch(waves.day(0), now=120, start=dispatch(waves.day(0)))
    assert "Nothing was sent at 60" in caplog.text


def test_held_stops_break_no_rule_of_a_check():
    today = known_at(waves.day(0), 0)
    assert check(today, dispatch(today)).violations == []


def test_a_held_stop_keeps_its_info_and_its_prize_is_no_cost_yet():
    stop = {"release": 0, "prize": 500, "info": {"name": "Ada"}}
    result = dispatch(waves.one_van(stop), history=[])
    assert (result.cost, result.held[0].info, result.held[0].until) == (0, {"name": "Ada"}, 180)


def test_a_wave_without_stops_sends_nothing():
    result = dispatch(waves.day(0) | {"stops": []})
    assert (result.cost, result.held, served(result)) == (0, [], [])


@pytest.mark.parametrize(
    ("change", "options", "words"),
    [
        ({}, {"now": 30}, "no wave of 0, 60, 120, 180"),
        ({}, {"waves": []}, "waves"),
        ({}, {"waves": 60}, "a list of times"),
        ({"objective": "makespan"}, {}, "--objective cost"),
        (
            waves.one_van({"windows": [[36000, 43200]]}),
            {"now": "08:00", "waves": ["08:00", "09:00"]},
            "If its times are seconds",
        ),
        ({}, {"history": [7]}, "past day 1 must be"),
        ({}, {"history": [{"problem": "vrp"}]}, "past day 1: "),
    ],
)
def test_what_cannot_be_dispatched_is_refused(change, options, words):
    with pytest.raises(InputError, match=words):
        SOLVER.dispatch(waves.day(0) | change, **{"now": 0, "waves": WAVES} | options)
