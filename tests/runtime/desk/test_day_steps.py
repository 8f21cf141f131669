import datetime

import pytest

from runtime import InputError
from tests.desks import FLEET, orders

CLOSES = {f"A{n}": 660 if n % 2 else 900 for n in range(1, 13)}


def lines(view, title):
    return next((texts.lines for texts in view.plan.text_lists if texts.title == title), [])


def calls(result):
    return [visit for route in result.routes for visit in route.stops if visit.kind == "stop"]


def test_a_move_shows_its_cost_and_what_it_breaks_and_can_be_undone(session):
    session.plan_day()
    before, van = session.result, session.used()[0]
    morning = next(id_ for id_, closes in CLOSES.items() if closes == 660)
    afternoon = next(id_ for id_, closes in CLOSES.items() if closes == 900)
    session.act("Move", kind="stop", id=morning, vehicle=van)
    view = session.act("Move", kind="stop", id=afternoon, vehicle=van, position=0)
    assert session.routes()[van][0] == afternoon
    assert any(morning in line for line in lines(view, "Rules broken"))
    session.act("Undo")
    assert session.act("Undo").redo == f"Move stop {morning}"
    assert session.result == before


def test_pins_hold_while_the_rest_is_improved(session):
    session.plan_day()
    session.act("SetFleet", fleet=FLEET | {"types": [FLEET["types"][0] | {"count": "5"}]})
    session.act("Plan")
    first, second, *_ = (van for van, stops in session.routes().items() if not stops)
    for id_, van in [("A1", first), ("A3", first), ("A5", second)]:
        session.act("Move", kind="stop", id=id_, vehicle=van, position=0)
    session.act("PinRoute", vehicle=first, is_pinned=True)
    session.act("Pin", kind="stop", id="A5", is_pinned=True)
    session.act("Improve")
    assert session.routes()[first] == ["A3", "A1"]
    assert "A5" in session.routes()[second]


def test_news_keeps_the_past_and_lists_its_changes(session):
    session.plan_day()
    session.act("SetTime", now="10:50")
    done = [(visit.id, visit.arrival) for visit in calls(session.result) if visit.arrival < 650]
    view = session.act("AddStop", place="52.51, 13.41", amount="5", now="11:00")
    assert any("new 1 goes to" in line for line in lines(view, "Changes"))
    session.act("Cancel", kind="stop", id="A12")
    view = session.act("Report", id=session.used()[0], what="out", value="11:30", now="11:10")
    assert lines(view, "Held up")
    visits = {(visit.id, visit.arrival) for visit in calls(session.result)}
    assert done and visits >= set(done)
    assert {id_ for id_, _ in visits} == {*CLOSES, "new 1"} - {"A12"}
    with pytest.raises(InputError, match="already set out|aboard"):
        session.act("Move", kind="stop", id=done[0][0], vehicle=session.used()[0])
    with pytest.raises(InputError, match="already at 11:10"):
        session.act("SetTime", now="09:00")


def test_a_van_that_is_late_on_the_road_reaches_its_next_stop_late(session):
    session.plan_day()
    route = next(route for route in session.result.routes if route.stops)
    first = route.stops[0]
    now = str((route.departure + first.arrival) / 2)
    session.act("Report", id=route.vehicle, what="late", value="300", now=now)
    (visit,) = [visit for visit in calls(session.result) if visit.id == first.id]
    assert visit.late and visit.arrival == pytest.approx(first.arrival + 300)


def test_a_van_that_is_out_loses_its_pins(session):
    session.plan_day()
    van = session.used()[0]
    session.act("PinRoute", vehicle=van, is_pinned=True)
    session.act("Report", id=van, what="out", now="07:00")
    assert not session.result.unassigned


def test_served_stops_stay_when_a_newer_export_lacks_them(session):
    session.plan_day()
    session.act("SetTime", now="11:30")
    cost = session.result.cost
    session.add(noon="\n".join(line for line in orders().splitlines() if "09:00-" not in line))
    session.act("Plan")
    assert (len(calls(session.result)), session.result.earlier_cost) == (12, cost)
    with pytest.raises(InputError, match="has been served"):
        session.act("Cancel", kind="stop", id="A1")


