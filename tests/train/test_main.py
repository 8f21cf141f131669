import json
import signal
import time

import pytest
import torch

from runtime.files import shipped_artifacts
from tests.train.support import SMOKE, train
from train import checkpoint
from train.checkpoint import CHECKPOINT, WEIGHTS, Progress

pytestmark = pytest.mark.slow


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
