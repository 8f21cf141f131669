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

BLOCK_SIZE = 500  # Places a side of the largest table that our own server is asked for.
START_SECONDS = 300  # For a large map to load.
_NOT_INSTALLED = (
    "a map file needs the 'roads' extra and Python 3.12 or later. In the project's folder, run: "
    'pip install ".[roads]". On Python 3.11, run: pip install --target DIR --python-version 3.12 '
    "--only-binary :all: --no-deps osrm-bindings, and set PARCO_OSRM=DIR"
)


def find_osrm() -> Path:
    """Find the folder of the package `osrm-bindings`. Only its programs and profiles are used."""
    folders = []
    if target := os.getenv("PARCO_OSRM"):
        folders.append(Path(target, "osrm"))
    spec = importlib.util.find_spec("osrm")
    if spec and spec.origin:
        folders.append(Path(spec.origin).parent)
    for folder in folders:
        if shutil.which("osrm-routed", path=folder / "bin"):
            return folder
    raise BackendError(_NOT_INSTALLED)


@contextmanager
def serve_map(map_file: Path, kind: str = "car") -> Iterator[Osrm]:
    """Serve the map's roads for a "car", a "bicycle" or on "foot" until the block ends."""
    if not map_file.name.endswith((".osm.pbf", ".osm")) or not map_file.is_file():
        raise InputError(f"--roads: {map_file} is neither a URL with http:// nor an .osm.pbf file")
    osrm_folder = find_osrm()
    dataset = _cached_dataset(osrm_folder, map_file, kind)
    port = _free_port()
    flags = f"-a MLD -i 127.0.0.1 -p {port} -l ERROR --max-table-size {BLOCK_SIZE}".split()
    command = [str(osrm_folder / "bin" / "osrm-routed"), *flags, str(dataset)]
    with tempfile.TemporaryFile() as log:
        # In a session of its own, so that Ctrl-C leaves it for the last plan's streets.
        server = subprocess.Popen(command, stdout=log, stderr=log, start_new_session=True)
        try:
            if not _wait_until_listening(server, port):
                log.seek(0)
                raise BackendError(f"osrm-routed did not start: {_last_line(log.read())}")
            yield Osrm(f"http://127.0.0.1:{port}", BLOCK_SIZE)
        finally:
            server.kill()
            server.wait()


def _cached_dataset(osrm_folder: Path, map_file: Path, kind: str) -> Path:
    """The base name of the map's files in the cache, which is keyed by map, kind and version."""
    digest = hashlib.sha256(_run(osrm_folder, "extract", "--version").stdout)
    try:
        with map_file.open("rb") as file:
            digest.update(hashlib.file_digest(file, "sha256").digest())
    except OSError as error:
        raise InputError(f"{map_file}: {error.strerror}") from None
    suffix = "" if kind == "car" else f"-{kind}"
    folder = cache_folder("roads") / (digest.hexdigest()[:16] + suffix)
    if not folder.is_dir():
        subject = map_file.name if kind == "car" else f"{map_file.name} for {kind!r}"
        logging.getLogger("runtime").warning("Preparing %s. This happens once.", subject)
        with tempfile.TemporaryDirectory(dir=folder.parent) as scratch:
            build_folder = Path(scratch, "build")
            _build_dataset(osrm_folder, map_file, kind, build_folder)
            if not folder.is_dir():  # Another process may have been faster.
                build_folder.rename(folder)
    return folder / "map.osrm"


def _build_dataset(osrm_folder: Path, map_file: Path, kind: str, folder: Path) -> None:
    """Run the steps of OSRM's multi-level Dijkstra (MLD) pipeline in a new folder."""
    folder.mkdir()
    map_copy = folder / ("map.osm.pbf" if map_file.suffix == ".pbf" else "map.osm")
    shutil.copyfile(map_file, map_copy)  # OSRM writes beside its input.
    profile = osrm_folder / "share" / "profiles" / f"{kind}.lua"
    dataset = folder / "map.osrm"
    steps: dict[str, list[str | Path]] = {
        "extract": ["-p", profile, map_copy],
        "partition": [dataset],
        "customize": [dataset],
    }
    for program, arguments in steps.items():
        process = _run(osrm_folder, program, *arguments)
        if process.returncode:
            cause = _last_line(process.stderr or process.stdout)
            raise InputError(f"{map_file}: OSRM cannot use this map: {cause}")
    map_copy.unlink()


def _run(
    osrm_folder: Path, program: str, *arguments: str | Path
) -> subprocess.CompletedProcess[bytes]:
    command = [str(osrm_folder / "bin" / f"osrm-{program}"), *map(str, arguments)]
    try:
        return subprocess.run(command, capture_output=True, check=False)
    except OSError as error:
        raise BackendError(f"{command[0]} cannot be run: {error.strerror}") from None


def _free_port() -> int:
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def _wait_until_listening(server: subprocess.Popen[bytes], port: int) -> bool:
    """False if the server ends, or the time is up, before it listens."""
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
