"""Play whole days of a fleet, each result fed to the next call. `tests/road.py` has the truth.

PARCO_DAYS sets how many days are played.
"""

import json
import math
import os
import random
import tempfile
from collections import Counter
from itertools import pairwise
from pathlib import Path

import pytest
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, precondition, rule

from runtime import Event, Place, Solver, check
from runtime.formats import from_mapping
from runtime.output.plan_csv import plan_csv
from runtime.output.terminal import plan_lines
from tests.road import CALLS, EPSILON, YARD, Road, by_blocks, halts

pytestmark = pytest.mark.slow

SOLVER = Solver(workers=1)
NUM_PLACES = 14
SHIFT = [480, 900]
LUNCH = {"service": 30, "windows": [[660, 720]]}

minutes = st.sampled_from([0, 3, 10, 20, 45])
picks = st.integers(0, 99)


def pick(items, number):
    return items[number % len(items)] if items else None


class FleetDay(RuleBasedStateMachine):
    """A dispatcher's day. Each rule lets time pass, changes something, and plans again."""

    @initialize(seed=st.integers(0, 10**6))
    def morning(self, seed):
        rng = self.rng = random.Random(seed)
        places = [
            (0, 0),
            *rng.sample([(x, y) for x in range(-20, 21, 4) for y in range(1, 30, 3)], NUM_PLACES),
        ]
        self.places = places
        self.has_matrix = rng.random() < 0.3
        self.rare_share = rng.choice([0, 0.3, 0.6])  # Of the rules that few fleets have.
        self.spec = {
            "problem": "vrp",
            "objective": rng.choice(["cost", "cost", "cost", "makespan", "latency", "balance"]),
            "depots": [{"id": YARD, "service": rng.choice([0, 10]), **self.place(0)}],
            "vehicles": [self.vehicle(f"van{number}") for number in range(rng.randint(1, 3))],
            "stops": [],
            "orders": [],
        }
        if self.has_matrix:
            self.spec["distances"] = [[math.dist(a, b) for b in places] for a in places]
            by_bike = [[by_blocks(a, b) for b in places] for a in places]
            self.spec["profiles"] = {"bike": {"distances": by_bike}}
        self.road = Road(self.spec, places)
        self.road.now = 450
        self.num_tasks = 0
        self.has_failures = False
        for _ in range(rng.randint(2, 12)):
            self.add_task()
        self.road.note_calls()
        self.result = SOLVER.solve(self.spec, policy=False)
        self.road.hand_out(self.result)

    def place(self, index):
        x, y = self.places[index]
        return {"at": index} if self.has_matrix else {"x": x, "y": y}

    def vehicle(self, id_):
        options = {
            "capacity": self.rng.choice([6, 12]),
            "reload": [YARD],
            "breaks": [LUNCH],
            "max_duration": 300,
            "max_distance": 250,
            "max_travel_time": 280,
            "max_tasks": 9,
            "fixed_cost": 30,
            "time_cost": 0.5,
            "end": None,
        }
        shares = {"capacity": 0.8, "reload": 0.6, "breaks": 0.5}
        chosen = {k: v for k, v in options.items() if self.rng.random() < shares.get(k, 0.2)}
        chosen |= self.rare(type="slow", leave_by=540, breaks=[LUNCH | {"en_route": True}])
        if self.has_matrix:
            chosen |= self.rare(profile="bike")
        return {"id": id_, "shift": SHIFT, "speed": self.rng.choice([0.5, 1]), **chosen}

    def rare(self, **fields):
        return {
            name: value for name, value in fields.items() if self.rng.random() < self.rare_share
        }

    def call(self):
        call = {**self.place(self.rng.randint(1, NUM_PLACES)), "service": self.rng.choice([5, 15])}
        if self.rng.random() < 0.5:
            opens = max(480, self.road.now) + self.rng.randrange(150)
            call["windows"] = [[opens, opens + self.rng.choice([30, 120])]]
        call |= self.rare(setup=4, service_per_type={"slow": 20})
        if self.spec["objective"] == "cost":
            call |= self.rare(due=max(480, self.road.now) + self.rng.randrange(100))
        return call

    def add_task(self):
        self.num_tasks += 1
        task = self.rare(group=self.rng.choice("abc"))
        if task:
            task |= self.rare(rank=self.rng.randint(1, 3))
        if self.rng.random() < 0.7:
            amounts = {"demand": self.rng.randint(0, 4), "collect": self.rng.choice([0, 0, 1])}
            self.spec["stops"].append(
                {"id": f"s{self.num_tasks}", **self.call(), **amounts, **task}
            )
        else:
            order = {"pickup": self.call(), "delivery": self.call(), "load": self.rng.randint(1, 3)}
            order |= self.rare(max_ride=self.rng.choice([50, 100]))
            self.spec["orders"].append({"id": f"o{self.num_tasks}", **order, **task})

    def wait(self, duration):
        self.road.drive_until(self.road.now + duration)

    def replan(self, *events):
        """Plan again from the last result as an object, as JSON or as a table."""
        self.road.note_calls()
        start, form = self.result, self.rng.choice(["object", "json", "table"])
        with tempfile.TemporaryDirectory() as folder:
            if form == "json":
                start = json.loads(json.dumps(self.result.to_dict()))
            elif form == "table":
                start = Path(folder) / "plan.csv"
                start.write_bytes(plan_csv(from_mapping(self.spec), self.result))
            self.result = SOLVER.solve(
                self.spec,
                start=start,
                now=self.road.now,
                events=events,
                search=self.rng.random() < 0.3,
            )
        self.road.hand_out(self.result)

    @rule(duration=minutes)
    def time_passes(self, duration):
        self.wait(2 * duration)
        self.replan()

    @rule(duration=minutes, count=st.integers(1, 3))
    def tasks_come_in(self, duration, count):
        self.wait(duration)
        for _ in range(count):
            self.add_task()
        self.replan()

    @rule(duration=minutes, number=picks, field=st.sampled_from(["service", "windows", "place"]))
    def a_stop_that_lies_ahead_is_edited(self, duration, number, field):
        self.wait(duration)
        begun = {halt.id for driver in self.road.drivers for halt in driver.history}
        if stop := pick([stop for stop in self.spec["stops"] if stop["id"] not in begun], number):
            new = self.call()
            if field == "place":
                stop |= self.place(1 + number % NUM_PLACES)
            else:
                stop[field] = new.get(field, [])
        self.replan()

    @rule(duration=minutes, number=picks)
    def a_task_is_cancelled(self, duration, number):
        self.wait(duration)
        # A driver who has set out for it is sent on, which `test_record.py` covers.
        in_hand = {halt.id for driver in self.road.drivers for halt in self.in_hand(driver)}
        if id_ := pick([id_ for id_ in self.road.tasks() if id_ not in in_hand], number):
            for kind in ("stops", "orders"):
                self.spec[kind] = [task for task in self.spec[kind] if task["id"] != id_]
        self.replan()

    def in_hand(self, driver):
        """The call at which a driver is or will next be, also while taking a break there."""
        places = [halt for halt in driver.history if halt.kind != "break"]
        return [halt for halt in places[-1:] if halt.kind in CALLS]

    @rule(duration=minutes, number=picks, delay=st.sampled_from([5, 40, 200]))
    def a_vehicle_is_late(self, duration, number, delay):
        self.wait(duration)
        driver = pick(self.road.drivers, number)
        planned = driver.sheet[0].set_out if driver.sheet else 0
        driver.not_before = max(driver.free_at(self.road.now), planned) + delay
        self.replan(Event(id=driver.id, late=delay))

    @rule(duration=minutes, number=picks, place=st.integers(1, NUM_PLACES))
    def a_vehicle_is_elsewhere(self, duration, number, place):
        self.wait(duration)
        driver = pick(self.road.drivers, number)
        driver.place, driver.is_elsewhere = place, True
        self.replan(Event(id=driver.id, place=Place(**self.place(place))))

    @rule(duration=minutes, number=picks, pause=st.sampled_from([None, 30, 150]))
    def a_vehicle_breaks_down(self, duration, number, pause):
        self.wait(duration)
        driver = pick(self.road.drivers, number)
        until = pause and self.road.now + pause
        if driver.not_before <= self.road.now:
            driver.is_out, driver.not_before = until is None, until or 0
            self.replan(Event(id=driver.id, out=True, until=until))
        else:
            self.replan()

    @rule(duration=minutes, number=picks)
    def a_vehicle_is_back(self, duration, number):
        self.wait(duration)
        driver = pick([d for d in self.road.drivers if d.is_out] or self.road.drivers, number)
        if any(halt.start > max(self.road.now, halt.arrival) for halt in self.in_hand(driver)):
            self.replan()  # It would be freed of that call, which `test_record.py` covers.
            return
        driver.is_out, driver.not_before, driver.may_leave_again = False, 0, driver.is_home
        self.replan(Event(id=driver.id, back=True))

    @precondition(lambda self: any(driver.is_out for driver in self.road.drivers))
    @rule(duration=minutes, number=picks)
    def a_vehicle_is_unloaded(self, duration, number):
        self.wait(duration)
        driver = pick([driver for driver in self.road.drivers if driver.is_out], number)
        self.road.unload(driver)
        self.replan(Event(id=driver.id, unloaded=True))

    def at_a_call(self, number):
        """A driver whose last halt is a call that has not failed."""
        drivers = [d for d in self.road.drivers if d.history and d.history[-1].kind in CALLS]
        return pick([driver for driver in drivers if not driver.history[-1].failed], number)

    @rule(duration=minutes, number=picks, pause=st.sampled_from([None, 20, 120]))
    def a_call_fails(self, duration, number, pause):
        self.wait(duration)
        if driver := self.at_a_call(number):
            halt, until = driver.history[-1], pause and self.road.now + pause
            self.road.fail(driver, until)
            self.has_failures = True  # Goods that come back may have to break a group's rules.
            self.replan(Event(id=halt.id, kind=halt.kind, failed=True, until=until))
        else:
            self.replan()

    @rule(duration=minutes, number=picks, delay=st.sampled_from([4, 25, 90]))
    def a_call_overruns_and_is_reported_later(self, duration, number, delay):
        driver = self.at_a_call(number)
        is_at_work = driver and driver.history[-1].end > self.road.now
        if not is_at_work or driver.not_before > self.road.now or driver.is_elsewhere:
            return
        if driver.sheet and driver.sheet[0].set_out > driver.history[-1].end + EPSILON:
            return
        halt = self.road.overrun(driver, delay)
        self.wait(duration)
        self.replan(Event(id=halt.id, kind=halt.kind, left=halt.end))

    @invariant()
    def the_past_is_as_it_happened(self):
        for driver, route in zip(self.road.drivers, self.result.routes, strict=True):
            past = self.road.shown(driver)
            shown = halts(route)[: len(past)]
            assert list(map(name, shown)) == list(map(name, past))
            for told, true in zip(shown, past, strict=True):
                assert (told.arrival, told.start) == pytest.approx((true.arrival, true.start))
            if past:
                assert route.departure == pytest.approx(driver.history[0].set_out)

    @invariant()
    def the_future_can_be_driven(self):
        road = self.road
        for driver in road.drivers:
            clock, place = driver.free_at(road.now), driver.place
            if driver.is_home and driver.sheet:
                assert driver.may_leave_again or "reload" in driver.vehicle
            driven = 0  # Before a break.
            for halt in driver.sheet:
                target = place if halt.kind == "break" else road.place_of(halt)
                assert halt.set_out >= clock - EPSILON
                driven += halt.arrival - halt.set_out
                if halt.kind != "break" or not driver.vehicle["breaks"][0].get("en_route"):
                    assert driven == pytest.approx(road.travel(driver, place, target), abs=EPSILON)
                    driven = 0
                assert (
                    halt.start
                    >= max(halt.arrival, road.retry.get((halt.kind, halt.id), 0)) - EPSILON
                )
                assert halt.end >= halt.start + road.work(driver, halt, place) - EPSILON
                clock, place = halt.end, target

    @invariant()
    def groups_stay_together_and_in_order(self):
        tasks, vehicle_of = self.road.tasks(), {}
        for route in self.result.routes:
            rank_of = {}
            for visit in route.stops:
                task = tasks[visit.id] if visit.kind in CALLS and not visit.failed else {}
                if "group" not in task:
                    continue
                if vehicle_of.setdefault(task["group"], route.vehicle) != route.vehicle:
                    assert self.has_failures
                if task.get("rank", math.inf) < rank_of.get(task["group"], 0):
                    assert self.has_failures
                rank_of[task["group"]] = task.get("rank", rank_of.get(task["group"], 0))

    @invariant()
    def a_ride_is_too_long_only_once_it_has_begun_and_is_marked(self):
        for driver, route in zip(self.road.drivers, self.result.routes, strict=True):
            boarded = {h.id: h.end for h in driver.history + driver.sheet if h.kind == "pickup"}
            for visit in route.stops[len(route.stops) - len(driver.sheet) :]:
                if visit.kind == "delivery":
                    max_ride = self.road.tasks()[visit.id].get("max_ride", math.inf)
                    if visit.start - boarded[visit.id] > max_ride + EPSILON:
                        assert visit.late and self.road.carrier.get(visit.id) is driver

    @invariant()
    def each_task_is_served_once_or_listed(self):
        road = self.road
        last_calls = Counter(
            visit.id
            for route in self.result.routes
            for visit in route.stops
            if visit.kind in ("stop", "delivery") and not visit.failed
        )
        left_out = Counter(task.id for task in self.result.unassigned)
        assert last_calls + left_out == Counter(road.tasks().keys())
        assert road.given_up & road.tasks().keys() <= left_out.keys()
        if not any("max_tasks" in vehicle for vehicle in self.spec["vehicles"]):
            assert not any("max_tasks" in task.reason for task in self.result.unassigned)

    @invariant()
    def goods_stay_on_their_vehicle(self):
        road = self.road
        for driver in road.drivers:
            can_load, picked_up = driver.can_load, set()
            for halt in driver.sheet:
                can_load |= halt.kind == "depot"
                if halt.kind == "pickup":
                    assert halt.id not in road.carrier
                    picked_up.add(halt.id)
                elif halt.kind == "delivery":
                    assert halt.id in picked_up or road.carrier[halt.id] is driver
                elif halt.kind == "stop" and road.calls["stop", halt.id]["demand"]:
                    assert road.carrier.get(halt.id, driver if can_load else None) is driver
        for task in self.result.unassigned:
            carrier = road.carrier.get(task.id)
            if carrier and task.id not in road.given_up and (task.kind, task.id) not in road.retry:
                assert carrier.is_out or carrier.is_home
                assert f"aboard vehicle {carrier.id!r}" in task.reason

    @invariant()
    def only_what_is_aboard_is_planned_late_and_it_is_marked(self):
        road = self.road
        for driver, route in zip(road.drivers, self.result.routes, strict=True):
            for visit in route.stops[len(route.stops) - len(driver.sheet) :]:
                windows = road.windows(visit)
                if any(not a - EPSILON <= visit.start <= b + EPSILON for a, b in windows):
                    assert visit.late and road.carrier.get(visit.id) is driver
            if route.stops and not driver.is_out and self.is_over_a_limit(driver, route):
                assert route.stops[-1].late
                calls = [halt for halt in driver.sheet if halt.kind in CALLS]
                assert all(road.carrier.get(halt.id) is driver for halt in calls)

    @invariant()
    def no_vehicle_takes_on_more_than_it_holds(self):
        for driver, route in zip(self.road.drivers, self.result.routes, strict=True):
            if self.road.peak_load(driver) > driver.vehicle.get("capacity", math.inf):
                assert route.stops[-1].late

    def is_over_a_limit(self, driver, route):
        halts_ = driver.history + driver.sheet
        used = {
            "max_duration": route.duration,
            "max_distance": route.distance,
            "max_travel_time": sum(halt.arrival - halt.set_out for halt in halts_),
            "max_tasks": sum(halt.kind in CALLS for halt in halts_),
        }
        is_over = any(
            value > driver.vehicle.get(cap, math.inf) + EPSILON for cap, value in used.items()
        )
        is_over |= route.departure > driver.vehicle.get("leave_by", math.inf) + EPSILON
        return is_over or route.stops[-1].departure > SHIFT[1] + EPSILON

    @invariant()
    def a_driver_who_works_through_lunch_has_a_break(self):
        for driver in self.road.drivers:
            day = driver.history + driver.sheet
            num_breaks = sum(halt.kind == "break" for halt in day)
            assert num_breaks <= len(driver.vehicle.get("breaks", []))
            if "breaks" in driver.vehicle and day and not driver.is_out and not num_breaks:
                # Then there was half an hour without work that began in the window.
                rests = [(SHIFT[0], day[0].set_out), (day[-1].end, math.inf)]
                rests += [
                    (a.arrival if a.kind in ("depot", "end") else a.start, b.set_out)
                    for a, b in pairwise(day)
                ]
                assert any(a <= 720 + EPSILON and max(a, 660) + 30 <= b + EPSILON for a, b in rests)

    @invariant()
    def a_free_vehicle_is_used(self):
        road = self.road
        for task in self.result.unassigned:
            is_waiting = task.id not in road.given_up and task.id not in road.carrier
            if task.kind == "stop" and is_waiting and ("stop", task.id) not in road.retry:
                assert not any(self.could_serve(driver, task.id) for driver in road.drivers), task

    def could_serve(self, driver, id_):
        """Whether an idle vehicle at the yard surely could, with time for a reload and a lunch."""
        road, vehicle, stop = self.road, driver.vehicle, self.road.calls["stop", id_]
        may_leave = driver.is_home and (driver.may_leave_again or "reload" in vehicle)
        has_caps = any(field.startswith("max_") for field in vehicle)
        is_idle = (not driver.history or may_leave) and not (driver.sheet or driver.is_out)
        if not is_idle or driver.is_elsewhere or (has_caps and driver.history):
            return False
        if any(carrier is driver for carrier in road.carrier.values()):
            return False
        if stop.keys() & {"group", "setup", "service_per_type"} or "leave_by" in vehicle:
            return False
        way = road.travel(driver, 0, road.place_of_call(stop))
        opens, closes = (stop.get("windows") or [[0, math.inf]])[0]
        start = max(driver.free_at(road.now) + 10 + way, opens)
        if "breaks" in vehicle and road.now <= 750:
            start = max(start + 30, 690 + way) if start + stop["service"] + way > 720 else start
        end = start + stop["service"] + way
        return start <= closes and end <= SHIFT[1] and not (has_caps and end - road.now > 280)

    @invariant()
    def the_check_agrees(self):
        checked = check(self.spec, self.result)
        assert checked.cost <= self.result.cost + EPSILON
        assert checked.unassigned == self.result.unassigned or self.result.record is None
        is_late = any(visit.late for route in self.result.routes for visit in route.stops)
        gone = {halt.id for d in self.road.drivers for halt in d.history} - self.road.tasks().keys()
        if not gone - {YARD, None}:
            assert bool(checked.violations) == is_late, checked.violations
        assert all(v.rule not in ("record", "missing", "repeated") for v in checked.violations)

    @invariant()
    def the_terminal_shows_what_is_late(self):
        text = "\n".join(plan_lines(from_mapping(self.spec), self.result))
        visits = [visit for route in self.result.routes for visit in route.stops]
        assert text.count("(late") == sum(visit.late for visit in visits)


def name(halt):
    """A vehicle's end is shown as a reload once it goes out again."""
    return halt.kind.replace("end", "depot"), None if halt.kind == "break" else halt.id, halt.failed


TestFleetDay = FleetDay.TestCase
TestFleetDay.settings = settings(
    max_examples=int(os.environ.get("PARCO_DAYS", 60)), stateful_step_count=25
)
