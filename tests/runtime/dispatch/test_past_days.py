import numpy as np
import pytest

from runtime import Solver, read
from runtime.dispatch.past_days import days_in, on_todays_clock

VANS = "vehicle,capacity,shift start,shift end\nvan,10,08:00,18:00\n"
WAVES = np.array([480.0, 540.0, 600.0])
DAY = 1440


def fleet_of(folder, titles, *rows):
    folder.mkdir()
    lines = [f"s{n},{5 + n},0,1,{row}" for n, row in enumerate(rows)]
    (folder / "stops.csv").write_text("\n".join([f"id,x,y,demand,{titles}", *lines]))
    (folder / "depot.csv").write_text("depot,x,y\nyard,0,0\n")
    (folder / "vehicles.csv").write_text(VANS)
    (fleet,) = read(folder, objective="cost")
    return fleet


@pytest.fixture
def today(tmp_path):
    rows = "2030-03-13 22:10,09:00-12:00", "2030-03-14 07:30,09:00-12:00"
    return fleet_of(tmp_path / "today", "release,window", *rows)


@pytest.fixture
def month(tmp_path):
    return fleet_of(
        tmp_path / "month",
        "release,delivery date,window",
        "2030-02-19 21:00,2030-02-20,09:00-12:00",
        "2030-02-20 08:30,2030-02-20,11:00-13:00",
        "2030-02-20 09:10,2030-02-22,11:00-13:00",
        "2030-02-22 09:20,2030-02-22,11:00-13:00",
        "2030-02-22 12:00,2030-02-22,13:00-15:00",
    )


def test_an_order_from_last_night_does_not_move_the_day_to_yesterday(today):
    assert today.stops[0].windows == [(DAY + 540, DAY + 720)]
    assert today.vehicles[0].shift == (DAY + 480, DAY + 1080)
    assert "Times without a date are on 2030-03-14" in today.display.remarks
    assert today.display.time(DAY + 480) == "08:00"
    result = Solver().dispatch(today, now="08:00", waves=["08:00", "09:00"])
    assert [stop.until for stop in result.held] == [DAY + 540] * 2


def test_orders_that_all_came_after_hours_are_for_the_next_day(tmp_path):
    fleet = fleet_of(tmp_path / "day", "release,window", "2030-03-13 22:10,09:00-12:00")
    assert fleet.display.work_day == 1


def test_a_deadline_on_the_next_day_leaves_the_work_where_it_is(tmp_path):
    fleet = fleet_of(tmp_path / "day", "release,due", "2030-03-13 09:10,2030-03-14 12:00")
    assert fleet.display.work_day == 0


def test_a_release_without_a_date_is_on_its_rows_day(tmp_path):
    rows = "09:10,2030-03-13", "09:10,2030-03-14"
    fleet = fleet_of(tmp_path / "days", "release,delivery date", *rows)
    assert [stop.release for stop in fleet.stops] == [550, DAY + 550]


def test_a_table_of_many_days_is_split_and_loses_no_stop(month):
    days = days_in(month, WAVES + DAY)
    assert [(day.name, day.data.stop_ids) for day in days] == [
        ("2030-02-20", ["s0", "s1"]),
        ("2030-02-22", ["s2", "s3", "s4"]),
    ]


def test_past_days_are_moved_to_todays(today, month):
    first, second = on_todays_clock(today, [month], WAVES + DAY)
    assert [stop.release - DAY for stop in first.stops] == [-180, 510]
    assert [stop.release - DAY for stop in second.stops] == [-DAY, 560, 720]
    assert second.stops[1].windows == [(DAY + 660, DAY + 780)]
