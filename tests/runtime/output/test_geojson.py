"""Routes as GeoJSON."""

import json


def test_a_line_is_cut_at_the_antimeridian(cli, tmp_path):
    places = {"depot": {"lon": 179, "lat": 0}, "stops": [{"lon": -179, "lat": 2}]}
    cli("-", "--out", tmp_path, stdin=json.dumps(places | {"vehicles": [{"speed": 50}]}))
    line = json.loads(next(tmp_path.glob("*.geojson")).read_text())["features"][0]["geometry"]
    assert line["coordinates"] == [
        [[179, 0], [180, 1]],
        [[-180, 1], [-179, 2], [-180, 1]],
        [[180, 1], [179, 0]],
    ]
