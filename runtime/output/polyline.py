"""Google's encoded polyline format, in which VROOM gives a route's geometry."""

from itertools import pairwise

_STEPS_PER_DEGREE = 1e5
_CHUNK_BITS = 5
_CHUNK_MASK = 0b11111
_MORE_FOLLOWS = 0b100000
_FIRST_CHARACTER = ord("?")


def encode_polyline(points: list[list[float]]) -> str:
    """Encode a line of longitudes and latitudes, to five decimals."""
    rounded = [
        (round(lat * _STEPS_PER_DEGREE), round(lon * _STEPS_PER_DEGREE)) for lon, lat in points
    ]
    parts = []
    for (last_lat, last_lon), (lat, lon) in pairwise([(0, 0), *rounded]):
        parts.append(_encode_integer(lat - last_lat))
        parts.append(_encode_integer(lon - last_lon))
    return "".join(parts)


def _encode_integer(value: int) -> str:
    """Move the sign to the lowest bit, then write five bits a character, the lowest first."""
    bits = ~(value << 1) if value < 0 else value << 1
    chunks = []
    while bits > _CHUNK_MASK:
        chunks.append((bits & _CHUNK_MASK) | _MORE_FOLLOWS)
        bits >>= _CHUNK_BITS
    chunks.append(bits)
    return "".join(chr(_FIRST_CHARACTER + chunk) for chunk in chunks)
