"""JSON text: one document, a list of them, or one a line."""

import json
import re
from collections.abc import Iterator, Mapping
from functools import partial
from typing import TYPE_CHECKING, TypeGuard

from runtime.errors import InputError
from runtime.formats import parco_json, vroom
from runtime.formats.errors import NotAnInstanceError
from runtime.formats.fields import JsonObject
from runtime.formats.lazy import LazyInstance, number_instances
from runtime.formats.options import ReadOptions
from runtime.model.instance import Instance

if TYPE_CHECKING:
    from runtime.formats.tables.find.table import Table

_NOT_SPACE = re.compile(r"\S")


def lazy_instances(text: str, name: str, options: ReadOptions) -> Iterator[LazyInstance]:
    """List the instances of a text: in our JSON, as VROOM requests, or as tables."""
    documents = _documents(text)
    if any(map(_is_instance, documents)):
        return number_instances(name, documents, partial(build, options=options))

    from runtime.formats.tables import read

    return read.entries(_tables(documents, name), name, options)


def json_tables(text: str, name: str, options: ReadOptions) -> "list[Table]":
    """The tables of a text that holds GeoJSON points, or lists of records."""
    documents = _documents(text)
    is_ours = any(isinstance(document, Mapping) and "problem" in document for document in documents)
    # Only a mapping can say that lists of jobs and vehicles are tables, and no request of VROOM's.
    if is_ours or (options.mapping is None and any(map(_is_instance, documents))):
        raise NotAnInstanceError("this is no table")
    return _tables(documents, name)


def _documents(text: str) -> list[object]:
    documents = list(_decode_documents(text))
    return documents[0] if len(documents) == 1 and isinstance(documents[0], list) else documents


def _tables(documents: list[object], name: str) -> "list[Table]":
    from runtime.formats.tables.find.files import is_list_of_records, point_tables, record_tables

    first = documents[0] if documents else None
    if _is_result(first):
        raise NotAnInstanceError("this is a result, not an instance")
    if len(documents) == 1 and is_geojson(first):
        return point_tables(first, name)
    if len(documents) > 1 and is_list_of_records(documents):
        return record_tables(documents, name)
    members = first.items() if isinstance(first, dict) else ()
    lists = {key: value for key, value in members if is_list_of_records(value)}
    if not lists:
        raise NotAnInstanceError("this JSON is no instance: it has no 'problem' field")
    lists |= {key: [value] for key, value in members if isinstance(value, dict)}
    return [table for key, records in lists.items() for table in record_tables(records, key)]


def build(document: object, name: str, options: ReadOptions) -> Instance:
    """Build the instance of one decoded document: in our JSON, or a VROOM request."""
    if options.as_vroom_does and isinstance(document, Mapping):
        return vroom.build(document, name, options)
    if not _is_instance(document):
        raise InputError("this is no instance: it has no 'problem' field")
    if parco_json.is_parco_json(document):
        return parco_json.build(document, name, options)
    return vroom.build(document, name, options)


def is_geojson(document: object) -> TypeGuard[JsonObject]:
    """Whether a JSON value is a collection of features."""
    return isinstance(document, dict) and document.get("type") == "FeatureCollection"


def _is_instance(document: object) -> TypeGuard[Mapping[str, object]]:
    if not isinstance(document, Mapping) or "policy_cost" in document:
        return False
    return parco_json.is_parco_json(document) or vroom.is_vroom(document)


def _is_result(document: object) -> bool:
    return isinstance(document, dict) and ("policy_cost" in document or "error" in document)


def _decode_documents(text: str) -> Iterator[object]:
    decoder = json.JSONDecoder(object_pairs_hook=_object_without_repeats)
    position = 0
    while first_character := _NOT_SPACE.search(text, position):
        try:
            document, position = decoder.raw_decode(text, first_character.start())
        except json.JSONDecodeError as error:
            is_cut_off = not text[error.pos :].strip() or error.msg.startswith("Unterminated")
            cause = "the JSON is cut off" if is_cut_off else f"the JSON is not valid: {error.msg}"
            raise InputError(f"line {error.lineno}, column {error.colno}: {cause}") from None
        except InputError:
            raise  # A repeated key, which the next clause would catch as a ValueError.
        except (RecursionError, ValueError):
            raise InputError("the JSON is nested too deeply, or has too long a number") from None
        yield document


def _object_without_repeats(pairs: list[tuple[str, object]]) -> JsonObject:
    """Python would keep the last of two equal keys in silence."""
    document = dict(pairs)
    if len(document) < len(pairs):
        keys = [key for key, _ in pairs]
        repeated = next(key for key in document if keys.count(key) > 1)
        owner = f" with id {document['id']!r}" if "id" in document else ""
        raise InputError(f"the field {repeated!r} is repeated in one object{owner}")
    return document
