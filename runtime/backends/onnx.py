"""ONNX Runtime on the CPU."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import onnxruntime

from runtime.arrays import F32, Ints, Record
from runtime.backends.base import NOISE, Backend
from runtime.decode import Step
from runtime.errors import BackendError
from runtime.manifest import Model

CPU = "CPUExecutionProvider"


def open_session(graph: bytes, provider: str = CPU, **provider_options: Any) -> Any:
    options = onnxruntime.SessionOptions()
    # One thread: cores go to instances, and results do not depend on how many there are.
    options.intra_op_num_threads = options.inter_op_num_threads = 1
    options.log_severity_level = 4  # Its errors reach us as exceptions.
    options.add_session_config_entry("session.set_denormal_as_zero", "1")
    try:
        return onnxruntime.InferenceSession(
            graph, options, [(provider, provider_options)], enable_fallback=False
        )
    except Exception as error:  # Its exception classes have no common base.
        raise BackendError(f"ONNX Runtime cannot load the model: {error}") from None


class CpuBackend(Backend):
    """Keeps nothing between calls, so threads may share it."""

    def __init__(self, model: Model) -> None:
        super().__init__(model.manifest)
        self._encoder, self._step = open_session(model.encoder), open_session(model.step)

    @contextmanager
    def encoded(self, batch: Record) -> Iterator[Step]:
        encoder, decoder = self.manifest.encoder, self.manifest.step
        known = batch._asdict()
        names = [port.name for port in encoder.outputs]
        memory = self._encoder.run(names, {port.name: known[port.name] for port in encoder.inputs})
        known.update(zip(names, memory, strict=True))
        feeds = {port.name: known[port.name] for port in decoder.inputs if port.name in known}
        outputs = [port.name for port in decoder.outputs]

        def step(state: Record, noise: F32) -> tuple[Ints, F32]:
            feeds.update(state._asdict())
            feeds[NOISE] = noise
            actions, log_prob = self._step.run(outputs, feeds)
            return actions, log_prob

        yield step
