"""Building a model from weights, and writing its folder."""

import pytest

from export import bundle
from runtime import Solver
from runtime.policy.manifest import load_model
from tests.support import document, true_cost
from train.checkpoint import WEIGHTS, Card, write
from train.problems import SPECS

pytestmark = pytest.mark.slow


def test_the_papers_network_exports_and_samples_symmetric_copies(tmp_path, problem, monkeypatch):
    from msgspec.structs import replace

    network = replace(
        SPECS[problem].presets["paper"].network, width=32, heads=2, layers=1, hidden=32
    )
    write(
        tmp_path / WEIGHTS, Card(problem, network, []), SPECS[problem].policy(network).state_dict()
    )
    bundle.write_bundle(bundle.build_bundle(tmp_path / WEIGHTS), tmp_path / "models" / problem)
    solver = Solver(artifacts=tmp_path / "models")
    content = document(problem, matrix=True)
    passes = []
    backend = solver._pipeline.cache.backend(problem)
    monkeypatch.setattr(
        backend, "encoded", lambda batch, real=backend.encoded: passes.append(batch) or real(batch)
    )
    result = solver.solve(content, search=False, samples=50)
    assert true_cost(content, result) == pytest.approx(result.cost)
    assert len(passes) == (1 if problem == "ffsp" else 8)


def test_a_new_export_drops_old_engines_and_keeps_the_users_files(tmp_path):
    folder = tmp_path / "hcvrp"
    folder.mkdir()
    for name in ("step.engine", "notes.txt", "step.onnx"):
        (folder / name).write_text("old")
    bundle.write_bundle(bundle.Bundle(load_model("hcvrp"), {"step.onnx": b"new"}), folder)
    assert sorted(path.name for path in tmp_path.rglob("*")) == [
        "hcvrp",
        "manifest.json",
        "notes.txt",
        "step.onnx",
    ]
    assert (folder / "step.onnx").read_text() == "new"
