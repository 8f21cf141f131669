import pytest

from tests.serving import service


@pytest.fixture(scope="session")
def client():
    """A client of one service that all these tests share. Its limits are easy to reach."""
    limits = "--workers 1 --queue 1 --max-megabytes 1 --max-tasks 400 --kept-jobs 3"
    with service(*limits.split(), "--max-seconds", 1000, "--allow-host", "plans.test") as client:
        yield client
