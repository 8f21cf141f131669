"""OSRM run on a map file."""

import json

import pytest

from tests.runtime.roads.town import NODES, write_day

pytestmark = pytest.mark.slow


def test_a_plan_and_its_map_go_over_the_bridge(cli, town, tmp_path):
    day = write_day(tmp_path, across=NODES[0])
    done = cli(day, "--vehicles", 1, "--roads", town, "--json", "--out", tmp_path / "out", "--plot")
    assert json.loads(done.stdout)["routes"][0]["distance"] == pytest.approx(18 * 0.555, rel=0.01)
    assert "straight" not in done.stderr
    line = json.loads((tmp_path / "out" / "day.geojson").read_text())["features"][0]["geometry"]
    assert list(NODES[4]) in line["coordinates"]


def test_a_broken_map_and_a_plane_are_refused(cli, town, url, tmp_path):
    (tmp_path / "bad.osm.pbf").write_text("no map")
    done = cli(
        write_day(tmp_path, a=NODES[0]), "--vehicles", 1, "--roads", tmp_path / "bad.osm.pbf"
    )
    assert done.exit_code == 2 and "bad.osm.pbf" in done.stderr
    done = cli("-", "--vehicles", 1, "--roads", url, stdin="id,x,y\ndepot,0,0\na,100,200\n")
    assert done.exit_code == 2 and "lat and lon" in done.stderr
