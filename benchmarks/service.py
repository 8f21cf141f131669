"""`runtime-serve` on loopback: what HTTP adds, and a minute at four times its capacity."""

import http.client
import json
import statistics
import subprocess
import sys
import threading
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor

from benchmarks import report, sets
from runtime import Solver
from runtime.formats.writer import to_json

OVERLOAD = 4


def run(seconds: float) -> None:
    """The service has one worker, which leaves a core for its clients."""
    command = [sys.executable, "-m", "runtime.service", "--port", "0", "--workers", "1"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as server:
        try:
            ready = next(line for line in server.stderr or () if line.startswith("Ready"))
            address, body = ready.split("//")[1].strip(), to_json(sets.load("hcvrp/n100_m5", 1)[0])
            _overhead(address, body)
            _overload(address, body, seconds, server.pid)
        finally:
            server.terminate()


def _ask(
    connection: http.client.HTTPConnection, path: str, body: bytes | None
) -> tuple[int, bytes]:
    connection.request("GET" if body is None else "POST", path, body)
    response = connection.getresponse()
    return response.status, response.read()


def _overhead(address: str, body: bytes) -> None:
    solver, document, connection = (
        Solver(workers=1),
        json.loads(body),
        http.client.HTTPConnection(address),
    )
    report.header("100 stops, median of 100", "", "Python call, ms", "request, ms", "added, ms")
    for label, search in (("policy alone", False), ("default effort", True)):
        times = []
        for _ in range(101):  # In turns, since the machine's speed changes.
            marks = [time.perf_counter()]
            solver.solve(document, search=search)
            marks.append(time.perf_counter())
            assert _ask(connection, f"/solve?search={search}", body)[0] == 200
            times.append((1000 * (marks[1] - marks[0]), 1000 * (time.perf_counter() - marks[1])))
        call, request = map(statistics.median, zip(*times[1:], strict=True))
        added = statistics.median(b - a for a, b in times[1:])
        report.row(label, f"{call:.1f}", f"{request:.1f}", f"{added:.1f}")


def _overload(address: str, body: bytes, seconds: float, pid: int) -> None:
    right = Solver(workers=1).solve(json.loads(body))

    def outcome() -> str:
        status, answer = _ask(http.client.HTTPConnection(address), "/solve", body)
        if status == 200 and json.loads(answer)["routes"] == right.to_dict()["routes"]:
            return "right"
        return "503" if status == 503 else "wrong"

    def watch() -> None:
        connection = http.client.HTTPConnection(address)
        while not over.wait(0.1):
            began = time.perf_counter()
            assert _ask(connection, "/health", None)[0] == 200
            health.append(1000 * (time.perf_counter() - began))
            if len(health) % 20 == 0:
                memory.append(int(subprocess.check_output(["ps", "-orss=", "-p", str(pid)])) / 1024)

    began = time.perf_counter()
    assert {outcome() for _ in range(10)} == {"right"}
    pause = (time.perf_counter() - began) / 10 / OVERLOAD
    over, health, memory, asked = threading.Event(), list[float](), list[float](), []
    with ThreadPoolExecutor(64) as pool:
        watcher, began = pool.submit(watch), time.perf_counter()
        for number in range(int(seconds / pause)):
            time.sleep(max(0, began + number * pause - time.perf_counter()))
            asked.append(pool.submit(outcome))
        outcomes = Counter(each.result() for each in asked)
        over.set()
        watcher.result()
    titles = "right", "503", "wrong", "slowest `/health`, ms", "MB, first", "MB, last"
    report.header(f"{seconds:g} s at {OVERLOAD} times capacity", *titles)
    counts = (outcomes[title] for title in titles[:3])
    report.row(
        *counts, f"{max(health):.0f}", *(f"{memory[i]:.0f}" if memory else "" for i in (0, -1))
    )
