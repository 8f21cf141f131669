"""The part `service`: what HTTP adds to a solve on loopback, and the service under overload."""

import json
import statistics
import subprocess
import sys
import threading
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from http import HTTPStatus
from http.client import HTTPConnection
from typing import Literal, NamedTuple

from benchmarks import sets
from benchmarks.tables import print_header, print_row
from runtime import Solver
from runtime.formats.writer import to_json

NUM_TIMED_REQUESTS = 100
NUM_CALIBRATION_REQUESTS = 10  # Their time gives the service's capacity.
OVERLOAD_FACTOR = 4
NUM_CLIENT_THREADS = 64
HEALTH_CHECK_INTERVAL = 0.1  # Seconds.
HEALTH_CHECKS_PER_MEMORY_SAMPLE = 20

Outcome = Literal["right", "503", "wrong"]


class Response(NamedTuple):
    """The service's answer to one request."""

    status: int
    body: bytes


class HealthSamples(NamedTuple):
    """What was seen of the service while it was overloaded."""

    milliseconds: list[float]  # Of each request for /health.
    megabytes: list[float]  # Its resident memory, now and then.


def run(overload_seconds: float) -> None:
    """Start the service and print both tables. Its one worker leaves a core for the clients."""
    command = [sys.executable, "-m", "runtime.service", "--port", "0", "--workers", "1"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as server:
        try:
            ready_line = next(line for line in server.stderr or () if line.startswith("Ready"))
            address = ready_line.split("//")[1].strip()
            (instance,) = sets.load("hcvrp/n100_m5", 1)
            body = to_json(instance)
            _print_overhead(address, body)
            _print_overload(address, body, overload_seconds, server.pid)
        finally:
            server.terminate()


def _print_overhead(address: str, body: bytes) -> None:
    solver = Solver(workers=1)
    instance = json.loads(body)
    connection = HTTPConnection(address)
    print_header(
        f"100 stops, median of {NUM_TIMED_REQUESTS}",
        "",
        "Python call, ms",
        "request, ms",
        "added, ms",
    )
    for label, search in (("policy alone", False), ("default effort", True)):
        call_ms = []
        request_ms = []
        # They take turns, since the machine's speed changes. The first turn only warms up.
        for turn in range(1 + NUM_TIMED_REQUESTS):
            began = time.perf_counter()
            solver.solve(instance, search=search)
            called = time.perf_counter()
            response = _request(connection, f"/solve?search={search}", body)
            answered = time.perf_counter()
            assert response.status == HTTPStatus.OK
            if turn > 0:
                call_ms.append(1000 * (called - began))
                request_ms.append(1000 * (answered - called))
        added_ms = [request - call for call, request in zip(call_ms, request_ms, strict=True)]
        print_row(
            label,
            f"{statistics.median(call_ms):.1f}",
            f"{statistics.median(request_ms):.1f}",
            f"{statistics.median(added_ms):.1f}",
        )


def _print_overload(address: str, body: bytes, seconds: float, server_pid: int) -> None:
    right_routes = Solver(workers=1).solve(json.loads(body)).to_dict()["routes"]

    def request_solve() -> Outcome:
        response = _request(HTTPConnection(address), "/solve", body)
        if response.status == HTTPStatus.OK and json.loads(response.body)["routes"] == right_routes:
            return "right"
        return "503" if response.status == HTTPStatus.SERVICE_UNAVAILABLE else "wrong"

    began = time.perf_counter()
    assert {request_solve() for _ in range(NUM_CALIBRATION_REQUESTS)} == {"right"}
    seconds_per_solve = (time.perf_counter() - began) / NUM_CALIBRATION_REQUESTS
    interval = seconds_per_solve / OVERLOAD_FACTOR

    finished = threading.Event()
    with ThreadPoolExecutor(NUM_CLIENT_THREADS) as pool:
        watcher = pool.submit(_watch_health, address, server_pid, finished)
        began = time.perf_counter()
        requests = []
        for number in range(int(seconds / interval)):
            due = began + number * interval
            time.sleep(max(0, due - time.perf_counter()))
            requests.append(pool.submit(request_solve))
        outcomes = Counter(request.result() for request in requests)
        finished.set()
        health = watcher.result()

    print_header(
        f"{seconds:g} s at {OVERLOAD_FACTOR} times capacity",
        "right",
        "503",
        "wrong",
        "slowest `/health`, ms",
        "MB, first",
        "MB, last",
    )
    print_row(
        outcomes["right"],
        outcomes["503"],
        outcomes["wrong"],
        f"{max(health.milliseconds):.0f}",
        f"{health.megabytes[0]:.0f}" if health.megabytes else "",
        f"{health.megabytes[-1]:.0f}" if health.megabytes else "",
    )


def _watch_health(address: str, server_pid: int, finished: threading.Event) -> HealthSamples:
    """Time /health and sample the server's memory, until `finished` is set."""
    samples = HealthSamples([], [])
    connection = HTTPConnection(address)
    while not finished.wait(HEALTH_CHECK_INTERVAL):
        began = time.perf_counter()
        response = _request(connection, "/health")
        assert response.status == HTTPStatus.OK
        samples.milliseconds.append(1000 * (time.perf_counter() - began))
        if len(samples.milliseconds) % HEALTH_CHECKS_PER_MEMORY_SAMPLE == 0:
            kilobytes = int(subprocess.check_output(["ps", "-orss=", "-p", str(server_pid)]))
            samples.megabytes.append(kilobytes / 1024)
    return samples


def _request(connection: HTTPConnection, path: str, body: bytes | None = None) -> Response:
    connection.request("GET" if body is None else "POST", path, body)
    response = connection.getresponse()
    return Response(response.status, response.read())
