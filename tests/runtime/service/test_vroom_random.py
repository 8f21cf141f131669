"""Send random requests to `/vroom` and to VROOM itself. PARCO_REQUESTS sets how many."""

import json
import os

import pytest

from tests import vroom_requests
from tests.vroom_requests import random_steps, with_steps

vroom = pytest.importorskip("vroom")
pytestmark = pytest.mark.slow

SEEDS = range(int(os.environ.get("PARCO_REQUESTS", 60)))
SUMS = ("setup", "service", "priority", "delivery", "pickup", "distance", "unassigned", "routes")


@pytest.fixture
def theirs(tmp_path):
    def load(body):
        # Without hours, VROOM's plan mode lets no vehicle leave before its tasks' first window.
        vehicles = [{"time_window": [0, 10**6]} | vehicle for vehicle in body["vehicles"]]
        body = body | {"vehicles": vehicles}
        (tmp_path / "request.json").write_text(json.dumps(body))
        problem = vroom.Input.from_json(tmp_path / "request.json")
        problem._distances = "distances" in body["matrices"]["car"]  # Or it would not show them.
        return problem

    return load


def answer(client, body):
    response = client.post("/vroom", json=body)
    assert response.status_code == 200, response.text
    return response.json()


def steps_of(answer_, body):
    """An answer's routes as steps. Where times are whole seconds, the steps insist on them."""
    # Not the breaks: given a time for one on the road, VROOM refuses even its own timetable.
    exact = {v["id"] for v in body["vehicles"] if "speed_factor" not in v}
    routes = {}
    for route in answer_["routes"]:
        routes[route["vehicle"]] = steps = []
        for step in route["steps"]:
            steps.append({key: step[key] for key in ("type", "id") if key in step})
            if route["vehicle"] in exact and step["type"] != "break":
                steps[-1]["service_at"] = step["arrival"] + step["waiting_time"]
    return routes


def assert_same_sums(ours, checked):
    assert {key: ours.get(key) for key in SUMS} == {key: checked.get(key) for key in SUMS}
    # VROOM rounds each route's time, and then prices it.
    assert ours["duration"] == pytest.approx(checked["duration"], abs=ours["routes"])
    assert ours["cost"] == pytest.approx(checked["cost"], abs=4 * ours["routes"])


def test_the_requests_have_every_documented_key():
    text = json.dumps([vroom_requests.request(seed) for seed in range(60)])
    keys = """id description location location_index setup service setup_per_type service_per_type
        amount delivery pickup skills priority time_windows profile start start_index end end_index
        capacity costs type time_window breaks speed_factor max_tasks max_travel_time max_distance
        fixed per_hour per_task_hour per_km max_load durations distances"""
    assert [key for key in keys.split() if f'"{key}":' not in text] == []


@pytest.mark.parametrize("seed", SEEDS)
def test_vroom_finds_no_fault_in_our_plan_and_serves_no_more(client, theirs, seed):
    body = vroom_requests.request(seed)
    solved = theirs(body).solve(5, 1).to_dict()
    ours = answer(client, body)

    def shortfall(summary):
        return -summary["priority"], summary["unassigned"]

    assert shortfall(ours["summary"]) <= shortfall(solved["summary"])
    if ours["routes"]:
        checked = theirs(with_steps(body, steps_of(ours, body))).check().to_dict()
        assert checked["summary"]["violations"] == []
        assert_same_sums(ours["summary"], checked["summary"])

    # From VROOM's own plan, we end no worse than it.
    again = answer(client, with_steps(body, steps_of(solved, body)))["summary"]
    assert (*shortfall(again), again["cost"] - 4 * again["routes"]) <= (
        *shortfall(solved["summary"]),
        solved["summary"]["cost"],
    )


@pytest.mark.parametrize("seed", SEEDS)
def test_plan_mode_finds_the_violations_that_vroom_does(client, theirs, seed):
    body = vroom_requests.request(seed)
    body = with_steps(body, random_steps(body, seed)) | {"options": {"c": True}}
    try:
        checked = theirs(body).check().to_dict()
    except vroom._vroom.VroomInputException:
        assert client.post("/vroom", json=body).json()["code"] == 2
        return
    ours = answer(client, body)
    assert_same_sums(ours["summary"], checked["summary"])

    def causes(item):
        return {v["cause"] for v in item["violations"] if "duration" not in v}

    def missed(item):  # Equally good timetables may trade lead time for delay.
        return sum(violation.get("duration", 0) for violation in item["violations"])

    for our_route, their_route in zip(ours["routes"], checked["routes"], strict=True):
        assert causes(our_route) == causes(their_route)
        # Not always equal: VROOM does not try every early departure.
        assert missed(our_route) <= missed(their_route) + len(our_route["steps"])
        for step, their_step in zip(our_route["steps"], their_route["steps"], strict=True):
            assert step.get("load") == their_step.get("load")
            assert step["type"] == "break" or causes(step) == causes(their_step)
