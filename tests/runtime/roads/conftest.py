"""A map of the town, and the real OSRM running on it."""

import pytest

from runtime import BackendError
from runtime.roads import local
from tests.runtime.roads.town import NODES, PATHS, WAYS


@pytest.fixture(scope="session")
def town(tmp_path_factory):
    osmium = pytest.importorskip("osmium")
    try:
        local.find_osrm()
    except BackendError:
        pytest.skip("OSRM is not installed: see the extra `roads`, or PARCO_OSRM")
    path = tmp_path_factory.mktemp("map") / "town.osm.pbf"
    with osmium.SimpleWriter(str(path)) as writer:
        for node, location in NODES.items():
            writer.add_node(osmium.osm.mutable.Node(id=node + 1, location=location))
        for number, way in enumerate(WAYS, 1):
            tags = {"highway": "residential"} | ({"oneway": "yes"} if way == [12, 13] else {})
            writer.add_way(osmium.osm.mutable.Way(id=number, nodes=[n + 1 for n in way], tags=tags))
        tags = {"highway": "cycleway", "foot": "yes"}
        for number, way in enumerate(PATHS, 100):
            writer.add_way(osmium.osm.mutable.Way(id=number, nodes=[n + 1 for n in way], tags=tags))
    return path


@pytest.fixture(scope="module")
def url(town):
    with local.serve_map(town) as server:
        yield server._url.geturl()
