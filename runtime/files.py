"""Where the package finds and keeps its files, and how it writes one safely."""

import getpass
import os
import tempfile
from collections.abc import Iterator
from pathlib import Path

from runtime.errors import InputError


def write_atomically(path: Path, content: bytes) -> None:
    """Write a file so that a reader, or a crash, never meets half of it."""
    temporary = path.with_name(f".{os.getpid()}-{id(content):x}.tmp")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            temporary.write_bytes(content)
            temporary.replace(path)
        finally:
            temporary.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None


def make_folder(path: Path) -> None:
    """Create an output folder now, so that a bad one is refused before any work is done."""
    try:
        path.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{path}: cannot be used as a folder: {error.strerror}") from None
    if not os.access(path, os.W_OK):
        raise InputError(f"{path}: the folder cannot be written to")


def shipped(name: str) -> Path:
    """Find a folder that comes with the package: beside it in a checkout, inside it in a wheel."""
    package = Path(__file__).resolve().parent
    return package / name if (package / name).is_dir() else package.parent / name


def shipped_artifacts() -> Path:
    """Find the folder of the models that come with the package."""
    return shipped("artifacts")


def cache_folder(name: str) -> Path:
    """Find or create a writable cache folder of this user's.

    If none of the usual places can be used, it is a new temporary folder.
    """
    for root in _cache_roots():
        try:
            root.mkdir(0o700, parents=True, exist_ok=True)
            # The cache holds code, so one in a shared place must be our own.
            if hasattr(os, "getuid") and root.stat().st_uid != os.getuid():
                continue
            (root / name).mkdir(exist_ok=True)
            tempfile.TemporaryFile(dir=root / name).close()
        except OSError:
            continue
        return root / name
    return Path(tempfile.mkdtemp(prefix="parco-"))


def _cache_roots() -> Iterator[Path]:
    """The places that may hold the cache, the best first."""
    if numba_cache := os.getenv("NUMBA_CACHE_DIR"):
        yield Path(numba_cache, "parco")
    user_cache = (
        os.getenv("XDG_CACHE_HOME") or os.getenv("LOCALAPPDATA") or os.path.expanduser("~/.cache")
    )
    if os.path.isabs(user_cache):
        yield Path(user_cache, "parco")
    user = os.getuid() if hasattr(os, "getuid") else getpass.getuser()
    yield Path(tempfile.gettempdir(), f"parco-{user}")
