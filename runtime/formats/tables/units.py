"""The units that a title, a cell or a mapping may name."""

from typing import NamedTuple

# Each unit's kind, and its size in kilograms, litres, minutes, kilometres or km/h.
_SPELLINGS = {
    ("weight", 1): "kg kgs kilos",
    ("weight", 1000): "t ton tons tonne tonnes",
    ("weight", 0.001): "g grams",
    ("weight", 0.45359237): "lb lbs pounds",
    ("volume", 1): "l lt litres liters litros",
    ("volume", 1000): "m3",
    ("volume", 28.316846592): "ft3 cuft",
    ("pieces", 1): "pcs",
    ("time", 1): "min mins minute minutes minutos minuten menit",
    ("time", 1 / 60): "s sec secs second seconds segundos sekunden",
    ("time", 60): "h hr hrs hour hours horas stunden heures",
    ("time", 1440): "days dias tage jours",
    ("distance", 1): "km kms",
    ("distance", 0.001): "m meters metres metros",
    ("distance", 1.609344): "mi mile miles",
    ("speed", 1): "kmh kph kmph",
    ("speed", 1.609344): "mph",
    ("speed", 3.6): "ms mps",
    ("angle", 1): "deg degrees",
    ("clock", 1): "hhmm",  # As in 1730 for 17:30.
}


class Unit(NamedTuple):
    """A unit, under one of its names."""

    name: str
    kind: str
    size: float


UNITS = {name: Unit(name, *key) for key, names in _SPELLINGS.items() for name in names.split()}
