"""Build TensorRT engines from a bundle's graphs, with `tensorrt` or `tensorrt_rtx`."""

from pathlib import Path
from types import ModuleType
from typing import NamedTuple

import onnx

from export import pricing, verify
from export.bundle import ENCODER_ENGINE, STEP_ENGINE, Bundle, add_file, write_bundle
from export.precision import without_fp32_matmul
from runtime.errors import BackendError
from runtime.policy.backends import cuda, engine_cache, nvidia
from runtime.policy.backends.device import Device
from runtime.policy.backends.nvidia import TENSORRT, TENSORRT_RTX, TrtObject
from runtime.policy.backends.onnx import CpuBackend
from runtime.policy.backends.probe import REDUCED
from runtime.policy.backends.tensorrt import TensorRtBackend
from runtime.policy.manifest import AXES, Engines, Graph, Model, Profile

TIMING_CACHE = "timing.cache"


class EngineTarget(NamedTuple):
    """What engines are built with, and for which sizes and GPU."""

    library: str  # A key of `nvidia.EXTRAS`.
    profile: Profile
    gpu: int = 0
    gpu_name: str | None = None  # None on a machine without one.

    def needs_fp16(self) -> bool:
        """Whether it is Turing under TensorRT for RTX, which lacks FP32 matrix products."""
        has_gpu = self.gpu_name is not None
        return self.library == TENSORRT_RTX and has_gpu and cuda.is_turing(self.gpu)


def choose_target(library: str | None, gpu: int | None, profile: Profile) -> EngineTarget:
    """Fill in what the user left open, and check that this machine can build for the rest."""
    gpu_name = _find_gpu(gpu)
    library = _choose_library(library, has_gpu=gpu_name is not None)
    nvidia.load_tensorrt(library)  # Fail now, and not after tracing.
    return EngineTarget(library, profile, gpu or 0, gpu_name)


def add_engines(bundle: Bundle, target: EngineTarget, timing_cache: Path) -> None:
    """Build a model's engines into the bundle and, if there is a GPU, check them on it."""
    trt = nvidia.load_tensorrt(target.library)
    model = bundle.model
    manifest = model.manifest
    if target.gpu_name is not None:
        cuda.check_driver(nvidia.CUDA_VERSION)
        # This selects the device, on which the builder times its kernels.
        Device(nvidia.load_cuda_runtime(target.library), target.gpu)

    timings = timing_cache.read_bytes() if timing_cache.is_file() else b""
    encoder, timings = build_engine(target, model.encoder, manifest.encoder, timings)
    step = None
    if model.step is not None and manifest.step is not None:
        step, timings = build_engine(target, model.step, manifest.step, timings)
    if timings:
        bundle.files[TIMING_CACHE] = timings
    manifest.engines = Engines(
        library=target.library,
        version=trt.__version__,
        gpu=target.gpu_name,
        precision=manifest.precision,
        profile=target.profile,
        verified=False,
        encoder=add_file(bundle.files, ENCODER_ENGINE, encoder),
        step=None if step is None else add_file(bundle.files, STEP_ENGINE, step),
    )

    if target.gpu_name is not None:
        _verify(model, TensorRtBackend(manifest, encoder, step, target.gpu), target.profile)
        manifest.engines.verified = True


def _verify(model: Model, engines: TensorRtBackend, profile: Profile) -> None:
    """Compare engines with ONNX Runtime on the CPU, at the sizes that they take."""
    all_sizes = [sizes for sizes in verify.SIZES if _is_within(sizes, profile)]
    reference = CpuBackend(model)
    complaint = "the engines differ from ONNX Runtime"
    if model.step is None:
        sizes = [(size.batch, size.tasks) for size in all_sizes]
        pricing.compare(reference.encode, engines, REDUCED, complaint, sizes)
    else:
        verify.compare(reference.encoded, engines, REDUCED, complaint, all_sizes)


