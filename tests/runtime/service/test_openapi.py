"""The OpenAPI document against real answers."""

import jsonschema
import pytest

from tests.serving import GROCERIES

pytestmark = pytest.mark.slow


def test_answers_match_the_openapi_document(client):
    document = client.get("/openapi.json").json()
    job = client.post("/jobs?time_limit=0.01", content=GROCERIES)
    for path, response in (
        ("/solve", client.post("/solve", content=GROCERIES)),
        ("/solve", client.post("/solve", content=b"{")),
        ("/jobs", job),
    ):
        documented = document["paths"][path]["post"]["responses"][str(response.status_code)]
        schema = documented["content"]["application/json"]["schema"]
        jsonschema.validate(response.json(), schema | {"components": document["components"]})
