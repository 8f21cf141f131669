"""The course of a search: its first plan, its phases, and its end."""

import math
from collections.abc import Iterator

import numpy as np

from runtime.model.fleet import Fleet
from runtime.model.instance import Instance
from runtime.model.items import Stop, Vehicle
from runtime.model.plan import EarlierPlan, Plan
from runtime.model.route_evaluator import RouteEvaluator
from runtime.problems.environment import Scaled
from runtime.search import anneal
from runtime.search.rng import new_rng
from runtime.search.routes import first_plan, schedule
from runtime.search.routes.annealer import Annealer, FlatPlan
from runtime.search.routes.build_problem import Prepared, prepare
from runtime.search.routes.fleet_minimisation import FleetMinimisation
from runtime.search.routes.params import Params
from runtime.search.routes.parts import Parts

MIN_WORK = 4_000_000
WORK_SHARE = 0.5  # Of `anneal.default_work`, since a unit of work takes longer here.
HARD_FLEET_FACTOR = 2.4  # On the work, where vehicles must be chosen or tasks do not fit at once.
MANY_BREAKS_FACTOR = 5.0  # At most.

# Shares of the first temperature.
REVISION_HEAT = 0.3  # So that the earlier plan is not melted down.
ATTEMPT_HEAT = 0.5
MENDING_HEAT = 0.2
AMPLE_WORK_PER_CALL = 600_000  # With less, a plan of a good shape is melted less.

# The prices of tasks that are left out rise until this progress. If many are, the fleet is simply
# too small, and it is better to choose well among them.
PRESSURE_END = 0.65
PRESSURE_END_IF_MANY = 0.2
ABSENCE_STEP = 0.2

REORDER_WORK_PER_CALL = 4000

PARTS_FROM = 2000  # Calls.
MIN_ROUTES_OF_A_PART = 4
MIN_CALLS_OF_A_PART = 500
NUM_SPLITS = 30

# The prices of overtime: by the unit of time, and by its square over the time of a typical leg.
OVERTIME = 0.3
SQUARED_OVERTIME = 1.0
POLISH_OVERTIME = 1000.0


