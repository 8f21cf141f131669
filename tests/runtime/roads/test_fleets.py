"""Fleets that are put on the town's roads."""

import pytest

from runtime import InputError, read
from tests.runtime.roads.town import NODES, write_day
from tests.serving import service

pytestmark = pytest.mark.slow


def test_straight_lines_are_mentioned_once(cli, tmp_path):
    day = write_day(tmp_path, across=NODES[0])
    assert cli(day, day, "--vehicles", 1, "--speed", 30).stderr.count("straight lines") == 1


def test_a_one_way_street(url, tmp_path):
    (fleet,) = read(write_day(tmp_path, a=NODES[12], b=NODES[13]), vehicles=1, roads=url)
    a, b = (stop.at for stop in fleet.stops)
    assert [fleet.distances[a, b], fleet.distances[b, a]] == pytest.approx([0.555, 1.665], rel=0.01)
    assert 0.555 / fleet.durations[a, b] * 60 == pytest.approx(25, rel=0.2)  # km/h


@pytest.mark.parametrize(
    ("place", "words"),
    [
        (NODES[10], "stop 'odd': no road leads there"),
        (NODES[0][::-1], "stop 'odd': up to 1,5.* km from the nearest road"),
    ],
)
def test_a_place_that_cannot_be_used_is_named(url, tmp_path, place, words):
    with pytest.raises(InputError, match=words):
        read(write_day(tmp_path, a=NODES[0], odd=place), vehicles=1, roads=url)


def test_a_place_off_the_road_gets_a_notice(cli, url, tmp_path):
    done = cli(write_day(tmp_path, farm=(10.025, 0)), "--vehicles", 1, "--roads", url)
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
