"""The queue, background solves, and stopping a solve."""

import socket

import pytest

from tests.serving import GROCERIES, wait_for_admitted, wait_until

pytestmark = pytest.mark.slow


def test_a_background_solve_shows_its_best_plan_and_can_be_stopped(client):
    wait_for_admitted(client, 0)
    started = client.post("/jobs?time_limit=900", content=GROCERIES)
    job_url = started.headers["location"]
    assert (started.status_code, job_url) == (202, f"/jobs/{started.json()['id']}")
    so_far = wait_until(lambda: client.get(job_url).json()["result"])
    waiting = client.post("/jobs", content=GROCERIES).json()
    assert (client.get(job_url).json()["state"], waiting["state"]) == ("running", "queued")

    busy = client.post("/solve", content=GROCERIES)
    assert (busy.status_code, busy.headers["retry-after"]) == (503, "1")
    assert client.get("/health").json() == {"status": "ready"}

    assert client.delete(f"/jobs/{waiting['id']}").json()["state"] == "stopped"
    assert client.post("/read", content=GROCERIES).status_code == 200  # Its place is free again.
    stopped = client.delete(job_url).json()
    assert stopped["state"] == "stopped" and 0 < stopped["progress"] < 1
    assert stopped["result"]["interrupted"] and stopped["result"]["cost"] <= so_far["cost"]
    assert client.get(f"{job_url}/plan.csv").text.startswith("vehicle,sequence")
    for _ in range(3):
        wait_for_admitted(client, 0)
        client.post("/jobs?time_limit=0.01", content=GROCERIES)
    assert client.get(job_url).status_code == 404
    wait_for_admitted(client, 0)


@pytest.mark.parametrize(("header", "prefix"), [("/plans/", "/plans"), ("//example.com", "")])
def test_a_jobs_address_has_the_proxys_prefix(client, header, prefix):
    wait_for_admitted(client, 0)
    headers = {"X-Forwarded-Prefix": header}
    started = client.post("/jobs?time_limit=0.01", content=GROCERIES, headers=headers)
    assert started.headers["location"] == f"{prefix}/jobs/{started.json()['id']}"
    wait_for_admitted(client, 0)


def test_a_client_that_disconnects_stops_its_solve(client):
    wait_for_admitted(client, 0)
    head = (
        "POST /solve?time_limit=900 HTTP/1.1\r\nHost: localhost\r\nContent-Length: "
        f"{len(GROCERIES)}"
    )
    with socket.create_connection((client.base_url.host, client.base_url.port)) as connection:
        connection.sendall(f"{head}\r\n\r\n".encode() + GROCERIES)
        wait_for_admitted(client, 1)
    wait_for_admitted(client, 0)
