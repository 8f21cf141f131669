import numpy as np
import pytest
import torch

from tests.train.support import trainer_for
from train.checkpoint import Progress
from train.problems import SPECS
from train.problems.spec import Size
from train.trainer import learning_rate
from train.validation import greedy_metrics, validation_instances

pytestmark = pytest.mark.slow


def test_a_short_run_lowers_the_cost(tmp_path, problem):
    trainer = trainer_for(tmp_path, problem=problem, batch=8, learning_rate=4e-3, tasks=(8, 12))
    held_out = validation_instances(problem, Size(12, 3 if problem != "ffsp" else 6), 128)
    before = greedy_metrics(trainer.average, held_out).cost
    for _ in range(60):
        trainer.update()
    assert greedy_metrics(trainer.average, held_out).cost < 0.98 * before


def test_the_paper_preset_runs(tmp_path, problem):
    trainer = trainer_for(
        tmp_path, problem=problem, preset="paper", batch=1, tasks=(6, 6), agents=(3, 3)
    )
    before = trainer.policy.project.weight.clone()
    assert np.isfinite(trainer.update().loss.item())
    assert not torch.equal(trainer.policy.project.weight, before)


def test_the_paper_preset_has_the_papers_schedule():
    network, recipe = (getattr(SPECS["hcvrp"].presets["paper"], n) for n in ("network", "recipe"))
    assert (network.width, network.heads, network.layers, network.hidden) == (128, 8, 3, 512)
    assert (recipe.batch * recipe.steps, recipe.copies) == (100 * 400_000, 10)
    rates = [
        learning_rate(recipe, Progress("", network, [], fraction=f)) for f in (0.79, 0.8, 0.95)
    ]
    assert rates == pytest.approx([1e-4, 1e-5, 1e-6])


@pytest.mark.parametrize(
    "given",
    [
        {"communication": "none", "glimpse": False, "priority": "random"},
        {"communication": "mlp", "priority": "closest", "conflict_cost": 0.1, "critic": 0.0},
        {"communication": "attention", "priority": "smallest", "variety": 1.0},
        {"tasks": (1, 1), "agents": (1, 1)},
        {"layers": 0},
        {"layers": 1, "glimpse": True},
    ],
)
def test_options_give_finite_gradients_in_mixed_precision_too(tmp_path, problem, given):
    trainer = trainer_for(tmp_path, problem=problem, **given)
    for trainer.mixed_precision in (False, True):
        trainer.update()
        grads = [p.grad for p in trainer.policy.parameters() if p.grad is not None]
        assert grads and all(grad.isfinite().all() for grad in grads)
