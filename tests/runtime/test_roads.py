"""`--roads` against the real OSRM, on a town with a river, one bridge and a one-way street.

north bank  0 - 1 - 2 - 3 - 4      an island  10 - 11, far to the north
                            |
south bank  5 - 6 - 7 - 8 - 9
                |   |
               12 > 13
"""

import json
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import numpy as np
import pytest

from runtime import BackendError, InputError, read
from runtime.roads import local, open_roads, osrm
from tests.serving import service

STEP = 0.005  # Degrees, about 555 m at the equator.
NODES = {n: (10 + STEP * (n % 5), STEP * (n < 5)) for n in range(10)}
NODES |= {10: (10, 0.05), 11: (10.005, 0.05), 12: (10.005, -STEP), 13: (10.01, -STEP)}
WAYS = [[0, 1, 2, 3, 4], [5, 6, 7, 8, 9], [4, 9], [6, 12], [7, 13], [10, 11], [12, 13]]


@pytest.fixture(scope="module")
def town(tmp_path_factory):
    osmium = pytest.importorskip("osmium")
    try:
        local.installation()
    except BackendError:
        pytest.skip("OSRM is not installed: see the extra `roads`, or PARCO_OSRM")
    path = tmp_path_factory.mktemp("map") / "town.osm.pbf"
    with osmium.SimpleWriter(str(path)) as writer:
        for node, location in NODES.items():
            writer.add_node(osmium.osm.mutable.Node(id=node + 1, location=location))
        for number, way in enumerate(WAYS, 1):
            tags = {"highway": "residential"} | ({"oneway": "yes"} if way == [12, 13] else {})
            writer.add_way(osmium.osm.mutable.Way(id=number, nodes=[n + 1 for n in way], tags=tags))
    return path


@pytest.fixture(scope="module")
def url(town):
    with open_roads(town) as server:
        yield server._url.geturl()


def table(tmp_path, **places):
    rows = [f"{name},{lat},{lon}" for name, (lon, lat) in {"depot": NODES[5], **places}.items()]
    (tmp_path / "day.csv").write_text("\n".join(["id,lat,lon", *rows]))
    return tmp_path / "day.csv"


def test_a_plan_and_its_map_go_over_the_bridge(cli, town, tmp_path):
    day = table(tmp_path, across=NODES[0])
    done = cli(day, "--vehicles", 1, "--roads", town, "--json", "--out", tmp_path / "out", "--plot")
    assert json.loads(done.stdout)["routes"][0]["distance"] == pytest.approx(18 * 0.555, rel=0.01)
    assert "straight" not in done.stderr
    line = json.loads((tmp_path / "out" / "day.geojson").read_text())["features"][0]["geometry"]
    assert list(NODES[4]) in line["coordinates"]


def test_straight_lines_are_mentioned_once(cli, tmp_path):
    day = table(tmp_path, across=NODES[0])
    assert cli(day, day, "--vehicles", 1, "--speed", 30).stderr.count("straight lines") == 1


def test_a_one_way_street(url, tmp_path):
    (fleet,) = read(table(tmp_path, a=NODES[12], b=NODES[13]), vehicles=1, roads=url)
    a, b = (stop.at for stop in fleet.stops)
    assert [fleet.distances[a, b], fleet.distances[b, a]] == pytest.approx([0.555, 1.665], rel=0.01)
    assert 0.555 / fleet.durations[a, b] * 60 == pytest.approx(25, rel=0.2)  # km/h


def test_blocks_of_any_size_give_the_same(url):
    points = np.array([NODES[n] for n in (0, 2, 4, 5, 7, 9, 12, 13)])
    whole, parts = osrm.Osrm(url), osrm.Osrm(url, block=3)
    np.testing.assert_allclose(parts.table(points).seconds, whole.table(points).seconds)
    assert {*map(tuple, parts.street_line(points))} == {*map(tuple, whole.street_line(points))}
    many = np.linspace(NODES[5], NODES[9], local.BLOCK + 1)
    assert osrm.Osrm(url, block=len(many)).table(many).metres[0, -1] == pytest.approx(2224, 0.01)


@pytest.mark.parametrize(
    ("place", "words"),
    [
        (NODES[10], "stop 'odd': no road leads there"),
        (NODES[0][::-1], "stop 'odd': up to 1,5.* km from the nearest road"),
    ],
)
def test_a_place_that_cannot_be_used_is_named(url, tmp_path, place, words):
    with pytest.raises(InputError, match=words):
        read(table(tmp_path, a=NODES[0], odd=place), vehicles=1, roads=url)


def test_a_place_off_the_road_gets_a_notice(cli, url, tmp_path):
    done = cli(table(tmp_path, farm=(10.025, 0)), "--vehicles", 1, "--roads", url)
    assert done.exit_code == 0 and "stop 'farm': up to 55" in done.stderr


def test_the_service_answers_vroom_on_roads(url):
    request = {
        "vehicles": [{"id": 1, "start": NODES[5]}],
        "jobs": [{"id": 1, "location": NODES[0]}],
    }
    with service("--roads", url) as client:
        fast = client.post("/vroom", json=request | {"options": {"g": True}}).json()["routes"][0]
        request["vehicles"][0]["speed_factor"] = 0.5
        slow = client.post("/vroom", json=request).json()["routes"][0]
        request["jobs"][0]["location"] = NODES[10]
        assert client.post("/vroom", json=request).json()["code"] == 3
    assert fast["distance"] == pytest.approx(9 * 555, rel=0.01) and len(fast["geometry"]) > 20
    assert slow["duration"] == pytest.approx(2 * fast["duration"], abs=1)


@pytest.mark.parametrize(("status", "tries"), [(500, 3), (200, 1), (302, 1)])
def test_a_server_that_fails_is_exit_3(cli, tmp_path, monkeypatch, status, tries):
    monkeypatch.setattr(osrm, "PAUSES", (0, 0))
    asked = []

    class Failing(BaseHTTPRequestHandler):
        def do_GET(self):
            asked.append(self.path)
            self.send_response_only(status)
            self.send_header("Location", "/elsewhere")
            self.end_headers()

    with HTTPServer(("127.0.0.1", 0), Failing) as server:
        threading.Thread(target=server.serve_forever).start()
        address = f"http://127.0.0.1:{server.server_port}"
        done = cli(table(tmp_path, a=NODES[0]), "--vehicles", 1, "--roads", address)
        server.shutdown()
    assert (done.exit_code, done.stdout, len(asked)) == (3, "", tries)
    assert "road server" in done.stderr


def test_a_broken_map_and_a_plane_are_refused(cli, town, url, tmp_path):
    (tmp_path / "bad.osm.pbf").write_text("no map")
    done = cli(table(tmp_path, a=NODES[0]), "--vehicles", 1, "--roads", tmp_path / "bad.osm.pbf")
    assert done.exit_code == 2 and "bad.osm.pbf" in done.stderr
    done = cli("-", "--vehicles", 1, "--roads", url, stdin="id,x,y\ndepot,0,0\na,100,200\n")
    assert done.exit_code == 2 and "lat and lon" in done.stderr
