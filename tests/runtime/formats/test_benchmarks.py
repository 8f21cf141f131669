"""VRPLIB, Li and Lim, VROOM and the flow shop layouts, on small files written for these tests."""

import json
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from runtime import Break
from runtime.model.instance import Instance
from tests.support import EXAMPLES, parsed, short

VRP = """NAME : three
COMMENT : not the EOF
TYPE : CVRP
DIMENSION : 3
VEHICLES : 2
CAPACITY : 9
SERVICE_TIME : 1.5
EDGE_WEIGHT_TYPE : EUC_2D
NODE_COORD_SECTION :
3 30 0
1 10 0
2 20 0
DEMAND_SECTION
1 4
2 0
3 5
DEPOT_SECTION
2
-1
EOF
"""
LI_LIM = """2 10 1
0 0 0 0 0 900 0 0 0
1 5 5 -3 0 900 2 2 0
2 1 1 3 0 900 4 0 1
"""
JOBS = {
    "vehicles": [{"id": 7, "start": [11.5, 48.1], "end": [11.5, 48.1], "capacity": [5]}],
    "jobs": [{"id": 9, "location": [11.6, 48.2], "delivery": [2], "service": 300}],
}
SHIPMENTS = {
    "vehicles": [{"id": 1, "start_index": 2, "speed_factor": 2}],
    "shipments": [
        {
            "amount": [1],
            "pickup": {"id": 4, "location_index": 0, "service": 30},
            "delivery": {"id": 5, "location_index": 1},
        }
    ],
    "matrices": {"car": {"durations": [[0, 1, 2], [3, 0, 4], [5, 6, 0]]}},
}
TAILLARD = "number of jobs, number of machines, seed :\n3 2 5\nprocessing times :\n1 3 5\n2 4 6\n"


def test_vrplib_keeps_node_numbers_with_any_depot_and_order_of_rows(caplog):
    found = short(VRP)
    assert (found.task_ids, found.places.points[:, 0].tolist()) == ([1, 3], [20, 10, 30])
    assert (found.load.tolist(), found.service.tolist()) == ([4, 5], [1.5, 1.5])
    assert found.capacity.tolist() == [9, 9]
    assert "usually solved for" in caplog.text


def test_vrplib_capacities_for_each_vehicle():
    text = VRP.replace("CAPACITY : 9\n", "").replace("DEPOT_", "CAPACITY_SECTION\n1 5\n2 8\nDEPOT_")
    assert short(text).capacity.tolist() == [5, 8]
    assert short(text, vehicles=3).capacity.tolist() == [5, 8, 5]


@pytest.mark.parametrize(
    ("layout", "entries"),
    [
        ("FULL_MATRIX", "0 1 2 3 1 0\n4 5 2 4 0 6 3 5 6 0"),
        ("UPPER_ROW", "1 2 3\n4 5\n6"),
        ("LOWER_ROW", "1 2 4 3 5 6"),
        ("LOWER_COL", "1 2 3 4 5 6"),
        ("LOWER_DIAG_ROW", "0 1 0 2 4 0 3 5 6 0"),
        ("UPPER_DIAG_ROW", "0 1 2 3 0 4 5 0 6 0"),
    ],
)
def test_explicit_matrices(layout, entries):
    header = f"TYPE: TSP\nDIMENSION: 4\nEDGE_WEIGHT_TYPE: EXPLICIT\nEDGE_WEIGHT_FORMAT: {layout}\n"
    found = short(f"{header}EDGE_WEIGHT_SECTION\n{entries}\nEOF", vehicles=2)
    assert found.places.distances.tolist() == [
        [0, 1, 2, 3],
        [1, 0, 4, 5],
        [2, 4, 0, 6],
        [3, 5, 6, 0],
    ]
    assert found.capacity.tolist() == [math.inf] * 2


@pytest.mark.parametrize(
    ("kind", "length"),
    [("EUC_2D", 0.5), ("MAN_2D", 0.7), ("MAX_2D", 0.4), ("ATT", 0.158), ("GEO", 93)],
)
def test_kinds_of_distance(kind, length):
    found = short(f"DIMENSION: 2\nEDGE_WEIGHT_TYPE: {kind}\nNODE_COORD_SECTION\n1 0 0\n2 0.3 0.4\n")
    assert found.places.legs(np.array([0]), np.array([1]))[0] == pytest.approx(length, rel=1e-3)


def test_li_and_lim():
    found = short(LI_LIM, ignore=frozenset(["time-windows"]))
    assert (found.task_ids, found.load.tolist(), found.service.tolist()) == ([2], [3], [4, 2])
    assert found.places.points.tolist() == [[0, 0], [0, 0], [1, 1], [5, 5]]


def test_vroom_jobs_have_longitude_first_and_seconds(caplog):
    found = short(json.dumps(JOBS))
    assert (found.places.geographic, found.places.points[1].tolist()) == (True, [11.6, 48.2])
    assert (found.task_ids, found.load[0], found.service[0], found.speed[0]) == ([9], 2, 5, 50)
    assert "50 km/h" in caplog.text


