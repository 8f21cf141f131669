"""A machine that seems to have a GPU."""

import shutil
from types import SimpleNamespace

import pytest

from runtime import Solver
from runtime.files import shipped_artifacts
from runtime.policy.backends import cuda, engine_cache, gpu, nvidia, onnx_cuda, tensorrt
from runtime.policy.manifest import AXES, Engines, File, Profile, checksum, load_model
from runtime.solving.model_cache import MODELS
from tests.runtime.policy.backends import stand_in
from tests.runtime.policy.backends.machine import edit_manifest

MAX_SIZES = dict(zip(AXES, (4, 8, 12, 40), strict=True))


@pytest.fixture
def rig(tmp_path, monkeypatch):
    """The shipped models with stand-in engines, on a machine that seems to have a GPU."""
    models = shutil.copytree(shipped_artifacts(), tmp_path / "models")
    for problem in MODELS:
        model = load_model(problem, models)
        files = (
            File("encoder.onnx", checksum(model.encoder)),
            model.step and File("step.onnx", checksum(model.step)),
        )
        engines = Engines(
            "tensorrt", "1.0", "Stand-in", "fp32", Profile(MAX_SIZES, MAX_SIZES), True, *files
        )
        edit_manifest(models / problem, lambda manifest, e=engines: setattr(manifest, "engines", e))
    api = stand_in.Cuda()
    library = stand_in.Library(api, MAX_SIZES)
    monkeypatch.setattr(cuda, "check_gpu", lambda index: "Stand-in")
    monkeypatch.setattr(cuda, "_query_driver", lambda function: 13_000)
    monkeypatch.setattr(nvidia, "is_installed", lambda library: True)
    for module in (engine_cache, tensorrt):
        monkeypatch.setattr(module, "cache_folder", lambda name: tmp_path / "cache" / name)
    monkeypatch.setattr(nvidia, "load", lambda module, extra: api if "cuda" in module else library)
    monkeypatch.setattr(
        gpu, "OnnxCudaBackend", lambda model, index: onnx_cuda.OnnxCudaBackend(model, None)
    )
    return SimpleNamespace(
        models=models, cuda=api, solver=Solver(artifacts=models, gpu=0, workers=2)
    )
