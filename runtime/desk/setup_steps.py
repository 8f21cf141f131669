"""The steps that set a day up: its files, how they are read, its fleet and its options."""

import datetime
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import PurePath

from msgspec import structs

from runtime.desk import actions
from runtime.desk.files import has_layout_of, in_layout, with_files
from runtime.desk.intake import FleetNeededError, Intake
from runtime.desk.state import DayState, File, Inputs, Layout, Menus, Setup
from runtime.desk.store import Store
from runtime.errors import InputError
from runtime.model.shop import Shop
from runtime.notices import notice

USUAL_START = datetime.time(8)  # Of a shop, until the user says.


def with_setup(state: DayState, setup: Setup) -> DayState:
    """A state with another setup."""
    return structs.replace(state, inputs=structs.replace(state.inputs, setup=setup))


def after_files(
    state: DayState,
    new_files: Sequence[File],
    contents: Mapping[str, bytes],
    intake: Intake,
    store: Store,
) -> DayState:
    """Take in files. Their tables are read as before, by a layout that is kept, or by a guess."""
    if len(new_files) > 1 and (other := next((f for f in new_files if not f.tables), None)):
        raise InputError(f"{other.name} has no table, so it cannot be read along with other files")
    earlier = state.inputs.files
    files = with_files(earlier, new_files)
    state = structs.replace(state, inputs=structs.replace(state.inputs, files=files))
    setup = state.inputs.setup
    if not files[0].tables:
        state = with_setup(state, structs.replace(setup, menus=None))
        return structs.replace(state, is_confirmed=True, questions=[])

    tables, _ = intake.tables(files, contents)  # Addresses are looked up now, and only once.
    keeps_layouts = all(map(has_layout_of, files, earlier))
    if keeps_layouts and len(files) == len(earlier):
        return state
    if keeps_layouts and len(files) > len(earlier) and state.is_confirmed and setup.menus:
        new_tables = [name for file in files[len(earlier) :] for name in file.tables]
        guessed, questions = intake.guess_menus(tables, asks_about=new_tables)
        return _to_confirm(state, _with_new_parts(setup, guessed, new_tables), questions)

    # One that needs no file from last time comes first.
    for name, layout in sorted(store.layouts().items(), key=lambda kept: len(kept[1].files)):
        if known_files := in_layout(files, layout):
            return _by_layout(state, name, layout, known_files, files)
    menus, questions = intake.guess_menus(tables)
    return _to_confirm(state, structs.replace(setup, menus=menus), questions)


def _to_confirm(state: DayState, setup: Setup, questions: list[str]) -> DayState:
    return structs.replace(with_setup(state, setup), is_confirmed=False, questions=questions)


def _with_new_parts(setup: Setup, guessed: Menus, new_tables: Sequence[str]) -> Setup:
    """Keep the settled menus, and add the roles that they lack and that new tables fill."""
    assert setup.menus is not None
    roles = {part.role for part in setup.menus.parts}
    added = [
        part
        for part in guessed.parts
        if part.role not in roles and any(name in (part.rows or "") for name in new_tables)
    ]
    menus = structs.replace(setup.menus, parts=[*setup.menus.parts, *added])
    fleet = setup.fleet
    if fleet.types and any(part.role == "vehicles" for part in added):
        notice("The file's vehicles take the place of those that were typed.")
        fleet = structs.replace(fleet, types=[])
    return structs.replace(setup, menus=menus, fleet=fleet)


def _by_layout(
    state: DayState, name: str, layout: Layout, files: list[File], dropped: Sequence[File]
) -> DayState:
    notice(f"The columns, the fleet and the options are those of {name}.")
    checksums = {file.checksum for file in dropped}
    if earlier := [file.name for file in files if file.checksum not in checksums]:
        notice(f"From last time: {', '.join(earlier)}. Drop a newer one to replace it.")
    return structs.replace(
        state,
        inputs=structs.replace(state.inputs, files=files, setup=layout.setup),
        is_confirmed=True,
        questions=[],
        seconds=layout.seconds,
        waves=layout.waves,
    )


def after_confirming(state: DayState, intake: Intake) -> DayState:
    """Accept the menus, if they make an instance or lack only the fleet."""
    with suppress(FleetNeededError):
        intake.read(state.inputs, with_roads=False)
    return structs.replace(state, is_confirmed=True, questions=[])


def after_options(state: DayState, action: actions.SetOptions) -> DayState:
    """Take the options. Under another margin, every task gets a new chance to keep it."""
    inputs = state.inputs
    edits = inputs.edits
    if action.margin != inputs.setup.margin:
        edits = structs.replace(edits, without_margin=[])
    if action.start != inputs.start and state.now is not None:
        raise InputError("the day has begun, so its start cannot be changed")
    setup = structs.replace(
        inputs.setup,
        objective=action.objective,
        margin=action.margin,
        leaves_early=action.leaves_early,
    )
    return structs.replace(
        state,
        inputs=Inputs(inputs.files, setup, edits, action.start),
        seconds=action.seconds,
        waves=action.waves.strip(),
        date=action.start.date() if action.start else action.date,
    )


def with_dates_of_files(state: DayState, intake: Intake) -> DayState:
    """Take the day's date from its tables, and give a shop with clock times a start."""
    try:
        instance = intake.read(state.inputs, with_roads=False).instance
    except InputError:
        return state
    display = instance.display
    if isinstance(instance, Shop):
        if state.inputs.start is not None or not display.clock:
            return state
        date = min(state.date, display.first_day or state.date)
        inputs = structs.replace(state.inputs, start=datetime.datetime.combine(date, USUAL_START))
        return structs.replace(state, inputs=inputs, date=date)
    if display.first_day is None:
        return state
    date = display.first_day + datetime.timedelta(display.work_day)
    if state.now is not None and date != state.date:
        warning = f"These files are for {date}, and not this day. Undo, and drop them as a new day."
        return structs.replace(state, notices=[warning, *state.notices])
    return structs.replace(state, date=date)


def keep_layout(state: DayState, store: Store) -> None:
    """Keep a confirmed setup for the next files with these titles."""
    files, setup = state.inputs.files, state.inputs.setup
    if not state.is_confirmed or setup.menus is None:
        return
    layouts = store.layouts()
    same = [
        name
        for name, layout in layouts.items()
        if len(layout.files) == len(files) and all(map(has_layout_of, files, layout.files))
    ]
    name = stem = PurePath(files[0].name).stem
    number = 1
    while name in layouts:
        number += 1
        name = f"{stem} {number}"
    store.keep(same[0] if same else name, Layout(files, setup, state.seconds, state.waves))
