"""Drives the kernels: which phase runs when, and at what temperature."""

import math
from typing import NamedTuple, cast

import numpy as np

from runtime.arrays import Array
from runtime.model.instance import Instance
from runtime.model.plan import EarlierPlan, Plan
from runtime.model.shop import Shop, shop_from_times
from runtime.problems import scale
from runtime.problems.environment import Scaled
from runtime.problems.ffsp.scaled import ScaledFfsp
from runtime.search import anneal
from runtime.search.acceptance import TIE_BREAK_COST, worst_score
from runtime.search.rng import new_rng
from runtime.search.shop.arrays import ShopArrays, build_arrays
from runtime.search.shop.construction import complete_plan
from runtime.search.shop.queues import BestSchedule, Queues, empty_queues, read_plan, write_plan
from runtime.search.shop.soft.context import new_context
from runtime.search.shop.soft.loop import anneal_soft
from runtime.search.shop.soft.state import empty_schedule
from runtime.search.shop.timed.loop import anneal_timed
from runtime.search.shop.timed.state import CURRENT, new_timed_shop, typical_delta

# All of these are fitted on generated shops. Pairs are the initial and the final value.

# On true times, temperatures are in what a move typically loses.
PERMUTATION_TEMPERATURES = 0.55, 0.04
QUEUE_TEMPERATURES = 0.12, 0.006
TINY_SHOP_QUEUE_TEMPERATURES = 1.0, 0.006
NUM_SAMPLE_MOVES = 150  # About so many moves tell what a move typically loses.

# On the soft makespan.
SOFT_TEMPERATURES = 0.4, 0.15
COOLING_AFTER_PERMUTATION = 0.3  # A factor on the initial temperature.
MAX_SOFTNESS = 0.25  # In typical operation times.
MIN_SOFTNESS = 0.05
JOB_MOVE_RATIO = 0.5  # See `anneal_soft`.
JOB_MOVE_RATIO_AFTER_PERMUTATION = 0.15

TINY_SHOP_OPERATIONS = 30
MAX_ALIKE_SLOWDOWN = 0.15  # Machines are alike if on average they are less slow than this.
OPERATIONS_PER_STOP = 2.5  # So many operations get the default work of one stop of a fleet.
MIN_TIMED_WORK = 4_000_000


class Prepared(NamedTuple):
    """What all searches of one shop share."""

    shop: Shop
    arrays: ShopArrays
    unit: float  # The user's time for a scaled one of 1.


