import numpy as np
import pytest
import torch

from runtime.arrays import stack
from runtime.policy.decode import no_noise
from runtime.problems import scale
from runtime.problems.hcvrp.environment import HcvrpEnvironment
from train.config import Network
from train.problems import SPECS
from train.problems.spec import Size
from train.rollout import TorchStep
from train.validation import validation_instances

pytestmark = pytest.mark.slow


@pytest.mark.parametrize(
    ("stops", "clock", "moving"),
    [
        (20, [0, 9, 9], [True, False, False]),
        (20, [8.8, 9, 9], [False, False, False]),
        (200, [1, 1, 3], [True, True, False]),
    ],
)
@pytest.mark.parametrize("revision", [1, 2])
def test_overdue_vehicles_are_made_to_move_in_revision_1_alone(stops, clock, moving, revision):
    policy = SPECS["hcvrp"].policy(Network(revision=revision))
    with torch.no_grad():
        policy.query.bias.split(policy.query_widths)[3].fill_(-100)  # Nobody is eager to move.
    batch = stack([scale(each) for each in validation_instances("hcvrp", Size(stops, 3), 1)])
    state = HcvrpEnvironment(batch, 1).state()._replace(clock=np.float32([[clock]]))
    step = TorchStep(policy, batch)
    with torch.no_grad():
        step(state, no_noise((1, 1, 3)))
    assert step.scores.overdue.ravel().tolist() == moving
    assert (step.choice.move_logit.ravel() > 0).tolist() == [m and revision == 1 for m in moving]
