import contextlib
import json
import os
import signal
import socket
import threading
import time

import pytest
from distributed import Client, LocalCluster

from tests.support import document, results, timeless

pytestmark = pytest.mark.slow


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
        loaded = client.run(
            eval, "len(__import__('runtime.solving.cluster').solving.cluster._pipelines)"
        )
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


@pytest.fixture
def slow_relay(cluster):
    """An address on loopback through which the scheduler's answers come 0.7 s late."""
    host, port = cluster.scheduler_address.removeprefix("tcp://").split(":")

    def pass_on(source, target, delay):
        with contextlib.suppress(OSError), source:
            while data := source.recv(1 << 20):
                time.sleep(delay)
                target.sendall(data)

    def serve():
        with contextlib.suppress(OSError):
            while True:
                ends = listener.accept()[0], socket.create_connection((host, int(port)))
                for arguments in ((*ends, 0), (*ends[::-1], 0.7)):
                    threading.Thread(target=pass_on, args=arguments, daemon=True).start()

    with socket.create_server(("127.0.0.1", 0)) as listener:
        threading.Thread(target=serve, daemon=True).start()
        yield f"tcp://127.0.0.1:{listener.getsockname()[1]}"


def test_a_result_that_is_slow_to_fetch_arrives(command, cli, slow_relay, batch):
    flags = (batch, "--json", "--no-search", "--limit", 1)
    remote = command("runtime", *flags, "--cluster", slow_relay)
    assert remote.returncode == 0, remote.stderr
    assert timeless(results(remote.stdout)[0]) == timeless(results(cli(*flags).stdout)[0])
