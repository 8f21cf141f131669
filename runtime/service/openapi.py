"""The service's OpenAPI document, with parameters and results taken from their own types."""

from collections.abc import Mapping
from importlib.metadata import PackageNotFoundError, version
from typing import get_args

import msgspec

from runtime.model.result import Result
from runtime.service.query import Query
from runtime.service.worker_pool import SolveState

Node = Mapping[str, object]  # Any JSON object in the document.

_REFERENCE = "#/components/schemas/{name}"
_STRING: Node = {"type": "string"}
_STRINGS: Node = {"type": "array", "items": _STRING}
_FILE: Node = {"type": "string", "format": "binary"}
_ANY_OBJECT: Node = {"type": "object"}

# The descriptions of errors, by status.
_ERRORS = {
    "413": "Too large.",
    "422": "Bad input.",
    "502": "The road server, the GPU or a model failed.",
    "503": "Too busy. See Retry-After.",
}
_VROOM_ERRORS = {
    "413": _ERRORS["413"],
    "502": _ERRORS["502"],
    "503": _ERRORS["503"],
    "400": "Bad input, with VROOM's code 2.",
}


def openapi_document() -> Node:
    """Build the body of `/openapi.json`."""
    _, schemas = msgspec.json.schema_components([Result, Query], ref_template=_REFERENCE)
    schemas["Result"]["properties"]["notices"] = _STRINGS
    schemas["Error"] = _object_schema(["error"], error=_STRING)
    schemas["Job"] = _object_schema(
        ["id", "state", "progress", "result"],
        id=_STRING,
        state={"enum": list(get_args(SolveState))},
        progress={"type": "number"},
        result={"anyOf": [_reference("Result"), {"type": "null"}]},
        notices=_STRINGS,
        error=_STRING,
    )
    query_parameters: list[Node] = [
        {"name": name, "in": "query", "schema": schema}
        for name, schema in schemas.pop("Query")["properties"].items()
    ]
    return {
        "openapi": "3.1.0",
        "info": {"title": "PARCO", "version": _package_version()},
        "paths": {**_post_paths(query_parameters), **_other_paths()},
        "security": [{}, {"token": []}],
        "components": {
            "schemas": schemas,
            "securitySchemes": {"token": {"type": "http", "scheme": "bearer"}},
        },
    }


def _post_paths(query_parameters: list[Node]) -> Node:
    """The routes that take an instance."""

    def post(
        summary: str,
        bodies: Mapping[str, Node],  # Schemas, by media type.
        answer: Node,
        status: str = "200",
        errors: Mapping[str, str] = _ERRORS,
    ) -> Node:
        responses = {status: _response(summary, answer)}
        for error_status, description in errors.items():
            responses[error_status] = _response(description, _reference("Error"))
        content = {media_type: {"schema": schema} for media_type, schema in bodies.items()}
        return {
            "post": {
                "summary": summary,
                "parameters": query_parameters,
                "responses": responses,
                "requestBody": {"required": True, "content": content},
            }
        }

    form = _object_schema(["instance"], instance={"type": "array", "items": _FILE}, plan=_FILE)
    instance_and_plan = _object_schema(
        ["instance", "plan"],
        instance=_ANY_OBJECT,
        plan=_ANY_OBJECT,
        events={"type": "array", "items": _ANY_OBJECT},
    )
    files = {"application/octet-stream": _FILE, "multipart/form-data": form}
    with_plan = {"application/json": instance_and_plan, "multipart/form-data": form}
    time = {"type": ["number", "string"]}
    wave = _object_schema(
        ["instance"],
        **instance_and_plan["properties"],  # type: ignore[arg-type]
        now=time,
        waves={"type": "array", "items": time},
        history={"type": "array", "items": _ANY_OBJECT},
    )
    file_list = {"type": "array", "items": _FILE}
    wave_form = _object_schema(["instance"], instance=file_list, plan=_FILE, history=file_list)
    with_past = {"application/json": wave, "multipart/form-data": wave_form}
    any_json = {"application/json": _ANY_OBJECT}
    result = _reference("Result")
    return {
        "/solve": post("Plan a file in any format.", files, result),
        "/replan": post("Plan again, from an earlier plan.", with_plan, result),
        "/dispatch": post("Decide what leaves with a wave, and what is held.", with_past, result),
        "/check": post(
            "Time and cost a plan, and list the rules that it breaks.", with_plan, result
        ),
        "/vroom": post("Answer as VROOM does.", any_json, _ANY_OBJECT, errors=_VROOM_ERRORS),
        "/optimization": post("The same.", any_json, _ANY_OBJECT, errors=_VROOM_ERRORS),
        "/read": post("Say how files are read, and solve nothing.", files, _ANY_OBJECT),
        "/jobs": post("Begin a long solve.", files, _reference("Job"), status="202"),
    }


def _other_paths() -> Node:
    """The routes that take no body."""
    id_ = _path_parameter("id", _STRING)
    file = _path_parameter("file", {"enum": ["result.json", "plan.csv", "routes.geojson"]})
    job = _reference("Job")
    return {
        "/jobs/{id}": {
            "get": _operation("Its progress, and its best plan so far.", job, [id_]),
            "delete": _operation("Stop it, and keep its best plan.", job, [id_]),
        },
        "/jobs/{id}/{file}": {"get": _operation("Its best plan as a file.", None, [id_, file])},
        "/health": {"get": _operation("Whether it is ready.", _ANY_OBJECT, [])},
        "/metrics": {"get": _operation("Counts in Prometheus' text format.", None, [])},
    }


def _package_version() -> str:
    try:
        return version("parco-solver")
    except PackageNotFoundError:  # Run from a checkout.
        return "unknown"


def _reference(name: str) -> Node:
    return {"$ref": _REFERENCE.format(name=name)}


def _object_schema(required: list[str], **properties: Node) -> Node:
    return {"type": "object", "required": required, "properties": properties}


def _path_parameter(name: str, schema: Node) -> Node:
    return {"name": name, "in": "path", "required": True, "schema": schema}


def _response(description: str, json_schema: Node | None) -> Node:
    if json_schema is None:
        return {"description": description}
    return {"description": description, "content": {"application/json": {"schema": json_schema}}}


def _operation(summary: str, answer: Node | None, parameters: list[Node]) -> Node:
    return {
        "summary": summary,
        "parameters": parameters,
        "responses": {"200": _response(summary, answer)},
    }
