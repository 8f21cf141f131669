"""A desk in this process, and small files for it."""

import msgspec

from runtime.desk import actions
from runtime.desk.intake import Intake
from runtime.desk.planner import Planner
from runtime.desk.store import Store
from runtime.desk.workflow import Desk
from runtime.service.day_view import day_view
from runtime.solving.control import Control
from runtime.solving.pipeline import Pipeline

PIPELINE = Pipeline(None, None, None)
TITLES = "Order,Customer,Address,Phone,Notes,Latitude,Longitude,Weight (kg),Service (min),Window"
VANS = {"count": "3", "capacity": "60", "speed": "30", "shift": "08:00-18:00", "reloads": "yes"}
FLEET = {"types": [VANS], "depot": "52.5, 13.4"}


def orders(count=12, first=1):
    """A day's export. Half of its windows are in the morning."""
    rows = [
        f"A{n},Shop {n},{n} Mill Road,+49 30 {n},Ring twice,"
        f"{52.46 + n * 37 % 9 / 100:.2f},{13.33 + n * 53 % 14 / 100:.2f},10,5,"
        + ("09:00-11:00" if n % 2 else "12:00-15:00")
        for n in range(first, first + count)
    ]
    return "\n".join([TITLES, *rows])


class Session:
    """Works one day, as the page does."""

    def __init__(self, path, find_address=None):
        self.store = Store(path)
        self.desk = Desk(self.store, Intake(self.store, None, find_address, 5000))
        self.id = None

    @property
    def day(self):
        return self.store.day(self.id)

    @property
    def view(self):
        return day_view(self.desk, self.day)

    @property
    def result(self):
        return self.day.state.planned.result

    def routes(self):
        """Each vehicle's stops."""
        return {
            route.vehicle: [at.id for at in route.stops if at.kind == "stop"]
            for route in self.result.routes
        }

    def used(self):
        """The vehicles that have stops."""
        return [vehicle for vehicle, stops in self.routes().items() if stops]

    def open(self, **files):
        self.id = self.desk.open_day(_uploads(files))
        return self.view

    def add(self, **files):
        self.desk.add_files(self.day, _uploads(files))
        return self.view

    def planner(self):
        return Planner(self.desk.intake, PIPELINE, Control())

    def act(self, type_, **fields):
        document = msgspec.to_builtins({"type": type_, **fields})
        self.desk.act(self.day, msgspec.convert(document, actions.Action), self.planner())
        return self.view

    def accept(self):
        return self.act("SetMenus", menus=self.day.state.inputs.setup.menus)

    def options(self, **changes):
        view = self.view
        names = "objective", "margin", "leaves_early", "waves", "date", "start"
        usual = {name: getattr(view, name) for name in names} | {"seconds": 0.1}
        return self.act("SetOptions", **usual | changes)

    def plan_day(self, text=None, **options):
        """Set a day up from the start, and plan it."""
        self.open(monday=text or orders())
        self.accept()
        self.act("SetFleet", fleet=FLEET)
        self.options(**options)
        return self.act("Plan")


def _uploads(files):
    return [(f"{name}.csv", text.encode()) for name, text in files.items()]
