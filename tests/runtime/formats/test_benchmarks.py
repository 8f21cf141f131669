"""VRPLIB, Li and Lim, VROOM and the flow shop layouts, on small files written for these tests."""

import json
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from runtime.model.instance import Instance
from tests.support import EXAMPLES, parsed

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
    found = parsed(VRP)
    assert (found.stop_ids, found.places.points[:, 0].tolist()) == ([1, 3], [20, 10, 30])
    assert (found.demand.tolist(), found.service.tolist()) == ([4, 5], [1.5, 1.5])
    assert found.capacity.tolist() == [9, 9]
    assert "usually solved for" in caplog.text


def test_vrplib_capacities_for_each_vehicle():
    text = VRP.replace("CAPACITY : 9\n", "").replace("DEPOT_", "CAPACITY_SECTION\n1 5\n2 8\nDEPOT_")
    assert parsed(text).capacity.tolist() == [5, 8]
    assert parsed(text, vehicles=3).capacity.tolist() == [5, 8, 5]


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
    found = parsed(f"{header}EDGE_WEIGHT_SECTION\n{entries}\nEOF", vehicles=2)
    assert found.places.matrix.tolist() == [[0, 1, 2, 3], [1, 0, 4, 5], [2, 4, 0, 6], [3, 5, 6, 0]]
    assert found.capacity.tolist() == [math.inf] * 2


@pytest.mark.parametrize(
    ("kind", "length"),
    [("EUC_2D", 0.5), ("MAN_2D", 0.7), ("MAX_2D", 0.4), ("ATT", 0.158), ("GEO", 92.66)],
)
def test_kinds_of_distance(kind, length):
    found = parsed(
        f"DIMENSION: 2\nEDGE_WEIGHT_TYPE: {kind}\nNODE_COORD_SECTION\n1 0 0\n2 0.3 0.4\n"
    )
    assert found.places.legs(np.array([0]), np.array([1]))[0] == pytest.approx(length, rel=1e-3)


def test_li_and_lim():
    found = parsed(LI_LIM, ignore=frozenset(["time-windows"]))
    assert (found.order_ids, found.load.tolist(), found.service.tolist()) == ([2], [3], [4, 2])
    assert found.places.points.tolist() == [[0, 0], [0, 0], [1, 1], [5, 5]]


def test_vroom_jobs_have_longitude_first_and_seconds(caplog):
    found = parsed(json.dumps(JOBS))
    assert (found.places.geographic, found.places.points[1].tolist()) == (True, [11.6, 48.2])
    assert (found.stop_ids, found.demand[0], found.service[0], found.speed[0]) == ([9], 2, 5, 50)
    assert "50 km/h" in caplog.text


def test_vroom_shipments_on_a_matrix():
    found = parsed(json.dumps(SHIPMENTS))
    assert found.places.matrix.tolist() == [[0, 5, 6], [2, 0, 1], [4, 3, 0]]
    assert (found.order_ids, found.service.tolist(), found.speed[0]) == ([4], [30, 0], 2)


@pytest.mark.parametrize(
    ("part", "change", "word"),
    [
        ("vehicles", {"end": [1, 1]}, "end-point"),
        ("vehicles", {"time_window": [0, 9]}, "time-windows"),
        ("vehicles", {"breaks": [{"id": 1}]}, "breaks"),
        ("vehicles", {"max_tasks": 3}, "max-tasks"),
        ("vehicles", {"max_travel_time": 3}, "max-duration"),
        ("vehicles", {"steps": [{"type": "start"}]}, "fixed-steps"),
        ("jobs", {"skills": [1]}, "skills"),
        ("jobs", {"pickup": [1]}, "backhauls"),
        ("jobs", {"setup": 60}, "setup-times"),
        ("jobs", {"delivery": [2, 1]}, "extra-capacities"),
    ],
)
def test_vroom_constraints_are_refused_until_ignored(part, change, word):
    text = json.dumps(JOBS | {part: [JOBS[part][0] | change]})
    assert f"--ignore {word}" in parsed(text)
    assert parsed(text, ignore=frozenset([word])).demand.tolist() == [2]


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
        (VRP.replace("VEHICLES", "DISTANCE"), "--ignore max-distance"),
        (VRP.replace("DEPOT_", "TIME_WINDOW_SECTION\n1 0 9\nDEPOT_"), "--ignore time-windows"),
        (
            VRP.replace("DEPOT_", "DRAFT_LIMIT_SECTION\n1 0\nDEPOT_"),
            "DRAFT_LIMIT_SECTION is not known",
        ),
        (VRP.replace("2\n-1", "2\n3\n-1"), "several depots"),
        (VRP.replace("3 5\n", ""), "DEMAND_SECTION: row 3 is missing"),
        (VRP.replace("3 30", "1 30"), "row 1 is repeated"),
        (VRP.replace("3 30", "3 nan"), "line 10: expected a finite number"),
        (VRP.replace("DIMENSION : 3", "DIMENSION : 99999999999"), "limit of 10,000 stops"),
        (VRP[: VRP.index("DEMAND")], "cut off"),
        (VRP[: VRP.index("\nDEPOT")], "cut off"),
        (LI_LIM, "--ignore time-windows"),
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
    text.encode() for text in (VRP, LI_LIM, TAILLARD, json.dumps(JOBS), json.dumps(SHIPMENTS))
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
