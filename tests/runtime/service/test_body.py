"""Limits on a body whose size cannot be told from its header."""

import io
import zipfile

import pytest

pytestmark = pytest.mark.slow


def test_a_body_of_unknown_length_and_a_packed_one_have_limits(client):
    assert client.post("/solve", content=(b" " * 2**16 for _ in range(20))).status_code == 413
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sheet.xml", b" " * 11 * 2**20)
    assert client.post("/solve", content=packed.getvalue()).status_code == 413
