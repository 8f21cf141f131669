import json
import signal
import time
from types import SimpleNamespace

import numpy as np
import pytest
import torch
from click.testing import CliRunner

from runtime import BackendError
from runtime.arrays import stack
from runtime.files import shipped_artifacts
from runtime.policy.decode import draw_noise, no_noise
from runtime.problems import scale
from runtime.problems.environment import WAIT
from runtime.problems.hcvrp.environment import HcvrpEnvironment
from train import __main__ as train_command
from train import checkpoint, launch
from train.checkpoint import CHECKPOINT, WEIGHTS, Card, Progress
from train.config import Network
from train.layers import FAR
from train.policy import Scores, choose
from train.problems import SPECS
from train.problems.spec import Size
from train.reinforce import _credit, _judge
from train.rollout import TorchStep
from train.soap import Soap
from train.team import Team
from train.trainer import learning_rate
from train.validation import measure, validation_set

SMOKE = ("--preset", "smoke", "--validation-size", 1)


def trainer_for(tmp_path, **given):
    return launch.start(tmp_path, {"preset": "smoke"} | given, Team())


def train(*arguments):
    return CliRunner().invoke(train_command.main, list(map(str, arguments)), catch_exceptions=False)


def test_a_short_run_lowers_the_cost(tmp_path, problem):
    trainer = trainer_for(tmp_path, problem=problem, batch=8, learning_rate=4e-3, tasks=(8, 12))
    held_out = validation_set(problem, Size(12, 3 if problem != "ffsp" else 6), 128)
    before = measure(trainer.average, held_out).cost
    for _ in range(60):
        trainer.update()
    assert measure(trainer.average, held_out).cost < 0.98 * before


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
        policy.query.bias.split(policy.parts)[3].fill_(-100)  # Nobody is eager to move.
    batch = stack([scale(each) for each in validation_set("hcvrp", Size(stops, 3), 1)])
    state = HcvrpEnvironment(batch, 1).state()._replace(clock=np.float32([[clock]]))
    step = TorchStep(policy, batch)
    with torch.no_grad():
        step(state, no_noise((1, 1, 3)))
    assert step.scores.overdue.ravel().tolist() == moving
    assert (step.choice.move_logit.ravel() > 0).tolist() == [m and revision == 1 for m in moving]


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


def test_drawn_actions_follow_the_probabilities_that_the_loss_uses():
    """Each joint outcome's frequency against its probability, a drafted mover included."""
    count = 60_000
    logits = torch.tensor([[0.3, -0.5, -FAR], [0.0, -FAR, 1.0], [-FAR] * 3]).expand(1, count, 3, 3)
    scores = Scores(logits, None, torch.tensor([[-1.5], [-2.0], [9.0]]))
    noise = torch.from_numpy(draw_noise(np.random.default_rng(0), (1, count, 3)))
    choice = choose(scores, noise)
    log_prob = _judge(*choice, noise[..., 1:2], logits, torch.zeros(3, 1))[0][0]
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
    _judge(*choice, noise[..., 1:2], logits, overdue)[3].sum().backward()
    unwilling, excused, willing = move_bias.grad.ravel().tolist()
    assert unwilling < -0.1
    assert (excused, willing) == pytest.approx((0, 0), abs=1e-6)


@pytest.mark.parametrize(("temperature", "odds"), [(0.5, 16), (1, 4), (2, 2)])
def test_a_temperature_takes_that_root_of_the_odds(temperature, odds):
    count = 40_000
    logits = torch.tensor([np.log(4.0), 0.0, -FAR], dtype=torch.float32).expand(1, count, 1, 3)
    noise = draw_noise(np.random.default_rng(0), (1, count, 1), temperature)
    choice = choose(Scores(logits, None, torch.zeros(1)), torch.from_numpy(noise))
    shares = np.bincount(choice.action.ravel(), minlength=3) / count
    assert shares == pytest.approx([odds / (odds + 1), 1 / (odds + 1), 0], abs=0.01)
    assert shares[2] == 0


def test_a_greedy_step_takes_the_best_task_however_narrowly_and_the_first_of_equals():
    logits = torch.tensor([[3.0, 3.000001, -FAR], [-FAR, -19.0, -19.0], [0.0, -1e-9, 1e-9]])
    scores = Scores(logits[None, None], None, torch.full((1,), 99.0))
    assert choose(scores, torch.from_numpy(no_noise((1, 1, 3)))).action.tolist() == [[[1, 1, 2]]]


def test_the_highest_draw_takes_the_last_allowed_task():
    highest = SimpleNamespace(random=lambda size, dtype: np.full(size, 1 - 2**-24, dtype))
    logits = torch.rand(1, 200, 1, 1000, generator=torch.Generator().manual_seed(0))
    logits[..., [0, -1]] = -FAR
    noise = torch.from_numpy(draw_noise(highest, (1, 200, 1)))
    assert (choose(Scores(logits, None, torch.zeros(1)), noise).action == 998).all()


def test_a_perfect_critic_credits_only_the_step_that_mattered():
    final = torch.tensor([[1.0, 3.0]])
    outlook = torch.tensor([[[7.0, 7.0]], [[7.0, 7.0]], [[0.0, 2.0]]])  # The second step decides.
    excess, _ = _credit(outlook, final, torch.ones(3, 1, 2, dtype=torch.bool), trace=0.0)
    assert excess[:, 0].tolist() == [[0, 0], [-1, 1], [0, 0]]


