"""PARCO: plans for fleets and flow shops from a neural policy and a compiled search.

The names in `__all__` are the public API. Every submodule is internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from runtime.errors import BackendError, InputError, ParcoError
    from runtime.formats import read
    from runtime.model.event import Event
    from runtime.model.fleet import Fleet
    from runtime.model.instance import Instance
    from runtime.model.items import Break, Call, Depot, Order, Place, Stop, Vehicle
    from runtime.model.profiles import Profile
    from runtime.model.record import Record
    from runtime.model.result import (
        Change,
        Held,
        Late,
        Operation,
        Result,
        Route,
        Trip,
        Unassigned,
        Violation,
        Visit,
    )
    from runtime.model.shop import Shop
    from runtime.model.shop_items import Job, Stage
    from runtime.solving.control import Control
    from runtime.solving.solver import Solver, check, solve

__all__ = [
    "BackendError",
    "Break",
    "Call",
    "Change",
    "Control",
    "Depot",
    "Event",
    "Fleet",
    "Held",
    "InputError",
    "Instance",
    "Job",
    "Late",
    "Operation",
    "Order",
    "ParcoError",
    "Place",
    "Profile",
    "Record",
    "Result",
    "Route",
    "Shop",
    "Solver",
    "Stage",
    "Stop",
    "Trip",
    "Unassigned",
    "Vehicle",
    "Violation",
    "Visit",
    "check",
    "read",
    "solve",
]
# Each name is imported on first use, so that the command can set thread counts before NumPy loads.
_NAMES_BY_MODULE = {
    "errors": ["BackendError", "InputError", "ParcoError"],
    "formats": ["read"],
    "model.event": ["Event"],
    "model.fleet": ["Fleet"],
    "model.instance": ["Instance"],
    "model.items": ["Break", "Call", "Depot", "Order", "Place", "Stop", "Vehicle"],
    "model.profiles": ["Profile"],
    "model.record": ["Record"],
    "model.result": [
        *("Change", "Held", "Late", "Operation", "Result", "Trip"),
        *("Route", "Unassigned", "Violation", "Visit"),
    ],
    "model.shop": ["Shop"],
    "model.shop_items": ["Job", "Stage"],
    "solving.control": ["Control"],
    "solving.solver": ["Solver", "check", "solve"],
}


def __getattr__(name: str) -> object:
    for module, names in _NAMES_BY_MODULE.items():
        if name in names:
            return getattr(import_module(f"runtime.{module}"), name)
    raise AttributeError(f"module 'runtime' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
