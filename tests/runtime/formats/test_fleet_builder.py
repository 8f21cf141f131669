"""The user's options, applied to a fleet."""

import json

from tests.support import document, parsed, short


def test_vehicles_overrides_the_fleet():
    body = document("omdcpdp", matrix=True)
    whole, more = short(json.dumps(body)), short(json.dumps(body), vehicles=5)
    assert list(more.vehicle_ids) == [1, 2, 3, 4, 5]
    assert more.capacity.tolist() == whole.capacity[[0, 1, 2, 0, 1]].tolist()
    assert more.places.distances[4, 5:].tolist() == whole.places.distances[1, 3:].tolist()
    assert parsed(json.dumps(document("hcvrp") | {"vehicles": []}), vehicles=2).shape == (2, 8)