def save_to_user_cache(bundle: Bundle) -> None:
    """Put a model with engines where `--gpu` looks for them."""
    manifest = bundle.model.manifest
    engines = manifest.engines
    assert engines is not None
    folder = engine_cache.folder_for(manifest, engines.library, engines.version, engines.gpu)
    write_bundle(bundle, folder)


def build_engine(
    target: EngineTarget, content: bytes, graph: Graph, timings: bytes
) -> tuple[bytes, bytes]:
    """Build the engine of an ONNX file's `content`. Also give `timings` with this build's added."""
    trt = nvidia.load_tensorrt(target.library)
    for_turing = target.needs_fp16()
    logger = nvidia.logger(trt)
    logger.drain()
    builder = trt.Builder(logger)
    network = builder.create_network(1 << int(trt.NetworkDefinitionCreationFlag.STRONGLY_TYPED))
    parser = trt.OnnxParser(network, logger)
    if for_turing:
        content = without_fp32_matmul(onnx.load_from_string(content)).SerializeToString()
    if not parser.parse(content):
        cause = _describe_errors(parser) or logger.drain()
        raise BackendError(f"TensorRT cannot read {graph.file.name}: {cause}")

    config = builder.create_builder_config()
    if for_turing:
        _compile_for_turing(trt, config)
    optimization_profile = _optimization_profile(builder, graph, target.profile)
    config.add_optimization_profile(optimization_profile)
    # Only standard TensorRT times its kernels.
    cache = _attach_timing_cache(config, timings) if target.library == TENSORRT else None
    engine = builder.build_serialized_network(network, config)
    if engine is None:
        raise BackendError(f"TensorRT cannot build {graph.file.name}: {logger.drain()}")
    if cache is None:
        return bytes(engine), b""
    return bytes(engine), bytes(config.get_timing_cache().serialize())


def _find_gpu(index: int | None) -> str | None:
    """The GPU's name. Having none is an error only if one was asked for."""
    try:
        return cuda.check_gpu(index or 0)
    except BackendError:
        if index is None:
            return None
        raise


def _choose_library(wanted: str | None, has_gpu: bool) -> str:
    """The module to build with. Standard TensorRT needs a GPU for that; the RTX one does not."""
    usable = list(nvidia.EXTRAS) if has_gpu else [TENSORRT_RTX]
    if wanted is None:
        return next(filter(nvidia.is_installed, usable), usable[0])
    if wanted not in usable:
        raise BackendError(f"{wanted} cannot build without a GPU. Use --library tensorrt_rtx")
    return wanted


def _is_within(sizes: verify.Sizes, profile: Profile) -> bool:
    return all(size <= profile.most[axis] for axis, size in zip(AXES, sizes, strict=True))


def _describe_errors(parser: TrtObject) -> str:
    errors = [parser.get_error(index) for index in range(parser.num_errors)]
    return "; ".join(
        f"node {error.node_name()!r} ({error.node_operator()}): {error.desc()}" for error in errors
    )


def _compile_for_turing(trt: ModuleType, config: TrtObject) -> None:
    """Turing is not among the default targets."""
    config.num_compute_capabilities = 1
    config.set_compute_capability(trt.ComputeCapability.SM75, 0)


def _optimization_profile(builder: TrtObject, graph: Graph, profile: Profile) -> TrtObject:
    """The smallest, typical and largest shape of each input, as TensorRT takes them."""
    shapes = builder.create_optimization_profile()
    ones = dict.fromkeys(AXES, 1)
    for port in graph.inputs:
        smallest = port.shape_at(ones)
        typical = port.shape_at(profile.typical)
        largest = port.shape_at(profile.most)
        shapes.set_shape(port.name, smallest, typical, largest)
    return shapes


def _attach_timing_cache(config: TrtObject, timings: bytes) -> TrtObject:
    """Give a build earlier `timings`. If they are from another GPU or version, it starts anew."""
    for content in (timings, b""):
        cache = config.create_timing_cache(content)
        if cache is not None and config.set_timing_cache(cache, ignore_mismatch=False):
            return cache
    return None
