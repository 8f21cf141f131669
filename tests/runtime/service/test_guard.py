"""Which hosts and origins the service answers."""

import pytest

pytestmark = pytest.mark.slow


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({"host": "other.test"}, 403),
        ({"host": "localhost.other.test"}, 403),
        ({"host": "localhost:1"}, 200),
        ({"host": "plans.test", "origin": "https://plans.test"}, 200),
        ({"origin": "http://other.test"}, 403),
        ({"origin": "null"}, 403),
    ],
)
def test_only_our_own_host_and_origin_pass(client, headers, status):
    assert client.get("/metrics", headers=headers).status_code == status
