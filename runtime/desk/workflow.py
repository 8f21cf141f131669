"""Take an action on a kept day: work out its next state, and keep that."""

import datetime
from collections.abc import Sequence
from pathlib import PurePath

from msgspec import structs

from runtime.desk import actions, setup_steps
from runtime.desk.day_steps import DaySteps
from runtime.desk.files import has_layout_of
from runtime.desk.intake import Intake
from runtime.desk.planner import Planner
from runtime.desk.state import DayState, Inputs, task_key
from runtime.desk.store import KeptDay, Store
from runtime.dispatch.pricing import MAX_PAST_DAYS
from runtime.errors import InputError
from runtime.formats.plans import parse_plans
from runtime.model.fleet import Fleet
from runtime.notices import collected
from runtime.solving.replanning import plan_for

Upload = tuple[str, bytes]  # A file's name and its content.


class Desk:
    """The days in a store, and what can be done to them. Threads may share it."""

    def __init__(self, store: Store, intake: Intake) -> None:
        self.store = store
        self.intake = intake

    def open_day(self, uploads: Sequence[Upload]) -> int:
        """Begin a day with some files, and give its id."""
        state, contents = self._with_files(DayState(Inputs([]), datetime.date.today()), uploads)
        id_ = self.store.add_day(PurePath(uploads[0][0]).stem or "day", state, contents)
        self._take_dates(id_)
        return id_

    def add_files(self, day: KeptDay, uploads: Sequence[Upload]) -> None:
        """Add files to a day, or replace earlier ones."""
        state, contents = self._with_files(day.state, uploads)
        label = f"Open {', '.join(name for name, _ in uploads)}"
        self.store.add_step(day, label, state, contents)
        self._take_dates(day.id)

    def _with_files(
        self, state: DayState, uploads: Sequence[Upload]
    ) -> tuple[DayState, dict[str, bytes]]:
        files = [self.intake.describe(name, content) for name, content in uploads]
        contents = {file.checksum: upload[1] for file, upload in zip(files, uploads, strict=True)}
        with collected() as notices:
            state = setup_steps.after_files(state, files, contents, self.intake, self.store)
        return structs.replace(state, notices=notices), contents

    def _take_dates(self, id_: int) -> None:
        """The files can be read only once they are kept, so their dates complete that step."""
        day = self.store.day(id_)
        if day.state.is_confirmed:
            self.store.amend_step(day, setup_steps.with_dates_of_files(day.state, self.intake))
            setup_steps.keep_layout(day.state, self.store)

    def compare(self, day: KeptDay, upload: Upload, planner: Planner) -> None:
        """Check the user's own plan for a day, and keep it beside ours."""
        name, content = upload
        steps = self._steps(day, planner)
        try:
            instance = self.intake.read(day.state.inputs).instance
            plan = plan_for(instance, parse_plans(content, name))
        except InputError as error:
            raise InputError(f"{name}: {error}") from None
        state = structs.replace(steps.compare(plan), notices=[])
        self.store.add_step(day, f"Compare with {name}", state, {})

    def act(self, day: KeptDay, action: actions.Action, planner: Planner) -> None:
        """Take an action. If it fails, the day stays as it was."""
        if isinstance(action, actions.Undo | actions.Redo):
            self.store.move_step(day, -1 if isinstance(action, actions.Undo) else 1)
            state = self.store.day(day.id).state
            if state.inputs.setup != day.state.inputs.setup:
                setup_steps.keep_layout(state, self.store)
            return
        if isinstance(action, actions.Rename):
            self.store.rename_day(day, action.name)
            return
        with collected() as notices:
            label, state = self._next(day, action, planner)
        self.store.add_step(day, label, structs.replace(state, notices=notices), {})
        if isinstance(action, actions.SetMenus | actions.SetFleet | actions.SetOptions):
            setup_steps.keep_layout(state, self.store)
        if isinstance(action, actions.SetFleet) and action.keep_as.strip():
            self.store.keep(action.keep_as.strip(), action.fleet)

    def _next(self, day: KeptDay, action: actions.Action, planner: Planner) -> tuple[str, DayState]:
        """An action's label for Undo, and the state after it."""
        state, setup = day.state, day.state.inputs.setup
        match action:
            case actions.SetMenus(menus=menus):
                state = setup_steps.with_setup(state, structs.replace(setup, menus=menus))
                state = setup_steps.after_confirming(state, self.intake)
                return "Set the columns", setup_steps.with_dates_of_files(state, self.intake)
            case actions.SetFleet(fleet=fleet):
                state = setup_steps.with_setup(state, structs.replace(setup, fleet=fleet))
                self.intake.read(state.inputs, with_roads=False)
                return "Change the fleet", setup_steps.with_dates_of_files(state, self.intake)
            case actions.SetOptions():
                return "Change the options", setup_steps.after_options(state, action)
            case actions.DropOwnPlan():
                return "Stop comparing", structs.replace(state, own_plan=None)
        return _work(self._steps(day, planner), action)

    def _steps(self, day: KeptDay, planner: Planner) -> DaySteps:
        return DaySteps(day.state, self.intake, planner, lambda: self.past_days(day))

    def past_days(self, day: KeptDay) -> list[Fleet]:
        """The last kept days before this one that have its layout, the oldest first."""
        past: dict[str, Fleet] = {}  # By date. Of several tries at a day, the last counts.
        first_file = day.state.inputs.files[0]
        for entry in self.store.days():
            if len(past) == MAX_PAST_DAYS:
                break
            if entry.date >= str(day.state.date) or entry.date in past:
                continue
            state = self.store.day(entry.id).state
            other = state.inputs.files[0]
            is_alike = has_layout_of(first_file, other) or not (first_file.tables or other.tables)
            if not (state.is_confirmed and is_alike):
                continue
            try:
                instance = self.intake.read(state.inputs, with_roads=False).instance
            except InputError:
                continue
            if isinstance(instance, Fleet):
                past[entry.date] = instance
        return list(reversed(past.values()))


def _work(steps: DaySteps, action: actions.Action) -> tuple[str, DayState]:
    match action:
        case actions.Plan():
            return "Plan", steps.plan()
        case actions.Improve():
            return "Improve", steps.improve()
        case actions.Move():
            return f"Move {task_key(action.kind, action.id)}", steps.move(action)
        case actions.Pin():
            return f"{_pin(action)} {task_key(action.kind, action.id)}", steps.pin(action)
        case actions.PinRoute():
            return f"{_pin(action)} the route of {action.vehicle}", steps.pin_route(action)
        case actions.SetPlace():
            return f"Move stop {action.id} on the map", steps.set_place(action)
        case actions.UseOwnPlan():
            return "Use your plan", steps.use_own_plan()
    assert isinstance(action, actions.News)
    return _label_of_news(action), steps.take_news(action)


def _pin(action: actions.Pin | actions.PinRoute) -> str:
    return "Pin" if action.is_pinned else "Unpin"


def _label_of_news(action: actions.News) -> str:
    match action:
        case actions.SetTime():
            return f"Go on to {action.now}"
        case actions.Cancel():
            return f"Cancel {task_key(action.kind, action.id)}"
        case actions.Report():
            return f"Mark {action.id} as {action.what}"
    return "Add an order"
