"""Results of version 0.1 have no record. Going on from them keeps their past and their events."""

import json

import pytest

from tests.small_days import reasons, replan, starts
from tests.support import ROOT

LINES = (ROOT / "tests" / "stored" / "days-of-0.1.jsonl").read_text().splitlines()
DAYS = {day["name"]: day for day in map(json.loads, LINES)}


@pytest.fixture
def go_on(solver):
    def run(name, now, *events):
        return replan(solver, DAYS[name]["instance"], DAYS[name]["result"], now, *events)

    return run


def test_a_jump_and_a_delay_stay_in_the_past(go_on):
    result = go_on("at-rewrites-past", 610)
    assert starts(result, "van0")[:4] == [("a", 490), ("b", 570), ("c", 585), ("d", 605)]
    assert result.cost == 105


def test_an_edit_of_a_later_stop_leaves_the_past(go_on):
    assert starts(go_on("edit-rewrites-past", 575), "van0")[1:3] == [("b", 570), ("c", 620)]


def test_a_cancellation_leaves_the_past(go_on):
    first, second, *_ = go_on("cancel-before-break", 655).routes[0].stops
    assert (first.departure, second.start) == (650, 660)
    assert go_on("cancel-moves-departure", 485).routes[0].departure == 480


@pytest.mark.parametrize("events", [(), ("van0:out",)])
def test_goods_stay_on_a_van_that_is_out(go_on, events):
    result = go_on("stranded-goods", 500, *events)
    assert reasons(result) == {"b": "it is aboard vehicle 'van0', which is out"}


def test_a_van_that_was_out_can_come_back(go_on):
    assert starts(go_on("stranded-goods", 600, "van0:back"), "van0")[:2] == [("a", 490), ("b", 610)]


def test_a_delay_before_departure_is_kept_until_it_is_taken_back(go_on):
    assert go_on("delay-forgotten", 490).routes[0].departure == 540
    assert go_on("delay-forgotten", 490, "van0:back").routes[0].departure == 490


@pytest.mark.parametrize(
    ("name", "now"), [("van-back-at-yard", 600), ("idle-van-after-lunch", 800)]
)
def test_a_free_van_takes_a_new_stop(go_on, name, now):
    result = go_on(name, now)
    assert (result.cost, result.unassigned, ("new", now + 5) in starts(result, "van0")) == (
        30,
        [],
        True,
    )


def test_a_missed_lunch_comes_first(go_on):
    lunch = go_on("lunch-after-last-stop", 695, "van0:late=90").routes[0].stops[1]
    assert (lunch.kind, lunch.start, lunch.late) == ("break", 800, True)


def test_no_limit_is_named_that_nobody_set(go_on):
    result = go_on("refused-for-max-tasks", 750, "van1:at=5,4")
    assert set(reasons(result).values()) == {"it is aboard vehicle 'van0', which is out"}
