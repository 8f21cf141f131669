import shutil
import sys

import pytest

from runtime.files import shipped_artifacts


@pytest.mark.parametrize(
    ("file", "damage", "cause"),
    [
        ("manifest.json", None, "no hcvrp model"),
        ("manifest.json", lambda content: content[:50], "damaged"),
        ("manifest.json", lambda content: b"[]", "damaged"),
        (
            "manifest.json",
            lambda content: content.replace(b'"format": 1', b'"format": 99', 1),
            "newer",
        ),
        ("step.onnx", None, "step.onnx"),
        ("encoder.onnx", lambda content: content[:-1], "checksum"),
    ],
)
def test_a_model_that_cannot_be_used(cli, folder, tmp_path, file, damage, cause):
    path = shutil.copytree(shipped_artifacts(), tmp_path / "models") / "hcvrp" / file
    if damage is None:
        path.unlink()
    else:
        path.write_bytes(damage(path.read_bytes()))
    run = cli(folder, "--artifacts", tmp_path / "models")
    assert run.exit_code == 3
    assert cause in run.stderr


@pytest.mark.parametrize(
    ("module", "flags", "extra"),
    [
        ("matplotlib", ["--plot"], "plot"),
        ("distributed", ["--cluster", "tcp://127.0.0.1:1"], "cluster"),
    ],
)
def test_a_missing_extra_is_named(cli, folder, tmp_path, monkeypatch, module, flags, extra):
    monkeypatch.setitem(sys.modules, module, None)
    monkeypatch.delitem(sys.modules, "runtime.solving.cluster", raising=False)
    run = cli(folder, "--out", tmp_path / "out", *flags)
    assert run.exit_code == 3
    assert f'pip install ".[{extra}]"' in run.stderr
