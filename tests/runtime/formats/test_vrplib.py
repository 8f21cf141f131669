"""VRPLIB and TSPLIB files."""

import pytest

from tests.runtime.formats.samples import VRP
from tests.support import parsed, short


def test_vrplib_keeps_node_numbers_with_any_depot_and_order_of_rows(caplog):
    form = short(VRP)
    assert (form.task_ids, form.places.points[:, 0].tolist()) == ([1, 3], [20, 10, 30])
    assert (form.load.tolist(), form.service.tolist()) == ([4, 5], [1.5, 1.5])
    assert form.capacity.tolist() == [9, 9]
    assert "usually solved for" in caplog.text


def test_vrplib_capacities_for_each_vehicle():
    text = VRP.replace("CAPACITY : 9\n", "").replace("DEPOT_", "CAPACITY_SECTION\n1 5\n2 8\nDEPOT_")
    assert short(text).capacity.tolist() == [5, 8]
    assert short(text, vehicles=3).capacity.tolist() == [5, 8, 5]


def test_reloads_that_a_file_does_not_state_are_announced(caplog):
    parsed(VRP.replace("CAPACITY : 9", "CAPACITY : 6"))
    assert "may go back to their start to reload" in caplog.text


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (VRP.replace("VEHICLES : 2\n", ""), "--vehicles"),
        (VRP.replace("DEPOT_", "PRIZE_SECTION\n1 0\nDEPOT_"), "PRIZE_SECTION: row 2 is missing"),
        (VRP.replace("DEPOT_", "TIME_WINDOW_SECTION\n1 0 9\nDEPOT_"), "row 2 is missing"),
        (
            VRP.replace("DEPOT_", "DRAFT_LIMIT_SECTION\n1 0\nDEPOT_"),
            "DRAFT_LIMIT_SECTION is not known",
        ),
        (VRP.replace("2\n-1", "2\n3\n-1").replace("3 5", "3 0"), "several depots"),
        (VRP.replace("3 5\n", ""), "DEMAND_SECTION: row 3 is missing"),
        (VRP.replace("3 30", "1 30"), "row 1 is repeated"),
        (VRP.replace("3 30", "3 nan"), "line 10: expected a finite number"),
        (VRP.replace("DIMENSION : 3", "DIMENSION : 99999999999"), "limit of 20,000 stops"),
        (VRP[: VRP.index("DEMAND")], "cut off"),
        (VRP[: VRP.index("\nDEPOT")], "cut off"),
    ],
    ids=lambda value: value[-25:],
)
def test_a_fault_is_named(text, cause):
    assert cause in parsed(text)


def test_prizes_make_stops_optional_and_the_objective_the_cost():
    text = VRP.replace("DEPOT_", "PRIZE_SECTION\n1 7\n2 0\n3 0\nDEPOT_")
    fleet = parsed(text)
    assert (fleet.objective, [stop.prize for stop in fleet.stops]) == ("cost", [7, None])
    assert parsed(text, ignore=frozenset(["priorities"])).objective == "makespan"
    assert "needs the objective 'cost'" in parsed(text, objective="makespan")


def test_several_kinds_of_load_as_pyvrp_writes_them():
    text = """DIMENSION : 3\nVEHICLES : 2\nEDGE_WEIGHT_TYPE : EUC_2D
        NODE_COORD_SECTION\n1 0 0\n2 1 0\n3 2 0
        CAPACITY_SECTION\n1 10 2\n2 12 3
        DEMAND_SECTION\n1 0 0\n2 5 1\n3 4 2
        BACKHAUL_SECTION\n1 0 0\n2 0 1\n3 1 0
        DEPOT_SECTION\n1\nEOF"""
    data = parsed(text, objective="cost").data
    assert data.capacity.tolist() == [[10, 2], [12, 3]]
    assert (data.demand.tolist(), data.collect.tolist()) == ([[5, 1], [4, 2]], [[0, 1], [1, 0]])
    assert "row 3 must have 2 value(s)" in parsed(text.replace("3 4 2", "3 4"))
