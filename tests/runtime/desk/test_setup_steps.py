import datetime

import pytest
from msgspec import structs

from runtime import InputError
from runtime.desk.state import Field, Join, Menus, Part, RowFilter
from runtime.roads.geocoder import Match
from runtime.service.day_view import columns_view
from tests.desks import FLEET, Session, orders

VANS = "Vehicle,Payload (kg),Speed (km/h)\nAnna,100,25\nBen,100,25\n"
DEPOT = {"depot": "52.5, 13.4"}


def instance(session):
    return session.desk.intake.read(session.day.state.inputs).instance


def test_a_list_of_stops_leads_through_columns_and_fleet_to_the_cheapest_plan(session):
    assert session.open(monday=orders()).needs == "columns"
    assert session.accept().needs == "fleet"
    view = session.act("SetFleet", fleet=FLEET)
    assert (view.needs, view.facts.objective) == (None, "cost")
    assert not any("--" in text for text in view.notices)


def test_tomorrows_file_of_the_same_layout_needs_nothing(session):
    session.plan_day(margin=10)
    view = session.open(tuesday=orders(7, first=40))
    assert (view.needs, view.margin, view.facts.size) == (None, 10, "7 stops, 3 vehicles")


def test_files_may_come_one_after_another_and_the_vans_need_not_come_again(session):
    session.open(vans=VANS)
    session.add(monday=orders())
    session.accept()
    assert session.act("SetFleet", fleet=DEPOT).facts.agents == ["Anna", "Ben"]
    view = session.open(tuesday=orders(5))
    assert view.facts.size == "5 stops, 2 vehicles"
    assert any("From last time: vans.csv" in text for text in view.notices)
    assert session.open(vans=VANS).needs == "columns"  # Yesterday's orders are not today's.


def test_a_later_file_leaves_the_settled_columns_and_undo_leaves_the_layout(session):
    session.open(monday=orders())
    (part,) = session.day.state.inputs.setup.menus.parts
    part = structs.replace(part, filters=[RowFilter("Order", "is not", "A1")])
    session.act("SetMenus", menus=Menus([part]))
    session.act("SetFleet", fleet=FLEET)
    session.add(vans=VANS)
    session.accept()
    stops, vans = session.day.state.inputs.setup.menus.parts
    assert (stops, vans.role) == (part, "vehicles")
    assert session.view.facts.agents == ["Anna", "Ben"]
    session.act("Undo")
    session.act("Undo")
    assert session.open(tuesday=orders()).files == ["tuesday.csv"]


def test_a_joined_tables_unread_columns_are_offered(session):
    session.open(
        orders="order,customer,weight\n1,anna,4\n2,bert,5\n3,anna,6",
        customers="customer,lat,lon,zork\nanna,52.5,13.5,7\nbert,52.6,13.3,8",
    )
    columns = columns_view(session.desk, session.day).previews[0].columns
    assert {"weight", "zork"} <= {column.name for column in columns}


def test_what_is_typed_wins_over_the_file(session):
    session.open(monday=orders(), vans=VANS)
    session.accept()
    session.act("SetFleet", fleet=DEPOT | {"types": [{"capacity": "1,5", "speed": "40"}]})
    vans = [(van.id, list(van.capacity), van.speed) for van in instance(session).vehicles]
    assert vans == [("Anna", [1.5], 40), ("Ben", [1.5], 40)]


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ({"capacity": "1.200"}, "Type 1200"),
        ({"speed": ""}, "speed"),
        ({"count": "2.5"}, "whole"),
        ({"shift": "early"}, "08:00-17:00"),
    ],
)
def test_a_fleet_that_cannot_be_used_is_refused_and_not_kept(session, row, words):
    session.open(monday=orders())
    revision = session.accept().revision
    with pytest.raises(InputError, match=words):
        session.act("SetFleet", fleet=FLEET | {"types": [FLEET["types"][0] | row]})
    assert session.day.revision == revision


def test_columns_that_are_not_understood_are_offered_with_samples(session):
    session.open(odd="Ref,Zork,Blip,Qux\nA,52.5,13.4,8\nB,52.6,13.5,2\nC,52.7,13.3,1")
    view = columns_view(session.desk, session.day)
    assert ("Zork", ["52.5", "52.6", "52.7"]) in view.tables["odd"]
    assert view.problem


def test_a_join_and_a_filter_choose_the_rows(session):
    session.open(
        lines="no,who,state\n1,a,go\n2,b,wait\n3,b,go",
        people="no,north,east\na,52.5,13.5\nb,52.6,13.3",
    )
    fields = [Field("id", "no"), Field("lat", "north"), Field("lon", "east")]
    part = Part("stops", "lines", fields, [Join("people", "no", "who")])
    part = structs.replace(part, filters=[RowFilter("state", "is", "go")])
    session.act("SetMenus", menus=Menus([part]))
    session.act("SetFleet", fleet=FLEET)
    assert [(stop.id, stop.lat) for stop in instance(session).stops] == [(1, 52.5), (3, 52.6)]


def test_a_shop_starts_when_the_user_says_and_keeps_its_due_dates(session):
    session.open(shop="Job,Cut,Weld,Due date\nA,30,60,2030-03-14 16:00\nB,20,50,2030-03-15 16:00")
    session.accept()
    session.options(start=datetime.datetime(2030, 3, 13, 7, 30))
    session.act("Plan")
    shop = instance(session)
    assert shop.display.time(min(row.start for row in session.result.schedule)) == "07:30"
    assert shop.display.time(shop.jobs[0].due) == "2030-03-14 16:00"


def test_a_doubtful_address_is_listed_until_its_pin_is_moved(tmp_path):
    def find(address):
        return Match(52.5 + int(address[0]) / 100, 13.4, address, "no house" * (address[0] == "2"))

    session = Session(tmp_path / "desk.sqlite", find)
    session.open(day="Name,Address,Weight\nAda,1 Mill Road,4\nBo,2 Mill Road,5")
    session.accept()
    view = session.act("SetFleet", fleet=FLEET | {"depot": "0 Yard Lane"})
    assert [task.id for task in view.plan.task_lists[0].tasks] == ["Bo"]
    view = session.act("SetPlace", id="Bo", place={"lat": 52.53, "lon": 13.41})
    assert [tasks.title for tasks in view.plan.task_lists] == ["To be planned"]
    assert instance(session).stops[1].lat == 52.53
    assert "address doubt" not in instance(session).stops[1].info
