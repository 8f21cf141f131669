"""PARCO: plans for fleets and flow shops from a neural policy and a compiled search.

The names in `__all__` are the public API. Every submodule is internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from runtime.errors import BackendError, InputError, ParcoError
    from runtime.formats import read
    from runtime.model.fleet import Fleet
    from runtime.model.instance import Instance
    from runtime.model.items import Break, Call, Depot, Order, Place, Stop, Vehicle
    from runtime.model.result import Operation, Result, Route, Unassigned, Visit
    from runtime.solving.solver import Solver, solve

__all__ = [
    "BackendError",
    "Break",
    "Call",
    "Depot",
    "Fleet",
    "InputError",
    "Instance",
    "Operation",
    "Order",
    "ParcoError",
    "Place",
    "Result",
    "Route",
    "Solver",
    "Stop",
    "Unassigned",
    "Vehicle",
    "Visit",
    "read",
    "solve",
]
_MODULES = ("errors", "model.result", "model.items", "model.instance", "formats", "solving.solver")


def __getattr__(name: str) -> Any:
    # Imported on first use, so that the command can set thread counts before NumPy loads.
    if name in __all__:
        for module in _MODULES:
            if name in (names := vars(import_module(f"runtime.{module}"))):
                return names[name]
    raise AttributeError(f"module 'runtime' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
