"""`python -m export`, as a user runs it."""

import json
import shlex
import sys
from importlib.util import find_spec

import pytest
from click.testing import CliRunner

from export import __main__ as export_command
from export import bundle
from runtime.files import shipped_artifacts
from runtime.policy.manifest import load_model
from tests.support import EXAMPLES, results

pytestmark = pytest.mark.slow


def test_train_export_and_solve_chained(command, tmp_path, problem):
    trained = command("train", "--problem", problem, "--preset", "smoke", "--steps", 3)
    assert trained.stdout == f"Next: python -m export --checkpoint runs/{problem}\n"
    with_engines = problem == "hcvrp" and find_spec("tensorrt_rtx") is not None
    flags = ["--engine", "trt", "--fp16", "--max-tasks", 50] if with_engines else []
    exported = command(*shlex.split(trained.stdout)[3:], *flags)
    assert exported.returncode == 0, exported.stderr
    assert f"Next: runtime-solve instances/{problem}-* --artifacts exported" in exported.stdout
    manifest = json.loads((tmp_path / "exported" / problem / "manifest.json").read_text())
    assert manifest["training"][0]["steps"] == 3
    assert str(tmp_path) not in json.dumps(manifest)
    if with_engines:
        assert ("not yet verified" in exported.stderr) != manifest["engines"]["verified"]
        assert manifest["engines"]["precision"] == "fp16"
        assert manifest["engines"]["profile"]["most"]["tasks"] == 50
        assert len(list(tmp_path.rglob("*.engine"))) == 2
    solved = command("runtime", *EXAMPLES.glob(f"{problem}-*"), "--artifacts", "exported", "--json")
    assert solved.returncode == 0
    assert all(
        0 < result["cost"] <= result["policy_cost"] * (1 + 1e-9)
        for result in results(solved.stdout)
    )


def test_a_mismatch_writes_nothing(tmp_path, monkeypatch):
    import onnx

    from export.trace import TracedGraph

    model = load_model("hcvrp")
    encoder, step = onnx.load_from_string(model.encoder), onnx.load_from_string(model.step)
    next(node for node in step.graph.node if node.op_type == "Relu").op_type = "Abs"
    graphs = [
        TracedGraph(encoder, model.manifest.encoder.inputs, model.manifest.encoder.outputs),
        TracedGraph(step, model.manifest.step.inputs, model.manifest.step.outputs),
    ]
    monkeypatch.setattr(bundle, "trace", lambda *_: graphs)
    run = CliRunner().invoke(export_command.main, ["--problem", "hcvrp", "--out", str(tmp_path)])
    assert run.exit_code == 3
    assert "differ from PyTorch" in run.stderr
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize(
    ("flags", "status", "cause"),
    [
        (["--checkpoint", "nowhere"], 3, "no such file"),
        (["--checkpoint", EXAMPLES / "hcvrp-bakery.json"], 3, "damaged"),
        (["--checkpoint", shipped_artifacts() / "ffsp", "--problem", "hcvrp"], 2, "are for ffsp"),
    ],
)
def test_bad_checkpoints(tmp_path, flags, status, cause):
    run = CliRunner().invoke(
        export_command.main, [*map(str, flags), "--out", str(tmp_path / "out")]
    )
    assert (run.exit_code, list(tmp_path.iterdir())) == (status, [])
    assert cause in run.stderr


def test_a_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "onnxscript", None)
    run = CliRunner().invoke(export_command.main, [])
    assert run.exit_code == 3
    assert 'pip install ".[export]"' in run.stderr


@pytest.mark.parametrize(
    ("module", "script"), [("export", "train"), ("export", "runtime"), ("train", "runtime")]
)
def test_a_user_s_own_script_in_the_working_folder_is_not_run(command, tmp_path, module, script):
    (tmp_path / f"{script}.py").write_text("open('ran', 'w').close()")
    run = command(module, "--checkpoint" if module == "export" else "--init", "nowhere")
    assert (run.returncode, (tmp_path / "ran").exists()) == (3, False)
