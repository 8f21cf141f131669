"""Read an instance in our own JSON, in any of the forms that `schema.py` declares."""

from collections.abc import Mapping
from typing import Any

from runtime.errors import InputError, suggestion
from runtime.formats import schema, short_forms
from runtime.formats.fields import JsonObject, item_label, known_fields, required_objects
from runtime.formats.fleet_builder import build_fleet
from runtime.formats.options import ReadOptions
from runtime.formats.rules import UnsupportedRules
from runtime.formats.text import valid_unicode
from runtime.model.convert import field_types
from runtime.model.instance import Instance
from runtime.model.shop import Job, Shop, Stage


def is_parco_json(document: Mapping[str, object]) -> bool:
    """Whether a JSON object is in one of our forms."""
    return "problem" in document or _implied_problem(document) is not None


def build(document: Mapping[str, object], name: str, options: ReadOptions) -> Instance:
    """Build the instance of a JSON object. `name` is used if it states none."""
    problem = _problem(document)
    form = schema.FORMS[problem]
    unsupported = UnsupportedRules(options.ignore)
    field_names = ("problem", *form.__struct_encode_fields__)
    body = known_fields(document, field_names, "the instance", unsupported)
    body.pop("problem", None)
    body.pop("$schema", None)
    stated_name = body.pop("name", None)
    if not isinstance(stated_name, str | None):
        raise InputError(f"name must be text, found {stated_name!r}")
    name = valid_unicode(stated_name or name)

    if form is schema.Ffsp:
        return _build_shop(body, name, unsupported)
    if form is schema.Vrp:
        if "stops" not in body and "orders" not in body:
            raise InputError("'stops' or 'orders' is missing")
        return build_fleet(body, name, options, unsupported)
    body = short_forms.expand_json(problem, body, options)
    fleet = build_fleet(body, name, options, unsupported, problem)
    if options.objective is None:
        short_forms.check_all_fit(fleet)
    return fleet


def _problem(document: Mapping[str, object]) -> str:
    problem = document.get("problem", _implied_problem(document))
    if isinstance(problem, str):
        problem = problem.strip().lower()
    if not isinstance(problem, str) or problem not in schema.FORMS:
        raise InputError(f"unknown problem {problem!r}{suggestion(str(problem), schema.FORMS)}")
    return problem


def _implied_problem(document: Mapping[str, object]) -> str | None:
    for field, problem in schema.PROBLEM_IMPLIED_BY_FIELD.items():
        if field in document:
            return problem
    return None


def _build_shop(body: JsonObject, name: str, unsupported: UnsupportedRules) -> Shop:
    stages = _shop_items(body, "stages", Stage, unsupported)
    jobs = _shop_items(body, "jobs", Job, unsupported)
    unsupported.raise_if_any()
    # `Shop` checks the types of its arguments.
    arguments: dict[str, Any] = {field: value for field, value in body.items() if value is not None}
    arguments.update(stages=stages, jobs=jobs)
    return Shop(**arguments, name=name)


def _shop_items(
    body: JsonObject, field: str, item_type: type[Stage | Job], unsupported: UnsupportedRules
) -> list[JsonObject]:
    return [
        known_fields(item, field_types(item_type), item_label(field, item, index), unsupported)
        for index, item in enumerate(required_objects(body, field))
    ]
