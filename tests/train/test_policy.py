from types import SimpleNamespace

import numpy as np
import pytest
import torch
from msgspec.structs import replace

from runtime.arrays import stack
from runtime.policy.decode import draw_noise, no_noise
from runtime.problems import PROBLEMS, scale
from train.policy import Scores, choose
from train.problems import SPECS
from train.rollout import tensors
from train.tensor_ops import MASK_VALUE

pytestmark = pytest.mark.slow


@pytest.mark.parametrize(("temperature", "odds"), [(0.5, 16), (1, 4), (2, 2)])
def test_a_temperature_takes_that_root_of_the_odds(temperature, odds):
    count = 40_000
    logits = torch.tensor([np.log(4.0), 0.0, -MASK_VALUE], dtype=torch.float32).expand(
        1, count, 1, 3
    )
    noise = draw_noise(np.random.default_rng(0), (1, count, 1), temperature)
    choice = choose(Scores(logits, None, torch.zeros(1)), torch.from_numpy(noise))
    shares = np.bincount(choice.action.ravel(), minlength=3) / count
    assert shares == pytest.approx([odds / (odds + 1), 1 / (odds + 1), 0], abs=0.01)
    assert shares[2] == 0


def test_a_greedy_step_takes_the_best_task_however_narrowly_and_the_first_of_equals():
    logits = torch.tensor(
        [[3.0, 3.000001, -MASK_VALUE], [-MASK_VALUE, -19.0, -19.0], [0.0, -1e-9, 1e-9]]
    )
    scores = Scores(logits[None, None], None, torch.full((1,), 99.0))
    assert choose(scores, torch.from_numpy(no_noise((1, 1, 3)))).action.tolist() == [[[1, 1, 2]]]


def test_the_highest_draw_takes_the_last_allowed_task():
    highest = SimpleNamespace(random=lambda size, dtype: np.full(size, 1 - 2**-24, dtype))
    logits = torch.rand(1, 200, 1, 1000, generator=torch.Generator().manual_seed(0))
    logits[..., [0, -1]] = -MASK_VALUE
    noise = torch.from_numpy(draw_noise(highest, (1, 200, 1)))
    assert (choose(Scores(logits, None, torch.zeros(1)), noise).action == 998).all()


@pytest.fixture(params=[(p, n) for p in PROBLEMS for n in ("paper", "cpu")], ids="-".join)
def parts(request):
    """A policy with random weights, a batch, and three rollouts that have gone different ways."""
    problem, preset = request.param
    torch.manual_seed(0)
    network = replace(SPECS[problem].presets[preset].network, width=32, heads=2, hidden=32)
    policy, rng = SPECS[problem].policy(network).eval(), np.random.default_rng(0)
    with torch.no_grad():
        for weight in policy.parameters():
            weight += 0.05 * torch.randn_like(weight)  # Some layers start at zero.
    batch = stack(list(map(scale, SPECS[problem].examples(rng, 1, 12, 6))))
    env = PROBLEMS[problem].environment(batch, 3)
    for _ in range(2):
        actions = np.full(env.clock.shape, -1)
        for rollout in range(3):
            pairs = np.argwhere(env.mask[0, rollout])
            agent, task = pairs[rng.integers(len(pairs))]
            actions[0, rollout, agent] = task
        env.step(actions)
    cpu = torch.device("cpu")
    return policy, tensors(batch, cpu), tensors(env.state(), cpu)


def logits(policy, batch, state):
    with torch.no_grad():
        return policy.decode(batch, policy.encode(batch), state).logits.clamp(min=-MASK_VALUE)


def test_a_rollout_does_not_hear_the_others(parts):
    policy, batch, state = parts
    alone = type(state)(*(field[:, :1] for field in state))
    together = logits(policy, batch, state)[:, :1]
    torch.testing.assert_close(logits(policy, batch, alone), together, atol=1e-3, rtol=1e-3)


def test_agents_hear_each_other_in_a_single_rollout(parts):
    policy, batch, state = parts
    alone = type(state)(*(field[:, :1] for field in state))
    before = logits(policy, batch, alone)

    def disturb_the_last_agent(module, arguments):
        agents = arguments[0].clone()
        agents[..., -1, :] += 3 * torch.randn(agents.shape[-1])
        return agents, *arguments[1:]

    policy.communication.register_forward_pre_hook(disturb_the_last_agent)
    assert (logits(policy, batch, alone) - before)[:, :, :-1].abs().max() > 1e-4
