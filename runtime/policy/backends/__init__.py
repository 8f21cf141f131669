"""Ways to run an exported model. The GPU modules are imported only when asked for."""

from runtime.policy.backends.base import Backend
from runtime.policy.backends.onnx import CpuBackend
from runtime.policy.manifest import Model


def open_backend(model: Model, gpu: int | None = None, engine: str | None = None) -> Backend:
    """Make a model ready to run on the CPU, or on a `gpu` with the `engine` "onnx" or "trt"."""
    if gpu is None:
        return CpuBackend(model)
    from runtime.policy.backends.gpu import open_gpu

    return open_gpu(model, gpu, engine)
