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
    from runtime.model.plan_input import Event
    from runtime.model.result import (
        Change,
        Late,
        Operation,
        Result,
        Route,
        Unassigned,
        Violation,
        Visit,
    )
    from runtime.model.shop import Job, Shop, Stage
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
    "InputError",
    "Instance",
    "Job",
    "Late",
    "Operation",
    "Order",
    "ParcoError",
    "Place",
    "Result",
    "Route",
    "Shop",
    "Solver",
    "Stage",
    "Stop",
    "Unassigned",
    "Vehicle",
    "Violation",
    "Visit",
    "check",
    "read",
    "solve",
]
_MODULES = {
    "errors": "BackendError InputError ParcoError",
    "formats": "read",
    "model.fleet": "Fleet",
    "model.plan_input": "Event",
    "model.instance": "Instance",
    "model.items": "Break Call Depot Order Place Stop Vehicle",
    "model.result": "Change Late Operation Result Route Unassigned Violation Visit",
    "model.shop": "Job Shop Stage",
    "solving.control": "Control",
    "solving.solver": "Solver check solve",
}


def __getattr__(name: str) -> Any:
    # Imported on first use, so that the command can set thread counts before NumPy loads.
    for module, names in _MODULES.items():
        if name in names.split():
            return getattr(import_module(f"runtime.{module}"), name)
    raise AttributeError(f"module 'runtime' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
