"""`/vroom`, and so `runtime/output/vroom.py`, compared with VROOM itself."""

import json

import pytest

from runtime.output.polyline import encode_polyline

vroom = pytest.importorskip("vroom")
pytestmark = pytest.mark.slow

DURATIONS = [[0, 100, 200, 300], [110, 0, 150, 250], [210, 160, 0, 120], [310, 260, 130, 0]]
JOBS = [
    {"id": 1, "location_index": 1, "location": [2.1, 48.1], "delivery": [1, 0], "pickup": [2, 0]}
    | {"service": 10, "setup": 5, "description": "x", "priority": 3, "time_windows": [[200, 210]]},
    {"id": 2, "location_index": 2, "delivery": [9, 0], "description": "too big"},
]
SHIPMENTS = [
    {
        "amount": [1, 0],
        "priority": 2,
        "pickup": {"id": 10, "location_index": 2, "time_windows": [[0, 500]]},
        "delivery": {"id": 11, "location_index": 3, "time_windows": [[1500, 2000]]},
    },
    {
        "amount": [11, 0],
        "pickup": {"id": 20, "location_index": 2},
        "delivery": {"id": 21, "location_index": 3},
    },
]
BREAK = {"id": 7, "time_windows": [[220, 230]], "service": 50, "description": "tea"}


@pytest.mark.parametrize(
    "vehicle",
    [
        {"start_index": 0, "end_index": 0, "description": "van"},
        {"start_index": 0, "costs": {"fixed": 40, "per_hour": 7200}},
        {"end_index": 0},
        {"start_index": 0, "end_index": 0, "time_window": [0, 9000], "breaks": [BREAK]},
    ],
)
def test_the_answer_equals_pyvrooms(client, tmp_path, vehicle):
    request = {
        "vehicles": [{"id": 5, "capacity": [4, 1], **vehicle}],
        "jobs": JOBS,
        "shipments": SHIPMENTS,
        "matrices": {"car": {"durations": DURATIONS}},
    }
    (tmp_path / "request.json").write_text(json.dumps(request))
    theirs = vroom.Input.from_json(tmp_path / "request.json").solve(5, 1).to_dict()
    ours = client.post("/vroom", json=request).json()
    ours.pop("notices", None)
    for answer in (ours, theirs):
        answer["unassigned"].sort(key=lambda task: task["id"])
        answer["summary"]["computing_times"] = list(answer["summary"]["computing_times"])
    assert ours == theirs


def test_without_a_matrix_units_are_seconds_and_metres(client):
    request = {
        "vehicles": [{"id": 1, "start": [0, 0]}],
        "jobs": [{"id": 1, "location": [0, 0.1], "service": 90}],
        "options": {"g": True},
    }
    (route,) = client.post("/vroom?speed=36", json=request).json()["routes"]
    assert (route["distance"], route["duration"], route["service"]) == (11120, 1112, 90)
    assert route["geometry"] == encode_polyline([[0, 0], [0, 0.1]])


@pytest.mark.parametrize(
    ("body", "status", "code"),
    [
        ("{", 400, 2),
        ('{"vehicles": []}', 400, 2),
        ('{"vehicles": [{"id": 1}], "jobs": [{"id": 1}]}', 400, 2),
        (" " * 2**21, 413, 4),
    ],
    ids=["broken", "no jobs", "no location", "large"],
)
def test_error_codes(client, body, status, code):
    response = client.post("/vroom", content=body)
    assert (response.status_code, response.json()["code"]) == (status, code)
    assert response.json()["error"]
