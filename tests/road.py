"""A simulator of what really happens on the road. It reads a result's routes, never its record.

Each driver follows the last sheet that they were given. The simulator keeps its own account of the
calls made, of where all goods are, and of who is held up or out.
"""

import math
from dataclasses import dataclass, field, replace
from itertools import takewhile

EPSILON = 1e-6
CALLS = ("stop", "pickup", "delivery")
YARD = "yard"


@dataclass(frozen=True)
class Halt:
    """A visit, from the moment at which the driver sets out for it."""

    kind: str
    id: object
    set_out: float
    arrival: float
    start: float
    end: float
    failed: bool = False


@dataclass
class Driver:
    vehicle: dict
    place: object  # None until an open route has its first call.
    history: list = field(default_factory=list)
    sheet: list = field(default_factory=list)  # The halts still to come.
    is_out: bool = False
    not_before: float = 0.0
    may_leave_again: bool = False
    is_elsewhere: bool = False

    @property
    def id(self):
        return self.vehicle["id"]

    @property
    def is_home(self):
        return bool(self.history) and self.history[-1].kind == "end"

    @property
    def can_load(self):
        at_base = not self.history or self.history[-1].kind in ("depot", "end")
        return at_base and not (self.history and self.is_elsewhere)

    def free_at(self, now):
        done = self.history[-1].end if self.history else self.vehicle["shift"][0]
        return max(now, done, self.not_before)


