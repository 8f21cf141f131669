import pytest

from tests.desks import Session


@pytest.fixture
def session(tmp_path):
    return Session(tmp_path / "desk.sqlite")
