"""`/vroom`, and so `runtime/output/vroom/`, compared with VROOM itself."""

import json

import pytest

from runtime.output.polyline import encode_polyline
from tests.serving import service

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
    assert (route["distance"], route["duration"], route["service"]) == (11120, 1111, 90)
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


def line_request(vehicle=None, **more):
    """Three places in a row, an hour apart."""
    return {
        "vehicles": [{"id": 1, "start_index": 0, "end_index": 0, **(vehicle or {})}],
        "jobs": [{"id": 1, "location_index": 1}, {"id": 2, "location_index": 2}],
        "matrices": {
            "car": {"durations": [[3600 * abs(a - b) for b in range(3)] for a in range(3)]}
        },
    } | more


@pytest.mark.parametrize(
    "path", ["/vroom", "/vroom/", "/optimization/?api_key=x", "/vroom/optimization"]
)
def test_clients_find_it_at_their_own_paths(client, path):
    assert client.post(path, json=line_request()).json()["summary"]["cost"] == 14400
    assert client.post(path, json={"vehicles": []}).json()["code"] == 2
    assert client.get("/vroom/health").status_code == 200


@pytest.mark.parametrize(
    "options", [None, "", {"g": None, "l": None}, {"g": "false", "c": "0", "l": "0.05", "x": "5"}]
)
def test_options_may_be_null_or_text(client, options):
    answer = client.post("/vroom", json=line_request(options=options)).json()
    assert (answer["summary"]["cost"], answer["summary"]["unassigned"]) == (14400, 0)


def test_keys_that_vroom_lacks_are_ignored_with_a_notice(client):
    request = line_request({"driver": "Ann"}, problem="of the day", stops=3)
    request["jobs"][0] |= {"due": 1, "customer": {"id": 7}}
    answer = client.post("/vroom", json=request).json()
    assert answer["summary"]["cost"] == 14400
    assert "'customer', 'driver', 'due', 'problem', 'stops'" in answer["notices"][0]


@pytest.mark.parametrize("point", [[500, 700.5], [4.3, 50.8, 12]])
def test_beside_a_matrix_a_location_may_be_planar_or_have_a_height(client, point):
    request = line_request({"start": point, "end": point})
    request["jobs"] = [job | {"location": point} for job in request["jobs"]]
    (route,) = client.post("/vroom", json=request).json()["routes"]
    assert [step["location"] for step in route["steps"]] == [point[:2]] * 4


def test_vehicles_may_share_an_id(client):
    request = line_request({"max_tasks": 1})
    request["vehicles"] *= 2
    assert [route["vehicle"] for route in client.post("/vroom", json=request).json()["routes"]] == [
        1,
        1,
    ]


def test_a_fixed_lunch_interrupts_a_drive(client):
    lunch = {"id": 1, "time_windows": [[1800, 1800]], "service": 600}
    request = line_request({"time_window": [0, 15000], "breaks": [lunch]})
    (route,) = client.post("/vroom", json=request).json()["routes"]
    _, rest, *_, end = route["steps"]
    assert (rest["type"], rest["arrival"], rest["duration"]) == ("break", 1800, 1800)
    assert (end["arrival"], end["duration"]) == (15000, 14400)


@pytest.mark.parametrize(("job_priority", "left_out"), [(0, 1), (19, 1), (21, 2)])
def test_a_shipment_counts_twice_in_what_is_left_out(client, job_priority, left_out):
    ends = {"pickup": {"id": 5, "location_index": 2}, "delivery": {"id": 6, "location_index": 2}}
    request = line_request(
        {"max_tasks": 2},
        jobs=[{"id": 1, "location_index": 1, "priority": job_priority}],
        shipments=[ends | {"priority": 10 if job_priority else 0}],
    )
    assert client.post("/vroom", json=request).json()["summary"]["unassigned"] == left_out


def test_steps_are_the_plan_to_start_from(client):
    def served(steps):
        request = line_request({"steps": [{"type": "job", "id": id_} for id_ in steps]})
        (route,) = client.post("/vroom?search=false", json=request).json()["routes"]
        return [step["id"] for step in route["steps"][1:-1]]

    assert [served([1, 2]), served([2, 1])] == [[1, 2], [2, 1]]


def test_plan_mode_keeps_the_steps_and_lists_what_they_break(client):
    steps = [{"type": "start", "service_at": 0}, {"type": "job", "id": 2}, {"type": "job", "id": 1}]
    vehicle = {"steps": steps, "max_tasks": 1, "breaks": [{"id": 9}]}
    request = line_request(vehicle, options={"c": True})
    request["jobs"][1]["time_windows"] = [[0, 7000]]
    answer = client.post("/vroom", json=request).json()
    assert [step["violations"] for step in answer["routes"][0]["steps"]] == [
        [],
        [{"cause": "delay", "duration": 200}],
        [{"cause": "max_tasks"}],
        [],
    ]
    causes = [violation["cause"] for violation in answer["summary"]["violations"]]
    assert causes == ["delay", "max_tasks", "missing_break"]


@pytest.mark.parametrize(
    ("steps", "words"),
    [
        ([{"type": "job", "id": 7}], "names job 7, which is unknown or repeated"),
        ([{"type": "job", "id": 1}] * 2, "names job 1, which is unknown or repeated"),
        ([{"type": "jobs", "id": 1}], "did you mean 'job'"),
        ([{"type": "end"}, {"type": "job", "id": 1}], "an end the last"),
        ([{"type": "job", "id": 1, "service_before": 60}], "no timetable keeps"),
    ],
)
def test_steps_that_make_no_sense_are_named(client, steps, words):
    answer = client.post("/vroom", json=line_request({"steps": steps}, options={"c": True})).json()
    assert answer["code"] == 2 and words in answer["error"]


def test_a_front_end_elsewhere_may_call_once_it_is_allowed(client):
    site = {"Origin": "http://localhost:9966"}
    assert client.post("/vroom", json=line_request(), headers=site).status_code == 403
    with service("--allow-origin", "HTTP://localhost:9966/", "--max-seconds", "0.1") as allowing:
        asking = {"Access-Control-Request-Method": "POST", "Access-Control-Request-Headers": "a"}
        asking["Access-Control-Request-Private-Network"] = "true"
        assert allowing.options("/vroom", headers=site | asking).status_code == 200
        response = allowing.post("/vroom", json=line_request(options={"l": 120}), headers=site)
        assert response.headers["access-control-allow-origin"] == site["Origin"]
        assert response.json()["notices"] == ["The time limit is cut to this service's, 0.1 s."]
        other = {"Origin": "http://localhost:9967"}
        assert allowing.post("/vroom", json=line_request(), headers=other).status_code == 403
