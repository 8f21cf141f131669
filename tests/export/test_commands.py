import json
import shlex
import sys
from importlib.util import find_spec

import pytest
from click.testing import CliRunner

from export import __main__ as export_command
from export import bundle
from runtime import Solver
from runtime.files import shipped_artifacts
from runtime.policy.manifest import load_model
from tests.support import EXAMPLES, document, results, true_cost
from train.checkpoint import WEIGHTS, Card, write
from train.problems import SPECS


def test_train_export_and_solve_chained(command, tmp_path, problem):
    trained = command("train", "--problem", problem, "--preset", "smoke", "--steps", 3)
    assert trained.stdout == f"Next: python -m export --checkpoint runs/{problem}\n"
    engines = problem == "hcvrp" and find_spec("tensorrt_rtx") is not None
    flags = ["--engine", "trt", "--fp16", "--max-tasks", 50] * engines
    exported = command(*shlex.split(trained.stdout)[3:], *flags)
    assert exported.returncode == 0, exported.stderr
    assert f"Next: runtime-solve instances/{problem}-* --artifacts exported" in exported.stdout
    manifest = json.loads((tmp_path / "exported" / problem / "manifest.json").read_text())
    assert manifest["training"][0]["steps"] == 3
    assert str(tmp_path) not in json.dumps(manifest)
    if engines:
        assert ("not yet verified" in exported.stderr) != manifest["engines"]["verified"]
        assert (
            manifest["engines"]["precision"],
            manifest["engines"]["profile"]["most"]["tasks"],
        ) == ("fp16", 50)
        assert len(list(tmp_path.rglob("*.engine"))) == 2
    solved = command("runtime", *EXAMPLES.glob(f"{problem}-*"), "--artifacts", "exported", "--json")
    assert solved.returncode == 0
    assert all(
        0 < each["cost"] <= each["policy_cost"] * (1 + 1e-9) for each in results(solved.stdout)
    )


def test_the_papers_network_exports_and_samples_symmetric_copies(tmp_path, problem, monkeypatch):
    from msgspec.structs import replace

    network = replace(
        SPECS[problem].presets["paper"].network, width=32, heads=2, layers=1, hidden=32
    )
    write(
        tmp_path / WEIGHTS, Card(problem, network, []), SPECS[problem].policy(network).state_dict()
    )
    bundle.write(bundle.build(tmp_path / WEIGHTS), tmp_path / "models" / problem)
    solver, made, passes = Solver(artifacts=tmp_path / "models"), document(problem, matrix=True), []
    backend = solver._pipeline.cache.backend(problem)
    monkeypatch.setattr(
        backend, "encoded", lambda batch, real=backend.encoded: passes.append(batch) or real(batch)
    )
    result = solver.solve(made, search=False, samples=50)
    assert true_cost(made, result) == pytest.approx(result.cost)
    assert len(passes) == (1 if problem == "ffsp" else 8)


def test_a_mismatch_writes_nothing(tmp_path, monkeypatch):
    import onnx

    from export.trace import Traced

    model = load_model("hcvrp")
    encoder, step = onnx.load_from_string(model.encoder), onnx.load_from_string(model.step)
    next(node for node in step.graph.node if node.op_type == "Relu").op_type = "Abs"
    graphs = zip((encoder, step), (model.manifest.encoder, model.manifest.step), strict=True)
    monkeypatch.setattr(
        bundle, "trace", lambda *_: [Traced(g, d.inputs, d.outputs) for g, d in graphs]
    )
    done = CliRunner().invoke(export_command.main, ["--problem", "hcvrp", "--out", str(tmp_path)])
    assert done.exit_code == 3
    assert "differ from PyTorch" in done.stderr
    assert list(tmp_path.iterdir()) == []


def test_a_new_export_drops_old_engines_and_keeps_the_users_files(tmp_path):
    folder = tmp_path / "hcvrp"
    folder.mkdir()
    for name in ("step.engine", "notes.txt", "step.onnx"):
        (folder / name).write_text("old")
    bundle.write(bundle.Bundle(load_model("hcvrp"), {"step.onnx": b"new"}), folder)
    assert sorted(path.name for path in tmp_path.rglob("*")) == [
        "hcvrp",
        "manifest.json",
        "notes.txt",
        "step.onnx",
    ]
    assert (folder / "step.onnx").read_text() == "new"


@pytest.mark.parametrize(
    ("flags", "status", "cause"),
    [
        (["--checkpoint", "nowhere"], 3, "no such file"),
        (["--checkpoint", EXAMPLES / "hcvrp-bakery.json"], 3, "damaged"),
        (["--checkpoint", shipped_artifacts() / "ffsp", "--problem", "hcvrp"], 2, "are for ffsp"),
    ],
)
def test_bad_checkpoints(tmp_path, flags, status, cause):
    done = CliRunner().invoke(
        export_command.main, [*map(str, flags), "--out", str(tmp_path / "out")]
    )
    assert (done.exit_code, list(tmp_path.iterdir())) == (status, [])
    assert cause in done.stderr


def test_a_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "onnxscript", None)
    done = CliRunner().invoke(export_command.main, [])
    assert done.exit_code == 3
    assert 'pip install ".[export]"' in done.stderr


@pytest.mark.parametrize(
    ("module", "own"), [("export", "train"), ("export", "runtime"), ("train", "runtime")]
)
def test_a_user_s_own_script_in_the_working_folder_is_not_run(command, tmp_path, module, own):
    (tmp_path / f"{own}.py").write_text("open('ran', 'w').close()")
    done = command(module, "--checkpoint" if module == "export" else "--init", "nowhere")
    assert (done.returncode, (tmp_path / "ran").exists()) == (3, False)
