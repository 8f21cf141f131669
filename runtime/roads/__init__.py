"""Road times and distances from OSRM: a server that the user names, or one run on a map file."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from runtime.roads.osrm import Osrm

NOMINAL_SPEED = 50.0  # For vehicles that state none. Only the ratios of speeds count on roads.


@contextmanager
def open_roads(source: str | os.PathLike[str]) -> Iterator["Osrm"]:
    """Give a client of the server at a URL, or run a server for an `.osm.pbf` during the block."""
    from runtime.roads.local import serve_map
    from runtime.roads.osrm import Osrm

    if "://" in str(source):
        yield Osrm(str(source))
        return
    with serve_map(Path(source)) as client:
        yield client
