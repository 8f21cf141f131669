import pytest

from benchmarks.peers import vroom_adapter
from tests.benchmarks.peers.line_fleets import (
    COMMON_CASES,
    MAX_DURATION,
    RELOADS,
    RESOLUTION,
    complete_cost,
    rounded,
)


@pytest.mark.parametrize("rule", COMMON_CASES)
def test_each_rule_is_passed_on(tmp_path, rule):
    fleet = rounded(COMMON_CASES[rule].fleet, tmp_path)
    plan = vroom_adapter.solve_fleet(fleet, RESOLUTION)
    assert complete_cost(fleet, plan) == pytest.approx(COMMON_CASES[rule].optimum)


@pytest.mark.parametrize("case", [RELOADS, MAX_DURATION], ids=["reloads", "max duration"])
def test_a_rule_that_vroom_cannot_state_gives_no_plan(tmp_path, case):
    assert vroom_adapter.solve_fleet(rounded(case.fleet, tmp_path), RESOLUTION) is None
