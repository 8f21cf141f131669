"""Finding the engines that the user has built."""

import shutil

import pytest

from runtime.policy.backends import engine_cache
from runtime.policy.manifest import load_model
from tests.support import EXAMPLES


@pytest.mark.slow
def test_engines_are_found_in_the_user_s_cache_and_never_in_the_working_folder(
    rig, cli, monkeypatch, tmp_path
):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(rig.models, "exported")
    flags = (EXAMPLES / "hcvrp-bakery.json", "--gpu", 0)
    assert "runs on ONNX Runtime's CUDA provider" in cli(*flags).stderr
    for built_on, used in (("Other", False), ("Stand-in", True)):
        folder = engine_cache.folder_for(load_model("hcvrp").manifest, "tensorrt", "1.0", built_on)
        shutil.copytree(rig.models / "hcvrp", folder)
        run = cli(*flags)
        assert (run.exit_code, bool(rig.cuda.log)) == (0, used)
    assert "GPU 0 (Stand-in): the policy runs on tensorrt 1.0 engines" in run.stderr
