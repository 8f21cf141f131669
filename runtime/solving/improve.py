"""The second stage: the compiled search, on one core or several."""

import importlib
import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from typing import NamedTuple

from runtime.model.plan import Plan
from runtime.problems import PROBLEMS
from runtime.problems.environment import Scaled
from runtime.search.anneal import Search, anneal
from runtime.search.jit import announced

_loading = threading.Lock()


class Improvement(NamedTuple):
    start: Plan
    found: list[Plan]  # The best of each core.


def load_search(problem: str) -> type[Search]:
    """A problem's search, with its kernels compiled or read from the cache."""
    with _loading:
        return _load(problem)


@cache
def _load(problem: str) -> type[Search]:
    kind: type[Search] = importlib.import_module(PROBLEMS[problem].search).Search
    with announced(f"the {problem} search"):
        kind(kind.example(), None, (0,)).run(1, 1.0)
    return kind


def improve(
    kind: type[Search],
    scaled: Scaled,
    plan: Plan | None,
    seed: int,
    deadline: float | None,
    cores: int,
    carry_on: Callable[[float], bool],
) -> Improvement:
    """Search from `plan`, or from a plain construction. Each core anneals on its own."""
    over = threading.Event()

    def assist(core: int) -> Plan:
        return anneal(kind(scaled, plan, (seed, core)), deadline, lambda _: not over.is_set())

    with ThreadPoolExecutor(max(1, cores - 1)) as pool:
        try:
            helpers = [pool.submit(assist, core) for core in range(1, cores)]
            search = kind(scaled, plan, (seed, 0))
            began = time.perf_counter()
            start = search.best()
            if deadline is not None:  # Leave time to read the plan out again at the end.
                deadline -= 2 * (time.perf_counter() - began)
            found = [anneal(search, deadline, carry_on)]
        finally:
            over.set()
        return Improvement(start, found + [helper.result() for helper in helpers])