def test_vroom_shipments_on_a_matrix():
    found = short(json.dumps(SHIPMENTS))
    assert found.places.distances.tolist() == [[0, 5, 6], [2, 0, 1], [4, 3, 0]]
    assert (found.task_ids, found.service.tolist(), found.speed[0]) == ([4], [30, 0], 2)


def request(part, change):
    more = {"vehicles": [{"id": 8, "start": [11.5, 48.1], "end": [11.5, 48.1], "type": "big"}]}
    made = JOBS | {part: [JOBS[part][0] | change]}
    if "service_per_type" in change:
        made["vehicles"] = JOBS["vehicles"] + more["vehicles"]
    return json.dumps(made)


@pytest.mark.parametrize(
    ("part", "change", "field", "value"),
    [
        ("vehicles", {"time_window": [60, 600]}, "shift", (1, 10)),
        ("vehicles", {"end": [1, 1]}, "end", 2),
        (
            "vehicles",
            {"breaks": [{"id": 1, "service": 120}]},
            "breaks",
            [Break(service=2, windows=[])],
        ),
        ("vehicles", {"max_tasks": 3}, "max_tasks", 3),
        ("vehicles", {"max_travel_time": 180}, "max_travel_time", 3),
        ("vehicles", {"max_distance": 2500}, "max_distance", 2.5),
        ("vehicles", {"costs": {"fixed": 7}}, "fixed_cost", 7),
        ("vehicles", {"costs": {"per_km": 3}}, "distance_cost", 3),
        ("vehicles", {"costs": {"per_hour": 120}}, "travel_cost", 2),
        ("jobs", {"skills": [1]}, "skills", [1]),
        ("jobs", {"pickup": [1]}, "collect", [1]),
        ("jobs", {"setup": 60}, "service", 6),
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
        ("vehicles", {"breaks": [{"id": 1, "max_load": [1]}]}, "break-loads"),
        ("vehicles", {"costs": {"per_task_hour": 5}}, "custom-costs"),
        ("jobs", {"service_per_type": {"big": 9}}, "service-per-type"),
        ("jobs", {"setup": 60, "location": [11.5, 48.1]}, "setup-times"),
    ],
)
def test_what_is_not_modelled_is_refused_until_ignored(part, change, word):
    text = request(part, change)
    assert f"--ignore {word}" in parsed(text, objective="cost")
    assert f"--ignore {word}" in parsed(text, objective="cost", ignore=frozenset(["skills"]))
    assert parsed(text, objective="cost", ignore=frozenset([word])).problem == "vrp"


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


def test_seconds_of_a_vroom_matrix_are_no_distance(solver, caplog):
    route = solver.solve(parsed(json.dumps(SHIPMENTS), objective="cost")).routes[0]
    assert (route.distance, route.travel_time, route.cost) == (0, 3, 3)


def test_reloads_that_a_file_does_not_state_are_announced(caplog):
    parsed(VRP.replace("CAPACITY : 9", "CAPACITY : 6"))
    assert "may go back to their start to reload" in caplog.text


SOLOMON = """tiny

VEHICLE
NUMBER     CAPACITY
  2         10

CUSTOMER
CUST NO.  XCOORD.   YCOORD.    DEMAND   READY TIME  DUE DATE   SERVICE   TIME

    0      0         0          0          0       100          0
    1      3         4          6         20        30          2
    2      6         8          6          0        12          2
"""
SARTORI = """NAME: tiny
LOCATION: Nowhere
COMMENT: made up
TYPE: PDPTW
SIZE: 3
DISTRIBUTION: random
DEPOT: central
ROUTE-TIME: 60
TIME-WINDOW: 30
CAPACITY: 9
NODES
0 41.0 2.0 0 0 60 0 0 0
1 41.1 2.1 4 0 30 5 0 2
2 41.2 2.2 -4 20 50 5 1 0
EDGES
0 2 9
3 0 4
7 8 0
EOF
"""
TRIPS = VRP.replace("VEHICLES : 2\nCAPACITY : 9", "VEHICLES : 1\nCAPACITY : 5").replace(
    "DEPOT_SECTION",
    "TIME_WINDOW_SECTION\n1 0 99\n2 0 99\n3 0 99\nRELEASE_TIME_SECTION\n1 50\n2 0\n3 0\n"
    "VEHICLES_RELOAD_DEPOT_SECTION\n1 2\nDEPOT_SECTION",
)


@pytest.mark.parametrize(
    ("text", "cost"),
    [(SOLOMON, 30), (SARTORI, 13), (LI_LIM, 10 * math.sqrt(2)), (TRIPS, 40)],
    ids=["solomon", "sartori", "li and lim", "trips"],
)
def test_a_benchmark_is_solved_by_its_own_rules(solver, text, cost):
    result = solver.solve(parsed(text, objective="cost"))
    assert (result.cost, result.unassigned) == (pytest.approx(cost), [])


