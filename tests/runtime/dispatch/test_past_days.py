import numpy as np
import pytest

from runtime import Solver, read
from runtime.dispatch.past_days import days_in, on_todays_clock
from runtime.formats.history import read_history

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


def test_the_rows_of_today_in_an_export_are_no_past_day(today, tmp_path):
    rows = [f"2030-03-{day} 08:30,2030-03-{day},09:00-12:00" for day in (12, 13, 14)]
    export = fleet_of(tmp_path / "export", "release,delivery date,window", *rows)
    days = on_todays_clock(today, [export], WAVES + DAY)
    assert [day.name for day in days] == ["2030-03-12", "2030-03-13"]


@pytest.mark.parametrize("title", ["Ordered at", "created_at", "Bestellzeit", "Order placed"])
def test_a_history_needs_only_its_stops_and_keeps_those_that_were_delivered(tmp_path, title):
    path = tmp_path / "orders.csv"
    path.write_text(
        f"order no,lat,lon,weight,{title},status,delivered at\n"
        "1,52.1,4.1,3,2030-02-20 08:30,Delivered,2030-02-20 11:02\n"
        "2,52.2,4.2,3,2030-02-20 08:40,Cancelled,\n"
        "1,52.3,4.3,3,2030-02-21 09:30,Delivered,2030-02-21 12:15\n"
    )
    (fleet,) = read_history(path)
    assert [(stop.lat, stop.release) for stop in fleet.stops] == [(52.1, 510), (52.3, DAY + 570)]


@pytest.mark.parametrize("is_added", [True, False])
def test_a_day_goes_on_when_an_order_from_last_night_comes_or_goes(tmp_path, is_added):
    rows = ["2030-03-14 07:30,08:00-09:00", "2030-03-13 22:10,12:00-14:00"]
    fleets = [fleet_of(tmp_path / str(n), "release,window", *rows[:n]) for n in (1, 2)]
    first, second = fleets if is_added else reversed(fleets)
    solver, waves = Solver(), ["08:00", "09:00", "10:00"]
    earlier = solver.dispatch(first, now="08:00", waves=waves)
    result = solver.dispatch(second, now="09:00", waves=waves, start=earlier)
    (before, *_), (after, *_) = earlier.routes[0].stops, result.routes[0].stops
    assert second.display.time(after.arrival) == first.display.time(before.arrival) == "08:05"
    assert result.first_day == result.record.first_day == second.display.first_day
