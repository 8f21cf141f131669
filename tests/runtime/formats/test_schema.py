"""The published JSON Schema."""

import copy
import json

import jsonschema
import pytest

from runtime.formats.schema import json_schema
from tests.support import EXAMPLES, ROOT


@pytest.mark.slow
def test_the_published_schema_is_current_and_fits_the_examples():
    schema = json.loads((ROOT / "docs" / "instance.schema.json").read_text())
    assert schema == json.loads(json.dumps(json_schema()))
    for path in EXAMPLES.glob("*.json"):
        example = json.loads(path.read_text())
        jsonschema.validate(example, schema)
        with pytest.raises(jsonschema.ValidationError):
            jsonschema.validate(copy.deepcopy(example) | {"colour": "red"}, schema)
