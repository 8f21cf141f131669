"""Cars, bicycles and walkers on the town's roads, where only cars cannot take the footbridge."""

import json

import pytest

from runtime import InputError, read, solve
from tests.runtime.roads.town import NODES
from tests.serving import service

pytestmark = pytest.mark.slow

BLOCK = 0.555  # Kilometres.


def place(node):
    return dict(zip(("lon", "lat"), NODES[node], strict=True))


def write_day(tmp_path, profiles, **more):
    """Each vehicle must go from one bank to the other, where the footbridge is."""
    day = {
        "problem": "vrp",
        "depots": [place(5) | more.pop("depot", {})],
        "vehicles": [{"end": None, "profile": profile} for profile in profiles],
        "stops": [
            place(0) | {"vehicle": n} | more.get("stop", {}) for n, _ in enumerate(profiles, 1)
        ],
    }
    more.pop("stop", None)
    (tmp_path / "day.json").write_text(json.dumps(day | more))
    return tmp_path / "day.json"


def test_a_map_serves_cars_bicycles_and_walkers(town, tmp_path):
    (fleet,) = read(write_day(tmp_path, [None, "bike", "foot"]), roads=town)
    car, bike, walker = solve(fleet).routes
    lengths = [route.distance / BLOCK for route in (car, bike, walker)]
    assert lengths == pytest.approx([9, 1, 1], rel=0.02)
    assert walker.distance / walker.travel_time * 60 == pytest.approx(5, rel=0.1)  # km/h
    assert bike.travel_time < walker.travel_time / 2


def test_each_profile_may_have_its_own_source(cli, town, url, tmp_path):
    day = write_day(tmp_path, ["truck", "bike"])
    sources = ["--roads", f"truck={url}", "--roads", f"bicycle={town}"]
    done = cli(day, *sources, "--json", "--out", tmp_path / "out")
    lengths = [route["distance"] / BLOCK for route in json.loads(done.stdout)["routes"]]
    assert lengths == pytest.approx([9, 1], rel=0.02)
    truck, bike = json.loads((tmp_path / "out" / "day.geojson").read_text())["features"][:2]
    assert list(NODES[4]) in truck["geometry"]["coordinates"]
    assert list(NODES[4]) not in bike["geometry"]["coordinates"]


def test_a_bike_never_gets_a_cars_times_in_silence(url, tmp_path, caplog):
    with pytest.raises(InputError, match="no roads for the profile 'bike'. Add --roads bike=URL"):
        read(write_day(tmp_path, [None, "bike"]), roads=url)
    with pytest.raises(InputError, match="no matrices for its profile 'bike'"):
        read(write_day(tmp_path, [None, "bike"]), speed=20)
    read(write_day(tmp_path, ["bike"]), roads=url)
    assert "usually a car's" in caplog.text


def test_durations_alone_get_distances_and_stay_what_is_minimised(url, tmp_path):
    durations = [[0, 0, 7], [0, 0, 0], [7, 0, 0]]
    day = write_day(tmp_path, [None], depot={"at": 0}, stop={"at": 2}, durations=durations)
    result = solve(read(day, roads=url)[0])
    assert (result.cost, result.routes[0].distance) == pytest.approx((7, 9 * BLOCK), rel=0.02)


def test_vroom_completes_its_matrices_from_the_roads(town):
    start = {"start": NODES[5], "start_index": 0}
    job = {"location": NODES[0], "location_index": 1}
    request = {
        "vehicles": [
            {"id": 1, **start, "skills": [1], "costs": {"per_km": 1000}},
            {"id": 2, **start, "skills": [2], "profile": "foot"},
        ],
        "jobs": [{"id": 1, **job, "skills": [1]}, {"id": 2, **job, "skills": [2]}],
        "matrices": {"car": {"durations": [[0, 77], [77, 0]]}},
        "options": {"g": True},
    }
    with service("--roads", str(town)) as client:
        car, walker = client.post("/vroom", json=request).json()["routes"]
    assert (car["duration"], car["cost"]) == (77, pytest.approx(77 + car["distance"], abs=1))
    assert (car["distance"], walker["distance"]) == pytest.approx((9 * 555, 555), rel=0.02)
    assert walker["duration"] == pytest.approx(400, rel=0.1)
    assert len(car["geometry"]) > len(walker["geometry"])


def test_a_place_that_cars_do_not_reach_is_left_to_the_others(town, tmp_path):
    stops = [place(14), place(9)]
    day = write_day(tmp_path, [None, "foot-hiking"], stops=stops)
    car, walker = solve(read(day, roads=town)[0]).routes
    assert 1 in [visit.id for visit in walker.stops] and 1 not in [v.id for v in car.stops]
    with pytest.raises(InputError, match=r"stop 1: up to 2\.8 km from the nearest road"):
        read(write_day(tmp_path, [None], stops=stops), roads=town)
