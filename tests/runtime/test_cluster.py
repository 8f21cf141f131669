import json
import os
import signal
import socket

import pytest
from distributed import Client, LocalCluster

from tests.support import document, results, timeless


@pytest.fixture(scope="module")
def cluster():
    options = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": 50}
    with LocalCluster(n_workers=2, threads_per_worker=1, **options) as running:
        yield running


@pytest.fixture
def batch(tmp_path):
    made = [document(problem, seed, 30) for seed in range(20) for problem in ("hcvrp", "ffsp")]
    (tmp_path / "batch.jsonl").write_text("\n".join(map(json.dumps, made)))
    return tmp_path / "batch.jsonl"


def test_plans_equal_a_local_runs_and_models_load_once_a_worker(cli, cluster, batch):
    flags = (batch, "--json", "--no-search", "--samples", 20)
    remote, local = cli(*flags, "--cluster", cluster.scheduler_address), cli(*flags)
    assert remote.exit_code == 0
    assert list(map(timeless, results(remote.stdout))) == list(map(timeless, results(local.stdout)))
    with Client(cluster, set_as_default=False) as client:
        loaded = client.run(eval, "len(__import__('runtime.solving.cluster').cluster._pipelines)")
    assert 0 < max(loaded.values()) <= 2


def test_no_result_is_lost_with_a_worker(cli, command, cluster, batch):
    local = results(cli(batch, "--json").stdout)
    with Client(cluster, set_as_default=False) as client:
        victim = next(iter(client.run(os.getpid).values()))
    process = command(
        "runtime", batch, "--json", "--cluster", cluster.scheduler_address, wait=False
    )
    first = "".join(process.stdout.readline() for _ in range(5))
    os.kill(victim, signal.SIGKILL)
    remote = results(first + process.stdout.read())
    assert process.wait() == 0, process.stderr.read()
    assert list(map(timeless, remote)) == list(map(timeless, local))


def test_an_unreachable_scheduler(cli, batch):
    with socket.socket() as ours:  # Bound but not listening, so nobody else can be there.
        ours.bind(("127.0.0.1", 0))
        done = cli(batch, "--cluster", f"tcp://127.0.0.1:{ours.getsockname()[1]}")
    assert done.exit_code == 3
    assert "cannot reach a Dask scheduler" in done.stderr
