"""Anneal a large plan on several cores: each takes the routes of one part of the map.

The parts share no vehicle and no task, so their plans add up to a whole one. They are gathered and
cut anew many times in a run, each time in another direction.
"""

from concurrent.futures import ThreadPoolExecutor

import numpy as np

from runtime.arrays import F64, Ints
from runtime.search.rng import new_rng
from runtime.search.routes.annealer import Annealer, FlatPlan
from runtime.search.routes.build_problem import Prepared
from runtime.search.routes.params import Params


class Parts:
    """The annealers of the parts, and the one that has the whole plan between two rounds."""

    def __init__(
        self, prepared: Prepared, whole: Annealer, num_parts: int, seed: tuple[int, ...]
    ) -> None:
        self._data = prepared.fleet.data
        self._whole = whole
        self._parts = [Annealer(prepared, new_rng(*seed, part)) for part in range(num_parts)]
        self._rng = np.random.default_rng(seed)
        self._is_split = False

    def split(self) -> None:
        """Share the whole's current plan out, with about as many calls in each part."""
        data, whole, num_parts = self._data, self._whole, len(self._parts)
        plan = whole.current()
        stands = whole.solution.stands["vehicle"]  # [C]
        calls = whole.calls
        pivots = self._rng.choice(calls, 2)
        keys = self._positions(calls, pivots)
        is_routed = stands[calls] >= 0
        sizes = np.bincount(stands[calls[is_routed]], minlength=len(data.vehicles))
        sums = np.bincount(stands[calls[is_routed]], keys[is_routed], len(data.vehicles))
        route_keys = sums / np.maximum(sizes, 1)
        # Both calls of an order that is left out go by its pickup.
        tasks = np.where(calls < data.num_tasks, calls, calls - data.num_orders)
        keys = np.where(is_routed, route_keys[stands[calls]], self._positions(tasks, pivots))
        borders = np.quantile(keys, np.arange(1, num_parts) / num_parts, method="nearest")
        part_of_call = np.searchsorted(borders, keys)
        part_of_vehicle = np.searchsorted(borders, route_keys)
        idle = whole.solution.members[sizes[whole.solution.members] == 0]
        part_of_vehicle[idle] = (np.arange(len(idle)) + self._rng.integers(num_parts)) % num_parts

        for index, part in enumerate(self._parts):
            part.solution.prices[:] = whole.solution.prices
            part.solution.tasks[:] = whole.solution.tasks
            part.load(plan.only(part_of_vehicle == index), calls[part_of_call == index])
        self._is_split = True

    def _positions(self, calls: Ints, pivots: Ints) -> F64:
        """How far each call lies along the line between two `pivots`."""
        _, from_one = self._data.places.legs(pivots[:1], calls)
        _, from_other = self._data.places.legs(pivots[1:], calls)
        return from_one**2 - from_other**2

    def iterate(self, work: int, params: Params) -> None:
        """Spend so much work on each part."""
        busy = [part for part in self._parts if len(part.calls) and part.num_vehicles]
        for part in busy:
            part.params = params
        with ThreadPoolExecutor(len(busy)) as pool:
            others = [pool.submit(part.iterate, work) for part in busy[1:]]
            busy[0].iterate(work)
            for future in others:
                future.result()

    def gather(self) -> None:
        """Give the whole the parts' best plans to record, and their current ones to go on from."""
        if not self._is_split:
            return
        whole = self._whole
        if all(part.has_best for part in self._parts):
            whole.load(_joined([part.best() for part in self._parts]), keep_best=True)
        whole.load(_joined([part.current() for part in self._parts]), keep_best=True)
        for field in ("excess_load", "excess_time"):
            whole.solution.prices[field] = max(
                part.solution.prices[field][0] for part in self._parts
            )
        self._is_split = False


def _joined(plans: list[FlatPlan]) -> FlatPlan:
    """One plan from those of the parts, with its vehicles in order."""
    vehicles, lengths, locations = map(np.concatenate, zip(*plans, strict=True))
    by_vehicle = np.argsort(np.repeat(vehicles, lengths), kind="stable")
    order = np.argsort(vehicles)
    return FlatPlan(vehicles[order], lengths[order], locations[by_vehicle])
