"""JSON text: one document, a list of them, or one a line."""

import json
import re
from collections.abc import Iterator, Mapping
from functools import partial
from typing import Any

from runtime.errors import InputError
from runtime.formats import native, vroom
from runtime.formats.entry import Entry, numbered
from runtime.formats.settings import NotAnInstanceError, ReadOptions
from runtime.model.instance import Instance

_SPACE = re.compile(r"\s*")


def entries(text: str, name: str, settings: ReadOptions) -> Iterator[Entry]:
    documents = list(_documents(text))
    if len(documents) == 1 and isinstance(documents[0], list):
        documents = documents[0]
    if len(documents) == 1 and is_geojson(documents[0]):
        from runtime.formats import tables

        return tables.entries(tables.point_tables(documents[0], name, settings), name, settings)
    if not any(map(_is_instance, documents)):
        first = documents[0] if documents and isinstance(documents[0], dict) else {}
        if "policy_cost" in first or "error" in first:
            raise NotAnInstanceError("this is a result, not an instance")
        raise NotAnInstanceError("this JSON is no instance: it has no 'problem' field")
    return numbered(name, documents, partial(build, settings=settings))


def is_geojson(document: Any) -> bool:
    """Whether a JSON value is a collection of features."""
    return isinstance(document, dict) and document.get("type") == "FeatureCollection"


def _is_instance(document: Any) -> bool:
    if not isinstance(document, Mapping) or "policy_cost" in document:
        return False
    return native.is_native(document) or vroom.is_vroom(document)


def build(document: Any, name: str, settings: ReadOptions) -> Instance:
    if not _is_instance(document):
        raise InputError("this is no instance: it has no 'problem' field")
    reader = native.build if native.is_native(document) else vroom.build
    return reader(document, name, settings)


def _documents(text: str) -> Iterator[Any]:
    decoder, position = json.JSONDecoder(object_pairs_hook=_object), 0
    while (position := _SPACE.match(text, position).end()) < len(text):  # type: ignore[union-attr]
        try:
            document, position = decoder.raw_decode(text, position)
        except json.JSONDecodeError as error:
            ended = not text[error.pos :].strip() or error.msg.startswith("Unterminated")
            cause = "the JSON is cut off" if ended else f"the JSON is not valid: {error.msg}"
            raise InputError(f"line {error.lineno}, column {error.colno}: {cause}") from None
        except InputError:
            raise
        except (RecursionError, ValueError):
            raise InputError("the JSON is nested too deeply, or has too long a number") from None
        yield document


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """Python would keep the last of two equal keys in silence."""
    document = dict(pairs)
    if len(document) < len(pairs):
        keys = [key for key, _ in pairs]
        repeated = next(key for key in document if keys.count(key) > 1)
        owner = f" with id {document['id']!r}" if "id" in document else ""
        raise InputError(f"the field {repeated!r} is repeated in one object{owner}")
    return document