def test_a_plan_that_lacks_stops_does_not_count_them_as_served(session):
    session.plan_day()
    own = b"vehicle,id\nVan 1,A2\nVan 1,A1"
    session.desk.compare(session.day, ("mine.csv", own), session.planner())
    assert dict(session.view.own_plan.view.totals)["Served"] == "2 of 12"
    assert any(" min after" in line for line in session.view.own_plan.text_lists[0].lines)


def test_a_fleet_that_lacks_a_van_under_way_is_not_planned(session):
    session.plan_day()
    session.act("SetTime", now="11:30")
    session.act("SetFleet", fleet=FLEET | {"types": [FLEET["types"][0] | {"name": "Bike"}]})
    with pytest.raises(InputError, match="has set out today"):
        session.act("Plan")


def test_a_swapped_point_is_refused(session):
    session.plan_day()
    with pytest.raises(InputError, match="swapped"):
        session.act("SetPlace", id="A1", place="13,41; 52,51")


def test_a_margin_keeps_calls_from_a_windows_last_minutes_but_leaves_none_out(session):
    only_just = "\nZ,Far,1 Far Road,,,52.77,13.4,10,5,08:00-09:05"
    view = session.plan_day(orders() + only_just, margin=20)
    slack = {at.id: CLOSES.get(at.id, 545) - at.start for at in calls(session.result)}
    assert slack.pop("Z") < 20 <= min(slack.values()) + 1e-6
    assert any("only without the margin: stop Z" in text for text in view.notices)


def test_a_van_that_leaves_early_is_at_its_first_stop_when_that_opens(session):
    session.plan_day(leaves_early=True)
    firsts = [route.stops[0] for route in session.result.routes if route.stops]
    assert {round(first.start) for first in firsts} <= {540, 720}
    session.act("SetTime", now="09:01")
    assert any(vehicle.steps for vehicle in session.result.record.vehicles)


def test_a_plan_is_marked_once_its_fleet_has_changed(session):
    session.plan_day()
    view = session.act("SetFleet", fleet=FLEET | {"types": [FLEET["types"][0] | {"count": "1"}]})
    assert view.is_stale and view.plan.routes
    with pytest.raises(InputError, match="out of date"):
        session.act("Move", kind="stop", id="A1", vehicle="Van 1")
    assert not session.act("Plan").is_stale


def test_ones_own_plan_stands_beside_ours_and_can_be_taken_over(session):
    session.plan_day()
    own = "vehicle,id\n" + "\n".join(f"Van {1 + n % 2},A{n}" for n in range(1, 13))
    session.desk.compare(session.day, ("mine.csv", own.encode()), session.planner())
    own_cost = session.day.state.own_plan.result.cost
    assert session.view.own_plan and own_cost > session.result.cost
    assert session.act("UseOwnPlan").own_plan is None
    assert session.result.cost == pytest.approx(own_cost)


def test_with_waves_the_kept_days_say_what_to_hold(session):
    def day(first):
        titles, *rows = orders(24, first).splitlines()
        released = [f"{row},{'07:00' if n % 4 < 2 else '08:30'}" for n, row in enumerate(rows)]
        return "\n".join([f"{titles},Release", *released])

    session.plan_day(day(1), waves="08:00, 09:00, 11:00", date=datetime.date(2001, 1, 1))
    session.open(tuesday="\n".join(line for line in day(50).splitlines() if "08:30" not in line))
    view = session.act("SetTime", now="08:00")
    assert any("The past is 1 day" in text for text in view.notices)
    held = session.result.held[0].id
    session.act("Move", kind="stop", id=held, vehicle="Van 3")
    assert held not in [stop.id for stop in session.result.held] and not session.result.unassigned
    session.act("SetTime", now="09:00")
    session.act("SetTime", now="11:00")
    assert len(calls(session.result)) == 12


def test_a_machine_that_is_down_gets_no_work_until_it_is_back(session):
    session.open(shop="Job,Cut,Weld,Due\nA,30,60,12:00\nB,20,50,13:00\nC,40,10,14:00")
    session.accept()
    session.options()
    session.act("Plan")
    session.act("Report", id="Weld", what="out", value="11:00", now="08:05")
    session.act("AddJob", id="D", like="A", due="15:00")
    welds = [row.start for row in session.result.schedule if row.machine == "Weld"]
    assert (len(welds), min(welds)) == (4, 660)
