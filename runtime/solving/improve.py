"""The second stage: the compiled search, on one core or several."""

import contextlib
import importlib
import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from typing import NamedTuple

from runtime.model.instance import Instance
from runtime.model.plan import EarlierPlan, Plan
from runtime.problems.environment import Scaled
from runtime.search.anneal import Search, anneal
from runtime.search.jit import announced, done_mark

_SUBJECTS = {"routes": "routes", "trips": "min-max fleets", "shop": "flow shops"}
_loading = threading.Lock()


class Improvement(NamedTuple):
    start: Plan
    found: list[Plan]  # The best of each core.


def choose_search(instance: Instance, revises: bool = False) -> str:
    """The package in `runtime.search` that improves an instance's plans."""
    if instance.network == "hcvrp" and not revises:
        return "trips"
    return "shop" if instance.network == "ffsp" else "routes"


def load_search(name: str) -> type[Search]:
    """A search, with its kernels compiled or read from the cache."""
    with _loading:
        return _load(name)


@cache
def _load(name: str) -> type[Search]:
    kind: type[Search] = importlib.import_module(f"runtime.search.{name}").Search
    with announced(f"the search for {_SUBJECTS[name]}"):
        kind(kind.prepare(kind.example(), None), None, (0,)).warm()
    with contextlib.suppress(OSError):
        done_mark(name).touch()
    return kind


def construct_plan(
    instance: Instance, plan: Plan | None = None, revision: EarlierPlan | None = None
) -> Plan:
    """The plan from which a search would start: `plan`, with what it lacks inserted."""
    kind = load_search(choose_search(instance, revision is not None))
    return kind(kind.prepare(instance, None), plan, (0,), revision).best()


def improve(
    instance: Instance,
    scaled: Scaled | None,
    plan: Plan | None,
    seed: int,
    deadline: float | None,
    cores: int,
    carry_on: Callable[[float, Callable[[], Plan]], bool],
    revision: EarlierPlan | None = None,
) -> Improvement:
    """Search from `plan`, or from a plain construction. Each core anneals on its own.

    `carry_on` is told the progress, and how to get the first core's best plan so far.
    """
    kind, over = load_search(choose_search(instance, revision is not None)), threading.Event()
    prepared = kind.prepare(instance, scaled)

    def assist(core: int) -> Plan:
        return anneal(
            kind(prepared, plan, (seed, core), revision), deadline, lambda _: not over.is_set()
        )

    with ThreadPoolExecutor(max(1, cores - 1)) as pool:
        try:
            helpers = [pool.submit(assist, core) for core in range(1, cores)]
            search = kind(prepared, plan, (seed, 0), revision)
            began = time.perf_counter()
            start = search.best()
            if deadline is not None:  # Leave time to read the plan out again at the end.
                deadline -= 2 * (time.perf_counter() - began)
            found = [anneal(search, deadline, lambda progress: carry_on(progress, search.best))]
        finally:
            over.set()
        return Improvement(start, found + [helper.result() for helper in helpers])
