"""Try to do with one vehicle fewer.

A fixed cost, or the drive out and back, is saved only once a route's last task has gone, and every
step on the way is uphill. So a second annealer is given the best plan without its smallest route,
and without that vehicle.
"""

import numpy as np

from runtime.arrays import Bools
from runtime.search.rng import new_rng
from runtime.search.routes.annealer import Annealer, FlatPlan
from runtime.search.routes.build_problem import Prepared

MAX_FREE_ROUTES = 40  # With more, one route's drive out and back is too little to go after.
FIRST_PROGRESS = 0.25  # Attempts begin between these two.
LAST_PROGRESS = 0.7
ATTEMPT_SHARE = 0.15  # Of the budget, after which an attempt is given up.


class FleetMinimisation:
    """Begins and ends the attempts of one search. The search runs each `attempt`."""

    def __init__(self, prepared: Prepared, whole: Annealer) -> None:
        self._prepared = prepared
        self._whole = whole
        self._has_fixed_costs = bool(prepared.problem.vehicles["fixed_cost"].any())
        self._is_over = prepared.fleet.objective != "cost"
        self._attempt_end = 0.0
        self.attempt: Annealer | None = None

    def review(self, progress: float) -> None:
        """Take over the plan of an attempt that has succeeded, give one up, or begin one."""
        if self.attempt is None:
            may_begin = FIRST_PROGRESS < progress < LAST_PROGRESS and not self._is_over
            if may_begin and not self._whole.num_left_out:
                self.attempt = self._new_attempt()
                self._attempt_end = progress + ATTEMPT_SHARE
                self._is_over = self.attempt is None
        elif self.attempt.has_best and not self.attempt.num_left_out:
            self._take_over(self.attempt.best())
            self.attempt = None
            # Without a fixed cost, fewer routes are only a guess at the better plan.
            self._is_over = not self._has_fixed_costs
        elif progress > self._attempt_end:
            self.attempt = None
            self._is_over = True

    def _new_attempt(self) -> Annealer | None:
        """None if no vehicle is worth saving, or if the others plainly cannot do."""
        whole, vehicles = self._whole, self._prepared.problem.vehicles
        plan = whole.best()
        is_used = plan.lengths > 0
        may_go = is_used & (vehicles["fixed_cost"] > 0)
        has_prizes = self._prepared.fleet.data.is_optional.any()
        if not self._has_fixed_costs and whole.num_routes <= MAX_FREE_ROUTES and not has_prizes:
            may_go = is_used.copy()
        may_go[list(self._prepared.fleet.onboard_routes)] = False
        if not may_go.any() or is_used.sum() < 2:
            return None
        stays = is_used | vehicles["must_finish"]
        stays[np.flatnonzero(may_go)[plan.lengths[may_go].argmin()]] = False
        if not self._might_do(stays, plan):
            return None
        attempt = Annealer(self._prepared, new_rng(int(whole.solution.rng[0])))
        attempt.solution.prices[:] = whole.solution.prices
        attempt.solution.tasks[:] = whole.solution.tasks
        attempt.load(plan.only(stays), whole.calls)
        return attempt

    def _might_do(self, stays: Bools, plan: FlatPlan) -> bool:
        """Whether some vehicles [M] have the room and the hours for a plan's required stops."""
        data, vehicles = self._prepared.fleet.data, self._prepared.problem.vehicles[stays]
        stops = plan.locations[plan.locations < data.num_stops]
        stops = stops[~data.is_optional[stops]]
        may_reload = (vehicles["end_depot"] > vehicles["first_depot"]).any()
        has_room = (data.demand[stops].sum(0) <= data.load_limit[stays].sum(0)).all()
        hours = (vehicles["shift_end"] - vehicles["shift_start"]).sum()
        return bool((may_reload or has_room) and data.service[stops].sum() <= hours)

    def _take_over(self, plan: FlatPlan) -> None:
        """Let the search go on from an attempt's plan, with all other vehicles idle."""
        lengths = np.zeros(self._whole.num_vehicles, np.int64)
        lengths[plan.vehicles] = plan.lengths
        self._whole.load(FlatPlan(np.arange(len(lengths)), lengths, plan.locations), keep_best=True)
