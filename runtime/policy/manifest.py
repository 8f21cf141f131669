"""The description of an exported model, and loading one with every file checked."""

import hashlib
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import msgspec

from runtime.errors import BackendError
from runtime.files import shipped_artifacts
from runtime.policy.conflicts import PRIORITIES

FORMAT = 1
MANIFEST = "manifest.json"
AXES = ("batch", "samples", "agents", "tasks")


class File(msgspec.Struct):
    name: str
    sha256: str


class Port(msgspec.Struct):
    """An input or output. An axis is a number, or a sum such as "agents+2*tasks"."""

    name: str
    dtype: str
    shape: list[int | str]

    def shape_at(self, sizes: dict[str, int]) -> tuple[int, ...]:
        def term(text: str) -> int:
            factor, _, name = text.rpartition("*")
            return int(factor or 1) * sizes[name]

        return tuple(a if isinstance(a, int) else sum(map(term, a.split("+"))) for a in self.shape)


class Graph(msgspec.Struct):
    file: File
    inputs: list[Port]
    outputs: list[Port]


class Profile(msgspec.Struct):
    """The sizes, by axis, for which engines were built."""

    typical: dict[str, int]
    most: dict[str, int]


class Engines(msgspec.Struct):
    library: str  # The module that built them: tensorrt or tensorrt_rtx.
    version: str
    gpu: str | None  # None if built on a machine without one.
    precision: str
    profile: Profile
    verified: bool  # Compared with ONNX Runtime on a GPU.
    encoder: File
    step: File


class Manifest(msgspec.Struct):
    format: int
    problem: str
    network: dict[str, Any]
    priority: str
    symmetric_copies: int  # 1 for a network that sees distances only.
    precision: str
    weights: File
    encoder: Graph
    step: Graph
    probe: File
    training: list[dict[str, Any]]
    engines: Engines | None = None


@dataclass(frozen=True)
class Model:
    """An exported model in memory, so that it can be sent to another machine."""

    folder: Path
    manifest: Manifest
    encoder: bytes
    step: bytes
    others: dict[str, bytes] = field(default_factory=dict)  # Files that need not be in the folder.

    def read(self, file: File) -> bytes:
        """One of the files that the manifest names."""
        return self.others.get(file.name) or _read(self.folder, file)

    def with_gpu_files(self) -> "Model":
        """With all that a GPU needs in memory too."""
        engines = self.manifest.engines
        files = [self.manifest.probe, *((engines.encoder, engines.step) if engines else ())]
        return replace(self, others={file.name: self.read(file) for file in files})


def checksum(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def load_model(problem: str, artifacts: Path | None = None) -> Model:
    root = shipped_artifacts() if artifacts is None else artifacts
    folder = root if (root / MANIFEST).is_file() else root / problem
    path = folder / MANIFEST
    try:
        described = msgspec.json.decode(path.read_bytes())
        if described["format"] > FORMAT:
            raise BackendError(
                f"{path}: format {described['format']} is newer than this version reads "
                f"({FORMAT}). Upgrade the package, or export the model again"
            )
        manifest = msgspec.convert(described, Manifest)
    except OSError as error:
        raise BackendError(
            f"no {problem} model in {root} ({path}: {error.strerror}). "
            f"Make one with: python -m export --problem {problem} --out {root}"
        ) from None
    except (msgspec.MsgspecError, KeyError, TypeError, ValueError) as error:
        raise BackendError(f"{path} is damaged ({error}). Export the model again") from None
    if manifest.problem != problem:
        raise BackendError(f"{path} describes a model for {manifest.problem}, not {problem}")
    if manifest.priority not in PRIORITIES or manifest.symmetric_copies < 1:
        raise BackendError(f"{path} is damaged (priority or copies). Export the model again")
    encoder, step = (_read(folder, graph.file) for graph in (manifest.encoder, manifest.step))
    return Model(folder, manifest, encoder, step)


def _read(folder: Path, file: File) -> bytes:
    path = folder / Path(file.name).name
    try:
        content = path.read_bytes()
    except OSError as error:
        raise BackendError(f"{path}: {error.strerror}. Export the model again") from None
    if checksum(content) != file.sha256:
        raise BackendError(f"{path} is damaged: its checksum differs. Export the model again")
    return content
