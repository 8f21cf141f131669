"""Solve one wave of a day: which trips leave now, and which stops wait for a later one.

The network prices each stop's waiting, and the search sends what costs less now. A look ahead then
asks whether the fleet will have room for what is held. If it will not, sending all that can leave
is tried too, and the decision that is expected to serve more is taken.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from msgspec import structs

from runtime.arrays import F64
from runtime.dispatch import trips
from runtime.dispatch.forecast import Forecast
from runtime.dispatch.outlook import idling_is_a_loss, with_expected_stops
from runtime.dispatch.past_days import on_todays_clock
from runtime.dispatch.pricing import RunNetwork, expected_costs, usable_forecast
from runtime.dispatch.tariff import costs_alone, with_prizes
from runtime.dispatch.waves import Wave, last_waves
from runtime.errors import InputError
from runtime.formats.plans import parse_time
from runtime.limits import MAX_NUMBER
from runtime.model.display import MINUTES_A_DAY
from runtime.model.fleet import Fleet
from runtime.model.fleet_evaluation import evaluate_fleet, unassigned_tasks
from runtime.model.info import with_info
from runtime.model.instance import Instance, make_result
from runtime.model.paper_problems import GENERAL_FORM
from runtime.model.plan import Plan
from runtime.model.plan_input import PlanInput
from runtime.model.result import Held, Result
from runtime.notices import notice
from runtime.replan.day import Day
from runtime.replan.fleet.cut import FleetAtTime
from runtime.solving import replanning
from runtime.solving.control import Control
from runtime.solving.improve import construct_plan, improve
from runtime.solving.look_ahead import num_short
from runtime.solving.options import SolveOptions
from runtime.solving.wave_budget import (
    EARLY_SEARCH_END,
    ONLY_SEARCH_END,
    SECOND_SEARCH_END,
    WaveBudget,
)

A_WEEK = 7 * MINUTES_A_DAY
URGENT_FACTOR = 2.0  # On the cost of a trip for one stop: a price at which it surely leaves.
PRICED_HEAT = 0.45  # On the first temperature, at the network's prices. Fitted on made-up towns.


class Networks(NamedTuple):
    """The two networks of a wave."""

    price: RunNetwork
    first_plan: Callable[[Fleet], tuple[Plan | None, int]]  # With its number of decoder steps.


class _Decision(NamedTuple):
    plan: Plan  # For the rest of the day, with only the trips that leave now.
    day: Day
    result: Result


def dispatch(
    instance: Instance, options: SolveOptions, networks: Networks, control: Control, cores: int
) -> Result:
    """Plan the wave that `options` describes."""
    return _Dispatcher(dispatchable(instance), options, networks, control, cores).run()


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
    times = np.unique([parse_time(wave, fleet.display) for wave in waves]).astype(float)
    closings = [windows[-1][1] for windows in fleet.data.windows if windows]
    closings += [vehicle.shift_end for vehicle in fleet.data.vehicles]
    first_closing = min(closings)
    has_clock_times = any(isinstance(wave, str) and ":" in wave for wave in waves)
    if has_clock_times and times[-1] + A_WEEK < first_closing < MAX_NUMBER:
        raise InputError(
            f"{fleet.name}: clock times count minutes, and nothing here closes before "
            f"{first_closing:g}. If its times are seconds, give the waves as numbers of seconds"
        )
    return times


def _read_wave(fleet: Fleet, options: SolveOptions) -> Wave:
    times = read_waves(fleet, options.waves)
    now = parse_time(options.now, fleet.display)
    if now not in times:
        listed = ", ".join(map(fleet.display.time, times))
        raise InputError(f"it is {fleet.display.time(now)} now, which is no wave of {listed}")
    return Wave(times, now)


class _Dispatcher:
    """Decides one wave. Its S stops are those of the rest of the day."""

    def __init__(
        self, fleet: Fleet, options: SolveOptions, networks: Networks, control: Control, cores: int
    ) -> None:
        self._budget = WaveBudget(options.time_limit)
        self._fleet = fleet
        self._options = options
        self._networks = networks
        self._control = control
        self._cores = cores if options.time_limit else 1

        self._wave = wave = _read_wave(fleet, options)
        plan = PlanInput(routes=[])
        if options.plans is not None:
            plan = replanning.plan_for(fleet, options.plans)
        events = replanning.events_until(fleet, plan, wave.now, options.events)
        self._day = FleetAtTime(fleet, plan, wave.now, events)
        self._budget.note_set_up()
        self._rest = self._day.rest.fleet
        self._last_wave = last_waves(self._rest.data, wave)  # [S]
        self._can_wait = ~np.isnan(self._last_wave)  # [S]

        self._forecast = None
        if self._can_wait.any():
            has_sent_stops = options.plans is not None
            history = on_todays_clock(fleet, options.history, wave.times)
            self._forecast = usable_forecast(fleet.data, history, wave, has_sent_stops)
        self._prices = costs_alone(self._rest.data)  # [S] until a better guess is made
        self._urgent_prices = URGENT_FACTOR * self._prices
        self._steps = 0
        self._first_cost: float | None = None

    def run(self) -> Result:
        """Take the cheapest decision, unless sending more now is expected to serve more."""
        data = self._rest.data
        if not self._can_wait.any():
            plan = self._search(self._prices, self._first_plan(), ONLY_SEARCH_END)
            return self._finish(self._decision(plan))

        outlook = self._fleet
        if self._forecast is not None:
            self._prices = self._network_prices(self._forecast)
            if idling_is_a_loss(self._fleet.data):
                outlook = with_expected_stops(self._fleet, self._forecast, self._wave)

        end = EARLY_SEARCH_END if idling_is_a_loss(data) else ONLY_SEARCH_END
        plan = self._first_plan()
        if self._options.time_limit and not self._budget.has_time_to_search(ONLY_SEARCH_END):
            notice("The time limit is short for a day of this size, so the trips may be poor.")
        plan, best = self._cheapest(plan, end)
        short = self._num_short(outlook, best) if best.result.held else 0
        if short:
            at_once = self._at_once(best.plan)
            short += len(best.day.unassigned)
            if self._num_short(outlook, at_once) + len(at_once.day.unassigned) < short:
                best = at_once
        elif self._budget.has_time_to_search(SECOND_SEARCH_END):
            _, better = self._cheapest(plan, SECOND_SEARCH_END)
            if not better.result.held or not self._num_short(outlook, better):
                best = better
        return self._finish(best)

    def _network_prices(self, forecast: Forecast) -> F64:
        """What each stop [S] is expected to cost if it waits."""
        data = self._rest.data
        stops = np.array(self._day.rest.tasks[: data.num_stops])
        forecast = forecast._replace(today=forecast.today.take(stops))
        return expected_costs(data, forecast, self._wave, self._last_wave, self._networks.price)

    def _cheapest(self, plan: Plan, end: float) -> tuple[Plan, _Decision]:
        """Search on from a plan. Give the new one, and what the prices or the plain rule send."""
        data, can_wait = self._rest.data, self._can_wait
        if self._forecast is None:
            plan = self._search(self._urgent_prices, plan, end)
            self._prices = trips.shares_of_cost(data, plan, self._prices)
            sent = trips.without_unhurried_trips(data, plan, can_wait)
        else:
            plan = self._search(self._prices, plan, end, PRICED_HEAT)
            sent = trips.without_trips_that_can_wait(data, plan, can_wait, self._wave.next)
        return plan, self._decision(sent)

    def _at_once(self, plan: Plan) -> _Decision:
        """Send every stop for which a vehicle is there before the next wave."""
        data = self._rest.data
        plan = self._search(self._urgent_prices, plan, SECOND_SEARCH_END)
        plan = trips.on_idle_vehicles(data, plan)
        plan = trips.without_later_trips(data, plan, self._can_wait, self._wave.next)
        return self._decision(plan)

    def _first_plan(self) -> Plan:
        """The policy's plan while no vehicle has left, since it knows no vehicle's state."""
        plan = None
        has_begun = any(vehicle.has_left for vehicle in self._rest.data.vehicles)
        if self._rest.shape[1] and not has_begun:
            plan, self._steps = self._networks.first_plan(self._rest)
        return self._day.rest.feasible_plan() if plan is None else plan

    def _search(self, prices: F64, plan: Plan, end: float, heat: float = 1.0) -> Plan:
        """Search with a price on each stop that can wait, up to a share of the time limit."""
        if not self._rest.shape[1]:
            return plan
        is_ready = self._rest.data.release < self._wave.next
        stops = np.flatnonzero(self._can_wait)
        priced = with_prizes(self._rest, stops, (prices * is_ready)[stops])
        if not self._options.search:
            return construct_plan(priced, plan)

        first_plan, best_plans = improve(
            priced,
            plan,
            seed=self._options.seed,
            deadline=self._budget.search_deadline(end),
            num_cores=self._cores,
            on_progress=lambda progress, _: self._control.carry_on(progress * end),
            heat=heat,
        )
        if self._first_cost is None:
            self._first_cost = self._day.join(first_plan, self._day.all_tasks).evaluation.cost

        def rank(plan: Plan) -> tuple[float, ...]:
            evaluation = evaluate_fleet(priced, plan)
            return *evaluation.shortfall, evaluation.cost

        return best_plans[0] if len(best_plans) == 1 else min(best_plans, key=rank)

    def _decision(self, plan: Plan) -> _Decision:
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
            )
            for stop in stops
        ]
        day = self._day.join(plan, stops)
        first_cost = day.evaluation.cost if self._first_cost is None else self._first_cost
        result = make_result(self._fleet, day.evaluation, day.unassigned, first_cost, 0.0)
        return _Decision(plan, day, structs.replace(result, held=held, record=self._day.record))

    def _num_short(self, outlook: Fleet, decision: _Decision) -> int:
        seconds = self._budget.look_ahead_seconds()
        return num_short(outlook, decision.result, self._wave.next, seconds)

    def _finish(self, decision: _Decision) -> Result:
        for violation in decision.day.violations:
            notice(f"A limit can no longer be kept: {violation.message}.")
        result = with_info(decision.result, self._fleet)
        if self._options.plans is not None:
            earlier = self._day.as_given()
            changes = decision.day.changes_from(earlier)
            result = structs.replace(result, earlier_cost=earlier.evaluation.cost, changes=changes)
        return structs.replace(
            result,
            steps=self._steps,
            seconds=self._budget.elapsed,
            interrupted=self._control.stop.is_set(),
        )
