"""Training on a user's own instances.

A few dozen days are too few to learn from as they are. So each batch takes one day's vehicles and
rules, and draws its tasks from all days that have the same depots and matrices. A fifth of the days
take no part in that, nor in choosing the best weights, and show what was gained.
"""

import hashlib
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import TypeVar

import numpy as np
from msgspec import structs

from runtime.errors import InputError
from runtime.model.fleet import Fleet
from runtime.model.instance import Instance
from runtime.model.items import Order, Stop
from runtime.model.shop import Job, Shop
from runtime.problems import PROBLEMS, network_name

HELD_OUT, MOST_HELD_OUT = 0.2, 64
FEWEST_SHARE = 0.8  # Of a day's tasks, in the instances made from it.
TRIES = 20

Task = Stop | Order | Job
T = TypeVar("T")


class Days:
    """`source` names the instances in messages. With a `problem`, the others are passed over."""

    def __init__(self, instances: Sequence[Instance], source: str, problem: str | None) -> None:
        found = Counter(network_name(each) for each in instances if each.shape[1])
        listed = ", ".join(f"{count} of {name}" for name, count in found.items()) or "no tasks"
        if problem is None and len(found) > 1:
            raise InputError(f"{source} holds {listed}. Choose one with --problem")
        self.problem = problem or next(iter(found), "")
        own = [each for each in instances if network_name(each) == self.problem and each.shape[1]]
        if len(own) < 2:
            raise InputError(f"{source} holds {listed}. Training needs at least 2 of one problem")
        # The split does not depend on the run's seed, so a later run keeps the same days aside.
        order = np.random.default_rng(0).permutation(len(own)).tolist()
        aside = min(max(1, round(HELD_OUT * len(own))), MOST_HELD_OUT)
        self.held_out, self.seen = [own[i] for i in order[:aside]], [own[i] for i in order[aside:]]
        pools: dict[object, list[Task]] = {}
        self._pools = [pools.setdefault(_frame(day), []) for day in self.seen]
        for pool, day in zip(self._pools, self.seen, strict=True):
            pool += _tasks(day)

    def remix(self, rng: np.random.Generator, count: int, most_tasks: int) -> list[Instance]:
        """Up to `count` new days of one shape. Larger ones are thinned out, vehicles and all."""
        for _ in range(TRIES):
            index = int(rng.integers(len(self.seen)))
            day, pool = self.seen[index], self._pools[index]
            share = min(1.0, most_tasks / day.shape[1])
            size = max(1, round(day.shape[1] * share * rng.uniform(FEWEST_SHARE, 1)))
            agents = _some(rng, range(day.shape[0]), max(1, round(day.shape[0] * share)))
            # A batch has one shape, so the numbers of stops and of orders are drawn once.
            kinds = Counter(map(type, _some(rng, pool, size)))
            parts = [([t for t in pool if type(t) is kind], n) for kind, n in kinds.items()]
            drawn = ([t for own, n in parts for t in _some(rng, own, n)] for _ in range(count))
            made = [_with(day, tasks, sorted(agents)) for tasks in drawn if tasks]
            made = [each for each in made if network_name(each) == self.problem]
            if shapes := Counter(map(PROBLEMS[self.problem].shape, made)).most_common(1):
                return [each for each in made if PROBLEMS[self.problem].shape(each) == shapes[0][0]]
        return [day]


def _some(rng: np.random.Generator, items: Sequence[T], count: int) -> list[T]:
    chosen = rng.choice(len(items), min(count, len(items)), replace=False)
    return [items[index] for index in chosen.tolist()]


def _frame(day: Instance) -> object:
    """What days must share for their tasks to be mixed."""
    if isinstance(day, Shop):
        return repr(day.stages)
    digest, places = hashlib.sha256(), day.data.places
    for table in (places.distances, places.durations):
        digest.update(b"none" if table is None else table.tobytes())
    kinds = day.data.capacity.shape[1]
    return repr(day.depots), day.objective, places.geographic, kinds, digest.digest()


def _tasks(day: Instance) -> list[Task]:
    """Without what ties them to their own day."""
    if isinstance(day, Shop):
        return [structs.replace(job, id=None) for job in day.jobs]
    free: list[Stop | Order] = [*day.stops, *(order for order in day.orders if not order.aboard)]
    return [structs.replace(task, id=None, vehicle=None) for task in free]


def _with(day: Instance, tasks: list[Task], agents: list[int]) -> Instance:
    if not isinstance(day, Fleet):
        return replace(day, jobs=[task for task in tasks if isinstance(task, Job)])
    return replace(
        day,
        vehicles=[day.vehicles[index] for index in agents],
        stops=[task for task in tasks if isinstance(task, Stop)],
        orders=[task for task in tasks if isinstance(task, Order)],
    )
