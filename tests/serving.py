"""Run the real service on loopback, and bodies to send to it."""

import os
import re
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager

import httpx

from tests.support import ROOT

GROCERIES = (ROOT / "instances" / "vrp-groceries.json").read_bytes()


def grid_instance(num_stops):
    """A fleet of one vehicle, with its stops on a grid that is 20 wide."""
    stops = [{"x": i % 20, "y": i // 20} for i in range(num_stops)]
    return {"problem": "vrp", "depots": [{"x": 0, "y": 0}], "vehicles": [{}], "stops": stops}


def wait_until(condition, seconds=60):
    """Poll `condition`, and give its first true value. The limit only ends a test that fails."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.02)
    return value


@contextmanager
def service(*arguments, **env):
    """Start a service on a free port, and give a client of it that has its `process`."""
    command = [sys.executable, "-m", "runtime.service", "--port", "0", *map(str, arguments)]
    with (
        tempfile.NamedTemporaryFile("a") as log,
        open(log.name) as reader,
        tempfile.TemporaryDirectory() as folder,
    ):
        if "--store" not in command:  # No test touches the user's own.
            command += ["--store", f"{folder}/desk.sqlite"]
        process = subprocess.Popen(command, stderr=log, cwd=ROOT, env=os.environ | env)

        def read_log():
            reader.seek(0)
            return reader.read()

        try:
            wait_until(lambda: "Ready at" in read_log() or process.poll() is not None, 400)
            assert process.poll() is None, read_log()
            url = re.search(r"http://\S+", read_log())[0]
            with httpx.Client(base_url=url, timeout=120, trust_env=False) as client:
                client.process = process
                yield client
        finally:
            process.terminate()
            process.wait(60)
        assert "Traceback" not in read_log(), read_log()


def wait_for_admitted(client, count):
    """Wait until the service holds so many requests and background solves, queued or running."""

    def num_admitted():
        return int(re.search(r"(?m)^parco_admitted (\d+)", client.get("/metrics").text)[1])

    wait_until(lambda: num_admitted() == count)
