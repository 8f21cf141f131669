"""`--anchor`: keeping what the first weights do."""

import copy

import numpy as np
import pytest
import torch

from runtime import InputError
from runtime.arrays import stack
from runtime.files import shipped_artifacts
from runtime.problems import PROBLEMS, scale
from train import checkpoint, launch
from train.anchor import kl_from_anchor
from train.distributed import DistributedContext
from train.problems import SPECS

pytestmark = pytest.mark.slow


def drift_of(policy, anchor, problem):
    rng = np.random.default_rng(0)
    batch = stack(list(map(scale, SPECS[problem].examples(rng, 4, 16, 6))))
    return kl_from_anchor(policy, anchor, batch, PROBLEMS[problem].environment(batch, 1), rng)


@pytest.mark.parametrize("problem", PROBLEMS)
def test_drift_is_nothing_for_equal_weights_and_its_gradient_leads_back(problem):
    anchor, _ = checkpoint.load_policy(shipped_artifacts() / problem / checkpoint.WEIGHTS)
    policy = copy.deepcopy(anchor)
    assert drift_of(policy, anchor, problem).item() == pytest.approx(0, abs=1e-3)
    torch.manual_seed(0)
    with torch.no_grad():
        policy.query.weight += 0.03 * torch.randn_like(policy.query.weight)
    before = drift_of(policy, anchor, problem)
    before.backward()
    with torch.no_grad():
        policy.query.weight -= 0.01 * policy.query.weight.grad / policy.query.weight.grad.norm()
    assert 0 < drift_of(policy, anchor, problem) < before


def trained(out, updates, **given):
    given = {"preset": "smoke", "init": shipped_artifacts(), "learning_rate": 0.01} | given
    trainer = launch.start(out, given, DistributedContext())
    for _ in range(updates):
        trainer.update()
    return trainer


def test_an_anchored_run_drifts_less(tmp_path):
    held, free = trained(tmp_path / "held", 12, anchor=2.0), trained(tmp_path / "free", 12)
    first = held.learner.anchor
    assert drift_of(held.policy, first, "hcvrp") < 0.7 * drift_of(free.policy, first, "hcvrp")


def test_a_resumed_run_has_the_same_anchor(tmp_path):
    trainer = trained(tmp_path, 2, anchor=1.0)
    trainer.save()
    first, _ = checkpoint.load_policy(shipped_artifacts() / "hcvrp" / checkpoint.WEIGHTS)
    resumed = launch.resume(tmp_path, {}, DistributedContext())
    assert torch.equal(resumed.learner.anchor.query.weight, first.query.weight)
    assert not torch.equal(resumed.policy.query.weight, first.query.weight)


def test_an_anchor_needs_weights_to_keep(tmp_path):
    with pytest.raises(InputError, match="needs --init"):
        launch.start(tmp_path, {"preset": "smoke", "anchor": 1.0}, DistributedContext())
    trained(tmp_path, 0).save()
    with pytest.raises(InputError, match="cannot begin"):
        launch.resume(tmp_path, {"anchor": 1.0}, DistributedContext())
