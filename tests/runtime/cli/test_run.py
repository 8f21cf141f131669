import json
import signal

import pytest

from tests.support import EXAMPLES, document, results, timeless, true_cost


def test_a_run_repeats_whatever_the_workers(cli, folder):
    one_worker = results(cli(folder, "--json", "--workers", 1).stdout)
    two_workers = results(cli(folder, "--json", "--workers", 2).stdout)
    assert list(map(timeless, one_worker)) == list(map(timeless, two_workers))


@pytest.mark.slow
def test_ctrl_c_gives_the_best_plan_so_far(command, tmp_path):
    instance = document("hcvrp", tasks=60)
    (tmp_path / "long.json").write_text(json.dumps(instance))
    process = command(
        "runtime", "long.json", "--json", "--time-limit", 3600, "--workers", 1, wait=False
    )
    assert any("searching" in line for line in process.stderr)
    process.send_signal(signal.SIGINT)
    (result,) = results(process.communicate(timeout=100)[0])
    assert (process.returncode, result["interrupted"]) == (130, True)
    assert true_cost(instance, result) == pytest.approx(result["cost"])
    assert result["cost"] < result["policy_cost"]


@pytest.mark.slow
def test_compiling_is_announced_once(command, tmp_path):
    example = EXAMPLES / "hcvrp-one-way-streets.json"
    cache = str(tmp_path / "cache")
    first = command("runtime", example, NUMBA_CACHE_DIR=cache)
    second = command("runtime", example, NUMBA_CACHE_DIR=cache)
    assert (first.stderr.count("Compiling"), second.stderr) == (1, "")
