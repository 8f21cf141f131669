"""Notices of requests that overlap."""

from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.serving import wait_for_admitted

pytestmark = pytest.mark.slow


def test_notices_come_with_their_own_request(client):
    def solve(number):
        table = f"id,x,y,colour{number}\ndepot,0,0,7\na,1,0,8\n"
        return client.post("/solve?vehicles=1", content=table).json()["notices"]

    wait_for_admitted(client, 0)
    with ThreadPoolExecutor(2) as pool:
        for number, notices in enumerate(pool.map(solve, range(6))):
            assert [text for text in notices if "colour" in text] == [
                f"request: columns not used: 'colour{number}'."
            ]
