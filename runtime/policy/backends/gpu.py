"""Choose a GPU back end, and let it prove itself before it is trusted."""

import logging
import threading
from collections.abc import Callable
from contextlib import AbstractContextManager

from runtime.arrays import ArrayTuple
from runtime.errors import BackendError
from runtime.policy.backends import cuda, engine_cache, nvidia
from runtime.policy.backends.base import GPU_PAIR_BUDGET, Backend
from runtime.policy.backends.bound import BoundBackend, cuda_version
from runtime.policy.backends.probe import REDUCED, Probe
from runtime.policy.backends.tensorrt import REBUILD, TensorRtBackend
from runtime.policy.decode import Step
from runtime.policy.manifest import Model


def open_gpu(model: Model, gpu: int, engine: str | None) -> Backend:
    """Engines if the model or the user's cache has them, else ONNX Runtime's CUDA provider."""
    name, given = cuda.check_gpu(gpu), model

    def provider() -> Backend:
        cuda.check_driver(cuda_version())
        return _proven(BoundBackend(given, gpu), given, "Update the driver, or leave out --gpu")

    def announce(backend: str) -> None:
        logging.getLogger("runtime").warning("GPU %d (%s): %s.", gpu, name, backend)

    if engine != "onnx" and model.manifest.engines is None:
        model = engine_cache.find(model, name) or model
    engines = model.manifest.engines
    if engine == "trt" and engines is None:
        raise BackendError(
            f"there are no TensorRT engines for the model in {model.folder}. {REBUILD}"
        )
    if engine == "onnx" or engines is None:
        hint = ". For TensorRT, run: python -m export --engine trt" * (engine is None)
        announce(f"the policy runs on ONNX Runtime's CUDA provider{hint}")
        return provider()
    cuda.check_driver(nvidia.CUDA_VERSION)
    version = nvidia.tensorrt(engines.library).__version__
    if version != engines.version:
        raise BackendError(
            f"the engines in {model.folder} are from {engines.library} {engines.version}, and "
            f"{version} is installed. {REBUILD}"
        )
    # TensorRT for RTX finishes compiling on the user's GPU, so its engines may travel.
    if engines.library == "tensorrt" and engines.gpu != name:
        raise BackendError(
            f"the engines in {model.folder} are for {engines.gpu}, and GPU {gpu} is {name}. "
            f"{REBUILD}"
        )
    backend = TensorRtBackend(
        model.manifest, model.read(engines.encoder), model.read(engines.step), gpu
    )
    announce(f"the policy runs on {engines.library} {version} engines, in {engines.precision}")
    return WithinProfile(_proven(backend, model, f"{REBUILD}, or use --engine onnx"), provider)


def _proven(backend: Backend, model: Model, remedy: str) -> Backend:
    probe = Probe.from_bytes(model.read(model.manifest.probe))
    if fault := probe.disagreement(backend, REDUCED):
        raise BackendError(
            f"the GPU answers the {model.manifest.problem} model's self-check wrongly: {fault}. "
            f"{remedy}"
        )
    return backend


class WithinProfile(Backend):
    """Engines for the sizes that they were built for, and the CUDA provider for larger ones."""

    pair_budget = GPU_PAIR_BUDGET

    def __init__(self, engines: Backend, provider: Callable[[], Backend]) -> None:
        super().__init__(engines.manifest)
        self._engines, self._open_provider = engines, provider
        self._provider: Backend | None = None
        self._lock = threading.Lock()

    def most(self, axis: str) -> int:
        return self._engines.most(axis)

    def encoded(self, batch: ArrayTuple) -> AbstractContextManager[Step]:
        assert self.manifest.engines is not None
        arrays, most = batch._asdict(), self.manifest.engines.profile.most
        if all(
            size <= bound
            for port in self.manifest.encoder.inputs
            for size, bound in zip(arrays[port.name].shape, port.shape_at(most), strict=True)
        ):
            return self._engines.encoded(batch)
        logging.getLogger("runtime").warning(
            "An instance is larger than the %s engines were built for (%d tasks, %d agents), so "
            "it runs through the CUDA provider. See --max-tasks and --max-agents of export.",
            self.manifest.problem,
            most["tasks"],
            most["agents"],
        )
        with self._lock:
            self._provider = self._provider or self._open_provider()
        return self._provider.encoded(batch)
