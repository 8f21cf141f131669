"""ONNX Runtime with I/O binding, for its CUDA provider. This has run on the CPU provider only."""

import contextlib
import io
import threading
from collections.abc import Iterator
from functools import partial

import numpy as np
import onnxruntime
from onnxruntime import InferenceSession, IOBinding, OrtValue

from runtime.arrays import F32, Array, ArrayTuple, Ints
from runtime.errors import BackendError
from runtime.policy.backends.base import GPU_PAIR_BUDGET, NOISE, Backend
from runtime.policy.backends.device import OUT_OF_MEMORY
from runtime.policy.backends.onnx import CPU_PROVIDER, open_session
from runtime.policy.decode import Step
from runtime.policy.manifest import Model

CUDA_PROVIDER = "CUDAExecutionProvider"
_LOG_WARNINGS = 2  # The default level of ONNX Runtime's log.
_LOG_ERRORS = 3
_MAX_CAUSE_LENGTH = 300
_INSTALL_HINT = 'It needs CUDA and cuDNN: in the project\'s folder, run: pip install ".[gpu]"'


class OnnxCudaBackend(Backend):
    """Keeps the batch and the encoder's outputs on the device: GPU `gpu`, or the CPU if None."""

    pair_budget = GPU_PAIR_BUDGET

    def __init__(self, model: Model, gpu: int | None) -> None:
        super().__init__(model.manifest)
        self._device = ("cpu", 0) if gpu is None else ("cuda", gpu)
        self._encoder = _open_session_on(gpu, model.encoder)
        self._step = None if model.step is None else _open_session_on(gpu, model.step)
        self._buffers: dict[str, OrtValue] = {}  # By input, reused while its shape stays the same.
        self._lock = threading.Lock()

    def encode(self, batch: ArrayTuple) -> list[Array]:
        """Run the encoder alone."""
        with self._lock, _as_backend_error():
            return self._run_encoder(self._upload_batch(batch)).copy_outputs_to_cpu()

    @contextlib.contextmanager
    def encoded(self, batch: ArrayTuple) -> Iterator[Step]:
        """Run the encoder. Other threads wait until the block ends."""
        assert self._step is not None and self.manifest.step is not None
        with self._lock:
            with _as_backend_error():
                on_device = self._upload_batch(batch)
                encoder_binding = self._run_encoder(on_device)
                names = [port.name for port in self.manifest.encoder.outputs]
                on_device.update(zip(names, encoder_binding.get_outputs(), strict=True))
                binding = self._step.io_binding()
                for port in self.manifest.step.inputs:
                    if port.name in on_device:
                        binding.bind_ortvalue_input(port.name, on_device[port.name])
            yield partial(self._run_step, binding)

    def _upload_batch(self, batch: ArrayTuple) -> dict[str, OrtValue]:
        """Put on the device those fields that either graph takes."""
        arrays = batch._asdict()
        inputs = {port.name for graph in self.manifest.graphs for port in graph.inputs}
        return {name: self._upload(name, arrays[name]) for name in inputs & arrays.keys()}

    def _run_encoder(self, on_device: dict[str, OrtValue]) -> IOBinding:
        """Give the binding that holds the encoder's outputs, on the device."""
        binding = self._encoder.io_binding()
        for port in self.manifest.encoder.inputs:
            binding.bind_ortvalue_input(port.name, on_device[port.name])
        for port in self.manifest.encoder.outputs:
            binding.bind_output(port.name, *self._device)
        self._encoder.run_with_iobinding(binding)
        binding.synchronize_outputs()
        return binding

    def _run_step(self, binding: IOBinding, state: ArrayTuple, noise: F32) -> tuple[Ints, F32]:
        assert self._step is not None and self.manifest.step is not None
        with _as_backend_error():
            # Binding may copy, so a changed input is bound again even in the same buffer.
            changing = state._asdict() | {NOISE: noise}
            for port in self.manifest.step.inputs:
                if port.name in changing:
                    buffer = self._upload(port.name, changing[port.name])
                    binding.bind_ortvalue_input(port.name, buffer)
            for port in self.manifest.step.outputs:  # Afresh, as the number of samples may change.
                binding.bind_output(port.name, "cpu")
            binding.synchronize_inputs()
            self._step.run_with_iobinding(binding)
            actions, log_prob = binding.copy_outputs_to_cpu()
        return actions, log_prob

    def _upload(self, name: str, array: Array) -> OrtValue:
        buffer = self._buffers.get(name)
        if buffer is None or tuple(buffer.shape()) != array.shape:
            dtype = array.dtype.type
            buffer = OrtValue.ortvalue_from_shape_and_type(array.shape, dtype, *self._device)
            self._buffers[name] = buffer
        buffer.update_inplace(np.ascontiguousarray(array))
        return buffer


def cuda_version() -> int:
    """The major version of CUDA that this ONNX Runtime was built for; 0 if for none."""
    version = getattr(onnxruntime, "cuda_version", "") or "0"
    return int(str(version).partition(".")[0])


def _open_session_on(gpu: int | None, graph: bytes) -> InferenceSession:
    if gpu is None:
        return open_session(graph, CPU_PROVIDER)
    if CUDA_PROVIDER not in onnxruntime.get_available_providers():
        raise BackendError(
            "this ONNX Runtime has no CUDA provider. Run: pip uninstall -y onnxruntime && "
            "pip install --force-reinstall onnxruntime-gpu"
        )
    # It finds the libraries of the `gpu` extra, or the system's, and reports on standard output.
    with contextlib.redirect_stdout(io.StringIO()) as preload_output:
        onnxruntime.preload_dlls()
    # It warns that it knows no plug-in for the device, and then rightly uses its own provider.
    onnxruntime.set_default_logger_severity(_LOG_ERRORS)
    try:
        session = open_session(graph, CUDA_PROVIDER, device_id=gpu)
    except BackendError as error:
        if _is_out_of_memory(error):
            raise BackendError(OUT_OF_MEMORY) from None
        raise BackendError(f"{error}. {_INSTALL_HINT}") from None
    finally:
        onnxruntime.set_default_logger_severity(_LOG_WARNINGS)
    if session.get_providers()[0] != CUDA_PROVIDER:  # It would go on with the CPU in silence.
        one_line = " ".join(preload_output.getvalue().split())
        cause = one_line[:_MAX_CAUSE_LENGTH] or "a library is missing"
        raise BackendError(f"ONNX Runtime's CUDA provider did not start ({cause}). {_INSTALL_HINT}")
    return session


def _is_out_of_memory(error: Exception) -> bool:
    message = str(error).lower()
    return "out of memory" in message or "failed to allocate" in message


@contextlib.contextmanager
def _as_backend_error() -> Iterator[None]:
    try:
        yield
    except Exception as error:  # ONNX Runtime's exception classes have no common base.
        if _is_out_of_memory(error):
            raise BackendError(OUT_OF_MEMORY) from error
        raise BackendError(f"ONNX Runtime failed: {error}. {_INSTALL_HINT}") from error
