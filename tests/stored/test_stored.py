"""What users stored must open in every later version. Never write these archives again.

Each holds, for both architectures and every problem, a tiny training run, its export, and the
`--out` folder of that model's greedy plans. A new format version gets an archive of its own.
"""

import json
import shutil
from pathlib import Path
from types import SimpleNamespace

import pytest
from click.testing import CliRunner

from export.verify import in_torch
from runtime import Solver, read
from runtime.policy import manifest
from runtime.policy.backends.probe import EXACT, Probe
from train import __main__ as train_command
from train import checkpoint

HERE = Path(__file__).parent
PROBLEMS = ["hcvrp", "omdcpdp", "ffsp"]  # Those in the archives, which a new problem does not join.


@pytest.fixture(params=range(1, max(manifest.FORMAT, checkpoint.FORMAT) + 1))
def archive(request, tmp_path):
    shutil.unpack_archive(HERE / f"format-{request.param}.zip", tmp_path)
    return tmp_path


@pytest.fixture(params=["compact", "paper"])
def stored(request, archive):
    return archive / request.param


@pytest.mark.parametrize("name", PROBLEMS)
def test_an_exported_model_gives_the_plan_that_it_gave(archive, stored, name):
    (instance,) = read(archive / "instances" / f"{name}.json")
    result = Solver(artifacts=stored / "exported").solve(instance, search=False)
    then = json.loads((stored / "results" / f"{name}.json").read_text())
    assert (result.cost, result.steps) == (pytest.approx(then["cost"]), then["steps"])


@pytest.mark.parametrize("name", PROBLEMS)
def test_weights_give_the_answers_that_they_gave(stored, name):
    folder = stored / "exported" / name
    probe = Probe.from_bytes((folder / "probe.npz").read_bytes())
    policy, _ = checkpoint.load_policy(folder / checkpoint.WEIGHTS)
    assert probe.disagreement(SimpleNamespace(encoded=in_torch(policy)), EXACT) is None


@pytest.mark.parametrize("name", PROBLEMS)
def test_a_run_resumes(stored, name):
    run = stored / "runs" / name
    flags = ["--resume", "--out", str(run), "--steps", "61", "--validation-size", "1"]
    done = CliRunner().invoke(train_command.main, flags, catch_exceptions=False)
    progress, _ = checkpoint.read(run / checkpoint.CHECKPOINT, checkpoint.Progress)
    assert (done.exit_code, progress.step) == (0, 61)


def test_results_are_kept_by_a_resumed_batch(archive, stored, cli):
    def results():
        return {path.name: json.loads(path.read_text()) for path in out.glob("*.json")}

    out = stored / "results"
    then = results()
    done = cli(archive / "instances", "--out", out, "--resume", "--no-search")
    assert (done.exit_code, len(then), results()) == (0, len(PROBLEMS), then)
