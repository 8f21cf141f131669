import datetime
import io

import pytest

from runtime import Fleet, check
from runtime.model.display import DisplayMetadata
from runtime.output.sheets import work_sheets

INFO = {"Street": "1 Mill Road", "Tel.": "+44 1", "Note": "=1+1", "Email address": "a@b.c"}
FLEET = Fleet(
    depots=[{"id": "yard", "lat": 52.5, "lon": 13.4}],
    vehicles=[
        {"id": "a/b", "speed": 30, "capacity": [9, 2], "shift": [480, 999], "reload": ["yard"]}
    ],
    stops=[
        {"id": "one", "lat": 52.5, "lon": 13.5, "demand": [4, 1], "info": INFO},
        {"id": "two", "lat": 52.6, "lon": 13.4, "demand": [7, 2], "collect": [1, 0]},
    ],
    display=DisplayMetadata(clock=True, load_unit="kg"),
)
RESULT = check(FLEET, {"routes": [{"vehicle": "a/b", "stops": ["one", "yard", "two"]}]})


def test_a_sheet_has_each_trips_load_and_each_stops_details():
    (sheet,) = work_sheets(FLEET, RESULT)
    one, reload, two, _ = sheet.entries
    assert dict(sheet.facts)["Load at the start"] == "4 kg / 1"
    assert (reload.amounts, two.amounts) == ("load 7 kg / 2", "deliver 7 kg / 2, collect 1 kg / 0")
    assert (one.address, one.phone) == ("1 Mill Road", "+44 1")
    assert one.navigation_url.endswith("=52.500000,13.500000")


def test_the_workbook_has_a_sheet_a_driver_with_clock_times_and_no_formula():
    openpyxl = pytest.importorskip("openpyxl")
    from runtime.output.workbook import plan_workbook

    content = plan_workbook(FLEET, RESULT, datetime.date(2030, 3, 14))
    workbook = openpyxl.load_workbook(io.BytesIO(content))
    assert workbook.sheetnames == ["Overview", "a b"]
    cells = [cell for row in workbook["a b"] for cell in row]
    assert datetime.time(8) in [cell.value for cell in cells]
    assert all(cell.data_type != "f" for cell in cells)


def test_each_end_of_an_order_has_only_its_own_address():
    info = {"Pickup address": "1 Alpha St", "Delivery address": "9 Omega St", "Note": "Fragile"}
    order = {"id": "o", "pickup": {"x": 1, "y": 0}, "delivery": {"x": 2, "y": 0}, "info": info}
    fleet = Fleet(depots=[{"x": 0, "y": 0}], vehicles=[{"id": "v"}], orders=[order])
    (sheet,) = work_sheets(fleet, check(fleet, {"routes": [{"vehicle": "v", "stops": ["o", "o"]}]}))
    ends = [(entry.address, entry.notes) for entry in sheet.entries[:2]]
    assert ends == [("1 Alpha St", "Fragile"), ("9 Omega St", "Fragile")]