class Search(anneal.Search):
    """The search for any fleet, with any objective. Its temperatures are in typical legs."""

    def __init__(
        self,
        prepared: Prepared,
        plan: Plan | None,
        seed: tuple[int, ...],
        revision: EarlierPlan | None = None,
    ) -> None:
        self._prepared = prepared
        self._seed = seed
        self._keeps_start = revision is not None
        self._annealer = Annealer(prepared, new_rng(*seed))
        self.solution = self._annealer.solution
        if revision:
            self._price_changes(revision)
        first_plan.start_from(prepared, self._annealer, plan)

        self._operators = schedule.operator_params(prepared)
        self._scales = schedule.measure_scales(prepared, self.solution)
        schedule.set_penalties(
            self.solution, self._scales, schedule.first_penalty(prepared, self._scales)
        )
        self._first_prices = self.solution.tasks["price"].copy()
        self.initial_temperature, self.final_temperature = schedule.temperature_range(prepared)
        if revision:
            self.initial_temperature *= REVISION_HEAT
        self.default_work = self._default_work()

        self._progress = 0.0
        self._has_rounds = False
        self._is_pressing = True
        self._is_polishing = False
        self._minimisation: FleetMinimisation | None = None
        self._parts: Parts | None = None
        self._next_split = 0.0

    @staticmethod
    def prepare(instance: Instance, scaled: Scaled | None) -> Prepared:
        """Convert the fleet to the kernels' arrays."""
        assert isinstance(instance, Fleet)
        return prepare(instance)

    @staticmethod
    def example() -> Fleet:
        """A fleet of one vehicle and one stop."""
        return Fleet(vehicles=[Vehicle()], stops=[Stop(x=0, y=0)])

    def _price_changes(self, revision: EarlierPlan) -> None:
        fleet, price = self._prepared.fleet, revision.price
        data = fleet.data
        for vehicle, route in enumerate(revision.earlier):
            tasks = [call for call in route if call < data.num_tasks]
            self.solution.tasks["earlier_vehicle"][tasks] = vehicle
        if fleet.objective == "balance":  # The search sums squares, and takes no root.
            elapsed = [vehicle.state.elapsed if vehicle.state else 0.0 for vehicle in data.vehicles]
            routes = RouteEvaluator(data, "balance").evaluate_plan(revision.earlier)
            squares = sum((elapsed[v] + r.duration) ** 2 for v, r in routes.items())
            price *= 2 * math.sqrt(len(elapsed) * squares)
        self.solution.prices["change"] = price

    def _default_work(self) -> int:
        problem = self._prepared.problem
        work = WORK_SHARE * anneal.default_work(problem.num_calls)
        has_fixed_costs = problem.vehicles["fixed_cost"].any()
        has_unlike_prices = np.ptp(problem.vehicles["per_distance"]) > 0
        if has_fixed_costs or has_unlike_prices or self._annealer.num_left_out:
            work *= HARD_FLEET_FACTOR
        # The insertions do not see breaks, so with many it takes more tries to find a way.
        num_breaks = len(problem.breaks) / len(problem.vehicles)
        work *= min(max(1.0, num_breaks / 2), MANY_BREAKS_FACTOR)
        return max(int(work), MIN_WORK)

    def shares_cores(self) -> bool:
        """Whether the plan is large, complete and of enough routes to be cut into parts."""
        if self._prepared.problem.num_calls < PARTS_FROM or self._annealer.num_left_out:
            return False
        if self._prepared.problem.has_groups and self._prepared.fleet.data.is_optional.any():
            return False  # Two parts might each take up a task of one group.
        return self._annealer.num_routes >= 2 * MIN_ROUTES_OF_A_PART

    def is_nearly_complete(self) -> bool:
        """Whether a fleet that is quick to plan has a few tasks left out, for no proven cause."""
        is_small = self._prepared.problem.num_tasks <= schedule.LARGE_FLEET
        return is_small and self._annealer.num_left_out > 0 and self._has_few_left_out

    @property
    def _has_few_left_out(self) -> bool:
        return self._annealer.num_left_out <= 2 + 0.02 * self._prepared.problem.num_tasks

    def mend(self, rough_plan: Plan) -> None:
        """Go on gently from a good plan that may break rules, if penalties can stand for those."""
        annealer = self._annealer
        annealer.load(FlatPlan.of(rough_plan), keep_best=True)
        if not self.solution.routes["is_allowed"][:-1].all():
            annealer.return_to_best()
        elif self._prepared.problem.has_windows:
            self._adapt_to_plan()
            params = self._params(self.final_temperature)
            annealer.params = schedule.for_reordering_trips(params, self._scales)
            annealer.iterate(REORDER_WORK_PER_CALL * self._prepared.problem.num_calls)
        self._keeps_start = True
        self.initial_temperature *= MENDING_HEAT

    def begin(self, expected_work: float, num_cores: int) -> None:
        """Look for a better start, and choose the phases."""
        prepared, annealer = self._prepared, self._annealer
        first_plan.set_aside_impossible(prepared, annealer)
        if not self._keeps_start:
            self._reshape(expected_work * num_cores)
            self._has_rounds = schedule.suits_rounds(prepared, expected_work)
            if num_cores == 1 and not self._has_rounds:
                self._minimisation = FleetMinimisation(prepared, annealer)
        if num_cores > 1:
            most_by_routes = annealer.num_routes // MIN_ROUTES_OF_A_PART
            most_by_calls = prepared.problem.num_calls // MIN_CALLS_OF_A_PART
            num_parts = max(2, min(num_cores, most_by_routes, most_by_calls))
            self._parts = Parts(prepared, annealer, num_parts, self._seed)

    def _reshape(self, work: float) -> None:
        """Go on from a plan of a better shape, if there is one."""
        prepared, annealer = self._prepared, self._annealer
        objective = prepared.fleet.objective
        if objective == "makespan":
            first_plan.try_balancing(prepared, annealer)
        elif objective == "cost" and first_plan.try_savings(prepared, annealer):
            ampleness = work / prepared.problem.num_calls / AMPLE_WORK_PER_CALL
            hot = self.initial_temperature * min(1.0, math.sqrt(ampleness))
            self.initial_temperature = max(hot, 2 * self.final_temperature)
        annealer.return_to_best()

    def set_progress(self, progress: float) -> None:
        """Go on to the next phase, where one ends."""
        if self._is_polishing:
            return
        if self._has_rounds and self._progress < schedule.ROUNDS_END <= progress:
            self._annealer.return_to_best()
        self._progress = progress
        if self._is_pressing:
            self._review_pressure()
        if self._minimisation:
            self._minimisation.review(progress)
        if self._parts and progress >= self._next_split:
            self._next_split = progress + 1 / NUM_SPLITS
            self._parts.gather()
            self._adapt_to_plan()
            self._parts.split()

    def _review_pressure(self) -> None:
        """Once pressure has had its time, go on from the best plan at the first prices."""
        annealer = self._annealer
        if self._progress <= (PRESSURE_END if self._has_few_left_out else PRESSURE_END_IF_MANY):
            return
        self._is_pressing = False
        if annealer.num_left_out:
            self.solution.tasks["price"] = self._first_prices
            annealer.return_to_best()

    def run(self, work: int, temperature: float) -> None:
        """Anneal the whole plan, its parts, or an attempt to save a vehicle."""
        if self._is_polishing:
            is_makespan = self._prepared.fleet.objective == "makespan"
            self._annealer.params = self._polish_params(temperature if is_makespan else 0.0)
            self._annealer.iterate(work)
        elif self._parts:
            self._parts.iterate(work, self._params(temperature))
        elif self._minimisation and (attempt := self._minimisation.attempt):
            params = self._params(ATTEMPT_HEAT * self.initial_temperature)
            attempt.params = params._replace(absence_step=ABSENCE_STEP)
            attempt.iterate(work)
        else:
            self._adapt_to_plan()
            if self._has_rounds:
                hot, cold = self.initial_temperature, self.final_temperature
                temperature = schedule.temperature_in_rounds(hot, cold, self._progress)
            self._annealer.params = self._params(temperature)
            self._annealer.iterate(work)

    def _adapt_to_plan(self) -> None:
        self._scales = schedule.measure_scales(self._prepared, self.solution)
        if self._prepared.fleet.objective == "makespan":
            self.solution.prices["overtime"] = OVERTIME
            self.solution.prices["squared_overtime"] = SQUARED_OVERTIME / self._scales.leg_time

    def _params(self, temperature: float) -> Params:
        params = self._operators._replace(absence_step=ABSENCE_STEP if self._is_pressing else 0.0)
        return schedule.scaled_params(
            params, self._prepared, self._scales, temperature, self._progress
        )

    def _polish_params(self, temperature: float) -> Params:
        params = self._params(temperature)._replace(
            absence_step=0.0, target_gap=0.0, mean_share=0.0
        )
        hard = schedule.hard_penalty(self._scales)
        return schedule.with_penalty_range(params, self._scales, hard, hard)

    def polish(self) -> None:
        """Go back to the best plan, insert what still fits, and from now on break no rule."""
        annealer = self._annealer
        self._is_polishing = True
        if self._parts:
            self._parts.gather()
        self.solution.tasks["price"] = self._first_prices
        annealer.return_to_best()
        if annealer.num_left_out:
            first_plan.complete(self._prepared, annealer)
        schedule.set_penalties(self.solution, self._scales, schedule.hard_penalty(self._scales))
        if self._prepared.fleet.objective == "makespan":
            self.solution.prices["target"] = self.solution.routes["end"][:-1].max()
            self.solution.prices["overtime"] = POLISH_OVERTIME

    def local_search(self) -> Iterator[None]:
        """Shorten each route of the best plan by 2-opt and relocate."""
        self.polish()
        while self._annealer.shorten(anneal.LOCAL_SEARCH_SLICE_WORK):
            yield

    def local_search_seconds(self) -> float:
        """Estimate the time, which grows with the square of each route's length."""
        calls = self.solution.routes["num_calls"][:-1].astype(float)
        return float(6e-4 + 1e-6 * calls.sum() + 3e-8 * calls @ np.minimum(calls, 1000))

    def best(self) -> Plan:
        """The best feasible plan seen."""
        return self._annealer.best().to_plan()
