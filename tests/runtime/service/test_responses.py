"""The status and the reason with which bad requests are refused."""

import json

import pytest

from tests.serving import GROCERIES, grid_instance

pytestmark = pytest.mark.slow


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
        ("/solve", json.dumps(grid_instance(401)), 413, "401 tasks"),
        ("/nowhere", b"", 404, "Not Found"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_a_bad_request_gets_its_status_and_reason(client, target, body, status, words):
    response = client.post(target, content=body)
    assert (response.status_code, words in response.json()["error"]) == (status, True), (
        response.text
    )
