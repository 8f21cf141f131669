"""Telling encodings apart."""

import pytest

from tests.runtime.formats.samples import changed
from tests.support import short


@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_encodings(encoding):
    text = changed("hcvrp", ("stops", 0, "id"), "X").replace("X", "Müller Straße")
    assert short(text.encode(encoding)).task_ids[0] == "Müller Straße"


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("cp1251", ["Магазин на углу", "Булочная"]),
        ("gbk", ["北京市朝阳区仓库"]),
        ("cp1252", ["Crêperie Noël"]),
    ],
)
def test_windows_code_pages(encoding, names):
    text = "id,x,y\ndepot,0,0\n" + "".join(f"{name},1,2\n" for name in names)
    assert short(text.encode(encoding), vehicles=1).task_ids == names
