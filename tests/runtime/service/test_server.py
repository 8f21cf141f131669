"""Starting with a token, and stopping on a signal."""

import signal
from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.serving import GROCERIES, service, wait_for_admitted

pytestmark = pytest.mark.slow


def test_another_address_needs_a_token(command):
    process = command("runtime.service", "--host", "0.0.0.0", PARCO_TOKEN="")
    assert process.returncode == 2 and "needs a token" in process.stderr


def test_a_token_is_asked_for_and_sigterm_gives_the_best_plan():
    token = "a-token-for-this-test"
    with service("--max-seconds", 1000, PARCO_TOKEN=token) as client, ThreadPoolExecutor() as pool:
        assert client.get("/health").status_code == 200
        assert client.get("/metrics").status_code == 401
        assert client.get("/metrics", auth=("", token + "x")).status_code == 401
        assert client.get("/metrics", auth=("anyone", token)).status_code == 200
        client.headers["authorization"] = f"Bearer {token}"
        answer = pool.submit(client.post, "/solve?time_limit=900", content=GROCERIES)
        wait_for_admitted(client, 1)
        client.process.send_signal(signal.SIGTERM)
        assert answer.result().json()["interrupted"] and answer.result().json()["routes"]
        assert client.process.wait(60) == 0
