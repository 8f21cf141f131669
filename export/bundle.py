"""Make a checked model from weights, and put it in its folder whole or not at all."""

import shutil
import tempfile
from dataclasses import dataclass
from pathlib import Path

import msgspec

from export import verify
from export.precision import to_half
from export.trace import trace
from runtime.errors import InputError
from runtime.files import make_folder
from runtime.policy.backends.onnx import CpuBackend
from runtime.policy.backends.probe import EXACT, REDUCED
from runtime.policy.manifest import FORMAT, MANIFEST, File, Graph, Manifest, Model, checksum
from train.checkpoint import WEIGHTS, load_policy

SYMMETRIC_COPIES = 8  # For a network that reads coordinates.


@dataclass
class Bundle:
    model: Model
    files: dict[str, bytes]  # All but the manifest.


def add_file(files: dict[str, bytes], name: str, content: bytes) -> File:
    files[name] = content
    return File(name, checksum(content))


def build(weights: Path, fp16: bool = False) -> Bundle:
    policy, card = load_policy(weights)
    files: dict[str, bytes] = {}
    graphs = []
    for name, traced in zip(("encoder", "step"), trace(policy, card.problem), strict=True):
        content = (to_half(traced.graph) if fp16 else traced.graph).SerializeToString()
        graphs.append(
            Graph(add_file(files, f"{name}.onnx", content), traced.inputs, traced.outputs)
        )
    encoder, step = graphs
    reference = verify.in_torch(policy)
    probe = verify.record(reference, card.problem, verify.PROBE_SIZES)
    manifest = Manifest(
        format=FORMAT,
        problem=card.problem,
        network=msgspec.to_builtins(card.network),
        priority=card.network.priority,
        symmetric_copies=SYMMETRIC_COPIES if any(p.name == "xy" for p in encoder.inputs) else 1,
        precision="fp16" if fp16 else "fp32",
        weights=add_file(files, WEIGHTS, weights.read_bytes()),
        encoder=encoder,
        step=step,
        probe=add_file(files, "probe.npz", probe.to_bytes()),
        training=msgspec.to_builtins(card.runs),
    )
    model = Model(weights.parent, manifest, files[encoder.file.name], files[step.file.name])
    tolerance = REDUCED if fp16 else EXACT
    verify.compare(reference, CpuBackend(model), tolerance, "the graphs differ from PyTorch")
    return Bundle(model, files)


def write(bundle: Bundle, folder: Path) -> None:
    """Swap the new folder in. Files of the user's own in the old one are carried over."""
    make_folder(folder)
    manifest = msgspec.json.format(msgspec.json.encode(bundle.model.manifest), indent=1) + b"\n"
    folder = folder.resolve()
    try:
        with tempfile.TemporaryDirectory(prefix=".export-", dir=folder.parent) as scratch:
            new, old = Path(scratch, "new"), Path(scratch, "old")
            # Engines of an earlier export would not match the new graphs.
            stale = shutil.ignore_patterns("encoder.engine", "step.engine")
            shutil.copytree(folder, new, ignore=stale)
            for name, content in (bundle.files | {MANIFEST: manifest}).items():
                (new / name).write_bytes(content)
            folder.rename(old)
            try:
                new.rename(folder)
            except BaseException:
                old.rename(folder)
                raise
    except OSError as error:
        raise InputError(f"{folder}: cannot be written: {error.strerror or error}") from None
