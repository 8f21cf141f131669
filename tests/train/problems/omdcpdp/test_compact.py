import numpy as np
import pytest
import torch

from runtime.arrays import stack
from runtime.formats import from_mapping
from runtime.policy.decode import draw_noise, moves, no_noise
from runtime.problems import scale
from runtime.problems.environment import WAIT
from runtime.problems.omdcpdp.environment import OmdcpdpEnvironment
from tests.support import instance
from train.problems import SPECS
from train.problems.omdcpdp.step_features import observe
from train.rollout import TorchStep, tensors
from train.tensor_ops import MASK_VALUE

pytestmark = pytest.mark.slow

SPEC = SPECS["omdcpdp"]


def untrained():
    torch.manual_seed(0)
    return SPEC.policy(SPEC.presets["cpu"].network)


def on_a_line(*deliveries):
    """Two vehicles and all pickups at 0."""
    origin = {"x": 0, "y": 0}
    orders = [{"pickup": origin, "delivery": {"x": x, "y": 0}} for x in deliveries]
    made = {"problem": "omdcpdp", "vehicles": [origin, origin], "orders": orders}
    return stack([scale(from_mapping(made))])


@torch.no_grad()
def test_a_vehicle_is_offered_its_three_nearest_deliveries_and_the_waiting_pickups():
    batch, policy = on_a_line(5, 1, 9, 3, 7, 2, 4), untrained()
    env = OmdcpdpEnvironment(batch, 1)
    for actions in ([0, 5], [1, WAIT], [2, WAIT], [3, WAIT], [4, WAIT]):
        env.step(np.array([[actions]]))
    given, state = (tensors(each, torch.device("cpu")) for each in (batch, env.state()))
    memory = policy.encode(given)
    scores = policy.decode(given, memory, state)
    offered = zip(scores.tasks[0, 0], scores.logits[0, 0] > -MASK_VALUE, strict=True)
    assert [tasks[real].tolist() for tasks, real in offered] == [[1, 3, 0, 6], [5, 6]]
    # Places: 2 starts, 7 pickups, 7 deliveries. The second vehicle has no second drop.
    stops = np.array([[6, 10, 12], [7, 14, 7]])
    legs = observe(given, memory, state).legs[0, 0].numpy()
    assert (legs == batch.distance[0, stops, 2:].reshape(2, 6, 7)).all()


@pytest.mark.parametrize("tasks", [1, 2, 30])
@torch.no_grad()
def test_every_choice_is_allowed_so_the_loop_never_has_to_step_in(tasks):
    batch = stack([scale(instance("omdcpdp", seed, tasks, 4)) for seed in range(4)])
    env, network = OmdcpdpEnvironment(batch, 4), TorchStep(untrained(), batch)
    rng = np.random.default_rng(0)
    for move in moves(env, network, lambda: draw_noise(rng, env.clock.shape, 3.0), rng):
        assert (move.chosen == network.choice.action.numpy()).all()
    assert env.done.all()


@pytest.mark.parametrize(("vehicles", "moving"), [(30, [3, 7]), (10, [])])
@torch.no_grad()
def test_the_best_placed_idle_vehicles_take_the_last_orders(vehicles, moving):
    policy = untrained()
    policy.query.bias.split(policy.query_widths)[3].fill_(-100)  # Nobody is eager to move.
    orders = [{"pickup": {"x": x, "y": 0}, "delivery": {"x": x, "y": 1}} for x in (3.2, 6.9)]
    fleet = [{"x": x, "y": 0} for x in range(vehicles)]
    made = from_mapping({"problem": "omdcpdp", "vehicles": fleet, "orders": orders})
    batch = stack([scale(made)])
    step = TorchStep(policy, batch)
    step(OmdcpdpEnvironment(batch, 1).state(), no_noise((1, 1, vehicles)))
    assert np.flatnonzero(step.choice.move_logit > 0).tolist() == moving