class Search(anneal.Search):
    """The search for any shop.

    Each phase has temperatures of its own, so the one given to `run` only tells the progress.
    """

    initial_temperature = 1.0
    final_temperature = 1 / math.e

    def __init__(
        self,
        prepared: Prepared,
        plan: Plan | None,
        seed: tuple[int, ...],
        revision: EarlierPlan | None = None,
    ) -> None:
        shop, arrays, unit = prepared
        rng = new_rng(*seed)
        self.arrays = arrays
        self.schedule = empty_schedule(arrays)
        self.context = new_context(arrays, rng)
        self._best = BestSchedule(empty_queues(arrays), worst_score())
        self._timed_shop = new_timed_shop(shop, arrays, unit, self._best, rng, revision)

        self._uses_soft_makespan = shop.is_plain and not (revision and revision.price)
        self._is_tiny = shop.num_operations <= TINY_SHOP_OPERATIONS
        self._permutation_share = _permutation_share(shop, arrays)
        self._in_permutation_phase = self._permutation_share > 0
        self._phase_has_begun = False
        self._typical_delta = 0.0  # Of the present phase, if that is on true times.
        # The soft makespan must end sharp enough to tell apart the times that the instance has.
        least_gap = np.diff(np.unique(arrays.fastest_time)).min(initial=MAX_SOFTNESS)
        self._final_softness = float(np.clip(least_gap, MIN_SOFTNESS, MAX_SOFTNESS))

        self.default_work = anneal.default_work(arrays.fastest_time.size / OPERATIONS_PER_STOP)
        if not self._uses_soft_makespan:
            self.default_work = max(2 * self.default_work, MIN_TIMED_WORK)
        self._start_from(complete_plan(arrays, plan))

    @staticmethod
    def prepare(instance: Instance, scaled: Scaled | None) -> Prepared:
        """Convert the shop to the kernels' arrays, scaling it if the policy has not."""
        assert isinstance(instance, Shop)
        scaled_shop = cast(ScaledFfsp[Array], scaled or scale(instance))
        return Prepared(instance, build_arrays(scaled_shop), float(scaled_shop.unit))

    @staticmethod
    def example() -> Shop:
        """A shop of two jobs, and one stage with two machines."""
        return shop_from_times("", np.array([2]), np.ones((2, 2)))

    def run(self, work: int, temperature: float) -> None:
        """Anneal in the phase that the temperature has reached."""
        progress = max(0.0, -math.log(temperature)) if temperature else 1.0
        if self._in_permutation_phase and progress >= self._permutation_share:
            self._in_permutation_phase = False
            self._phase_has_begun = False
        if self._in_permutation_phase:
            self._run_timed(work, progress / self._permutation_share, PERMUTATION_TEMPERATURES)
            return

        phase_progress = (progress - self._permutation_share) / (1 - self._permutation_share)
        if self._uses_soft_makespan:
            self._run_soft(work, phase_progress)
        elif self._is_tiny:
            self._run_timed(work, phase_progress, TINY_SHOP_QUEUE_TEMPERATURES)
        else:
            self._run_timed(work, phase_progress, QUEUE_TEMPERATURES)

    def best(self) -> Plan:
        """Each machine's jobs in the best schedule seen."""
        return read_plan(self._best.queues)

    def _start_from(self, plan: Plan) -> None:
        """Take the plan as the best so far, and the order in which it ends the jobs."""
        shop = self._timed_shop
        write_plan(shop.queues, plan)
        anneal_timed(shop, False, 0, 0.0)
        mean_end = shop.ready[CURRENT, 1:].mean(0)  # [T] over the stages
        shop.permutation[:] = np.argsort(mean_end, kind="stable")

    def _begin_phase(self, queues: Queues) -> None:
        """Copy the best schedule into the queues that the phase works on."""
        queues.jobs[:] = self._best.queues.jobs
        queues.length[:] = self._best.queues.length
        self._phase_has_begun = True

    def _run_timed(self, work: int, progress: float, temperatures: tuple[float, float]) -> None:
        shop = self._timed_shop
        if self._phase_has_begun:
            initial, final = temperatures
            temperature = self._typical_delta * initial * (final / initial) ** progress
            anneal_timed(shop, self._in_permutation_phase, work, temperature)
            return

        # The first slice only descends, and measures what a move typically loses.
        self._begin_phase(shop.queues)
        shop.totals[:] = 0
        sample_work = max(work, NUM_SAMPLE_MOVES * self.arrays.time.size)
        anneal_timed(shop, self._in_permutation_phase, sample_work, 0.0)
        self._typical_delta = typical_delta(shop)

    def _run_soft(self, work: int, progress: float) -> None:
        if not self._phase_has_begun:
            self._begin_phase(self.schedule.queues)
            self._best.score[TIE_BREAK_COST] = math.inf  # Here it is another: the machines' time.

        initial, final = SOFT_TEMPERATURES
        job_move_ratio = JOB_MOVE_RATIO
        if self._permutation_share:
            initial *= COOLING_AFTER_PERMUTATION
            job_move_ratio = JOB_MOVE_RATIO_AFTER_PERMUTATION
        # The more jobs, the more ways to go wrong at a given temperature.
        initial /= math.sqrt(self.arrays.num_jobs)
        final /= max(10, self.arrays.num_jobs)
        temperature = anneal.cool(initial, final, progress)
        softness = anneal.cool(MAX_SOFTNESS, self._final_softness, progress)
        state = self.arrays, self.schedule, self.context, self._best
        anneal_soft(state, work, temperature, softness, job_move_ratio)


def _permutation_share(shop: Shop, arrays: ShopArrays) -> float:
    """The part of the budget that goes to the permutation."""
    if shop.num_operations <= TINY_SHOP_OPERATIONS:
        return 0.0 if shop.is_plain else 0.2
    if not shop.is_plain:
        return 0.85 if shop.machines_per_stage.max() == 1 else 0.5
    # With unlike machines it is the choice of machine that counts.
    is_eligible = arrays.time > 0  # [M, T]
    fastest_time = arrays.fastest_time[shop.stage_of]  # [M, T]
    slowdown = (arrays.time[is_eligible] / fastest_time[is_eligible]).mean() - 1
    return 0.2 if slowdown < MAX_ALIKE_SLOWDOWN and arrays.num_stages > 2 else 0.0
