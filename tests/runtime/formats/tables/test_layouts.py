"""One fleet or shop in many layouts and dialects of tables, and the faults that are named."""

import datetime
import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.runtime.formats.samples import workbook
from tests.support import parsed, short

ONE_TABLE = """type,id,x,y,demand,capacity,speed
depot,yard,0,0,,,
vehicle,van,,,,10.5,2
stop,Café,1.5,2,3,,
stop,007,-4,1250.25,4,,
"""
TWO_TABLES = """Monday round

Name;X;Y;Demand (kg);Phone
Depot;0;0;;
Café;1,5;2;3;555

007;-4;1.250,25;4;
Total;;;7;

Fleet
Vehicle;Capacity (kg);Speed
van;10,5;2
"""


@pytest.mark.parametrize(
    "content",
    [
        ONE_TABLE,
        TWO_TABLES,
        ONE_TABLE.replace(",", "\t").encode("utf-16"),
        ONE_TABLE.replace("\n", "\r\n").encode("utf-8-sig"),
        ONE_TABLE.replace("\n", "\r").encode("cp1252"),
        ONE_TABLE.replace(",", " , ").replace("type", "TYPE").replace("demand", "Qty"),
        "sep=|\n" + ONE_TABLE.replace(",", "|"),
        ONE_TABLE.replace("1250.25", '"1,250.25"'),
        workbook(
            Notes=[["Plan for Monday"]],
            Stops=[
                [],
                [None, "ID", "X", "Y", "Load"],
                [None, "Café", 1.5, 2, "3"],
                [None, "007", -4, 1250.25, 4],
            ],
            Depot=[["x", "y"], [0, 0]],
            Fleet=[["Name", "Capacity", "Speed"], ["van", 10.5, 2]],
        ),
    ],
    ids=range(9),
)
def test_one_fleet_in_many_spellings(content):
    instance = short(content)
    assert (instance.task_ids, instance.vehicle_ids) == (["Café", "007"], ["van"])
    assert instance.places.points.tolist() == [[0, 0], [1.5, 2], [-4, 1250.25]]
    assert (instance.load.tolist(), instance.capacity[0], instance.speed[0]) == ([3, 4], 10.5, 2)


def test_a_list_of_stops_takes_its_fleet_from_the_options():
    text = "id,Latitude,Longitude,service (s)\ndepot,48.137,11.575,\na,48.2,11.6,90\n"
    assert "--vehicles" in parsed(text)
    assert "--speed" in parsed(text, vehicles=2)
    instance = short(text, vehicles=2, speed=30)
    assert instance.places.points[0].tolist() == [11.575, 48.137]
    assert (instance.capacity.tolist(), instance.speed[0], instance.service[0]) == (
        [math.inf] * 2,
        30,
        1.5,
    )


def test_durations_speeds_and_counts_in_a_workbook():
    instance = short(
        workbook(
            Stops=[
                ["id", "lat", "lon", "service"],
                ["depot", 1, 1],
                [12.0, 2, 2, datetime.time(0, 7, 30)],
            ],
            Vehicles=[["vehicle", "speed (mph)", "count"], ["van", 10, 2]],
        )
    )
    assert (instance.task_ids, instance.service[0], instance.vehicle_ids) == (
        [12],
        7.5,
        ["van-1", "van-2"],
    )
    assert instance.speed[0] == pytest.approx(16.09344)


@pytest.mark.parametrize(("cell", "cause"), [("#DIV/0!", "#DIV/0!"), ("=1+2", "a formula with no")])
def test_a_cell_that_holds_no_value_is_not_taken_for_zero(cell, cause):
    rows = [["id", "x", "y", "demand"], ["depot", 0, 0], ["a", 1, 1, cell]]
    assert f"row 3, column 'demand': '{cause}" in parsed(workbook(Stops=rows), vehicles=1)


def test_rows_of_units_and_totals():
    text = "id,lat,lon,service\n,deg,deg,(s)\ndepot,1,1,\nTotal,2,2,30\nb,3,3,60\nTotal,6,6,90\n"
    instance = short(text, vehicles=1, speed=1)
    assert (instance.task_ids, instance.service.tolist()) == (["Total", "b"], [0.5, 1])
    assert parsed("job,cut/a,Checked\n-,min,\nj,4,yes\n").times.tolist() == [[4]]


def test_one_bad_byte_does_not_turn_utf8_into_a_code_page():
    content = ONE_TABLE.replace("van", "Müller Süd").encode().replace(b"007", b"\xff")
    assert "line 5: a damaged character" in parsed(content)


