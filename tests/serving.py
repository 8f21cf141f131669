"""Run the real service on loopback."""

import os
import re
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager

import httpx

from tests.support import ROOT


def until(condition, seconds=60):
    """The first true value of `condition`. The wait is long only so that a failure ends."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.02)
    return value


@contextmanager
def service(*arguments, **env):
    """A client of a new service, with its `process`."""
    words = [sys.executable, "-m", "runtime.service", "--port", "0", *map(str, arguments)]
    with tempfile.NamedTemporaryFile("a") as log, open(log.name) as reader:
        process = subprocess.Popen(words, stderr=log, cwd=ROOT, env=os.environ | env)

        def said():
            reader.seek(0)
            return reader.read()

        try:
            until(lambda: "Ready at" in said() or process.poll() is not None, 400)
            assert process.poll() is None, said()
            url = re.search(r"http://\S+", said())[0]
            with httpx.Client(base_url=url, timeout=120, trust_env=False) as client:
                client.process = process
                yield client
        finally:
            process.terminate()
            process.wait(60)
        assert "Traceback" not in said(), said()


def admitted(client):
    return int(re.search(r"(?m)^parco_admitted (\d+)", client.get("/metrics").text)[1])
