"""The last step of the fleets' searches, after which no simple change shortens a route."""

import itertools

import numpy as np
import pytest

from runtime import check
from runtime.formats import from_mapping
from runtime.model.instance import evaluate
from runtime.search import anneal, routes
from tests import fleets
from tests.support import document


def simple_changes(visits):
    for first, last in itertools.combinations(range(len(visits)), 2):
        yield visits[:first] + visits[first : last + 1][::-1] + visits[last + 1 :]
    for source, target in itertools.permutations(range(len(visits)), 2):
        rest = visits[:source] + visits[source + 1 :]
        if visits[source]["kind"] != "depot":
            yield [*rest[:target], visits[source], *rest[target:]]


@pytest.mark.parametrize(
    "spec",
    [document("hcvrp", seed, 24, 3, seed % 2) for seed in range(4)]
    + [document("hcvrp", 0, 24, 2) | {"vehicles": [{}, {}]}, document("omdcpdp", 0, 10, 3)]
    + [fleets.document(seed, 14, 3, 3) for seed in range(8)],
)
def test_no_2_opt_or_moved_stop_shortens_a_route(solver, monkeypatch, spec):
    # So little search that the local search has all the work to do.
    monkeypatch.setattr(anneal, "default_work", lambda size: 5)
    monkeypatch.setattr("runtime.search.routes.search.MIN_WORK", 5)
    fleet = from_mapping(spec)
    result = solver.solve(fleet, policy=False)
    planned = [
        {
            "vehicle": route.vehicle,
            "stops": [
                {"kind": visit.kind, "id": visit.id}
                for visit in route.stops[: -1 if result.problem == "hcvrp" else None]
                if visit.kind not in ("break", "end")
            ],
        }
        for route in result.routes
    ]
    num_violations = len(check(fleet, {"routes": planned}).violations)
    for index, route in enumerate(planned):
        for stops in simple_changes(route["stops"]):
            changed = [*planned[:index], route | {"stops": stops}, *planned[index + 1 :]]
            other = check(fleet, {"routes": changed})
            if len(other.violations) <= num_violations and other.cost <= result.cost * (1 + 1e-13):
                assert other.routes[index].distance >= result.routes[index].distance * (1 - 1e-6)


def test_the_local_search_never_moves_a_pickup_past_its_delivery():
    for seed in range(40):
        fleet = from_mapping(document("omdcpdp", seed, 12, 1) | {"vehicles": [{"x": 0, "y": 0}]})
        shuffled = np.random.default_rng(seed).permutation(np.arange(24) % 12).tolist()
        # An order's first place in the shuffle is its pickup, and the second its delivery.
        plan = [
            [
                order + 12 if order in shuffled[:index] else order
                for index, order in enumerate(shuffled)
            ]
        ]
        search = routes.Search(routes.Search.prepare(fleet, None), plan, (0,))
        list(search.local_search())
        assert evaluate(fleet, search.best()).cost < evaluate(fleet, plan).cost
