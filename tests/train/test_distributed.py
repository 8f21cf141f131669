import pytest
import torch

from tests.train.support import SMOKE
from train import checkpoint
from train.checkpoint import CHECKPOINT, Progress

pytestmark = pytest.mark.slow

SPY = """
import os, torch
from train import __main__ as command, trainer

real = trainer.Trainer.update

def update(self):
    seen = self.learner.draw_instances(0)[0][0].data.demand.tolist()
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
