"""The rules that are never guessed, as a mapping or `--column` states them."""

import pytest

from runtime import InputError, read

FILES = {
    "visits.csv": "id,by,fine,park,usual,quick,family,turn\n"
    "a,09:30,30,5,20,12,smith,1\nb,,,5,30,,smith,2\n",
    "rides.csv": "id,from,to,limit,by\nr,a,b,0.5,10:00\n",
    "crews.csv": "id,level,mode,go by,lunch,anywhere\n"
    "one,Senior,bike,08:30,12:00-12:30,yes\ntwo,junior,van,,12:00-12:30,no\n",
    "ways.csv": "mode,from,to,minutes\n"
    + "".join(
        f"{mode},{ends},{minutes}\n"
        for mode, minutes in (("bike", 9), ("van", 4))
        for ends in ("base,a", "base,b", "a,b")
    ),
}
MAPPING = """
[stops]
from = "visits"
id = "id"
due = "by"
late_cost = { column = "fine", unit = "h" }
setup = "park"
service = "usual"
service_per_type = { column = "quick", type = "senior" }
group = "family"
rank = "turn"

[orders]
from = "rides"
pickup = "from"
delivery = "to"
max_ride = { column = "limit", unit = "h" }
due = "by"
setup = { value = 2 }

[depots]
id = { value = "base" }

[vehicles]
from = "crews"
type = "level"
profile = "mode"
leave_by = "go by"
break = "lunch"
break_en_route = "anywhere"

[legs]
from = "ways"
profile = "mode"
duration = "minutes"
"""


@pytest.fixture
def day(tmp_path):
    for name, text in FILES.items():
        (tmp_path / name).write_text(text)
    return tmp_path


def test_a_mapping_states_each(day):
    (fleet,) = read(day, mapping=MAPPING)
    a, b = fleet.stops
    assert (a.due, a.late_cost, a.setup, a.service_per_type) == (570, 0.5, 5, {"senior": 12})
    assert (b.due, b.service_per_type, b.group, b.rank) == (None, None, "smith", 2)
    (ride,) = fleet.orders
    assert (ride.max_ride, ride.pickup.due, ride.delivery.due) == (30, None, 600)
    assert (ride.pickup.setup, ride.delivery.setup) == (2, 2)
    assert [(v.type, v.profile, v.leave_by, v.breaks[0].en_route) for v in fleet.vehicles] == [
        ("senior", "bike", 510, True),
        ("junior", "van", None, False),
    ]
    assert {name: p.durations.max() for name, p in fleet.profiles.items()} == {"bike": 9, "van": 4}


def test_a_type_or_a_profile_that_matches_nothing_is_told(day, caplog):
    read(day, mapping=MAPPING.replace('type = "senior"', 'type = "expert"'))
    assert "types that no vehicle has: 'expert'" in caplog.text
    with pytest.raises(InputError, match="no matrices for its profile 'senior'"):
        read(day, mapping=MAPPING.replace('profile = "mode"\nleave', 'profile = "level"\nleave'))


@pytest.mark.parametrize(
    ("title", "field"),
    [("max ride time", "max_ride"), ("setup", "setup"), ("late fee", "late_cost")],
)
def test_a_column_that_may_be_one_is_a_question(tmp_path, title, field):
    (tmp_path / "orders.csv").write_text(
        f"id,pickup x,pickup y,delivery x,delivery y,{title}\n1,0,0,5,0,7\n2,1,1,9,9,20\n"
    )
    options = {"vehicles": 1, "depot": (0, 0), "objective": "cost"}
    with pytest.raises(InputError, match=f"--column '?{field}="):
        read(tmp_path / "orders.csv", **options)
    (fleet,) = read(tmp_path / "orders.csv", column={field: title}, **options)
    order = fleet.orders[0]
    assert getattr(order if field == "max_ride" else order.delivery, field) == 7


@pytest.mark.parametrize(
    ("titles", "cells", "field"),
    [
        ("time window,due", "14:00-16:00,15:00", "due"),
        ("window start,window end,deadline", "14:00,16:00,15:00", "due"),
        ("group,rank", "smith,1", "rank"),
    ],
)
def test_a_second_deadline_or_a_ranked_group_is_a_question(tmp_path, titles, cells, field):
    (tmp_path / "stops.csv").write_text(f"id,x,y,{titles}\na,1,1,{cells}\nb,2,2,{cells}\n")
    with pytest.raises(InputError, match=f"--column '?{field}="):
        read(tmp_path / "stops.csv", vehicles=1, depot=(0, 0))


@pytest.mark.parametrize(("title", "capacities"), [("Seats", [4]), ("Quantity", [None] * 4)])
def test_seats_are_a_capacity_and_no_number_of_vehicles(tmp_path, title, capacities):
    (tmp_path / "day.csv").write_text(
        f"id,x,y\ndepot,0,0\na,1,1\n\nvehicle,{title},speed\nbus,4,1\n"
    )
    (fleet,) = read(tmp_path / "day.csv")
    assert [v.capacity and v.capacity[0] for v in fleet.vehicles] == capacities
