"""Build TensorRT engines from a bundle's graphs, with `tensorrt` or `tensorrt_rtx`."""

from pathlib import Path
from typing import Any

import onnx

from export import verify
from export.bundle import Bundle, add_file, write
from export.precision import without_full_products
from runtime.errors import BackendError
from runtime.policy.backends import cuda, engine_cache, nvidia
from runtime.policy.backends.onnx import CpuBackend
from runtime.policy.backends.probe import REDUCED
from runtime.policy.backends.tensorrt import TensorRtBackend
from runtime.policy.manifest import AXES, Engines, Graph, Profile

TIMING_CACHE = "timing.cache"


def find_gpu(index: int | None) -> str | None:
    """The GPU's name. Having none is an error only if one was asked for."""
    try:
        return cuda.check_gpu(index or 0)
    except BackendError:
        if index is None:
            return None
        raise


def choose_library(wanted: str | None, has_gpu: bool) -> str:
    """The module to build with. Standard TensorRT needs a GPU for that; the RTX one does not."""
    usable = list(nvidia.EXTRAS) if has_gpu else ["tensorrt_rtx"]
    if wanted is not None and wanted not in usable:
        raise BackendError(f"{wanted} cannot build without a GPU. Use --library tensorrt_rtx")
    library = wanted or next((name for name in usable if engine_cache.installed(name)), usable[0])
    nvidia.tensorrt(library)
    return library


def needs_half(library: str | None, gpu: int, gpu_name: str | None) -> bool:
    """Whether the engines are for Turing under TensorRT for RTX, which lacks FP32 products."""
    return library == "tensorrt_rtx" and gpu_name is not None and cuda.is_turing(gpu)


def keep_for_this_user(bundle: Bundle) -> None:
    """Put a model with engines where `--gpu` looks for them."""
    manifest = bundle.model.manifest
    assert manifest.engines is not None
    built = manifest.engines
    write(bundle, engine_cache.folder_for(manifest, built.library, built.version, built.gpu))


def add_engines(
    bundle: Bundle, library: str, profile: Profile, gpu: int, gpu_name: str | None, cache: Path
) -> None:
    """Build both engines into the bundle and, if there is a GPU, check them on it."""
    trt, model, manifest = nvidia.tensorrt(library), bundle.model, bundle.model.manifest
    if gpu_name is not None:
        cuda.check_driver(nvidia.CUDA_VERSION)
        cuda.Device(nvidia.cuda_runtime(library), gpu)  # The builder times on the current device.
    turing = needs_half(library, gpu, gpu_name)
    timings = cache.read_bytes() if cache.is_file() else b""
    encoder, timings = build_engine(trt, model.encoder, manifest.encoder, profile, timings, turing)
    step, timings = build_engine(trt, model.step, manifest.step, profile, timings, turing)
    if timings:
        bundle.files[TIMING_CACHE] = timings
    manifest.engines = Engines(
        library=library,
        version=trt.__version__,
        gpu=gpu_name,
        precision=manifest.precision,
        profile=profile,
        verified=False,
        encoder=add_file(bundle.files, "encoder.engine", encoder),
        step=add_file(bundle.files, "step.engine", step),
    )
    if gpu_name is not None:
        most = [profile.most[axis] for axis in AXES]
        sizes = [size for size in verify.SIZES if all(map(int.__le__, size, most))]
        backend = TensorRtBackend(manifest, encoder, step, gpu)
        fault = "the engines differ from ONNX Runtime"
        verify.compare(CpuBackend(model).encoded, backend, REDUCED, fault, sizes)
        manifest.engines.verified = True


def build_engine(
    trt: Any, content: bytes, graph: Graph, profile: Profile, timings: bytes, turing: bool = False
) -> tuple[bytes, bytes]:
    """The engine, and the timing cache with what this build added."""
    logger = nvidia.logger(trt)
    logger.drain()
    builder = trt.Builder(logger)
    network = builder.create_network(1 << int(trt.NetworkDefinitionCreationFlag.STRONGLY_TYPED))
    parser = trt.OnnxParser(network, logger)
    if turing:
        content = without_full_products(onnx.load_from_string(content)).SerializeToString()
    if not parser.parse(content):
        errors = (parser.get_error(index) for index in range(parser.num_errors))
        faults = "; ".join(
            f"node {e.node_name()!r} ({e.node_operator()}): {e.desc()}" for e in errors
        )
        raise BackendError(f"TensorRT cannot read {graph.file.name}: {faults or logger.drain()}")

    config, shapes = builder.create_builder_config(), builder.create_optimization_profile()
    if turing:  # It is not among the default targets.
        config.num_compute_capabilities = 1
        config.set_compute_capability(trt.ComputeCapability.SM75, 0)
    least = dict.fromkeys(AXES, 1)
    for port in graph.inputs:
        shapes.set_shape(port.name, *map(port.shape_at, (least, profile.typical, profile.most)))
    config.add_optimization_profile(shapes)
    cache = _attach_cache(config, timings) if trt.__name__ == "tensorrt" else None
    engine = builder.build_serialized_network(network, config)
    if engine is None:
        raise BackendError(f"TensorRT cannot build {graph.file.name}: {logger.drain()}")
    return bytes(engine), b"" if cache is None else bytes(config.get_timing_cache().serialize())


def _attach_cache(config: Any, timings: bytes) -> Any:
    """Only standard TensorRT times its kernels. A cache from another GPU or version starts anew."""
    for content in (timings, b""):
        cache = config.create_timing_cache(content)
        if cache is not None and config.set_timing_cache(cache, ignore_mismatch=False):
            return cache
    return None
