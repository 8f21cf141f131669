"""What must hold for every network."""

import numpy as np
import pytest
import torch
from msgspec.structs import replace

from runtime.arrays import stack
from runtime.problems import PROBLEMS, scale
from train.layers import FAR
from train.problems import SPECS
from train.rollout import tensors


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
        return policy.decode(batch, policy.encode(batch), state).logits.clamp(min=-FAR)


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
