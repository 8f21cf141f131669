"""Run the compiled search on a plan, on one core or several."""

import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

from runtime.model.instance import Instance
from runtime.model.plan import EarlierPlan, Plan
from runtime.problems.environment import Scaled
from runtime.search.anneal import anneal
from runtime.solving.searches import choose_search, load_search

# Is told the progress from 0 to 1 and how to get the best plan so far. False stops the search.
OnProgress = Callable[[float, Callable[[], Plan]], bool]


class Improvement(NamedTuple):
    """The plan that a search began with, and the best plan of each core."""

    initial_plan: Plan
    best_plans: list[Plan]


def construct_plan(
    instance: Instance, plan: Plan | None = None, earlier: EarlierPlan | None = None
) -> Plan:
    """Insert the tasks that a plan lacks, as a search does before it starts."""
    search_type = load_search(choose_search(instance, earlier is not None))
    return search_type(search_type.prepare(instance, None), plan, (0,), earlier).best()


def improve(
    instance: Instance,
    plan: Plan | None,
    *,
    seed: int,
    deadline: float | None,
    num_cores: int,
    on_progress: OnProgress,
    scaled: Scaled | None = None,
    earlier: EarlierPlan | None = None,
) -> Improvement:
    """Search from a plan, or from a plain construction. Each core anneals on its own.

    Args:
        deadline: On `time.perf_counter`. Without one, the search does its default work.
        on_progress: Hears from the first core, which is the calling thread.
        scaled: The instance as the policy saw it, which spares a search scaling it again.
        earlier: A plan to stay close to.
    """
    search_type = load_search(choose_search(instance, earlier is not None))
    prepared = search_type.prepare(instance, scaled)
    first_core_done = threading.Event()

    def search_on(core: int) -> Plan:
        search = search_type(prepared, plan, (seed, core), earlier)
        return anneal(search, deadline, lambda _: not first_core_done.is_set())

    with ThreadPoolExecutor(max(1, num_cores - 1)) as pool:
        try:
            other_cores = [pool.submit(search_on, core) for core in range(1, num_cores)]
            search = search_type(prepared, plan, (seed, 0), earlier)
            began = time.perf_counter()
            initial_plan = search.best()
            if deadline is not None:  # Leave time to read the plan out again at the end.
                deadline -= 2 * (time.perf_counter() - began)
            best = anneal(search, deadline, lambda progress: on_progress(progress, search.best))
        finally:
            first_core_done.set()
        return Improvement(initial_plan, [best, *(future.result() for future in other_cores)])
