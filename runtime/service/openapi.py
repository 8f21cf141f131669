"""The service's OpenAPI document, with parameters and results taken from their own types."""

from importlib.metadata import PackageNotFoundError, version
from typing import Any

import msgspec

from runtime.model.result import Result
from runtime.service.orders import Query

Node = dict[str, Any]
_REFERENCE = "#/components/schemas/{name}"
_FILE = {"type": "string", "format": "binary"}
_ERRORS = {
    "413": "Too large.",
    "422": "Bad input.",
    "502": "The road server, the GPU or a model failed.",
    "503": "Too busy. See Retry-After.",
}


def document() -> Node:
    """For `/openapi.json`."""
    (result, _), schemas = msgspec.json.schema_components([Result, Query], ref_template=_REFERENCE)
    texts = {"type": "array", "items": {"type": "string"}}
    schemas["Result"]["properties"]["notices"] = texts
    schemas["Error"] = _object(["error"], error={"type": "string"})
    schemas["Job"] = _object(
        ["id", "state", "progress", "result"],
        id={"type": "string"},
        state={"enum": ["queued", "running", "done", "stopped", "failed"]},
        progress={"type": "number"},
        result={"anyOf": [result, {"type": "null"}]},
        notices=texts,
        error={"type": "string"},
    )
    query = [
        {"name": name, "in": "query", "schema": schema}
        for name, schema in schemas.pop("Query")["properties"].items()
    ]
    job, anything = _named("Job"), {"type": "object"}
    form = _object(["instance"], instance={"type": "array", "items": _FILE}, plan=_FILE)
    files = {"application/octet-stream": _FILE, "multipart/form-data": form}
    events = {"type": "array", "items": anything}
    pair = _object(["instance", "plan"], instance=anything, plan=anything, events=events)
    planned = {"application/json": pair, "multipart/form-data": form}

    def post(summary: str, bodies: Node, answer: Node, status: str = "200") -> Node:
        errors = {code: _answer(text, _named("Error")) for code, text in _ERRORS.items()}
        content = {kind: {"schema": schema} for kind, schema in bodies.items()}
        operation = _operation(summary, answer, query, status)
        operation["responses"] |= errors
        return {"post": operation | {"requestBody": {"required": True, "content": content}}}

    id_ = {"name": "id", "in": "path", "required": True, "schema": {"type": "string"}}
    file = id_ | {"name": "file", "schema": {"enum": ["result.json", "plan.csv", "routes.geojson"]}}
    paths = {
        "/solve": post("Plan a file in any format.", files, result),
        "/replan": post("Plan again, from an earlier plan.", planned, result),
        "/check": post("Time and cost a plan, and list the rules that it breaks.", planned, result),
        "/vroom": post("Answer as VROOM does.", {"application/json": anything}, anything),
        "/read": post("Say how files are read, and solve nothing.", files, anything),
        "/jobs": post("Begin a long solve.", files, job, "202"),
        "/jobs/{id}": {
            "get": _operation("Its progress, and its best plan so far.", job, [id_]),
            "delete": _operation("Stop it, and keep its best plan.", job, [id_]),
        },
        "/jobs/{id}/{file}": {"get": _operation("Its best plan as a file.", None, [id_, file])},
        "/health": {"get": _operation("Whether it is ready.", anything, [])},
        "/metrics": {"get": _operation("Counts in Prometheus' text format.", None, [])},
    }
    bad_request = _answer("Bad input, with VROOM's code 2.", _named("Error"))
    paths["/vroom"]["post"]["responses"]["400"] = bad_request
    del paths["/vroom"]["post"]["responses"]["422"]
    return {
        "openapi": "3.1.0",
        "info": {"title": "PARCO", "version": _version()},
        "paths": paths,
        "security": [{}, {"token": []}],
        "components": {
            "schemas": schemas,
            "securitySchemes": {"token": {"type": "http", "scheme": "bearer"}},
        },
    }


def _version() -> str:
    try:
        return version("parco-solver")
    except PackageNotFoundError:  # Run from a checkout.
        return "unknown"


def _named(name: str) -> Node:
    return {"$ref": _REFERENCE.format(name=name)}


def _object(required: list[str], **properties: object) -> Node:
    return {"type": "object", "required": required, "properties": properties}


def _answer(text: str, schema: Node | None) -> Node:
    content = {"content": {"application/json": {"schema": schema}}} if schema else {}
    return {"description": text, **content}


def _operation(
    summary: str, answer: Node | None, parameters: list[Node], status: str = "200"
) -> Node:
    return {
        "summary": summary,
        "parameters": parameters,
        "responses": {status: _answer(summary, answer)},
    }