def test_soap_beats_adam_on_a_skewed_problem():
    torch.manual_seed(0)
    inputs = torch.randn(200, 8) * torch.logspace(0, -2, 8) @ torch.linalg.qr(torch.randn(8, 8)).Q
    targets, losses = inputs @ torch.randn(8, 8), []
    for kind in (Soap, torch.optim.Adam):
        weight = torch.zeros(8, 8, requires_grad=True)
        optimiser = kind([weight], betas=(0.9, 0.98))
        for step in range(150):
            optimiser.param_groups[0]["lr"] = 0.06 * (1 - step / 150)
            optimiser.zero_grad()
            (loss := (inputs @ weight - targets).square().mean()).backward()
            optimiser.step()
        losses.append(loss.item())
    assert losses[0] < 0.75 * losses[1]


def test_ctrl_c_saves_and_resume_continues_exactly(command, tmp_path):
    flags = (*SMOKE, "--problem", "ffsp", "--steps", 20, "--averaging", 0.9, "--validate-every", 8)
    process = command("train", *flags, "--out", "cut", wait=False)
    while not (tmp_path / "cut" / CHECKPOINT).exists() and process.poll() is None:
        time.sleep(0.01)
    process.send_signal(signal.SIGINT)
    assert "--resume --out cut" in process.communicate()[1]
    assert process.returncode == 130
    assert 8 <= checkpoint.read(tmp_path / "cut" / CHECKPOINT, Progress)[0].step < 20
    assert command("train", "--resume", "--out", "cut").returncode == 0
    assert command("train", *flags, "--out", "whole").returncode == 0
    cut, whole = (checkpoint.read(tmp_path / n / CHECKPOINT, Progress)[1] for n in ("cut", "whole"))
    assert cut.keys() == whole.keys()
    assert all(torch.equal(cut[name], whole[name]) for name in whole)
    metrics = (tmp_path / "whole" / "metrics.jsonl").read_text().splitlines()
    assert [json.loads(line)["step"] for line in metrics] == [8, 16, 20]


def test_init_starts_from_shipped_weights_and_keeps_their_history(tmp_path, problem):
    done = train("--problem", problem, *SMOKE, "--init", "shipped", "--out", tmp_path, "--steps", 1)
    assert done.exit_code == 0
    (old, old_card), (new, card) = (
        checkpoint.load_policy(p / WEIGHTS) for p in (shipped_artifacts() / problem, tmp_path)
    )
    assert card.runs[:-1] == old_card.runs
    assert 0 < (new.query.weight - old.query.weight).abs().max() < 0.01


def test_minutes_paces_the_schedule(tmp_path):
    assert train(*SMOKE, "--steps", 10**9, "--minutes", 0.001, "--out", tmp_path).exit_code == 0
    assert checkpoint.read(tmp_path / CHECKPOINT, Progress)[0].fraction == 1


def test_a_run_is_never_overwritten(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert [train(*SMOKE, "--steps", 1).stdout.split()[-1] for _ in range(2)] == [
        "runs/hcvrp",
        "runs/hcvrp-2",
    ]
    done = train(*SMOKE, "--out", "runs/hcvrp")
    assert (done.exit_code, "--resume" in done.stderr) == (2, True)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--resume"], "no run to resume"),
        (["--batch", 0], "--batch"),
        (["--tasks", 9, 3], "lower end first"),
        (["--samples", 1], "at least 2"),
        (["--heads", 5], "multiple of --heads"),
        (["--init", "shipped", "--width", 32], "change the network"),
    ],
)
def test_wrong_usage(tmp_path, flags, cause):
    done = train(*SMOKE, "--out", tmp_path / "out", *flags)
    assert (done.exit_code, list(tmp_path.iterdir())) == (2, [])
    assert cause in done.stderr


def test_pickles_and_newer_formats_are_refused(tmp_path):
    torch.save({"weight": torch.zeros(1)}, tmp_path / "pickled")
    with pytest.raises(BackendError, match="not written by this trainer"):
        checkpoint.load_policy(tmp_path / "pickled")
    network = SPECS["hcvrp"].presets["cpu"].network
    checkpoint.write(tmp_path / "newer", Card("hcvrp", network, [], format=99), {})
    with pytest.raises(BackendError, match="newer"):
        checkpoint.load_policy(tmp_path / "newer")


SPY = """
import os, torch
from train import __main__ as command, trainer

real = trainer.Trainer.update

def update(self):
    seen = self.learner.draw(0)[0][0].data.demand.tolist()
    outcome = real(self)
    torch.save((seen, self.policy.state_dict()), f"rank{os.environ['RANK']}.pt")
    return outcome

trainer.Trainer.update = update
command.main()
"""


def test_two_processes_see_different_data_and_keep_equal_weights(command, tmp_path):
    (tmp_path / "spy.py").write_text(SPY)
    torchrun = (
        "--nproc-per-node",
        2,
        "--rdzv-backend",
        "c10d",
        "--rdzv-endpoint",
        "127.0.0.1:0",
        "--local-addr",
        "127.0.0.1",
    )
    done = command(
        "torch.distributed.run",
        *torchrun,
        "spy.py",
        *SMOKE,
        "--steps",
        4,
        "--device",
        "cpu",
        GLOO_SOCKET_IFNAME="lo",
    )
    assert (done.returncode, done.stdout.count("Next:")) == (0, 1), done.stderr
    (first_data, first), (second_data, second) = (
        torch.load(tmp_path / f"rank{r}.pt") for r in (0, 1)
    )
    assert first_data != second_data
    (path,) = tmp_path.rglob(CHECKPOINT)
    saved = checkpoint.read(path, Progress)[1]
    assert all(
        torch.equal(first[n], second[n]) and torch.equal(first[n], saved[f"policy/{n}"])
        for n in first
    )
