"""Writing files so that a reader, or a crash, never meets half of one."""

import os
from pathlib import Path

from runtime.errors import InputError


def write_atomically(path: Path, content: bytes) -> None:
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


def shipped_artifacts() -> Path:
    """The models that come with the package: beside it in a checkout, inside it in a wheel."""
    package = Path(__file__).resolve().parent
    installed = package / "artifacts"
    return installed if installed.is_dir() else package.parent / "artifacts"
