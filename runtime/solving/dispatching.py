"""Solve one wave of a day: which trips leave now, and which stops wait for a later one.

The network prices each stop's waiting, and the search sends what costs less now. A look ahead then
asks whether the fleet will have room for what is held. If not, more is sent.
"""

import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from msgspec import structs

from runtime.arrays import F32, F64, Array
from runtime.dispatch import trips
from runtime.dispatch.forecast import Forecast, make_forecast
from runtime.dispatch.likeness import compare_with_past
from runtime.dispatch.outlook import idling_is_a_loss, with_expected_stops
from runtime.dispatch.tariff import costs_alone, typical_tariff, with_prizes
from runtime.dispatch.view import WaveView, observe
from runtime.dispatch.waves import Wave, last_waves
from runtime.errors import InputError
from runtime.formats.plans import parse_time
from runtime.model.fleet import Fleet
from runtime.model.fleet_evaluation import evaluate_fleet, unassigned_tasks
from runtime.model.instance import Instance, make_result
from runtime.model.paper_problems import GENERAL_FORM
from runtime.model.plan import Plan
from runtime.model.plan_input import PlanInput
from runtime.model.result import Held, Result
from runtime.notices import notice
from runtime.replan.fleet.cut import FleetAtTime
from runtime.solving import replanning
from runtime.solving.control import Control
from runtime.solving.improve import construct_plan, improve
from runtime.solving.look_ahead import num_short
from runtime.solving.options import SolveOptions

# Shares of a time limit. What the first decision leaves goes to those that may follow it.
FIRST_SHARE = 0.85
FIRST_SHARE_IF_IDLING_LOSES = 0.5
LOOK_AHEAD_SHARE = 0.1
URGENT_FACTOR = 2.0  # On the cost of a trip for one stop: a price at which it surely leaves.


class Networks(NamedTuple):
    """The two networks of a wave."""

    price: Callable[[WaveView[Array]], F32]  # Gives the outputs [T] for a view.
    first_plan: Callable[[Fleet], tuple[Plan | None, int]]  # With its number of decoder steps.


def dispatch(
    instance: Instance, options: SolveOptions, networks: Networks, control: Control, cores: int
) -> Result:
    """Plan the wave that `options` describes."""
    began = time.perf_counter()
    fleet = dispatchable(instance)
    wave = read_wave(fleet, options.waves, options.now)
    plan = PlanInput(routes=[])
    if options.plans is not None:
        plan = replanning.plan_for(fleet, options.plans)
    events = replanning.events_until(fleet, plan, wave.now, options.events)
    day = FleetAtTime(fleet, plan, wave.now, events)
    result = _Dispatcher(fleet, day, wave, options, networks, control, cores, began).decide()
    if options.plans is not None:
        for violation in day.join(day.rest.feasible_plan(), day.all_tasks).violations:
            notice(f"A limit can no longer be kept: {violation.message}.")
    seconds = time.perf_counter() - began
    return structs.replace(result, seconds=seconds, interrupted=control.stop.is_set())


def dispatchable(instance: Instance) -> Fleet:
    """The instance as a fleet in the general form, or else an error that says what is wrong."""
    if not isinstance(instance, Fleet):
        raise InputError(f"{instance.name}: waves are for fleets, and this is a shop")
    if instance.objective != "cost":
        raise InputError(
            f"{instance.name}: what waits is decided by cost, and the objective is "
            f"{instance.objective!r}. Add --objective cost"
        )
    return replace(instance, problem=GENERAL_FORM) if instance.is_short_form else instance


def read_waves(fleet: Fleet, waves: Sequence[float | str]) -> F64:
    """The times of the waves, in order, from numbers or clock times."""
    return np.unique([parse_time(wave, fleet.display) for wave in waves]).astype(float)


def read_wave(fleet: Fleet, waves: Sequence[float | str], now: float | str | None) -> Wave:
    """The present one among the waves."""
    times = read_waves(fleet, waves)
    present = parse_time(now, fleet.display)
    if present not in times:
        listed = ", ".join(map(fleet.display.time, times))
        raise InputError(f"it is {fleet.display.time(present)} now, which is no wave of {listed}")
    return Wave(times, present)


