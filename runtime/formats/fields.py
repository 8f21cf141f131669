"""Sort a JSON object's fields into those that are read, left out on request, or refused."""

import reprlib
from collections.abc import Collection, Mapping
from typing import Any

from runtime.errors import InputError, suggestion
from runtime.formats.settings import UnsupportedRules, constraint_named
from runtime.model.convert import check_list, to_python

Document = dict[str, Any]  # JSON that nobody has checked yet.


def known_fields(
    given: object, known: Collection[str], label: str, constraints: UnsupportedRules
) -> Document:
    """The entries that are `known` and not to be ignored. Any other is a rule, or a mistake."""
    if not isinstance(given, Mapping):
        raise InputError(f"{label} must be an object, found {reprlib.repr(given)}")
    kept = {}
    for name, value in given.items():
        rule = constraint_named(str(name))
        if name in known and not constraints.ignores(rule):
            kept[name] = value
        elif rule is None:
            raise InputError(f"{label}: unknown field {name!r}{suggestion(str(name), known)}")
        elif to_python(value) not in (None, []):
            ours = next((field for field in known if constraint_named(field) == rule), None)
            constraints.note(rule, f"{name!r} of {label}" + f"; the field is {ours!r}" * bool(ours))
    return kept


def items(document: Mapping[str, Any], field: str) -> list[Any]:
    """One of the document's lists, which must be there."""
    if field not in document:
        raise InputError(f"{field!r} is missing")
    return list(check_list(document[field], field))
