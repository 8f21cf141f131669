"""Make a checked model from weights, and put it in its folder whole or not at all."""

import shutil
import tempfile
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import msgspec

from export import pricing, verify
from export.precision import to_fp16
from export.trace import TracedGraph, trace
from runtime.errors import InputError
from runtime.files import make_folder
from runtime.policy.backends.onnx import CpuBackend
from runtime.policy.backends.probe import EXACT, REDUCED
from runtime.policy.manifest import FORMAT, MANIFEST, File, Graph, Manifest, Model, checksum
from train.checkpoint import WEIGHTS, load_network
from train.dispatch.network import PricingNetwork

SYMMETRIC_COPIES = 8  # For a network that reads coordinates.
ENCODER_ENGINE = "encoder.engine"
STEP_ENGINE = "step.engine"


@dataclass
class Bundle:
    """An exported model that is not yet written, with the content of its folder."""

    model: Model
    files: dict[str, bytes]  # By name. All but the manifest.


def add_file(files: dict[str, bytes], name: str, content: bytes) -> File:
    """Add a file to those of a bundle, and give its entry for the manifest."""
    files[name] = content
    return File(name, checksum(content))


def build_bundle(weights: Path, fp16: bool = False) -> Bundle:
    """Trace the network in a file of weights, and check the graphs against PyTorch."""
    network, card = load_network(weights)
    files: dict[str, bytes] = {}
    step = None
    if isinstance(network, PricingNetwork):
        encoder = _add_graph(files, "encoder.onnx", pricing.trace(network), fp16)
        probe = pricing.record_probe(pricing.in_torch(network)).to_bytes()
        compare = partial(pricing.compare, pricing.in_torch(network))
    else:
        traced_encoder, traced_step = trace(network, card.problem)
        encoder = _add_graph(files, "encoder.onnx", traced_encoder, fp16)
        step = _add_graph(files, "step.onnx", traced_step, fp16)
        reference = verify.in_torch(network)
        probe = verify.record_probe(reference, card.problem, verify.PROBE_SIZES).to_bytes()
        compare = partial(verify.compare, reference)
    reads_coordinates = any(port.name == "xy" for port in encoder.inputs)
    manifest = Manifest(
        format=FORMAT,
        problem=card.problem,
        network=msgspec.to_builtins(card.network),
        priority=card.network.priority,
        symmetric_copies=SYMMETRIC_COPIES if reads_coordinates else 1,
        precision="fp16" if fp16 else "fp32",
        weights=add_file(files, WEIGHTS, weights.read_bytes()),
        encoder=encoder,
        step=step,
        probe=add_file(files, "probe.npz", probe),
        training=msgspec.to_builtins(card.runs),
    )
    step_graph = None if step is None else files[step.file.name]
    model = Model(weights.parent, manifest, files[encoder.file.name], step_graph)
    compare(CpuBackend(model), REDUCED if fp16 else EXACT, "the graphs differ from PyTorch")
    return Bundle(model, files)


def write_bundle(bundle: Bundle, folder: Path) -> None:
    """Swap the new folder in. Files of the user's own in the old one are carried over."""
    make_folder(folder)
    manifest = msgspec.json.format(msgspec.json.encode(bundle.model.manifest), indent=1) + b"\n"
    folder = folder.resolve()
    try:
        with tempfile.TemporaryDirectory(prefix=".export-", dir=folder.parent) as scratch:
            new_folder = Path(scratch, "new")
            # Engines of an earlier export would not match the new graphs.
            old_engines = shutil.ignore_patterns(ENCODER_ENGINE, STEP_ENGINE)
            shutil.copytree(folder, new_folder, ignore=old_engines)
            for name, content in (bundle.files | {MANIFEST: manifest}).items():
                (new_folder / name).write_bytes(content)
            _replace_folder(folder, new_folder, backup=Path(scratch, "old"))
    except OSError as error:
        raise InputError(f"{folder}: cannot be written: {error.strerror or error}") from None


def _add_graph(files: dict[str, bytes], name: str, traced: TracedGraph, fp16: bool) -> Graph:
    model = to_fp16(traced.model) if fp16 else traced.model
    return Graph(add_file(files, name, model.SerializeToString()), traced.inputs, traced.outputs)


def _replace_folder(folder: Path, new_folder: Path, backup: Path) -> None:
    folder.rename(backup)
    try:
        new_folder.rename(folder)
    except BaseException:
        backup.rename(folder)
        raise
