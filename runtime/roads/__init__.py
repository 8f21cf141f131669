"""Road times and distances from OSRM: a server that the user names, or one run on a map file."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from runtime.roads.osrm import Osrm


@contextmanager
def open_roads(source: str | os.PathLike[str]) -> Iterator["Osrm"]:
    """The server at a URL, or one on loopback for an `.osm.pbf` while the block lasts."""
    from runtime.roads.local import serving
    from runtime.roads.osrm import Osrm

    if "://" in str(source):
        yield Osrm(str(source))
        return
    with serving(Path(source)) as server:
        yield server
