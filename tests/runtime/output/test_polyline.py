"""Google's encoded polyline format."""

from runtime.output.polyline import encode_polyline


def test_the_encoding_matches_googles_example():
    points = [[-120.2, 38.5], [-120.95, 40.7], [-126.453, 43.252]]  # Its documentation's example.
    assert encode_polyline(points) == "_p~iF~ps|U_ulLnnqC_mqNvxq`@"
