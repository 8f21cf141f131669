"""ONNX Runtime on the CPU."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
import onnxruntime
from onnxruntime import InferenceSession

from runtime.arrays import F32, Array, ArrayTuple, Bools, Ints
from runtime.errors import BackendError
from runtime.policy.backends.base import NOISE, Backend
from runtime.policy.backends.unfinished import UnfinishedOnly
from runtime.policy.decode import Step
from runtime.policy.manifest import Graph, Model

CPU_PROVIDER = "CPUExecutionProvider"
_LOG_FATAL_ONLY = 4


def open_session(
    graph: bytes, provider: str = CPU_PROVIDER, **provider_options: object
) -> InferenceSession:
    """Load an ONNX graph for one execution provider, with no fallback to another."""
    options = onnxruntime.SessionOptions()
    # One thread: cores go to instances, and results do not depend on how many there are.
    options.intra_op_num_threads = 1
    options.inter_op_num_threads = 1
    # The network's own order uses each large array while it is still in the cache.
    options.execution_order = onnxruntime.ExecutionOrder.PRIORITY_BASED
    options.log_severity_level = _LOG_FATAL_ONLY  # Its errors reach us as exceptions.
    # Not "session.set_denormal_as_zero": it would change the caller's own arithmetic for good.
    try:
        providers = [(provider, provider_options)]
        return InferenceSession(graph, options, providers, enable_fallback=False)
    except Exception as error:  # Its exception classes have no common base.
        raise BackendError(f"ONNX Runtime cannot load the model: {error}") from None


class CpuBackend(Backend):
    """Runs a model on the CPU. It keeps nothing between calls, so threads may share it."""

    def __init__(self, model: Model) -> None:
        super().__init__(model.manifest)
        self._encoder = open_session(model.encoder)
        self._step = None if model.step is None else open_session(model.step)

    def encode(self, batch: ArrayTuple) -> list[Array]:
        """Run the encoder alone."""
        graph, arrays = self.manifest.encoder, batch._asdict()
        inputs = {port.name: arrays[port.name] for port in graph.inputs}
        return self._encoder.run([port.name for port in graph.outputs], inputs)

    @contextmanager
    def encoded(self, batch: ArrayTuple) -> Iterator[Step]:
        """Run the encoder. The step leaves out the instances that have finished."""
        step_graph = self.manifest.step
        assert step_graph is not None
        arrays = batch._asdict()
        output_names = [port.name for port in self.manifest.encoder.outputs]
        outputs = self.encode(batch)
        arrays.update(zip(output_names, outputs, strict=True))
        # The step's inputs that stay the same throughout a rollout.
        fixed = {port.name: arrays[port.name] for port in step_graph.inputs if port.name in arrays}

        def step_for(instances: Bools) -> Step:
            selected = {name: array[instances] for name, array in fixed.items()}
            return _BoundStep(self._step, step_graph, selected)

        whole_step = _BoundStep(self._step, step_graph, fixed)
        batch_size = len(outputs[0])
        yield whole_step if batch_size == 1 else UnfinishedOnly(whole_step, step_for, batch_size)


class _BoundStep:
    """Hands the session its arrays once and then refills them, which is faster than feeding them.

    On the CPU an I/O binding shares the arrays' memory.
    """

    def __init__(self, session: InferenceSession, graph: Graph, fixed: dict[str, Array]) -> None:
        self._session = session
        self._binding = session.io_binding()
        self._input_names = {port.name for port in graph.inputs}
        self._output_names = [port.name for port in graph.outputs]
        self._inputs: dict[int, Array] = {}  # By position among the state's fields and the noise.
        self._outputs: list[Array] = []
        for name, array in fixed.items():
            self._binding.bind_cpu_input(name, np.ascontiguousarray(array))

    def __call__(self, state: ArrayTuple, noise: F32) -> tuple[Ints, F32]:
        if not self._outputs or self._outputs[0].shape != noise.shape[:-1]:
            self._bind_buffers(state._asdict() | {NOISE: noise})
        arrays = (*state, noise)
        for index, buffer in self._inputs.items():
            buffer[...] = arrays[index]
        self._session.run_with_iobinding(self._binding)
        actions, log_prob = self._outputs
        return actions.copy(), log_prob.copy()

    def _bind_buffers(self, changing: dict[str, Array]) -> None:
        """Make buffers for the outputs and for the inputs that change from step to step."""
        for index, (name, array) in enumerate(changing.items()):
            if name in self._input_names:  # A stored graph does not know fields that came after it.
                self._inputs[index] = np.empty(array.shape, array.dtype)
                self._binding.bind_cpu_input(name, self._inputs[index])
        shape = changing[NOISE].shape[:-1]  # [B, K, M]
        self._outputs = [np.empty(shape, np.int64), np.empty(shape, np.float32)]
        for name, buffer in zip(self._output_names, self._outputs, strict=True):
            self._binding.bind_output(name, "cpu", 0, buffer.dtype.type, shape, buffer.ctypes.data)
