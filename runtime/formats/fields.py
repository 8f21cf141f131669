"""Sort a JSON object's fields into those that are read, left out on request, or refused."""

import reprlib
from collections.abc import Collection, Mapping

from runtime.errors import InputError, suggestion
from runtime.formats.rules import UnsupportedRules, rule_of_field
from runtime.model.convert import check_list, item_id, to_python

JsonObject = dict[str, object]  # Nobody has checked its values yet.


def known_fields(
    item: object, known: Collection[str], label: str, unsupported: UnsupportedRules
) -> JsonObject:
    """Copy the fields of `item` that are `known` and not to be ignored.

    Any other field states a rule, which is added to `unsupported`, or else is a mistake.
    """
    if not isinstance(item, Mapping):
        raise InputError(f"{label} must be an object, found {reprlib.repr(item)}")
    kept = {}
    for name, value in item.items():
        rule = rule_of_field(str(name))
        if name in known and not unsupported.is_ignored(rule):
            kept[name] = value
        elif rule is None:
            raise InputError(f"{label}: unknown field {name!r}{suggestion(str(name), known)}")
        elif not is_blank(value):
            unsupported.add(rule, f"{name!r} of {label}{_our_field_hint(rule, known)}")
    return kept


def is_blank(value: object) -> bool:
    """Whether a value is null or an empty list."""
    return to_python(value) in (None, [])


def item_label(field: str, item: object, index: int) -> str:
    """Name an item of the list `field` in a message, such as "stop 3" for one of "stops"."""
    return f"{field.removesuffix('s')} {item_id(item, index)!r}"


def required_objects(document: JsonObject, field: str) -> list[JsonObject]:
    """Copy a list of objects that the document must have, without their blank rules."""
    if field not in document:
        raise InputError(f"{field!r} is missing")
    return [
        without_blank_rules(item, item_label(field, item, index))
        for index, item in enumerate(check_list(document[field], field))
    ]


def without_blank_rules(item: object, label: str) -> JsonObject:
    """Copy an object without the rules that are null or empty.

    In the short forms and in flow shops, those state nothing.
    """
    if not isinstance(item, Mapping):
        raise InputError(f"{label} must be an object, found {item!r:.40}")
    return {
        name: value
        for name, value in item.items()
        if not (rule_of_field(str(name)) and is_blank(value))
    }


def _our_field_hint(rule: str, known: Collection[str]) -> str:
    if "max_ride" in known and rule in ("time-windows", "due-dates", "setup-times"):
        return "; on an order it belongs in the pickup or the delivery"
    for field in known:
        if rule_of_field(field) == rule:
            return f"; the field is {field!r}"
    return ""