def test_a_released_format_keeps_its_objective(caplog):
    assert [parsed(t).objective for t in (LI_LIM, TRIPS, SOLOMON)] == [
        "latency",
        "makespan",
        "cost",
    ]
    assert "--objective cost" in caplog.text


@pytest.mark.parametrize(
    ("text", "machines"),
    [
        ("3\n2\n2 1\n1 2\n3 4\n5 6", [2, 1]),
        ("3 2\n2 1\n1 3 5\n2 4 6\n", [2, 1]),
        ("3\n2\n1\t2\t\n3 4\n5 6\n", [1, 1]),
        ("3 2\n1 3 5\n2 4 6\n", [1, 1]),
        ("3 2\n0 1 1 2\n0 3 1 4\n0 5 1 6\n", [1, 1]),
        (TAILLARD * 2, [1, 1]),
        ("3 3 1.5\n2 2 1 1 2 1 1 3 2\n2 2 1 3 2 3 1 3 4\n2 2 1 5 2 5 1 3 6\n", [2, 1]),
    ],
    ids=["ruiz", "carlier", "by job", "by machine", "or-library", "taillard", "fjsplib"],
)
def test_flow_shop_layouts(text, machines):
    found = parsed(text)
    assert found.machines_per_stage.tolist() == machines
    assert found.times.tolist() == np.repeat([[1, 2], [3, 4], [5, 6]], machines, 1).tolist()


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (VRP.replace("VEHICLES : 2\n", ""), "--vehicles"),
        (VRP.replace("DEPOT_", "PRIZE_SECTION\n1 0\nDEPOT_"), "--ignore priorities"),
        (VRP.replace("DEPOT_", "TIME_WINDOW_SECTION\n1 0 9\nDEPOT_"), "row 2 is missing"),
        (
            VRP.replace("DEPOT_", "DRAFT_LIMIT_SECTION\n1 0\nDEPOT_"),
            "DRAFT_LIMIT_SECTION is not known",
        ),
        (VRP.replace("2\n-1", "2\n3\n-1").replace("3 5", "3 0"), "several depots"),
        (VRP.replace("3 5\n", ""), "DEMAND_SECTION: row 3 is missing"),
        (VRP.replace("3 30", "1 30"), "row 1 is repeated"),
        (VRP.replace("3 30", "3 nan"), "line 10: expected a finite number"),
        (VRP.replace("DIMENSION : 3", "DIMENSION : 99999999999"), "limit of 10,000 stops"),
        (VRP[: VRP.index("DEMAND")], "cut off"),
        (VRP[: VRP.index("\nDEPOT")], "cut off"),
        (LI_LIM.replace("900", "0").replace("-3", "-4"), "disagree"),
        (LI_LIM.replace("900", "0")[:-18], "no partner"),
        ("2 2\n0 1 1 2\n1 3 0 4\n", "job shop"),
        ("2 2 1\n2 1 1 5 1 2 5\n2 1 2 5 1 1 5\n", "job shop"),
        ("3\n2\n1 2\n3 4\n", "cut off"),
        ("3\n2\n1 2\n3 -4\n5 6\n", "job 2 on machine 2: time must not be negative"),
        ("2 2\n1 2\n3 4\n", "unclear whether a row is a job or a machine"),
        (TAILLARD[:-6], "cut off"),
    ],
    ids=lambda value: value[-25:],
)
def test_a_fault_is_named(text, cause):
    assert cause in parsed(text)


SAMPLES = [
    text.encode()
    for text in (
        VRP,
        LI_LIM,
        TAILLARD,
        SOLOMON,
        SARTORI,
        TRIPS,
        json.dumps(JOBS),
        json.dumps(SHIPMENTS),
    )
]
SAMPLES += [
    b"3 2\n2 1\n1 3 5\n2 4 6\n",
    b"2 2 1\n2 1 1 5 1 2 5\n2 1 1 5 1 2 5\n",
    b"3\n2\n2 1\n1 2\n3 4\n5 6",
]
SAMPLES += [path.read_bytes() for path in sorted(EXAMPLES.iterdir())]
JUNK = [
    b"",
    b"\n",
    b"-",
    b"0",
    b" ",
    b",",
    b'"',
    b":",
    b".",
    b"\xff",
    b"\0",
    b"nan",
    b"1e999",
    b"9" * 30,
    b"[]",
    b"null",
]


@settings(max_examples=1500)
@given(st.sampled_from(SAMPLES), st.randoms(use_true_random=False), st.integers(1, 3))
def test_a_damaged_file_gives_an_instance_or_a_message(content, random, edits):
    for _ in range(edits):
        start = random.randint(0, len(content))
        end = start + random.choice([0, 1, 1, 2, 9, 10**6])
        content = content[:start] + random.choice(JUNK) + content[end:]
    found = parsed(content, ignore=frozenset(["time-windows"]))
    assert isinstance(found, Instance) or found.startswith("file.txt")
