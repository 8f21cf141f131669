"""Run the compiled search on a plan, on one core or several."""

import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import NamedTuple

from runtime.model.fleet import Fleet
from runtime.model.instance import Instance, evaluate
from runtime.model.plan import EarlierPlan, Plan
from runtime.model.repair import repair_routes
from runtime.problems.environment import Scaled
from runtime.search.anneal import Search, anneal
from runtime.solving.relaxation import is_worth_relaxing, relax
from runtime.solving.searches import choose_search, load_search

MAX_RUNS = 4
RELAXED_SHARE = 0.75  # Of a time limit, where a fleet is first planned without its rules.

# Is told the progress from 0 to 1 and how to get the best plan so far. False stops the search.
OnProgress = Callable[[float, Callable[[], Plan]], bool]


class Improvement(NamedTuple):
    """The plan that a search began with, and the best plan of each core or run."""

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
    heat: float = 1.0,
) -> Improvement:
    """Search from a plan, or from a plain construction.

    Several cores share the search of a large fleet. Otherwise each anneals on its own.

    Args:
        deadline: On `time.perf_counter`. Without one, the search does its default work.
        on_progress: Hears from the first core, which is the calling thread.
        scaled: The instance as the policy saw it, which spares a search scaling it again.
        earlier: A plan to stay close to.
        heat: A factor on the first temperature.
    """
    run = partial(_run_search, seed=seed, num_cores=num_cores, heat=heat)
    if earlier is not None or not is_worth_relaxing(instance):
        return run(instance, plan, deadline, on_progress, scaled=scaled, earlier=earlier)

    assert isinstance(instance, Fleet)
    initial_plan = construct_plan(instance, plan)
    relaxed = relax(instance)
    relaxed_deadline = None
    if deadline is not None:
        relaxed_deadline = deadline - (1 - RELAXED_SHARE) * (deadline - time.perf_counter())

    def in_first_stage(progress: float, _: Callable[[], Plan]) -> bool:
        return on_progress(RELAXED_SHARE * progress, lambda: initial_plan)

    def in_second_stage(progress: float, best_so_far: Callable[[], Plan]) -> bool:
        return on_progress(RELAXED_SHARE + (1 - RELAXED_SHARE) * progress, best_so_far)

    rough_plans = run(relaxed, None, relaxed_deadline, in_first_stage).best_plans
    rough = min(rough_plans, key=lambda rough_plan: evaluate(relaxed, rough_plan).cost)
    repaired = repair_routes(instance, rough)
    mended = run(instance, repaired, deadline, in_second_stage, rough_plan=rough)
    return Improvement(initial_plan, mended.best_plans)


def _run_search(
    instance: Instance,
    plan: Plan | None,
    deadline: float | None,
    on_progress: OnProgress,
    *,
    seed: int,
    num_cores: int,
    heat: float,
    scaled: Scaled | None = None,
    earlier: EarlierPlan | None = None,
    rough_plan: Plan | None = None,
) -> Improvement:
    """Run the one search that suits an instance. See `improve`."""
    search_type = load_search(choose_search(instance, earlier is not None))
    prepared = search_type.prepare(instance, scaled)
    first_core_done = threading.Event()

    def new_search(core: int) -> Search:
        search = search_type(prepared, plan, (seed, core), earlier)
        search.initial_temperature *= heat
        if rough_plan is not None:
            search.mend(rough_plan)
        return search

    def search_on(core: int) -> Plan:
        return anneal(new_search(core), deadline, lambda _: not first_core_done.is_set())

    with ThreadPoolExecutor(max(1, num_cores - 1)) as pool:
        try:
            search = new_search(0)
            shared_cores = num_cores if search.shares_cores() else 1
            other_cores = [pool.submit(search_on, core) for core in range(shared_cores, num_cores)]
            began = time.perf_counter()
            initial_plan = search.best()
            if deadline is not None:  # Leave time to read the plan out again at the end.
                deadline -= 2 * (time.perf_counter() - began)
            best_plans = [
                anneal(
                    search,
                    deadline,
                    lambda progress: on_progress(progress, search.best),
                    shared_cores,
                )
            ]
        finally:
            first_core_done.set()
        best_plans += [future.result() for future in other_cores]

    # Leaving a task out is a grave answer. Without a time limit, it is worth another look.
    while deadline is None and len(best_plans) < MAX_RUNS and search.is_nearly_complete():
        if not on_progress(1.0, lambda: best_plans[0]):
            break
        search = new_search(len(best_plans))
        best_plans.append(anneal(search, None, lambda _: on_progress(1.0, lambda: best_plans[0])))
    return Improvement(initial_plan, best_plans)
