"""Ways to run an exported model. The GPU modules are imported only when asked for."""

from runtime.backends.base import Backend
from runtime.backends.onnx import CpuBackend
from runtime.manifest import Model


def open_backend(model: Model, gpu: int | None = None, engine: str | None = None) -> Backend:
    if gpu is None:
        return CpuBackend(model)
    from runtime.backends.gpu import open_gpu

    return open_gpu(model, gpu, engine)