def test_orders():
    instance = short(
        "Order,From X,From Y,To X,To Y,Weight,Delivery service\no1,1,2,3,4,2,5\n\n"
        "Courier,Start X,Start Y,Capacity\nbike,9,8,3\n"
    )
    assert (instance.task_ids, instance.load[0], instance.service.tolist()) == (["o1"], 2, [0, 5])
    assert instance.places.points.tolist() == [[9, 8], [1, 2], [3, 4]]


@pytest.mark.parametrize(
    "content",
    [
        "job,cut/c1,cut/c2,sew/s1\nshirt,3,,2.5\ncap,1,4,\n",
        "Week 3\n;cut;;sew\nJob;c1;c2;s1;Notes\nshirt;3;-;2,5;rush\ncap;1;4;;\nTotal;4;4;2,5;\n",
        workbook(
            Jobs=[
                ["Stage", "cut", "cut", "sew"],
                ["Product", "c1", "c2", "s1"],
                ["shirt", 3, None, 2.5],
                ["cap", 1, 4],
            ]
        ),
    ],
    ids=range(3),
)
def test_one_shop_in_many_spellings(content):
    instance = parsed(content)
    assert (instance.stage_ids, instance.machine_ids) == (["cut", "sew"], ["c1", "c2", "s1"])
    assert instance.times.tolist() == [[3, math.inf, 2.5], [1, 4, math.inf]]


def test_plain_titles_are_stages_of_one_machine(caplog):
    assert parsed("job,cutting,sewing\na,1,2\n").machines_per_stage.tolist() == [1, 1]
    assert "a stage with one machine" in caplog.text


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (ONE_TABLE.replace(",3,", ",three,"), "row 4, column 'demand': 'three' must be a finite"),
        (ONE_TABLE.replace(",3,", ",NaN,"), "row 4, column 'demand'"),
        (ONE_TABLE.replace(",3,", ",-3,"), "stop 'Café': demand must not be negative"),
        (ONE_TABLE.replace(",3,", ',"1,200",'), "'1,200' is ambiguous"),
        (TWO_TABLES.replace(";3;", ";1.200;"), "'1.200' is ambiguous"),
        (ONE_TABLE.replace("10.5", "10,5"), "row 3 has more cells than its header"),
        (ONE_TABLE.replace("1.5", "1,5"), "row 4"),
        (ONE_TABLE[:-9], "cut off"),
        (ONE_TABLE.replace("capacity", "capasity"), "did you mean 'capacity'"),
        (ONE_TABLE.replace("007", "Café"), "stop id 'Café' is repeated"),
        (ONE_TABLE.replace("depot,yard,0,0,", "stop,a,0,0,1"), "no row is the depot"),
        ("vehicle,capacity\nvan,3\n", "--together"),
        ("job,cut1,cut2,sew1\na,1,2,3\n", "unclear which machines share a stage"),
        ("job,cut/a,sew/b,cut/c\na,1,2,9\n", "stage id 'cut' is repeated"),
        ("job,cut/a,sew/b\na,1,2\nb,,\n", "job 'b' has no time"),
        ("job,cut/a,sew/b\na,1,2,5\n", "more cells than its header"),
        ("cut/a,sew/b,job\n1,2,a\n", "must come first"),
    ],
    ids=lambda value: value[-25:].encode("ascii", "replace").decode(),
)
def test_a_fault_is_named(text, cause):
    assert cause in parsed(text)


@pytest.mark.slow
@given(
    st.lists(
        st.tuples(*[st.integers(0, 10**7).map(lambda n: n / 100)] * 3), min_size=1, max_size=6
    ),
    st.sampled_from([",.", ";.", ";,", "\t,", "\t.", "|."]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    st.sampled_from(["\n", "\r\n", "\n\n"]),
    st.permutations(range(4)),
)
def test_any_dialect_gives_back_the_numbers(stops, marks, encoding, newline, order):
    rows = [["id", "x", "y", "demand"], ["depot", "0", "0", ""]]
    rows += [
        [f"s{i}", *(str(n).replace(".", marks[1]) for n in stop)] for i, stop in enumerate(stops)
    ]
    text = newline.join(marks[0].join(row[column] for column in order) for row in rows)
    instance = short(text.encode(encoding), vehicles=1)
    assert instance.places.points[1:].tolist() == [list(stop[:2]) for stop in stops]
    assert instance.load.tolist() == [stop[2] for stop in stops]