class Road:
    """The truth about one day. `spec` is the instance, which the dispatcher keeps editing."""

    def __init__(self, spec, places):
        self.spec = spec
        self.places = places  # A place is an index into these points, and 0 is the yard.
        self.now = 0.0
        self.drivers = [Driver(vehicle, place=0) for vehicle in spec["vehicles"]]
        self.carrier = {}  # The driver who has a task's goods, by the task's id.
        self.given_up = set()  # The tasks that failed and are not to be tried again.
        self.retry = {}
        self.calls = {}  # By kind and id. It keeps those that were cancelled.

    def note_calls(self):
        for stop in self.spec["stops"]:
            self.calls["stop", stop["id"]] = stop
        for order in self.spec["orders"]:
            self.calls["pickup", order["id"]] = order["pickup"]
            self.calls["delivery", order["id"]] = order["delivery"]

    def tasks(self):
        return {task["id"]: task for task in self.spec["stops"] + self.spec["orders"]}

    def place_of(self, halt):
        return self.place_of_call(self.calls[halt.kind, halt.id]) if halt.kind in CALLS else 0

    def place_of_call(self, call):
        return call["at"] if "at" in call else self.places.index((call["x"], call["y"]))

    def travel(self, driver, origin, target):
        measure = by_blocks if "profile" in driver.vehicle else math.dist
        return measure(self.places[origin], self.places[target]) / driver.vehicle["speed"]

    def work(self, driver, halt, place_before):
        """How long a halt takes at least."""
        if halt.kind not in CALLS:
            return 0
        call = self.calls[halt.kind, halt.id]
        service = call.get("service_per_type", {}).get(driver.vehicle.get("type"), call["service"])
        return service + call.get("setup", 0) * (self.place_of(halt) != place_before)

    def windows(self, halt):
        return self.calls[halt.kind, halt.id].get("windows", []) if halt.kind in CALLS else []

    def hands_over_goods(self, halt):
        has_demand = halt.kind == "stop" and self.calls["stop", halt.id]["demand"]
        return halt.kind == "delivery" or has_demand

    def peak_load(self, driver):
        """The most that a driver will have aboard, not counting goods that are only riding back."""
        tasks = self.tasks()
        peak = collected = 0
        orders = {
            id_
            for id_, carrier in self.carrier.items()
            if carrier is driver and "load" in tasks.get(id_, {})
        }
        for position, halt in enumerate(driver.sheet):
            trip = takewhile(lambda later: later.kind != "depot", driver.sheet[position:])
            to_deliver = sum(tasks[later.id]["demand"] for later in trip if later.kind == "stop")
            peak = max(peak, to_deliver + collected + sum(tasks[id_]["load"] for id_ in orders))
            if halt.kind == "stop":
                collected += tasks[halt.id]["collect"]
            elif halt.kind == "depot":
                collected = 0
            elif halt.kind in CALLS:
                orders ^= {halt.id}
        return peak

    def hand_out(self, result):
        """Give each driver the part of their route that they have not set out for."""
        for driver, route in zip(self.drivers, result.routes, strict=True):
            driver.sheet = [] if driver.is_out else halts(route)[len(self.shown(driver)) :]

    def shown(self, driver):
        """The halts of a driver's past that a result lists: not those of cancelled tasks."""
        tasks = self.tasks()
        return [halt for halt in driver.history if halt.kind not in CALLS or halt.id in tasks]

    def drive_until(self, now):
        self.now = now
        for driver in self.drivers:
            while driver.sheet and driver.sheet[0].set_out <= now:
                self._set_out(driver)
                halt = driver.history[-1]
                if halt.kind == "break" and halt.arrival > halt.set_out + EPSILON:
                    self._set_out(driver)  # There is no turning round in a lay-by.

    def _set_out(self, driver):
        if driver.can_load:
            for halt in driver.sheet:
                if halt.kind in ("depot", "end"):
                    break
                if halt.kind == "stop" and self.calls["stop", halt.id]["demand"]:
                    assert self.carrier.setdefault(halt.id, driver) is driver, "goods have jumped"
        halt = driver.sheet.pop(0)
        driver.history.append(halt)
        driver.may_leave_again = driver.is_elsewhere = False
        if halt.kind != "break":
            driver.place = self.place_of(halt)
        if halt.kind == "pickup":
            assert self.carrier.setdefault(halt.id, driver) is driver
        elif self.hands_over_goods(halt):
            assert self.carrier.pop(halt.id) is driver, "goods have jumped"
        elif halt.kind in ("depot", "end"):
            self.unload(driver)

    def unload(self, driver):
        for id_ in [id_ for id_, carrier in self.carrier.items() if carrier is driver]:
            if ("stop", id_) in self.calls:
                del self.carrier[id_]

    def fail(self, driver, retry):
        """The call in hand fails, and its goods stay where they were."""
        halt = driver.history[-1] = replace(driver.history[-1], failed=True)
        if halt.kind == "pickup":
            del self.carrier[halt.id]
        elif self.hands_over_goods(halt):
            self.carrier[halt.id] = driver
        if retry is None:
            self.given_up.add(halt.id)
        else:
            self.retry[halt.kind, halt.id] = retry

    def overrun(self, driver, delay):
        """The call in hand takes longer, and the driver goes on by the sheet from there."""
        halt = driver.history[-1] = replace(driver.history[-1], end=driver.history[-1].end + delay)
        clock, breaks = halt.end, driver.vehicle.get("breaks")
        put_off = 0
        for position, planned in enumerate(driver.sheet):
            arrival = clock + planned.arrival - planned.set_out + put_off
            if planned.kind == "break":  # The driver pulls over on time.
                put_off = arrival - max(clock, min(arrival, planned.start))
                arrival -= put_off
            else:
                put_off = 0
            windows = breaks[0]["windows"] if planned.kind == "break" else self.windows(planned)
            start = next((max(arrival, a) for a, b in windows if arrival <= b + EPSILON), arrival)
            end = start + planned.end - planned.start
            driver.sheet[position] = Halt(planned.kind, planned.id, clock, arrival, start, end)
            clock = end
        return halt


def by_blocks(origin, target):
    """The distance for a vehicle with a profile."""
    return abs(origin[0] - target[0]) + abs(origin[1] - target[1])


def halts(route):
    """A route's visits, each with the time at which it is set out for."""
    set_outs = [route.departure, *(visit.departure for visit in route.stops)]
    return [
        Halt(v.kind, v.id, set_out, v.arrival, v.start, v.departure, v.failed)
        for v, set_out in zip(route.stops, set_outs, strict=False)
    ]
