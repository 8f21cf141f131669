"""The shipped models in half precision."""

import numpy as np
import pytest

from runtime.arrays import stack
from runtime.policy.backends.onnx import CpuBackend
from runtime.policy.backends.probe import REDUCED, Probe
from runtime.policy.construct import best_rollouts
from runtime.policy.decode import no_noise
from runtime.policy.manifest import load_model
from runtime.problems import PROBLEMS, scale
from tests.export.models import batch_shape, examples, in_fp16

pytestmark = pytest.mark.slow


@pytest.fixture(params=PROBLEMS)
def problem(request):
    """All four, `vrp` too."""
    return request.param


def test_fp16_has_no_nan_and_plans_as_well(problem):
    model = load_model(problem)
    half = in_fp16(model)
    assert len(half.step) < 0.7 * len(model.step)
    instances = examples(problem, 128, 40, 6)
    scaled = [scale(instance) for instance in instances]
    full, reduced = (
        np.mean(
            [
                rollout.cost
                for rollout in best_rollouts(CpuBackend(variant), scaled, batch_shape(instances[0]))
            ]
        )
        for variant in (model, half)
    )
    assert reduced == pytest.approx(full, rel=0.01)
    assert (
        Probe.from_bytes(model.read(model.manifest.probe)).disagreement(CpuBackend(half), REDUCED)
        is None
    )

    batch = stack([scale(examples(problem, 1, 300, 42)[0])])
    state = PROBLEMS[problem].environment(batch, 1).state()
    with CpuBackend(half).encoded(batch) as step:
        _, log_prob = step(state._replace(clock=state.clock + 1e5), no_noise((1, 1, 42)))
    assert np.isfinite(log_prob).all()
