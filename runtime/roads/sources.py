"""The servers and maps that the user names, and which of them serves each profile."""

import os
import re
import threading
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from runtime.errors import InputError
from runtime.roads import road_kind

if TYPE_CHECKING:  # Loading an HTTP client would slow every start.
    from runtime.roads.osrm import Osrm

Source = str | os.PathLike[str]  # A URL or a map. As text, it may begin with "PROFILE=".
Sources = Source | Sequence[Source] | Mapping[str, Source]

_NAMED_SOURCE = re.compile(r"([\w-]+)=(.+)", re.DOTALL)


class Roads:
    """Gives a client for each profile. Threads may share it.

    A source without a name is for cars. If it is a map, it also serves bicycles and walkers, and
    is prepared for those when they are first asked for.
    """

    def __init__(self, sources: Mapping[str, str], servers: ExitStack) -> None:
        self._servers = servers
        self._lock = threading.Lock()
        self._clients = {name: self._open(source, name) for name, source in sources.items()}
        maps = [source for name, source in sources.items() if name == "car" and _is_map(source)]
        self._map = maps[0] if maps else None

    def _open(self, source: str, name: str) -> "Osrm":
        from runtime.roads.local import serve_map
        from runtime.roads.osrm import Osrm

        if not _is_map(source):
            return Osrm(source)
        return self._servers.enter_context(serve_map(Path(source), road_kind(name) or "car"))

    def client(self, profile: str | None) -> "Osrm | None":
        """The client for a profile, if there is one. None is the profile of cars."""
        kind = "car" if profile is None else road_kind(profile)
        with self._lock:
            of_its_kind = [name for name in self._clients if kind and road_kind(name) == kind]
            for name in (profile, kind, *of_its_kind):
                if name in self._clients:
                    return self._clients[name]
            if kind is None or self._map is None:
                return None
            self._clients[kind] = self._open(self._map, kind)
            return self._clients[kind]


def _is_map(source: str) -> bool:
    return "://" not in source


@contextmanager
def open_roads(sources: Sources) -> Iterator[Roads]:
    """Open the roads for a block. Servers that were started for maps end with it."""
    by_profile: dict[str, str] = {}
    for name, source in _with_names(sources):
        if by_profile.setdefault(name, source) != source:
            raise InputError(
                f"--roads is given twice for {name!r}. Name the profile of each, as in bike=URL"
            )
    with ExitStack() as servers:
        yield Roads(by_profile, servers)


def _with_names(sources: Sources) -> Iterator[tuple[str, str]]:
    if isinstance(sources, Mapping):
        yield from ((str(name), str(source)) for name, source in sources.items())
        return
    for source in sources if isinstance(sources, list | tuple) else [sources]:
        named = _NAMED_SOURCE.fullmatch(source) if isinstance(source, str) else None
        if named and not os.path.isfile(str(source)):
            yield named[1], named[2]
        else:
            yield "car", str(source)
