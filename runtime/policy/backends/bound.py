"""ONNX Runtime with I/O binding, for its CUDA provider. This has run on the CPU provider only."""

import contextlib
import io
import threading
from collections.abc import Iterator
from typing import Any

import numpy as np
import onnxruntime

from runtime.arrays import F32, Array, ArrayTuple, Ints
from runtime.errors import BackendError
from runtime.policy.backends.base import GPU_PAIR_BUDGET, NOISE, Backend
from runtime.policy.backends.cuda import OUT_OF_MEMORY
from runtime.policy.backends.onnx import CPU, open_session
from runtime.policy.decode import Step
from runtime.policy.manifest import Model

CUDA = "CUDAExecutionProvider"
_WARNINGS, _ERRORS = 2, 3  # Levels of its log. The first is its default.
_MEND = 'It needs CUDA and cuDNN: in the project\'s folder, run: pip install ".[gpu]"'


class BoundBackend(Backend):
    """Keeps the instance and the encoder's outputs on the device: GPU `gpu`, or the CPU if None."""

    pair_budget = GPU_PAIR_BUDGET

    def __init__(self, model: Model, gpu: int | None) -> None:
        super().__init__(model.manifest)
        self._device = ("cpu", 0) if gpu is None else ("cuda", gpu)
        self._encoder, self._step = (_session(graph, gpu) for graph in (model.encoder, model.step))
        self._inputs: dict[str, Any] = {}  # Device buffers, reused while shapes stay the same.
        self._lock = threading.Lock()

    @contextlib.contextmanager
    def encoded(self, batch: ArrayTuple) -> Iterator[Step]:
        encoder, decoder = self.manifest.encoder, self.manifest.step
        arrays = batch._asdict()
        with self._lock:
            with _explained():
                needed = {port.name for port in (*encoder.inputs, *decoder.inputs)} & arrays.keys()
                resident = {name: self._upload(name, arrays[name]) for name in needed}
                first = self._encoder.io_binding()
                for port in encoder.inputs:
                    first.bind_ortvalue_input(port.name, resident[port.name])
                for port in encoder.outputs:
                    first.bind_output(port.name, *self._device)
                self._encoder.run_with_iobinding(first)
                first.synchronize_outputs()
                resident |= zip((p.name for p in encoder.outputs), first.get_outputs(), strict=True)
                binding = self._step.io_binding()
                for port in decoder.inputs:
                    if port.name in resident:
                        binding.bind_ortvalue_input(port.name, resident[port.name])

            def step(state: ArrayTuple, noise: F32) -> tuple[Ints, F32]:
                with _explained():
                    # Binding may copy, so a changed input is bound again even in the same buffer.
                    changing = state._asdict() | {NOISE: noise}
                    for name in (port.name for port in decoder.inputs if port.name in changing):
                        binding.bind_ortvalue_input(name, self._upload(name, changing[name]))
                    for port in decoder.outputs:  # Afresh, as the number of samples may change.
                        binding.bind_output(port.name, "cpu")
                    binding.synchronize_inputs()
                    self._step.run_with_iobinding(binding)
                    actions, log_prob = binding.copy_outputs_to_cpu()
                return actions, log_prob

            yield step

    def _upload(self, name: str, array: Array) -> Any:
        value = self._inputs.get(name)
        if value is None or tuple(value.shape()) != array.shape:
            value = onnxruntime.OrtValue.ortvalue_from_shape_and_type(
                array.shape, array.dtype.type, *self._device
            )
            self._inputs[name] = value
        value.update_inplace(np.ascontiguousarray(array))
        return value


def cuda_version() -> int:
    """The major version of CUDA that this ONNX Runtime was built for; 0 if for none."""
    return int(str(getattr(onnxruntime, "cuda_version", "") or 0).partition(".")[0])


def _session(graph: bytes, gpu: int | None) -> Any:
    if gpu is None:
        return open_session(graph, CPU)
    if CUDA not in onnxruntime.get_available_providers():
        raise BackendError(
            "this ONNX Runtime has no CUDA provider. Run: pip uninstall -y onnxruntime && "
            "pip install --force-reinstall onnxruntime-gpu"
        )
    # It finds the libraries of the `gpu` extra, or the system's, and reports on standard output.
    with contextlib.redirect_stdout(io.StringIO()) as said:
        onnxruntime.preload_dlls()
    # It warns that it knows no plug-in for the device, and then rightly uses its own provider.
    onnxruntime.set_default_logger_severity(_ERRORS)
    try:
        session = open_session(graph, CUDA, device_id=gpu)
    except BackendError as error:
        raise BackendError(OUT_OF_MEMORY if _lacks_memory(error) else f"{error}. {_MEND}") from None
    finally:
        onnxruntime.set_default_logger_severity(_WARNINGS)
    if session.get_providers()[0] != CUDA:  # Left alone, it would go on with the CPU in silence.
        cause = " ".join(said.getvalue().split())[:300] or "a library is missing"
        raise BackendError(f"ONNX Runtime's CUDA provider did not start ({cause}). {_MEND}")
    return session


def _lacks_memory(error: Exception) -> bool:
    return any(sign in str(error).lower() for sign in ("out of memory", "failed to allocate"))


@contextlib.contextmanager
def _explained() -> Iterator[None]:
    try:
        yield
    except Exception as error:  # ONNX Runtime's exception classes have no common base.
        message = (
            OUT_OF_MEMORY if _lacks_memory(error) else f"ONNX Runtime failed: {error}. {_MEND}"
        )
        raise BackendError(message) from error
