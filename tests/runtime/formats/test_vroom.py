"""VROOM requests."""

import json

import pytest

from runtime import Break
from tests.runtime.formats.samples import JOBS, SHIPMENTS
from tests.support import parsed, short


def request(part, change):
    more = {"vehicles": [{"id": 8, "start": [11.5, 48.1], "end": [11.5, 48.1], "type": "big"}]}
    body = JOBS | {part: [JOBS[part][0] | change]}
    if "service_per_type" in change:
        body["vehicles"] = JOBS["vehicles"] + more["vehicles"]
    return json.dumps(body)


def test_vroom_jobs_have_longitude_first_and_seconds(caplog):
    form = short(json.dumps(JOBS))
    assert (form.places.geographic, form.places.points[1].tolist()) == (True, [11.6, 48.2])
    assert (form.task_ids, form.load[0], form.service[0], form.speed[0]) == ([9], 2, 5, 50)
    assert "50 km/h" in caplog.text


def test_vroom_shipments_on_a_matrix():
    form = short(json.dumps(SHIPMENTS))
    assert form.places.distances.tolist() == [[0, 5, 6], [2, 0, 1], [4, 3, 0]]
    assert (form.task_ids, form.service.tolist(), form.speed[0]) == ([4], [30, 0], 2)


@pytest.mark.parametrize(
    ("part", "change", "field", "value"),
    [
        ("vehicles", {"time_window": [60, 600]}, "shift", (1, 10)),
        ("vehicles", {"end": [1, 1]}, "end", 2),
        (
            "vehicles",
            {"breaks": [{"id": 1, "service": 120}]},
            "breaks",
            [Break(service=2, windows=[], en_route=True, mandatory=True)],
        ),
        ("vehicles", {"max_tasks": 3}, "max_tasks", 3),
        ("vehicles", {"max_travel_time": 180}, "max_travel_time", 3),
        ("vehicles", {"max_distance": 2500}, "max_distance", 2.5),
        ("vehicles", {"costs": {"fixed": 7}}, "fixed_cost", 7),
        ("vehicles", {"costs": {"per_km": 3}}, "distance_cost", 3),
        ("vehicles", {"costs": {"per_hour": 120}}, "travel_cost", 2),
        ("jobs", {"skills": [1]}, "skills", [1]),
        ("jobs", {"pickup": [1]}, "collect", [1]),
        ("jobs", {"setup": 60}, "setup", 1),
        ("jobs", {"service_per_type": {"big": 120}}, "service_per_type", {"big": 2}),
        ("jobs", {"setup_per_type": {"big": 120}}, "setup_per_type", {"big": 2}),
        ("vehicles", {"costs": {"per_task_hour": 120}}, "service_cost", 2),
        ("vehicles", {"profile": "bike"}, "speed", 15),
        ("vehicles", {"speed_factor": 3}, "speed", 50 * (100 / 33)),
        ("jobs", {"priority": 9}, "priority", 9),
        ("jobs", {"time_windows": [[60, 120], [600, 660]]}, "windows", [(1, 2), (10, 11)]),
    ],
)
def test_vroom_rules_are_kept_in_minutes_and_kilometres(part, change, field, value):
    fleet = parsed(request(part, change), objective="cost")
    assert getattr((fleet.vehicles if part == "vehicles" else fleet.stops)[0], field) == value
    assert not fleet.vehicles[0].reload


@pytest.mark.parametrize(
    ("part", "change", "word"),
    [
        ("vehicles", {"steps": [{"type": "job", "id": 9}]}, "fixed-steps"),
        ("vehicles", {"costs": {"per_task_hour": 5}}, "custom-costs"),
        ("jobs", {"service_per_type": {"big": 9}}, "service-per-type"),
        ("jobs", {"setup": 60}, "setup-times"),
    ],
)
def test_a_rule_that_is_ignored_leaves_no_trace(part, change, word):
    def read(change, *ignored):
        fleet = parsed(request(part, change), objective="cost", ignore=frozenset(ignored))
        return fleet.stops[0], fleet.vehicles[0], fleet.starting_plan

    assert read(change) != read({})
    assert read(change, word) == read({})


def test_a_key_that_vroom_lacks_is_refused_in_a_file():
    assert "did you mean 'service'" in parsed(request("jobs", {"servise": 5}))


def test_a_cap_on_distance_needs_distances():
    vehicles = [SHIPMENTS["vehicles"][0] | {"max_distance": 9}]
    assert "--ignore max-distance" in parsed(json.dumps(SHIPMENTS | {"vehicles": vehicles}))


@pytest.mark.parametrize(
    ("part", "change", "word"),
    [
        ("vehicles", {"end": [1, 1]}, "end-point"),
        ("vehicles", {"time_window": [0, 9]}, "time-windows"),
        ("vehicles", {"breaks": [{"id": 1}]}, "breaks"),
        ("vehicles", {"max_tasks": 3}, "max-tasks"),
        ("vehicles", {"max_travel_time": 3}, "max-duration"),
        ("jobs", {"skills": [1]}, "skills"),
        ("jobs", {"pickup": [1]}, "backhauls"),
        ("jobs", {"delivery": [2, 1]}, "extra-capacities"),
    ],
)
def test_ignoring_a_rule_gives_the_short_form(part, change, word):
    assert short(request(part, change), ignore=frozenset([word])).load.tolist() == [2]


def test_a_rule_that_binds_nothing_changes_nothing():
    assert parsed(request("vehicles", {"skills": [1, 2]})).problem == "hcvrp"


@pytest.mark.slow
def test_seconds_of_a_vroom_matrix_are_no_distance(solver, caplog):
    route = solver.solve(parsed(json.dumps(SHIPMENTS), objective="cost")).routes[0]
    assert (route.distance, route.travel_time, route.cost) == (0, 3, 3)
