"""Choose the search that suits an instance, and load it with its compiled kernels."""

import contextlib
import importlib
import threading
from functools import cache
from typing import TYPE_CHECKING, NamedTuple

from runtime.errors import InputError
from runtime.limits import MAX_DENSE_CALLS
from runtime.model.fleet import Fleet
from runtime.model.instance import Instance
from runtime.model.rules import stated_rules

if TYPE_CHECKING:  # Importing a search loads Numba, which the policy alone does without.
    from runtime.search.anneal import Search


class SearchInfo(NamedTuple):
    """What is known of a package in `runtime.search` without importing it."""

    subject: str  # What it plans, for notices.
    compile_seconds: float  # About; it paces the progress bar.


# The slowest to compile first.
SEARCHES = {
    "routes": SearchInfo("routes", compile_seconds=35.0),
    "shop": SearchInfo("flow shops", compile_seconds=15.0),
    "trips": SearchInfo("min-max fleets", compile_seconds=12.0),
}

_loading = threading.Lock()


def choose_search(instance: Instance, has_earlier_plan: bool = False) -> str:
    """Name the search for an instance: for a fleet, the best one that keeps all of its rules.

    Raises:
        InputError: No search keeps one of the fleet's rules.
    """
    if not isinstance(instance, Fleet):
        return "shop"
    rules = stated_rules(instance.data)
    # `trips` works on the arrays of the `hcvrp` network, and cannot price changes to a plan.
    suits_trips = instance.paper_problem == "hcvrp" and not has_earlier_plan
    suits_trips = suits_trips and instance.data.num_calls <= MAX_DENSE_CALLS
    if suits_trips and all("trips" in rule.searches for rule in rules):
        return "trips"
    for rule in rules:
        if "routes" not in rule.searches:
            raise InputError(f"{instance.name}: no search can keep its rule {rule.name!r}")
    return "routes"


def load_search(name: str) -> "type[Search]":
    """Import a search, with its kernels compiled or read from the cache."""
    with _loading:
        return _load(name)


@cache
def _load(name: str) -> "type[Search]":
    from runtime.search.jit import announced, done_mark

    search_type: type[Search] = importlib.import_module(f"runtime.search.{name}").Search
    with announced(f"the search for {SEARCHES[name].subject}"):
        prepared = search_type.prepare(search_type.example(), None)
        search_type(prepared, None, (0,)).warm()
    with contextlib.suppress(OSError):
        done_mark(name).touch()
    return search_type
