"""ONNX Runtime on the CPU."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import onnxruntime

from runtime.arrays import F32, Array, ArrayTuple, Bools, Ints
from runtime.errors import BackendError
from runtime.policy.backends.base import NOISE, Backend
from runtime.policy.backends.unfinished import UnfinishedOnly
from runtime.policy.decode import Step
from runtime.policy.manifest import Graph, Model

CPU = "CPUExecutionProvider"


def open_session(graph: bytes, provider: str = CPU, **provider_options: Any) -> Any:
    options = onnxruntime.SessionOptions()
    # One thread: cores go to instances, and results do not depend on how many there are.
    options.intra_op_num_threads = options.inter_op_num_threads = 1
    # The network's own order uses each large array while it is still in the cache.
    options.execution_order = onnxruntime.ExecutionOrder.PRIORITY_BASED
    options.log_severity_level = 4  # Its errors reach us as exceptions.
    # Not "session.set_denormal_as_zero": it would change the caller's own arithmetic for good.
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
    def encoded(self, batch: ArrayTuple) -> Iterator[Step]:
        encoder, decoder = self.manifest.encoder, self.manifest.step
        known = batch._asdict()
        names = [port.name for port in encoder.outputs]
        memory = self._encoder.run(names, {port.name: known[port.name] for port in encoder.inputs})
        known.update(zip(names, memory, strict=True))
        fixed = {port.name: known[port.name] for port in decoder.inputs if port.name in known}
        count = len(memory[0])

        def bind(instances: Bools) -> Step:
            return _BoundStep(self._step, {k: v[instances] for k, v in fixed.items()}, decoder)

        whole = _BoundStep(self._step, fixed, decoder)
        yield whole if count == 1 else UnfinishedOnly(whole, bind, count)


class _BoundStep:
    """Hands the session its arrays once and then refills them, which is faster than feeding them.

    On the CPU a binding shares the arrays' memory.
    """

    def __init__(self, session: Any, fixed: dict[str, Array], graph: Graph) -> None:
        self._session, self._binding = session, session.io_binding()
        self._wanted = {port.name for port in graph.inputs}
        self._answers = [port.name for port in graph.outputs]
        self._inputs: dict[int, Array] = {}  # By position among the state's fields and the noise.
        self._outputs: list[Array] = []
        for name, array in fixed.items():
            self._binding.bind_cpu_input(name, np.ascontiguousarray(array))

    def __call__(self, state: ArrayTuple, noise: F32) -> tuple[Ints, F32]:
        if not self._outputs or self._outputs[0].shape != noise.shape[:-1]:
            self._allocate(state._asdict() | {NOISE: noise})
        arrays = (*state, noise)
        for index, buffer in self._inputs.items():
            buffer[...] = arrays[index]
        self._session.run_with_iobinding(self._binding)
        actions, log_prob = self._outputs
        return actions.copy(), log_prob.copy()

    def _allocate(self, changing: dict[str, Array]) -> None:
        for index, (name, array) in enumerate(changing.items()):
            if name in self._wanted:  # A stored graph does not know fields that came after it.
                self._inputs[index] = np.empty(array.shape, array.dtype)
                self._binding.bind_cpu_input(name, self._inputs[index])
        agents = changing[NOISE].shape[:-1]
        self._outputs = [np.empty(agents, np.int64), np.empty(agents, np.float32)]
        for name, buffer in zip(self._answers, self._outputs, strict=True):
            self._binding.bind_output(name, "cpu", 0, buffer.dtype.type, agents, buffer.ctypes.data)
