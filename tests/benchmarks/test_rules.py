import pytest

from benchmarks.results import run_peer
from benchmarks.rule_days import FAMILIES, draw_day

pytest.importorskip("vroom")
pytest.importorskip("ortools")
pytestmark = pytest.mark.slow


@pytest.mark.parametrize("family", FAMILIES)
def test_the_peers_are_given_the_same_day(solver, family):
    """Their plans keep our rules, and on a tiny day they find our cost."""
    from benchmarks.peers import ortools_days, vroom_request

    day = draw_day(family, 0, 6)
    peers = [lambda: ortools_days.solve_day(day, 0.5)]
    if vroom_request.can_state(day):
        peers.append(lambda: vroom_request.solve_day(day, 5))
    for peer in peers:
        assert run_peer(day, peer).cost == pytest.approx(solver.solve(day).cost, rel=0.05)
