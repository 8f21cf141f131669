"""The client of OSRM's HTTP API."""

import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import numpy as np
import pytest

from runtime.roads import local, osrm
from tests.runtime.roads.town import NODES, write_day

pytestmark = pytest.mark.slow


def test_blocks_of_any_size_give_the_same(url):
    points = np.array([NODES[n] for n in (0, 2, 4, 5, 7, 9, 12, 13)])
    whole, parts = osrm.Osrm(url), osrm.Osrm(url, block_size=3)
    np.testing.assert_allclose(parts.table(points).seconds, whole.table(points).seconds)
    assert {*map(tuple, parts.route_geometry(points))} == {
        *map(tuple, whole.route_geometry(points))
    }
    many = np.linspace(NODES[5], NODES[9], local.BLOCK_SIZE + 1)
    assert osrm.Osrm(url, block_size=len(many)).table(many).metres[0, -1] == pytest.approx(
        2224, 0.01
    )


@pytest.mark.parametrize(("status", "tries"), [(500, 3), (200, 1), (302, 1)])
def test_a_server_that_fails_is_exit_3(cli, tmp_path, monkeypatch, status, tries):
    monkeypatch.setattr(osrm, "RETRY_PAUSES", (0, 0))
    asked = []

    class Failing(BaseHTTPRequestHandler):
        def do_GET(self):
            asked.append(self.path)
            self.send_response_only(status)
            self.send_header("Location", "/elsewhere")
            self.end_headers()

    with HTTPServer(("127.0.0.1", 0), Failing) as server:
        threading.Thread(target=server.serve_forever).start()
        address = f"http://127.0.0.1:{server.server_port}"
        done = cli(write_day(tmp_path, a=NODES[0]), "--vehicles", 1, "--roads", address)
        server.shutdown()
    assert (done.exit_code, done.stdout, len(asked)) == (3, "", tries)
    assert "road server" in done.stderr
