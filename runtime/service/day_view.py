"""A kept day as the page shows it. `page/types.js` states the same types."""

import datetime
import re
from typing import Literal

import msgspec

from runtime.desk.intake import FleetNeededError, Reading
from runtime.desk.menus import ColumnSample, Preview, preview_of, samples_of
from runtime.desk.state import Menus, Planned, TypedFleet
from runtime.desk.store import KeptDay
from runtime.desk.workflow import Desk
from runtime.errors import InputError, ParcoError
from runtime.model.fleet import Fleet
from runtime.output.wording import Formatter
from runtime.roads.fleets import streets
from runtime.service.page_wording import for_the_page
from runtime.service.plan_view import PlanView, TextList, places_view, plan_view

Need = Literal["columns", "fleet", "files"]

_WITHOUT_A_PLACE = re.compile(r"Left out, since (it |a JOIN)|addresses that were not found")


class Facts(msgspec.Struct):
    """What the page's forms need to know of an instance."""

    is_shop: bool
    size: str
    objective: str
    agents: list[str | int]  # Vehicles or machines.
    jobs: list[str | int] = []
    has_own_vehicles: bool = True
    is_on_the_globe: bool = False
    has_matrix: bool = False
    load_unit: str = ""


class DayView(msgspec.Struct, kw_only=True):
    """A day at its present step."""

    id: int
    name: str
    revision: int
    undo: str | None
    redo: str | None
    files: list[str]
    has_tables: bool
    date: datetime.date
    start: datetime.datetime | None
    fleet: TypedFleet
    objective: str | None
    margin: float
    leaves_early: bool
    seconds: float
    waves: str
    finds_addresses: bool
    notices: list[str]
    needs: Need | None = None  # What must be settled before it can be planned.
    problem: str = ""  # Why.
    facts: Facts | None = None
    now: str = ""
    plan: PlanView | None = None
    has_plan: bool = False
    is_stale: bool = False
    own_plan: PlanView | None = None
    is_busy: bool = False  # A step is being worked out.


class ColumnsView(msgspec.Struct):
    """How a day's tables are read, with all that the menus offer."""

    menus: Menus
    previews: list[Preview]  # One for each part.
    tables: dict[str, list[ColumnSample]]
    questions: list[str]
    problem: str  # Why the menus make no instance.


def day_view(desk: Desk, day: KeptDay) -> DayView:
    """Describe a day. One that cannot be read says why, and still shows its last plan."""
    state, setup = day.state, day.state.inputs.setup
    view = DayView(
        id=day.id,
        name=day.name,
        revision=day.revision,
        undo=day.undo,
        redo=day.redo,
        files=[file.name for file in state.inputs.files],
        has_tables=setup.menus is not None,
        date=state.date,
        start=state.inputs.start,
        fleet=setup.fleet,
        objective=setup.objective,
        margin=setup.margin,
        leaves_early=setup.leaves_early,
        seconds=state.seconds,
        waves=state.waves,
        finds_addresses=desk.intake.find_address is not None,
        notices=list(state.notices),
        has_plan=state.planned is not None,
        is_stale=state.is_stale,
    )
    try:
        if state.is_confirmed:
            _add_reading(view, desk.intake.read(state.inputs), day)
        else:
            view.needs = "columns"
    except FleetNeededError as error:
        view.needs, view.problem = "fleet", for_the_page(str(error))
    except ParcoError as error:
        view.needs = "columns" if view.has_tables else "files"
        view.problem = for_the_page(str(error))
    try:
        view.plan = _view_of(desk, state.planned) or view.plan
        view.own_plan = _view_of(desk, state.own_plan)
    except ParcoError as error:
        view.notices.append(f"The plan cannot be shown, since {error}.")
    view.notices = list(filter(None, dict.fromkeys(map(for_the_page, view.notices))))
    _show_rows_without_a_place(view)
    return view


def _show_rows_without_a_place(view: DayView) -> None:
    """They are in no count of the plan, so a note among others would be missed."""
    lost = [text for text in view.notices if _WITHOUT_A_PLACE.search(text)]
    if lost and view.plan:
        view.plan.text_lists.insert(0, TextList("Not in the plan", "trouble", lost))
        view.notices = [text for text in view.notices if text not in lost]


def _add_reading(view: DayView, reading: Reading, day: KeptDay) -> None:
    instance, display = reading.instance, reading.instance.display
    num_agents, num_tasks = instance.shape[:2]
    view.notices += [text.removeprefix(f"{instance.name}: ") for text in reading.notices]
    if day.state.now is not None:
        view.now = Formatter(instance).time(day.state.now)
    if not isinstance(instance, Fleet):
        if view.start is not None:
            view.notices.append(f"Work starts on {view.start:%Y-%m-%d at %H:%M}. See Options.")
        size = f"{len(instance.jobs)} jobs, {len(instance.machine_ids)} machines"
        agents, jobs = list(instance.machine_ids), list(instance.job_ids)
        view.facts = Facts(True, size, instance.objective, agents, jobs)
        return
    places = instance.data.places
    view.facts = Facts(
        is_shop=False,
        size=f"{num_tasks} {'orders' if instance.orders else 'stops'}, {num_agents} vehicles",
        objective=instance.objective,
        agents=list(instance.data.vehicle_ids),
        has_own_vehicles=reading.has_own_vehicles,
        is_on_the_globe=places.geographic,
        has_matrix=places.has_matrix and not display.follows_roads,
        load_unit=_load_units(instance),
    )
    if day.state.planned is None:
        view.plan = places_view(instance, day.state.inputs.edits)


def _load_units(fleet: Fleet) -> str:
    """How an amount is typed, as in "kg / second kind"."""
    others = ["second kind", "third kind", "and so on"][
        : max(0, fleet.data.num_load_dimensions - 1)
    ]
    return (
        " / ".join([fleet.display.load_unit or "first kind", *others])
        if others
        else fleet.display.load_unit
    )


def _view_of(desk: Desk, planned: Planned | None) -> PlanView | None:
    if planned is None:
        return None
    instance, result = desk.intake.read(planned.inputs).instance, planned.result
    lines = streets(instance, result, desk.intake.roads)
    return plan_view(instance, result, planned.inputs.edits, lines)


def columns_view(desk: Desk, day: KeptDay, menus: Menus | None = None) -> ColumnsView:
    """Describe how a day's tables would be read by some menus, or else by its own."""
    inputs = day.state.inputs
    menus = menus or inputs.setup.menus
    if menus is None:
        raise InputError("this day's file has no tables")
    tables, _ = desk.intake.tables(inputs.files)
    problem = ""
    try:
        setup = msgspec.structs.replace(inputs.setup, menus=menus)
        desk.intake.read(msgspec.structs.replace(inputs, setup=setup), with_roads=False)
    except FleetNeededError:
        pass
    except InputError as error:
        problem = for_the_page(str(error))
    return ColumnsView(
        menus=menus,
        previews=[preview_of(part, tables) for part in menus.parts],
        tables={table.name: samples_of(table) for table in tables},
        questions=list(map(for_the_page, day.state.questions)),
        problem=problem,
    )
