"""Solve one wave of a day: which trips leave now, and which stops wait for a later one.

The network prices each stop's waiting, and the search sends what costs less now. A look ahead then
asks whether the fleet will have room for what is held. If it will not, a plan that spares vehicles
is tried too, and the decision that is expected to serve more is taken.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from msgspec import structs

from runtime.arrays import F64
from runtime.dispatch import trips
from runtime.dispatch.forecast import Forecast
from runtime.dispatch.outlook import idling_is_a_loss, with_expected_stops
from runtime.dispatch.past_days import on_todays_clock
from runtime.dispatch.pricing import RunNetwork, expected_costs, usable_forecast
from runtime.dispatch.sent import sent_trips
from runtime.dispatch.tariff import costs_alone, urgent_prices, with_prizes
from runtime.dispatch.waves import last_waves
from runtime.model.fleet import Fleet
from runtime.model.fleet_evaluation import evaluate_fleet, unassigned_tasks
from runtime.model.info import with_info
from runtime.model.instance import Instance, make_result
from runtime.model.plan import Plan
from runtime.model.plan_input import PlanInput
from runtime.model.repair import repair_routes
from runtime.model.result import Held, Result, Unassigned
from runtime.model.types import Id
from runtime.notices import notice, silenced
from runtime.replan.day import Day
from runtime.replan.fleet.cut import FleetAtTime
from runtime.solving import replanning
from runtime.solving.control import Control
from runtime.solving.improve import construct_plan, improve
from runtime.solving.look_ahead import plan_with_expected_stops, without_a_vehicle
from runtime.solving.options import SolveOptions
from runtime.solving.wave_budget import (
    EARLY_SEARCH_END,
    ONLY_SEARCH_END,
    SECOND_SEARCH_END,
    WaveBudget,
)
from runtime.solving.wave_input import dispatchable, present_wave, tell_of_skipped_waves

NO_VEHICLE = "no vehicle is expected to be free for it in time; each wave tries again"
PRICED_HEAT = 0.45  # On the first temperature, at the network's prices. Fitted on made-up towns.


class Networks(NamedTuple):
    """The two networks of a wave."""

    price: RunNetwork
    first_plan: Callable[[Fleet], tuple[Plan | None, int]]  # With its number of decoder steps.


class _Decision(NamedTuple):
    plan: Plan  # For the rest of the day, with only the trips that leave now.
    day: Day
    result: Result
    missing: frozenset[Id] = frozenset()  # The held and expected stops that find no vehicle.

    @property
    def num_short(self) -> int:
        """How many tasks the day is expected to leave out."""
        return len(self.missing) + len(self.day.unassigned)


def dispatch(
    instance: Instance, options: SolveOptions, networks: Networks, control: Control, cores: int
) -> Result:
    """Plan the wave that `options` describes."""
    return _Dispatcher(dispatchable(instance), options, networks, control, cores).run()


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

        self._wave = wave = present_wave(fleet, options)
        self._given = PlanInput(routes=[])
        if options.plans is not None:
            self._given = replanning.plan_for(fleet, options.plans)
        self._events = replanning.events_until(fleet, self._given, wave.now, options.events)
        self._day = FleetAtTime(fleet, self._given, wave.now, self._events)
        self._budget.note_set_up()
        tell_of_skipped_waves(fleet, self._given, wave)
        self._rest = self._day.rest.fleet
        self._last_wave = last_waves(self._rest.data, wave)  # [S]
        self._can_wait = ~np.isnan(self._last_wave)  # [S]

        self._forecast = None
        if self._can_wait.any():
            has_sent_stops = options.plans is not None
            history = on_todays_clock(fleet, options.history, wave.times)
            self._forecast = usable_forecast(fleet.data, history, wave, has_sent_stops)
        self._prices = costs_alone(self._rest.data)  # [S] until a better guess is made
        self._urgent_prices = urgent_prices(self._rest.data)
        self._steps = 0
        self._first_cost: float | None = None

    def run(self) -> Result:
        """Take the cheapest decision, unless another is expected to serve more."""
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
        best = self._looked_ahead(outlook, best)
        if best.missing:
            other = self._looked_ahead(outlook, self._sparing_vehicles(outlook, best.plan))
            if other.num_short < best.num_short:
                best = other
        elif self._budget.has_time_to_search(SECOND_SEARCH_END):
            _, better = self._cheapest(plan, SECOND_SEARCH_END)
            if not self._looked_ahead(outlook, better).missing:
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
            if self._is_half_out(sent):
                sent = repair_routes(self._rest, trips.without_long_waits(data, sent, can_wait))
        else:
            plan = self._search(self._prices, plan, end, PRICED_HEAT)
            sent = trips.without_trips_that_can_wait(data, plan, can_wait, self._wave.next)
        return plan, self._decision(sent)

    def _is_half_out(self, plan: Plan) -> bool:
        """Whether a plan has half the fleet on the road. With no past, that counts as short."""
        return 2 * sum(map(bool, plan)) >= len(plan)

    def _sparing_vehicles(self, outlook: Fleet, plan: Plan) -> _Decision:
        """Send what leaves most room: by a plan with the expected stops, or else all that can."""
        data = self._rest.data
        if outlook is self._fleet:
            plan = self._search(self._urgent_prices, plan, SECOND_SEARCH_END)
        else:
            with silenced():
                future = FleetAtTime(outlook, self._given, self._wave.now, self._events).rest
            search = partial(self._improve, end=SECOND_SEARCH_END)
            plan = plan_with_expected_stops(self._day.rest, future, plan, self._can_wait, search)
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
        return self._improve(priced, plan, end, heat)

    def _improve(self, priced: Fleet, plan: Plan, end: float, heat: float = 1.0) -> Plan:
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

    def _looked_ahead(self, outlook: Fleet, decision: _Decision) -> _Decision:
        """The same decision, with the stops that it leaves no vehicle for."""
        if outlook is self._fleet and not decision.result.held:
            return decision
        seconds = self._budget.look_ahead_seconds()
        missing = without_a_vehicle(outlook, decision.result, self._wave.next, seconds)
        return decision._replace(missing=frozenset(missing))

    def _without_stranded_stops(self, decision: _Decision) -> Result:
        """A decision's result, in which held stops that have no vehicle are left out."""
        result, held = decision.result, decision.result.held or []
        if not any(stop.id in decision.missing for stop in held):
            return result
        # None is given up for a stop that may not come, or because the look was hurried.
        stranded = without_a_vehicle(self._fleet, result, self._wave.next, seconds=None)
        unassigned = list(result.unassigned or ())
        for stop in held:
            if stop.id in stranded:
                unassigned.append(Unassigned(kind="stop", id=stop.id, reason=NO_VEHICLE))
        held = [stop for stop in held if stop.id not in stranded]
        return structs.replace(result, held=held, unassigned=unassigned)

    def _finish(self, decision: _Decision) -> Result:
        for violation in decision.day.violations:
            notice(f"A limit can no longer be kept: {violation.message}.")
        result = self._without_stranded_stops(decision)
        result = structs.replace(result, sent=sent_trips(result, self._wave))
        result = with_info(result, self._fleet)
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
