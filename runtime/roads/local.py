"""Build OSRM's files for a map once, and serve them on loopback."""

import hashlib
import importlib.util
import logging
import os
import shutil
import socket
import subprocess
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from runtime.errors import BackendError, InputError
from runtime.files import cache_folder
from runtime.roads.osrm import Osrm

BLOCK = 500
START_SECONDS = 300  # For a large map to load.
_MISSING = (
    "a map file needs the 'roads' extra and Python 3.12 or later. In the project's folder, run: "
    'pip install ".[roads]". On Python 3.11, run: pip install --target DIR --python-version 3.12 '
    "--only-binary :all: --no-deps osrm-bindings, and set PARCO_OSRM=DIR"
)


def installation() -> Path:
    """The folder of the package `osrm-bindings`. Only its programs and profiles are used."""
    spec = importlib.util.find_spec("osrm")
    folders = [Path(given, "osrm")] if (given := os.getenv("PARCO_OSRM")) else []
    folders += [Path(spec.origin).parent] if spec and spec.origin else []
    for folder in folders:
        if shutil.which("osrm-routed", path=folder / "bin"):
            return folder
    raise BackendError(_MISSING)


@contextmanager
def serving(map_file: Path) -> Iterator[Osrm]:
    """A server of the map's roads for cars, which ends with the block."""
    if not map_file.name.endswith((".osm.pbf", ".osm")) or not map_file.is_file():
        raise InputError(f"--roads: {map_file} is neither a URL with http:// nor an .osm.pbf file")
    home = installation()
    data = _built(home, map_file)
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    options = f"-a MLD -i 127.0.0.1 -p {port} -l ERROR --max-table-size {BLOCK}".split()
    with tempfile.TemporaryFile() as log:
        command = [str(home / "bin" / "osrm-routed"), *options, str(data)]
        # In a session of its own, so that Ctrl-C leaves it for the last plan's streets.
        server = subprocess.Popen(command, stdout=log, stderr=log, start_new_session=True)
        try:
            if not _listens(server, port):
                log.seek(0)
                raise BackendError(f"osrm-routed did not start: {_last_line(log.read())}")
            yield Osrm(f"http://127.0.0.1:{port}", BLOCK)
        finally:
            server.kill()
            server.wait()


def _built(home: Path, map_file: Path) -> Path:
    """The base name of the map's files in the cache, which is keyed by map and program."""
    digest = hashlib.sha256(_run(home, "extract", "--version").stdout)
    try:
        with map_file.open("rb") as file:
            digest.update(hashlib.file_digest(file, "sha256").digest())
    except OSError as error:
        raise InputError(f"{map_file}: {error.strerror}") from None
    folder = cache_folder("roads") / digest.hexdigest()[:16]
    if not folder.is_dir():
        logging.getLogger("runtime").warning("Preparing %s. This happens once.", map_file.name)
        with tempfile.TemporaryDirectory(dir=folder.parent) as scratch:
            made = Path(scratch, "made")
            made.mkdir()
            source = made / ("map.osm.pbf" if map_file.suffix == ".pbf" else "map.osm")
            shutil.copyfile(map_file, source)  # OSRM writes beside its input.
            profile, base = home / "share" / "profiles" / "car.lua", made / "map.osrm"
            for step in (
                ("extract", "-p", profile, source),
                ("partition", base),
                ("customize", base),
            ):
                if (done := _run(home, *step)).returncode:
                    cause = _last_line(done.stderr or done.stdout)
                    raise InputError(f"{map_file}: OSRM cannot use this map: {cause}")
            source.unlink()
            if not folder.is_dir():  # Another process may have been faster.
                made.rename(folder)
    return folder / "map.osrm"


def _run(home: Path, program: object, *words: object) -> subprocess.CompletedProcess[bytes]:
    command = [str(home / "bin" / f"osrm-{program}"), *map(str, words)]
    try:
        return subprocess.run(command, capture_output=True, check=False)
    except OSError as error:
        raise BackendError(f"{command[0]} cannot be run: {error.strerror}") from None


def _listens(server: subprocess.Popen[bytes], port: int) -> bool:
    deadline = time.monotonic() + START_SECONDS
    while server.poll() is None and time.monotonic() < deadline:
        try:
            socket.create_connection(("127.0.0.1", port), 1).close()
        except OSError:
            time.sleep(0.02)
        else:
            return True
    return False


def _last_line(output: bytes) -> str:
    return output.decode(errors="replace").strip().rpartition("\n")[2][:300]
