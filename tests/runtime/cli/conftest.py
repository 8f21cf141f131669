import json

import pytest

from tests.support import document


@pytest.fixture
def folder(tmp_path):
    """A folder with a small instance of each of the paper's problems."""
    inputs = tmp_path / "in"
    inputs.mkdir()
    for number, problem in ((1, "hcvrp"), (2, "omdcpdp"), (10, "ffsp")):
        (inputs / f"day{number}.json").write_text(json.dumps(document(problem)))
    return inputs
