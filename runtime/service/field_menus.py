"""The fields of each role, in the groups and the words in which the page's menus offer them."""

from typing import NamedTuple

from runtime.formats.tables.fields import FIELDS_OF_ROLE, UNIT_KINDS, takes_several
from runtime.formats.tables.units import UNITS

_USUAL_UNITS = "kg t g lb l m3 pcs min s h days km m mi kmh mph hhmm"
_GROUP_OF_KIND = {
    **{"coordinate": "Place", "amount": "Load", "moment": "Times", "length": "Times"},
    **{"distance": "Travel", "speed": "Travel", "price": "Costs"},
}
_NAMING_FIELDS = ("id", "name", "keep", "status", "job", "machine", "stage", "origin", "to")
_GROUPS = ("Names", "Place", "Load", "Times", "Travel", "Costs", "Rules", "Pickup", "Delivery")
_WORDS = {
    "id": "number or id",
    "keep": "text for the sheets",
    "lat": "latitude",
    "lon": "longitude",
    "place": "latitude and longitude in one",
    "demand": "amount to deliver",
    "collect": "amount to collect",
    "service": "time at the stop",
    "window": "window (from-to)",
    "window_start": "window opens",
    "window_end": "window closes",
    "hours": "opening hours",
    "release": "known or ready from",
    "due": "due by",
    "day": "date",
    "location": "name in the distance table",
    "origin": "from",
    "time": "processing time",
}


class Choice(NamedTuple):
    """A field in a menu."""

    field: str
    words: str
    kind: str
    takes_several: bool


def field_menus() -> dict[str, dict[str, list[Choice]]]:
    """For each role, its fields by group."""
    menus = {}
    for role, kinds in FIELDS_OF_ROLE.items():
        groups: dict[str, list[Choice]] = {group: [] for group in _GROUPS}
        for field, kind in kinds.items():
            choice = Choice(field, _words_of(field), kind, takes_several(field, kind))
            groups[_group_of(field, kind)].append(choice)
        menus[role] = {group: choices for group, choices in groups.items() if choices}
    return menus


def units_by_kind() -> dict[str, list[str]]:
    """For each kind of field, the units that its menu offers."""
    return {
        kind: [name for name in _USUAL_UNITS.split() if UNITS[name].kind in unit_kinds]
        for kind, unit_kinds in UNIT_KINDS.items()
    }


def _group_of(field: str, kind: str) -> str:
    if field.startswith(("pickup", "delivery")):
        return "Pickup" if field.startswith("pickup") else "Delivery"
    if field in _NAMING_FIELDS:
        return "Names"
    return "Costs" if field.endswith("cost") else _GROUP_OF_KIND.get(kind, "Rules")


def _words_of(field: str) -> str:
    end, _, rest = field.partition("_")
    if end in ("pickup", "delivery") and rest:
        return f"{end}: {_words_of(rest)}"
    return _WORDS.get(field, field.replace("_", " "))
