import numpy as np
import pytest
import torch

from runtime.policy.decode import draw_noise, no_noise
from runtime.problems.environment import WAIT
from train.policy import Scores, choose
from train.reinforce import _Decision, _generalised_advantage, _loss_terms
from train.tensor_ops import MASK_VALUE

pytestmark = pytest.mark.slow


def loss_terms(choice, noise, logits, overdue):
    drawn = choice.action, choice.slot, choice.task_log_probs, choice.move_logit
    return _loss_terms(_Decision(*drawn, noise[..., 1:2], logits, overdue))


def test_drawn_actions_follow_the_probabilities_that_the_loss_uses():
    """Each joint outcome's frequency against its probability, a drafted mover included."""
    count = 60_000
    logits = torch.tensor(
        [[0.3, -0.5, -MASK_VALUE], [0.0, -MASK_VALUE, 1.0], [-MASK_VALUE] * 3]
    ).expand(1, count, 3, 3)
    scores = Scores(logits, None, torch.tensor([[-1.5], [-2.0], [9.0]]))
    noise = torch.from_numpy(draw_noise(np.random.default_rng(0), (1, count, 3)))
    choice = choose(scores, noise)
    log_prob = loss_terms(choice, noise, logits, torch.zeros(3, 1)).log_prob[0]
    assert (choice.action[..., 2] == WAIT).all()
    assert (choice.action != WAIT).any(-1).all()
    willing = (choice.move_logit + noise[..., 1:2] >= 0)[0, :, :, 0]
    _, outcome, times = torch.cat([choice.action[0], willing], 1).unique(
        dim=0, return_inverse=True, return_counts=True
    )
    assert (times[outcome] / count).numpy() == pytest.approx(log_prob.exp().numpy(), abs=0.007)


def test_an_overdue_agent_is_urged_even_if_no_sample_would_move_it():
    move_bias = torch.tensor([[-9.0], [-9.0], [9.0]], requires_grad=True)
    logits, noise = torch.zeros(1, 1, 3, 2), torch.from_numpy(no_noise((1, 1, 3)))
    choice = choose(Scores(logits, None, move_bias), noise)
    overdue = torch.tensor([[True], [False], [True]])
    loss_terms(choice, noise, logits, overdue).urging.sum().backward()
    unwilling, excused, willing = move_bias.grad.ravel().tolist()
    assert unwilling < -0.1
    assert (excused, willing) == pytest.approx((0, 0), abs=1e-6)


def test_a_perfect_critic_credits_only_the_step_that_mattered():
    final = torch.tensor([[1.0, 3.0]])
    forecast = torch.tensor([[[7.0, 7.0]], [[7.0, 7.0]], [[0.0, 2.0]]])  # The second step decides.
    excess, _ = _generalised_advantage(
        forecast, final, torch.ones(3, 1, 2, dtype=torch.bool), gae_lambda=0.0
    )
    assert excess[:, 0].tolist() == [[0, 0], [-1, 1], [0, 0]]
