import json
import shutil
import signal
import sys

import pytest

from runtime.files import shipped_artifacts
from tests.support import EXAMPLES, document, results, timeless, true_cost


@pytest.fixture
def folder(tmp_path):
    inputs = tmp_path / "in"
    inputs.mkdir()
    for number, problem in ((1, "hcvrp"), (2, "omdcpdp"), (10, "ffsp")):
        (inputs / f"day{number}.json").write_text(json.dumps(document(problem)))
    return inputs


def test_every_example_is_solved(cli):
    done = cli(EXAMPLES)
    assert done.exit_code == 0
    assert all(path.stem in done.stdout for path in EXAMPLES.iterdir())
    assert "mean of 4" in done.stdout


def test_one_instance_shows_its_plan(cli):
    assert "Vehicle cargo-bike" in cli(EXAMPLES / "hcvrp-bakery.json").stdout
    assert "Machine laser" in cli(EXAMPLES / "ffsp-metal-shop.json").stdout


def test_standard_input(cli, problem):
    made = document(problem)
    (result,) = results(cli("-", "--json", stdin=json.dumps(made)).stdout)
    assert true_cost(made, result) == pytest.approx(result["cost"])


def test_a_bad_file_does_not_stop_the_others_and_unrelated_ones_are_passed_over(cli, folder):
    (folder / "day3.json").write_text('{"problem": "hcvrp", "stops": [')
    (folder / "notes.txt").write_text("Ring the garage.\n")
    (folder / "config.json").write_text('{"theme": "dark"}')
    (folder / "logo.png").write_bytes(b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + bytes(range(256)))
    done = cli(folder, folder / "absent.json", "--json")
    lines = results(done.stdout)
    assert done.exit_code == 2
    assert [line["name"] for line in lines] == ["day1", "day2", "day3", "day10", "absent"]
    assert ["error" in line for line in lines] == [False, False, True, False, True]
    assert "day3.json: line 1" in lines[2]["error"]
    assert done.stderr.count("passed over") == 3


def test_a_run_repeats_whatever_the_workers(cli, folder):
    one, two = (results(cli(folder, "--json", "--workers", n).stdout) for n in (1, 2))
    assert list(map(timeless, one)) == list(map(timeless, two))


def test_nothing_is_written_without_out(command, folder, tmp_path):
    assert command("runtime", folder, "--no-search").returncode == 0
    assert len(list(tmp_path.rglob("*"))) == 4


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--resume"], "--out"),
        (["--plot"], "--out"),
        (["--no-search", "--no-policy"], "nothing makes a plan"),
        (["--time-limit", "nan"], "time limit"),
        (["--ignore", "timewindows"], "did you mean 'time-windows'"),
        (["--vehicles", "0"], "vehicles"),
        (["--vehicles", "1000000000"], "limit of 2,000 vehicles"),
        (["--limit", "0"], "limit"),
    ],
)
def test_wrong_usage(cli, folder, flags, cause):
    done = cli(folder, *flags)
    assert (done.exit_code, done.stdout) == (2, "")
    assert cause in done.stderr


@pytest.mark.parametrize(
    ("file", "damage", "cause"),
    [
        ("manifest.json", None, "no hcvrp model"),
        ("manifest.json", lambda b: b[:50], "damaged"),
        ("manifest.json", lambda b: b"[]", "damaged"),
        ("manifest.json", lambda b: b.replace(b'"format": 1', b'"format": 99', 1), "newer"),
        ("step.onnx", None, "step.onnx"),
        ("encoder.onnx", lambda b: b[:-1], "checksum"),
    ],
)
def test_a_model_that_cannot_be_used(cli, folder, tmp_path, file, damage, cause):
    path = shutil.copytree(shipped_artifacts(), tmp_path / "models") / "hcvrp" / file
    path.write_bytes(damage(path.read_bytes())) if damage else path.unlink()
    done = cli(folder, "--artifacts", tmp_path / "models")
    assert done.exit_code == 3
    assert cause in done.stderr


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
    done = cli(folder, "--out", tmp_path / "out", *flags)
    assert done.exit_code == 3
    assert f'pip install ".[{extra}]"' in done.stderr


def test_ctrl_c_gives_the_best_plan_so_far(command, tmp_path):
    made = document("hcvrp", tasks=60)
    (tmp_path / "long.json").write_text(json.dumps(made))
    process = command(
        "runtime", "long.json", "--json", "--time-limit", 3600, "--workers", 1, wait=False
    )
    assert any("searching" in line for line in process.stderr)
    process.send_signal(signal.SIGINT)
    (result,) = results(process.communicate(timeout=100)[0])
    assert (process.returncode, result["interrupted"]) == (130, True)
    assert true_cost(made, result) == pytest.approx(result["cost"])
    assert result["cost"] < result["policy_cost"]


def test_compiling_is_announced_once(command, tmp_path):
    example, cache = EXAMPLES / "hcvrp-one-way-streets.json", str(tmp_path / "cache")
    first, second = (command("runtime", example, NUMBA_CACHE_DIR=cache) for _ in range(2))
    assert (first.stderr.count("Compiling"), second.stderr) == (1, "")
