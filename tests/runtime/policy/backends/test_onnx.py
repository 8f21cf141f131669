"""ONNX Runtime on the CPU, with and without buffers of its own."""

from collections import namedtuple

import numpy as np
import pytest

from runtime.arrays import stack
from runtime.policy.backends.onnx import CpuBackend
from runtime.policy.backends.onnx_cuda import OnnxCudaBackend
from runtime.policy.decode import no_noise
from runtime.policy.manifest import load_model
from runtime.problems import PROBLEMS, scale
from tests.support import instance


@pytest.mark.parametrize("open_backend", [CpuBackend, lambda model: OnnxCudaBackend(model, None)])
def test_a_stored_graph_is_not_given_state_that_came_after_it(problem, open_backend):
    batch = stack([scale(instance(problem))])
    env = PROBLEMS[problem].environment(batch, 1)
    state, noise = env.state(), no_noise(env.clock.shape)
    grown = namedtuple("Grown", ["novelty", *state._fields])(np.ones(3), *state)
    answers = []
    for some_state in (state, grown):
        with open_backend(load_model(problem)).encoded(batch) as step:
            answers.append([answer.tolist() for answer in step(some_state, noise)])
    assert answers[0] == answers[1]