class _Dispatcher:
    """Decides one wave. Its stops are those of the rest of the day."""

    def __init__(
        self,
        fleet: Fleet,
        day: FleetAtTime,
        wave: Wave,
        options: SolveOptions,
        networks: Networks,
        control: Control,
        cores: int,
        began: float,
    ) -> None:
        self._fleet = fleet
        self._day = day
        self._rest = day.rest.fleet
        self._wave = wave
        self._options = options
        self._networks = networks
        self._control = control
        self._cores = cores if options.time_limit else 1
        self._began = began
        self._last_wave = last_waves(self._rest.data, wave)  # [S]
        self._can_wait = ~np.isnan(self._last_wave)  # [S]
        self._forecast = self._usable_forecast() if self._can_wait.any() else None
        self._urgent_prices = URGENT_FACTOR * costs_alone(self._rest.data)  # [S]
        self._prices = self._expected_costs()  # [S]
        self._steps = 0
        self._first_cost: float | None = None

    def decide(self) -> Result:
        """The first decision that leaves room for the rest of the day, or else the nearest one."""
        decisions = self._decisions()
        best = next(decisions)
        if not best.held:
            return best
        outlook = self._fleet
        if self._forecast is not None and idling_is_a_loss(self._fleet.data):
            outlook = with_expected_stops(self._fleet, self._forecast_of_whole_day(), self._wave)
        least_short = self._num_short(outlook, best)
        if least_short > len(best.unassigned or ()):
            for decision in decisions:
                short = self._num_short(outlook, decision)
                if short < least_short:
                    best, least_short = decision, short
        return best

    def _decisions(self) -> Iterator[Result]:
        """Yield the cheapest decision, and then one that sends all that can leave now."""
        data, next_wave = self._rest.data, self._wave.next
        share = FIRST_SHARE_IF_IDLING_LOSES if idling_is_a_loss(data) else FIRST_SHARE
        if not self._can_wait.any():
            yield self._result(self._search(self._prices, self._first_plan(), 0.95))
            return
        if self._forecast is None:
            plan = self._search(self._urgent_prices, self._first_plan(), share)
            self._prices = trips.shares_of_cost(data, plan, self._prices)
            plan = trips.without_unhurried_trips(data, plan, self._can_wait)
        else:
            plan = self._search(self._prices, self._first_plan(), share)
            plan = trips.without_trips_that_can_wait(data, plan, self._can_wait, next_wave)
        yield self._result(plan)

        plan = self._search(self._urgent_prices, plan, 1 - LOOK_AHEAD_SHARE - 0.03)
        plan = trips.on_idle_vehicles(data, plan)
        yield self._result(trips.without_later_trips(data, plan, self._can_wait, next_wave))

    def _usable_forecast(self) -> Forecast | None:
        """What the past says of today, or None with a notice if it says nothing."""
        plain_rule = "The plain rule is used: a trip leaves if one of its stops cannot wait."
        if not self._options.history:
            notice(f"There are no past days to learn from; see --history. {plain_rule}")
            return None
        whole_day = make_forecast(self._fleet.data, self._options.history, self._wave)
        likeness = compare_with_past(whole_day, self._wave, self._options.plans is not None)
        if likeness.objection:
            notice(f"The past days {likeness.objection}. {plain_rule}")
            return None
        self._whole_day = whole_day._replace(num_days=whole_day.num_days / likeness.volume)
        forecast = make_forecast(self._rest.data, self._options.history, self._wave)
        return forecast._replace(num_days=self._whole_day.num_days)

    def _forecast_of_whole_day(self) -> Forecast:
        return self._whole_day

    def _expected_costs(self) -> F64:
        """What each stop [S] is expected to cost if it waits."""
        data = self._rest.data
        prices = costs_alone(data)
        if self._forecast is None:
            return prices
        is_open = data.release < self._wave.next
        is_open[[task for task in data.tasks_aboard() if data.is_stop(task)]] = False
        if is_open.any():
            stops = np.flatnonzero(is_open)
            tariff = typical_tariff(data)
            seen = observe(self._forecast, self._wave, stops, self._last_wave[stops], tariff)
            prices[stops] = seen.prices(self._networks.price(seen.view))
        return prices

    def _first_plan(self) -> Plan:
        """The policy's plan at the day's first trips, and after that the plan in hand."""
        plan = None
        if self._rest.shape[1] and not any(v.has_left for v in self._rest.data.vehicles):
            plan, self._steps = self._networks.first_plan(self._rest)
        return self._day.rest.feasible_plan() if plan is None else plan

    def _search(self, prices: F64, plan: Plan, until_share: float) -> Plan:
        """Search with a price on each stop that can wait, until a share of the time limit."""
        if not self._rest.shape[1]:
            return plan
        is_ready = self._rest.data.release < self._wave.next
        stops = np.flatnonzero(self._can_wait)
        priced = with_prizes(self._rest, stops, (prices * is_ready)[stops])
        if not self._options.search:
            return construct_plan(priced, plan)
        limit = self._options.time_limit
        first_plan, best_plans = improve(
            priced,
            plan,
            seed=self._options.seed,
            deadline=None if limit is None else self._began + until_share * limit,
            num_cores=self._cores,
            on_progress=lambda progress, _: self._control.carry_on(progress * until_share),
        )
        if self._first_cost is None:
            self._first_cost = self._day.join(first_plan, self._day.all_tasks).evaluation.cost
        if len(best_plans) == 1:
            return best_plans[0]

        def rank(plan: Plan) -> tuple[float, ...]:
            evaluation = evaluate_fleet(priced, plan)
            return *evaluation.shortfall, evaluation.cost

        return min(best_plans, key=rank)

    def _result(self, plan: Plan) -> Result:
        """The day with the trips of a plan. What that lacks is held, if it can wait."""
        data = self._rest.data
        left_out = unassigned_tasks(data, plan)
        stops = [task for task in left_out if data.is_stop(task) and self._can_wait[task]]
        held = [
            Held(
                kind="stop",
                id=data.stop_ids[stop],
                price=float(self._prices[stop]),
                until=float(self._last_wave[stop]),
                info=self._rest.stops[stop].info,
            )
            for stop in stops
        ]
        day = self._day.join(plan, stops)
        first_cost = day.evaluation.cost if self._first_cost is None else self._first_cost
        result = make_result(self._fleet, day.evaluation, day.unassigned, first_cost, 0.0)
        return structs.replace(result, held=held, steps=self._steps, record=self._day.record)

    def _num_short(self, outlook: Fleet, decision: Result) -> int:
        """How many tasks a decision is expected to leave out, now and later."""
        limit = self._options.time_limit
        seconds = None if limit is None else LOOK_AHEAD_SHARE * limit
        later = num_short(outlook, decision, self._wave.next, seconds)
        return len(decision.unassigned or ()) + later
