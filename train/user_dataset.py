"""Training on a user's own instances (`--data`), each of which is called a day.

A few dozen days are too few to learn from as they are. So each batch takes one day's vehicles and
rules, and draws its tasks from all days that have the same depots and matrices. A fifth of the days
take no part in that, nor in choosing the best weights, and show what was gained.
"""

import hashlib
from collections import Counter
from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import TypeVar

import numpy as np
from msgspec import structs

from runtime.errors import InputError
from runtime.model.fleet import Fleet
from runtime.model.instance import Instance
from runtime.model.items import Order, Stop
from runtime.model.profiles import Profile
from runtime.model.shop import Job, Shop
from runtime.problems import largest_batch, network_name

HELD_OUT_SHARE = 0.2
MAX_HELD_OUT = 64
MIN_TASK_SHARE = 0.8  # A resampled day has at least this share of the original's number of tasks.
MAX_RESAMPLE_ATTEMPTS = 20

Task = Stop | Order | Job
T = TypeVar("T")


class UserDataset:
    """A user's days of one problem, split into those for training and those held out."""

    def __init__(self, instances: Sequence[Instance], source: str, problem: str | None) -> None:
        """`source` names the instances in messages. With a `problem`, others are passed over."""
        self.problem, days = _days_of_one_problem(instances, source, problem)
        # The split does not depend on the run's seed, so a later run holds the same days out.
        order = np.random.default_rng(0).permutation(len(days)).tolist()
        num_held_out = min(max(1, round(HELD_OUT_SHARE * len(days))), MAX_HELD_OUT)
        self.held_out = [days[i] for i in order[:num_held_out]]
        self.training = [days[i] for i in order[num_held_out:]]

        pools: dict[Hashable, list[Task]] = {}
        self._task_pools: list[list[Task]] = []  # For each training day. Like days share a list.
        for day in self.training:
            pool = pools.setdefault(_pool_key(day), [])
            pool.extend(_movable_tasks(day))
            self._task_pools.append(pool)

    def resample(
        self, rng: np.random.Generator, num_instances: int, max_tasks: int
    ) -> list[Instance]:
        """Draw up to `num_instances` new days of one shape.

        Days with more than `max_tasks` are thinned out, vehicles and all.
        """
        for _ in range(MAX_RESAMPLE_ATTEMPTS):
            index = int(rng.integers(len(self.training)))
            day = self.training[index]
            variants = _draw_variants(rng, day, self._task_pools[index], num_instances, max_tasks)
            batch = largest_batch([v for v in variants if network_name(v) == self.problem])
            if batch:
                return batch
        return [day]


def _days_of_one_problem(
    instances: Sequence[Instance], source: str, problem: str | None
) -> tuple[str, list[Instance]]:
    """The problem to train, and its instances that have any tasks."""
    by_problem: dict[str, list[Instance]] = {}
    for instance in instances:
        num_tasks = instance.shape[1]
        if num_tasks:
            by_problem.setdefault(network_name(instance), []).append(instance)
    counts = [f"{len(days)} of {name}" for name, days in by_problem.items()]
    contents = ", ".join(counts) or "no tasks"
    if problem is None and len(by_problem) > 1:
        raise InputError(f"{source} holds {contents}. Choose one with --problem")
    problem = problem or next(iter(by_problem), "")
    days = by_problem.get(problem, [])
    if len(days) < 2:
        raise InputError(f"{source} holds {contents}. Training needs at least 2 of one problem")
    return problem, days


def _draw_variants(
    rng: np.random.Generator, day: Instance, pool: list[Task], num_variants: int, max_tasks: int
) -> list[Instance]:
    """Copies of a day, each with other tasks from the pool."""
    day_agents, day_tasks = day.shape[:2]
    kept_share = min(1.0, max_tasks / day_tasks)
    num_tasks = max(1, round(day_tasks * kept_share * rng.uniform(MIN_TASK_SHARE, 1)))
    num_agents = max(1, round(day_agents * kept_share))
    agents = sorted(_sample(rng, range(day_agents), num_agents))

    # A batch has one shape, so the numbers of stops and of orders are drawn once.
    count_by_type = Counter(map(type, _sample(rng, pool, num_tasks)))
    pool_by_type: dict[type, list[Task]] = {}
    for task in pool:
        pool_by_type.setdefault(type(task), []).append(task)

    variants = []
    for _ in range(num_variants):
        tasks: list[Task] = []
        for task_type, count in count_by_type.items():
            tasks += _sample(rng, pool_by_type[task_type], count)
        if tasks:
            variants.append(_replace_tasks(day, tasks, agents))
    return variants


def _sample(rng: np.random.Generator, items: Sequence[T], count: int) -> list[T]:
    """Draw `count` items without replacement, or all if there are fewer."""
    chosen = rng.choice(len(items), min(count, len(items)), replace=False)
    return [items[index] for index in chosen.tolist()]


def _pool_key(day: Instance) -> Hashable:
    """What days must share for their tasks to be mixed."""
    if isinstance(day, Shop):
        return repr(day.stages)
    places = day.data.places
    digest = hashlib.sha256()
    own = Profile(distances=day.distances, durations=day.durations)
    for name, profile in [("", own), *sorted(day.profiles.items())]:
        digest.update(name.encode())
        for matrix in (profile.distances, profile.durations):
            digest.update(b"none" if matrix is None else np.asarray(matrix).tobytes())
    num_load_dimensions = day.data.capacity.shape[1]
    return repr(day.depots), day.objective, places.geographic, num_load_dimensions, digest.digest()


def _movable_tasks(day: Instance) -> list[Task]:
    """A day's tasks, without what ties them to that day."""
    if isinstance(day, Shop):
        return [structs.replace(job, id=None) for job in day.jobs]
    waiting_orders = [order for order in day.orders if not order.aboard]
    tasks: list[Stop | Order] = [*day.stops, *waiting_orders]
    return [structs.replace(task, id=None, vehicle=None, group=None, rank=None) for task in tasks]


def _replace_tasks(day: Instance, tasks: list[Task], vehicles: list[int]) -> Instance:
    """The day with these tasks. A fleet keeps only these vehicles, a shop all its machines."""
    if not isinstance(day, Fleet):
        return replace(day, jobs=[task for task in tasks if isinstance(task, Job)])
    return replace(
        day,
        vehicles=[day.vehicles[index] for index in vehicles],
        starting_plan=None,
        stops=[task for task in tasks if isinstance(task, Stop)],
        orders=[task for task in tasks if isinstance(task, Order)],
    )
