"""The steps that work a day: planning, moving and pinning by hand, and news."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from msgspec import structs

from runtime.desk import actions, hand_moves, news
from runtime.desk.intake import Intake
from runtime.desk.planner import Planner
from runtime.desk.state import DayState, Edits, Inputs, Planned, task_key
from runtime.errors import InputError
from runtime.formats.plans import parse_time
from runtime.model.event import Event
from runtime.model.fleet import Fleet
from runtime.model.items import Place
from runtime.model.plan_input import PlanInput
from runtime.model.result import Result
from runtime.model.shop import Shop
from runtime.notices import notice
from runtime.solving.options import SolveOptions


class DaySteps:
    """Works out the state that follows one action. `history` gives past days, for a wave."""

    def __init__(
        self,
        state: DayState,
        intake: Intake,
        planner: Planner,
        history: Callable[[], Sequence[Fleet]],
    ) -> None:
        if not state.is_confirmed:
            raise InputError("first accept how the columns are read")
        self._state = state
        self._intake = intake
        self._planner = planner
        self._history = history
        self._instance = intake.read(state.inputs, with_roads=False).instance

    def plan(self) -> DayState:
        """Plan from nothing, or once the day has begun, from its record."""
        state = self._state
        if state.now is not None:
            return self._replanned(state.inputs, state.now)
        options = SolveOptions(time_limit=state.seconds)
        return self._with_plan(self._planner.solve(state.inputs, options))

    def improve(self) -> DayState:
        """Search on, with no price on changes."""
        self._planned()
        return self._replanned(self._state.inputs, self._state.now, change_cost=0.0)

    def move(self, action: actions.Move) -> DayState:
        """Move a call, and show what that costs and breaks. Pins follow the hand."""
        result = self._current_result()
        key, edits = self._require_task(action.kind, action.id), self._state.inputs.edits
        if action.position is None:
            fleet = self._intake.read(self._state.inputs).instance
            assert isinstance(fleet, Fleet)
            position = hand_moves.best_position(fleet, result, action)
            action = structs.replace(action, position=position)
        plan = hand_moves.moved(result, action)
        pins = edits.pins | {key: action.vehicle} if key in edits.pins else edits.pins
        pinned_routes = {
            str(route.vehicle): hand_moves.tasks_of(route)
            for route in plan.routes or ()
            if str(route.vehicle) in edits.pinned_routes
        }
        inputs = self._edited(pins=pins, pinned_routes=pinned_routes)
        planned = self._planner.check(inputs, plan)
        return self._with_plan(structs.replace(planned, result=_after(result, planned.result, key)))

    def pin(self, action: actions.Pin) -> DayState:
        """Pin a task to the vehicle that has it, or free it."""
        key = task_key(action.kind, action.id)
        routes = self._current_result().routes or ()
        vehicle = next((r.vehicle for r in routes if key in hand_moves.tasks_of(r)), None)
        pins = {task: at for task, at in self._state.inputs.edits.pins.items() if task != key}
        if action.is_pinned:
            if vehicle is None:
                raise InputError(f"{key} is on no route, so it cannot be pinned")
            pins[key] = vehicle
        return self._with_same_plan(self._edited(pins=pins))

    def pin_route(self, action: actions.PinRoute) -> DayState:
        """Pin a route as it is, or free it."""
        pinned = dict(self._state.inputs.edits.pinned_routes)
        pinned.pop(str(action.vehicle), None)
        if action.is_pinned:
            route = hand_moves.route_of(self._current_result(), action.vehicle)
            pinned[str(action.vehicle)] = hand_moves.tasks_of(route)
        return self._with_same_plan(self._edited(pinned_routes=pinned))

    def set_place(self, action: actions.SetPlace) -> DayState:
        """Move a stop on the map, and work that into the plan."""
        fleet = self._fleet()
        if fleet.data.places.has_matrix:
            raise InputError("the files give the distances, so a stop cannot be moved on the map")
        self._require_task("stop", action.id)
        place = action.place
        if not isinstance(place, Place):
            place, _ = news.typed_place(place, fleet, self._intake.find_address)
        places = self._state.inputs.edits.places | {task_key("stop", action.id): place}
        return self._after_news(self._edited(places=places), self._state.now)

    def take_news(self, action: actions.News) -> DayState:
        """Go on to the time of some news, and plan the rest of the day with it."""
        instance, edits, now = self._instance, self._state.inputs.edits, self._state.now
        if action.now.strip():
            now = parse_time(action.now.strip(), instance.display)
        if now is None and isinstance(action, actions.SetTime | actions.Report):
            raise InputError("say what time it is")
        if now is not None and self._state.now is not None and now < self._state.now:
            was = instance.display.time(self._state.now)
            raise InputError(f"the day is already at {was}. To go back, undo the last steps")

        inputs, events = self._state.inputs, []
        if isinstance(action, actions.AddStop):
            stop = news.new_stop(action, self._fleet(), edits, now, self._intake.find_address)
            inputs = self._edited(stops=[*edits.stops, stop])
        elif isinstance(action, actions.AddJob):
            if not isinstance(instance, Shop):
                raise InputError("a fleet has no jobs")
            inputs = self._edited(jobs=[*edits.jobs, news.new_job(action, instance, edits, now)])
        elif isinstance(action, actions.Cancel):
            key = self._require_task(action.kind, action.id)
            if key in self._served_by(now):
                raise InputError(f"{key} has been served by now, so it cannot be cancelled")
            inputs = self._edited(cancelled=[*edits.cancelled, key])
        elif isinstance(action, actions.Report):
            plan = self._state.planned.result if self._state.planned else None
            events = [news.event_of(action, instance, plan, now or 0.0)]
            if action.what == "out":
                inputs = self._without_pins_to(str(action.id))

        if not isinstance(action, actions.SetTime | actions.Report):
            return self._after_news(inputs, now)
        if not self._is_in_waves:
            self._planned()
        return self._replanned(inputs, now, events)

    def compare(self, plan: PlanInput) -> DayState:
        """Check the user's own plan, to show beside ours."""
        setup = structs.replace(self._state.inputs.setup, margin=0, leaves_early=False)
        own_plan = self._planner.check(structs.replace(self._state.inputs, setup=setup), plan)
        return structs.replace(self._state, own_plan=own_plan)

    def use_own_plan(self) -> DayState:
        """Make the user's own plan the day's."""
        state = self._state
        if state.own_plan is None or state.now is not None:
            raise InputError("your own plan can be taken over only before the day has begun")
        planned = self._planner.check(state.inputs, hand_moves.as_plan(state.own_plan.result))
        return structs.replace(self._with_plan(planned), own_plan=None)

    @property
    def _is_in_waves(self) -> bool:
        return bool(self._state.waves) and isinstance(self._instance, Fleet)

    def _after_news(self, inputs: Inputs, now: float | None) -> DayState:
        """Work changed inputs into the plan, if there is one."""
        if self._state.planned:
            return self._replanned(inputs, now)
        self._intake.read(inputs, with_roads=False)
        return structs.replace(self._state, inputs=inputs)

    def _replanned(
        self,
        inputs: Inputs,
        now: float | None,
        events: Sequence[Event] = (),
        change_cost: float | None = None,
    ) -> DayState:
        state = self._state
        self._require_vehicles_under_way()
        inputs = self._with_served_stops(inputs, now)
        plans = (hand_moves.as_plan(state.planned.result),) if state.planned else None
        if self._is_in_waves and now is not None:
            waves = [wave.strip() for wave in state.waves.split(",") if wave.strip()]
            options = SolveOptions(waves=(*waves, now), now=now, history=tuple(self._history()))
        else:
            options = SolveOptions(plans=plans, now=now, change_cost=change_cost)
        options = replace(options, time_limit=state.seconds, plans=plans, events=tuple(events))
        planned = self._planner.solve(inputs, options)
        earlier_cost = state.planned.result.cost if state.planned else None
        if state.planned and state.planned.result.objective != planned.result.objective:
            earlier_cost = None
        result = structs.replace(planned.result, earlier_cost=earlier_cost)
        return self._with_plan(Planned(planned.inputs, result))

    def _require_vehicles_under_way(self) -> None:
        """Without them, the day would lose what they have done and what they carry."""
        record = self._state.planned.result.record if self._state.planned else None
        if record is None or not isinstance(self._instance, Fleet):
            return
        present = set(map(str, self._instance.data.vehicle_ids))
        for vehicle in record.vehicles:
            if vehicle.steps and str(vehicle.vehicle) not in present:
                raise InputError(
                    f"{vehicle.vehicle} has set out today, and the fleet now lacks it. Undo that "
                    "change. To take it off the road, mark it as out"
                )

    def _served_by(self, now: float | None) -> set[str]:
        """The stops and orders whose last call has begun by then, as the plan has it."""
        if now is None or self._state.planned is None:
            return set()
        return {
            task_key(visit.kind, visit.id)
            for route in self._state.planned.result.routes or ()
            for visit in route.stops
            if visit.kind in ("stop", "delivery") and not visit.failed and (visit.start or 0) < now
        }

    def _with_served_stops(self, inputs: Inputs, now: float | None) -> Inputs:
        """A newer export may lack the stops that have been served. The day keeps them."""
        if self._state.planned is None or not isinstance(self._instance, Fleet):
            return inputs
        earlier = self._intake.read(self._state.planned.inputs, with_roads=False).instance
        present = {task_key("stop", stop.id) for stop in self._instance.stops}
        lacking = self._served_by(now) - present
        stops = earlier.stops if isinstance(earlier, Fleet) else ()
        gone = [stop for stop in stops if task_key("stop", stop.id) in lacking]
        edits = structs.replace(inputs.edits, stops=[*inputs.edits.stops, *gone])
        return structs.replace(inputs, edits=edits)

    def _without_pins_to(self, vehicle: str) -> Inputs:
        """A pin to a vehicle that is out would leave its task unserved."""
        edits = self._state.inputs.edits
        pins = {task: at for task, at in edits.pins.items() if str(at) != vehicle}
        routes = {at: tasks for at, tasks in edits.pinned_routes.items() if at != vehicle}
        if (pins, routes) != (edits.pins, edits.pinned_routes):
            notice(f"The pins to {vehicle} are lifted, since it is out.")
        return self._edited(pins=pins, pinned_routes=routes)

    def _with_plan(self, planned: Planned) -> DayState:
        return structs.replace(self._state, inputs=planned.inputs, planned=planned)

    def _with_same_plan(self, inputs: Inputs) -> DayState:
        return self._with_plan(Planned(inputs, self._current_result()))

    def _edited(self, **changes: object) -> Inputs:
        inputs = self._state.inputs
        edits: Edits = structs.replace(inputs.edits, **changes)
        return structs.replace(inputs, edits=edits)

    def _planned(self) -> Planned:
        if self._state.planned is None:
            raise InputError("first make a plan")
        return self._state.planned

    def _current_result(self) -> Result:
        if self._state.is_stale:
            raise InputError("this plan is out of date. First plan again, or undo")
        self._fleet()
        return self._planned().result

    def _fleet(self) -> Fleet:
        if not isinstance(self._instance, Fleet):
            raise InputError("a shop has no stops and no routes")
        return self._instance

    def _require_task(self, kind: str, id_: str | int) -> str:
        instance, key = self._instance, task_key(kind, id_)
        if isinstance(instance, Fleet):
            keys = {task_key(*name) for name in instance.data.kinds_and_ids()}
        else:
            keys = {task_key("job", job) for job in instance.job_ids}
        if key not in keys:
            raise InputError(f"there is no {key}")
        return key


def _after(earlier: Result, checked: Result, moved: str) -> Result:
    """A checked plan, with what the check does not know of the one before: holds and reasons."""
    held = [stop for stop in earlier.held or () if task_key("stop", stop.id) != moved]
    held_ids = {stop.id for stop in held}
    known = {(task.kind, task.id): task for task in earlier.unassigned or ()}
    unassigned = [
        known.get((task.kind, task.id), task)
        for task in checked.unassigned or ()
        if task.kind != "stop" or task.id not in held_ids
    ]
    return structs.replace(
        checked,
        unassigned=unassigned,
        held=None if earlier.held is None else held,
        earlier_cost=earlier.cost,
    )
