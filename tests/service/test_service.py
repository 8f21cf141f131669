"""The routes, against the real command on loopback."""

import io
import json
import signal
import socket
import zipfile
from concurrent.futures import ThreadPoolExecutor

import jsonschema
import pytest

from runtime import read
from tests.serving import admitted, service, until
from tests.support import ROOT

EXAMPLES = sorted((ROOT / "instances").iterdir())
GROCERIES = (ROOT / "instances" / "vrp-groceries.json").read_bytes()
TABLE = "id,x,y,total_v\ndepot,0,0,0\na,1,0,2\nb,0,1,2\n"


def salesman(count):
    stops = [{"x": n % 20, "y": n // 20} for n in range(count)]
    return {"problem": "vrp", "depots": [{"x": 0, "y": 0}], "vehicles": [{}], "stops": stops}


@pytest.mark.parametrize("path", EXAMPLES, ids=lambda path: path.name)
def test_it_gives_the_commands_plan(client, solver, path):
    answer = client.post("/solve?seed=3", files={"instance": (path.name, path.read_bytes())}).json()
    answer.pop("notices", None)
    expected = solver.solve(read(path)[0], seed=3).to_dict()
    assert answer | {"seconds": 0} == expected | {"seconds": 0}


def test_answers_match_the_openapi_document(client):
    document = client.get("/openapi.json").json()
    job = client.post("/jobs?time_limit=0.01", content=GROCERIES)
    for path, response in (
        ("/solve", client.post("/solve", content=GROCERIES)),
        ("/solve", client.post("/solve", content=b"{")),
        ("/jobs", job),
    ):
        stated = document["paths"][path]["post"]["responses"][str(response.status_code)]
        schema = stated["content"]["application/json"]["schema"]
        jsonschema.validate(response.json(), schema | {"components": document["components"]})


def test_notices_come_with_their_own_request(client):
    def solve(number):
        table = f"id,x,y,colour{number}\ndepot,0,0,red\na,1,0,blue\n"
        return client.post("/solve?vehicles=1", content=table).json()["notices"]

    until(lambda: admitted(client) == 0)
    with ThreadPoolExecutor(2) as pool:
        for number, notices in enumerate(pool.map(solve, range(6))):
            assert [text for text in notices if "colour" in text] == [
                f"request: columns not used: 'colour{number}'."
            ]


def test_tables_together_and_a_stated_column(client):
    files = [
        ("instance", ("stops.csv", TABLE)),
        ("instance", ("vans.csv", "vehicle,capacity\nv,2\n")),
    ]
    answer = client.post("/solve", params={"column": "demand=total_v"}, files=files).json()
    assert answer["cost"] == 4
    columns = client.post("/read", params={"column": "demand=total_v"}, files=files).json()[
        "columns"
    ]
    assert {"table": "stops", "title": "total_v", "field": "demand", "example": "0"} in columns


@pytest.mark.parametrize(
    ("target", "body", "status", "words"),
    [
        ("/solve", b"", 422, "empty"),
        ("/solve", b'{"problem": "vrp", "stops": [], "vehicles": [{"speed": 0}]}', 422, "speed"),
        (
            "/solve",
            GROCERIES.replace(b"\n", b"") + b"\n" + GROCERIES.replace(b"\n", b""),
            422,
            "limit=1",
        ),
        ("/solve?time_limit=soon", GROCERIES, 422, "time_limit cannot be 'soon'"),
        ("/solve?time_limit=nan", GROCERIES, 422, "time"),
        ("/solve?time_limit=1001", GROCERIES, 422, "limit of 1000 s"),
        ("/solve?time_limt=1", GROCERIES, 422, "time_limit"),
        ("/solve?samples=5000", GROCERIES, 422, "samples"),
        ("/solve?roads=map.osm.pbf", GROCERIES, 422, "no parameter 'roads'"),
        ("/solve?artifacts=models", GROCERIES, 422, "no parameter 'artifacts'"),
        ("/replan", b'{"instance": %s, "plan": "plan.json"}' % GROCERIES, 422, "no plan"),
        ("/check", GROCERIES, 422, "instance"),
        ("/jobs", b"nonsense", 422, "no format"),
        ("/solve", b" " * (2**20 + 1), 413, "1 MiB"),
        ("/solve", json.dumps(salesman(401)), 413, "401 tasks"),
        ("/nowhere", b"", 404, "Not Found"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_refusals(client, target, body, status, words):
    response = client.post(target, content=body)
    assert (response.status_code, words in response.json()["error"]) == (status, True), (
        response.text
    )


def test_a_body_of_unknown_length_and_a_packed_one_have_limits(client):
    assert client.post("/solve", content=(b" " * 2**16 for _ in range(20))).status_code == 413
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sheet.xml", b" " * 11 * 2**20)
    assert client.post("/solve", content=packed.getvalue()).status_code == 413


def test_replan_and_check(client):
    instance = salesman(3)
    plan = {"routes": [{"vehicle": 1, "stops": [3, 1, 2]}]}
    checked = client.post("/check", json={"instance": instance, "plan": plan}).json()
    assert (checked["cost"], checked["violations"]) == (6, [])
    better = client.post("/replan", json={"instance": instance, "plan": plan}).json()
    assert (better["earlier_cost"], better["cost"]) == (6, 4)
    files = {"instance": json.dumps(instance), "plan": json.dumps(checked)}
    later = client.post("/replan?now=0.5", files=files).json()
    assert [visit.get("id") for visit in later["routes"][0]["stops"]][:3] == [3, 2, 1]


def test_a_job_shows_its_best_plan_and_can_be_stopped(client):
    until(lambda: admitted(client) == 0)
    started = client.post("/jobs?time_limit=900", content=GROCERIES)
    place = started.headers["location"]
    assert (started.status_code, place) == (202, f"/jobs/{started.json()['id']}")
    so_far = until(lambda: client.get(place).json()["result"])
    waiting = client.post("/jobs", content=GROCERIES).json()
    assert (client.get(place).json()["state"], waiting["state"]) == ("running", "queued")

    busy = client.post("/solve", content=GROCERIES)
    assert (busy.status_code, busy.headers["retry-after"]) == (503, "1")
    assert client.get("/health").json() == {"status": "ready"}

    assert client.delete(f"/jobs/{waiting['id']}").json()["state"] == "stopped"
    stopped = client.delete(place).json()
    assert stopped["state"] == "stopped" and 0 < stopped["progress"] < 1
    assert stopped["result"]["interrupted"] and stopped["result"]["cost"] <= so_far["cost"]
    assert client.get(f"{place}/plan.csv").text.startswith("vehicle,sequence")
    for _ in range(3):
        until(lambda: admitted(client) == 0)
        client.post("/jobs?time_limit=0.01", content=GROCERIES)
    assert client.get(place).status_code == 404
    until(lambda: admitted(client) == 0)


def test_a_client_that_hangs_up_stops_its_solve(client):
    until(lambda: admitted(client) == 0)
    head = (
        "POST /solve?time_limit=900 HTTP/1.1\r\nHost: localhost\r\nContent-Length: "
        f"{len(GROCERIES)}"
    )
    with socket.create_connection((client.base_url.host, client.base_url.port)) as connection:
        connection.sendall(f"{head}\r\n\r\n".encode() + GROCERIES)
        until(lambda: admitted(client) == 1)
    until(lambda: admitted(client) == 0)


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({"host": "other.test"}, 403),
        ({"host": "localhost.other.test"}, 403),
        ({"host": "localhost:1"}, 200),
        ({"host": "plans.test", "origin": "https://plans.test"}, 200),
        ({"origin": "http://other.test"}, 403),
        ({"origin": "null"}, 403),
    ],
)
def test_host_and_origin(client, headers, status):
    assert client.get("/metrics", headers=headers).status_code == status


def test_another_address_needs_a_token(command):
    done = command("runtime.service", "--host", "0.0.0.0", PARCO_TOKEN="")
    assert done.returncode == 2 and "needs a token" in done.stderr


def test_a_token_is_asked_for_and_sigterm_gives_the_best_plan():
    token = "a-token-for-this-test"
    with service("--max-seconds", 1000, PARCO_TOKEN=token) as client, ThreadPoolExecutor() as pool:
        assert client.get("/health").status_code == 200
        assert client.get("/metrics").status_code == 401
        assert client.get("/metrics", auth=("", token + "x")).status_code == 401
        assert client.get("/metrics", auth=("anyone", token)).status_code == 200
        client.headers["authorization"] = f"Bearer {token}"
        answer = pool.submit(client.post, "/solve?time_limit=900", content=GROCERIES)
        until(lambda: admitted(client) == 1)
        client.process.send_signal(signal.SIGTERM)
        assert answer.result().json()["interrupted"] and answer.result().json()["routes"]
        assert client.process.wait(60) == 0
