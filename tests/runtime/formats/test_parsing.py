"""What holds for files of every format."""

import json
import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from runtime.model.instance import Instance
from tests.runtime.formats.samples import (
    JOBS,
    LI_LIM,
    SARTORI,
    SHIPMENTS,
    SOLOMON,
    TAILLARD,
    TRIPS,
    VRP,
)
from tests.support import EXAMPLES, parsed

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
SAMPLES += [path.read_bytes() for path in sorted(EXAMPLES.glob("*.*"))]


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


@pytest.mark.slow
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


@pytest.mark.slow
@settings(max_examples=1500)
@given(st.sampled_from(SAMPLES), st.randoms(use_true_random=False), st.integers(1, 3))
def test_a_damaged_file_gives_an_instance_or_a_message(content, random, edits):
    for _ in range(edits):
        start = random.randint(0, len(content))
        end = start + random.choice([0, 1, 1, 2, 9, 10**6])
        content = content[:start] + random.choice(JUNK) + content[end:]
    outcome = parsed(content, ignore=frozenset(["time-windows"]))
    assert isinstance(outcome, Instance) or outcome.startswith("file.txt")
