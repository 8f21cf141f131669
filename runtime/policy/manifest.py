"""The description of an exported model, and loading one with every file checked.

The field names of the structs are the keys of `manifest.json`, a stored format.
"""

import hashlib
from dataclasses import dataclass, field, replace
from pathlib import Path

import msgspec

from runtime.errors import BackendError
from runtime.files import shipped_artifacts
from runtime.policy.conflicts import PRIORITIES

FORMAT = 1
MANIFEST = "manifest.json"
AXES = ("batch", "samples", "agents", "tasks")  # The sizes that a graph leaves free.


class File(msgspec.Struct):
    """A file in the model's folder."""

    name: str
    sha256: str


class Port(msgspec.Struct):
    """An input or output of a graph."""

    name: str
    dtype: str  # As NumPy names it.
    shape: list[int | str]  # An axis is a number, or a sum of `AXES` such as "agents+2*tasks".

    def shape_at(self, sizes: dict[str, int]) -> tuple[int, ...]:
        """The shape in numbers, given a size for each of `AXES`."""
        return tuple(_axis_length(axis, sizes) for axis in self.shape)


class Graph(msgspec.Struct):
    """An ONNX graph, with what it takes and gives."""

    file: File
    inputs: list[Port]
    outputs: list[Port]


class Profile(msgspec.Struct):
    """TensorRT's optimisation profile: the sizes, by `AXES`, for which engines were built."""

    typical: dict[str, int]  # What they are tuned for.
    most: dict[str, int]  # The largest that they take.


class Engines(msgspec.Struct):
    """The TensorRT engines of a model's two graphs, and what they were built with."""

    library: str  # The module that built them: tensorrt or tensorrt_rtx.
    version: str  # That module's.
    gpu: str | None  # The GPU's name, or None if built on a machine without one.
    precision: str  # "fp32" or "fp16".
    profile: Profile
    verified: bool  # Compared with ONNX Runtime on a GPU.
    encoder: File
    step: File | None


class Manifest(msgspec.Struct):
    """What an exported model's folder holds, and how the model was made."""

    format: int  # The `FORMAT` that it was written in.
    problem: str  # One of `MODELS`.
    network: dict[str, object]  # The architecture's settings, for the record.
    priority: str  # The conflict handler's rule: a key of `PRIORITIES`.
    symmetric_copies: int  # To spread samples over. 1 for a network that sees distances only.
    precision: str  # "fp32" or "fp16".
    weights: File  # From which the graphs were traced.
    encoder: Graph  # Runs once a batch.
    step: Graph | None  # The decoder, which runs once a step. The pricing network has none.
    probe: File  # Steps with known answers, by which a GPU checks itself.
    training: list[dict[str, object]]  # The runs that made the weights, for the record.
    engines: Engines | None = None

    @property
    def graphs(self) -> list[Graph]:
        """The encoder, and the step if there is one."""
        return [self.encoder] if self.step is None else [self.encoder, self.step]


@dataclass(frozen=True)
class Model:
    """An exported model in memory, so that it can be sent to another machine."""

    folder: Path
    manifest: Manifest
    encoder: bytes  # The two ONNX graphs.
    step: bytes | None
    preloaded: dict[str, bytes] = field(default_factory=dict)  # Other files, by name.

    def read(self, file: File) -> bytes:
        """The content of a file that the manifest names, from memory or else from the folder."""
        return self.preloaded.get(file.name) or _read_checked(self.folder, file)

    def with_gpu_files(self) -> "Model":
        """The same model with all that a GPU needs in memory too."""
        files = [self.manifest.probe]
        if engines := self.manifest.engines:
            files += filter(None, [engines.encoder, engines.step])
        return replace(self, preloaded={file.name: self.read(file) for file in files})


def checksum(content: bytes) -> str:
    """The SHA-256 of a file's content, as a manifest states it."""
    return hashlib.sha256(content).hexdigest()


def load_model(problem: str, artifacts: Path | None = None) -> Model:
    """Load a problem's model from its own folder, a folder of models, or the shipped ones."""
    root = shipped_artifacts() if artifacts is None else artifacts
    folder = root if (root / MANIFEST).is_file() else root / problem
    path = folder / MANIFEST
    try:
        manifest = _read_manifest(path)
    except OSError as error:
        raise BackendError(
            f"no {problem} model in {root} ({path}: {error.strerror}). "
            f"Make one with: python -m export --problem {problem} --out {root}"
        ) from None
    if manifest.problem != problem:
        raise BackendError(f"{path} describes a model for {manifest.problem}, not {problem}")
    if manifest.priority not in PRIORITIES or manifest.symmetric_copies < 1:
        raise BackendError(f"{path} is damaged (priority or copies). Export the model again")
    encoder = _read_checked(folder, manifest.encoder.file)
    step = None if manifest.step is None else _read_checked(folder, manifest.step.file)
    return Model(folder, manifest, encoder, step)


def _read_manifest(path: Path) -> Manifest:
    try:
        document = msgspec.json.decode(path.read_bytes())
        if document["format"] > FORMAT:
            raise BackendError(
                f"{path}: format {document['format']} is newer than this version reads "
                f"({FORMAT}). Upgrade the package, or export the model again"
            )
        return msgspec.convert(document, Manifest)
    except (msgspec.MsgspecError, KeyError, TypeError, ValueError) as error:
        raise BackendError(f"{path} is damaged ({error}). Export the model again") from None


def _read_checked(folder: Path, file: File) -> bytes:
    path = folder / Path(file.name).name
    try:
        content = path.read_bytes()
    except OSError as error:
        raise BackendError(f"{path}: {error.strerror}. Export the model again") from None
    if checksum(content) != file.sha256:
        raise BackendError(f"{path} is damaged: its checksum differs. Export the model again")
    return content


def _axis_length(axis: int | str, sizes: dict[str, int]) -> int:
    if isinstance(axis, int):
        return axis
    length = 0
    for term in axis.split("+"):
        factor, _, name = term.rpartition("*")
        length += int(factor or 1) * sizes[name]
    return length
