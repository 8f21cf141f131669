"""The names that people give to the columns of a routing table."""

import difflib
import re
from typing import Any, NamedTuple

from runtime.formats.settings import constraint_named, word
from runtime.formats.tables.cells import UNITS

_PLACE = {
    "x": "x xcoord xcoordinate coordx posx xpos easting",
    "y": "y ycoord ycoordinate coordy posy ypos northing",
    "lat": "lat latitude",
    "lon": "lon lng long longitude",
    "service": (
        "service servicetime serviceduration serviceminutes servicemin stoptime dwell dwelltime "
        "duration"
    ),
}
_OTHERS = {
    "id": "id code key ref reference no nr number",
    "name": "name label",
    "stop": (
        "stop stopid stopname customer customerid customername custno client clientid site "
        "location node"
    ),
    "order": "order orderid orderno ordernumber shipment shipmentid request",
    "vehicle": "vehicle vehicleid vehiclename truck van driver courier rider",
    "type": "type kind role rowtype",
    "depot": "depot isdepot",
    "amount": (
        "demand load quantity qty amount weight volume size pallets parcels units packages boxes"
    ),
    "capacity": "capacity cap maxload payload maxweight vehiclecapacity",
    "speed": "speed velocity averagespeed avgspeed kmh speedkmh",
    "count": "count vehicles vehiclecount numberofvehicles",
}
_ENDS = {
    "pickup_": "pickup pick from origin source collection",
    "delivery_": "delivery deliver dropoff drop to destination dest",
    "": "start home",
}
FIELDS = {name: field for field, names in (_PLACE | _OTHERS).items() for name in names.split()}
FIELDS |= {
    joined: end + field
    for end, prefixes in _ENDS.items()
    for prefix in prefixes.split()
    for field, names in _PLACE.items()
    for name in names.split()
    for joined in (prefix + name, name + prefix)
}
_BRACKETED = re.compile(r"(.+?)\s*[(\[](.*)[)\]]")
_SUFFIXED = re.compile(rf"(.+?)[\s_]+(?:in[\s_]+)?({UNITS}|km/h)", re.I)
_MEANINGFUL = re.compile(r"demand|capacit|servicetime|speed|weight")


class Column(NamedTuple):
    position: int
    title: str
    field: str | None  # None for one that we do not read.
    unit: str
    constraint: str | None


def column(position: int, cell: Any) -> Column:
    title = str(cell)
    name, unit = title, ""
    split = _BRACKETED.fullmatch(title) or _SUFFIXED.fullmatch(title)
    if split and word(title) not in FIELDS:
        name, unit = split[1], word(split[2])
    field = FIELDS.get(word(name))
    constraint = None if field else constraint_named(title) or constraint_named(name)
    return Column(position, title, field, unit, constraint)


def probably_meant(title: str) -> str | None:
    """The name of which an unknown title looks like a slip or a variant."""
    key = word(title)
    names = [
        name
        for name, field in FIELDS.items()
        if field not in ("name", "stop", "order", "vehicle", "id", "type", "count")
        and len(name) > 4
    ]
    if close := difflib.get_close_matches(key, names, 1, 0.8):
        return close[0]
    part = _MEANINGFUL.search(key)
    return difflib.get_close_matches(part[0], names, 1)[0] if part else None
