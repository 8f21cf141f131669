"""The section of vehicles, and which of them may serve a task."""

from collections.abc import Sequence

from runtime.formats.tables.build.calls import PRIORITY_OF_WORD
from runtime.formats.tables.fields import COORDINATES
from runtime.formats.tables.guess.draft import IGNORE, Draft, Notes, Use
from runtime.formats.tables.guess.links import share
from runtime.formats.tables.guess.view import View
from runtime.formats.tables.mapping import Source, Value


def value(of: Value) -> tuple[Source, ...]:
    """A field that has one value for all rows."""
    return (Source(value=of),)


def vehicle_view(drafts: Sequence[Draft], notes: Notes) -> View:
    """The table of vehicles with the most capacities, or else as many as the options say."""
    tables = [draft for draft in drafts if draft.role == "vehicles"]
    view = View("vehicles", max(tables, key=lambda draft: len(draft.all("capacity")), default=None))
    if view.root is None:
        view.values["count"] = value(notes.options.vehicles or 1)
        if notes.options.vehicles is None:
            notes.doubt("The tables give no vehicles. How many are there?", "--vehicles M")
    id_, type_ = view.get("id"), view.get("type")
    is_bare_number = (
        id_ and id_.words.only("id") and id_.column.title.lower().startswith(("n", "qty"))
    )
    if id_ and is_bare_number and type_ and type_.column.is_unique and not view.get("count"):
        counts = id_.column.keys != [str(number + 1) for number in range(len(id_.column.keys))]
        if counts and id_.column.holds == "numbers" and not id_.is_stated:
            id_.field, type_.field = "count", "id"  # A list of types, each with its number.
    return view


def find_bases(
    view: View, depots: Sequence[View], sites: Sequence[Draft], labels: set[str], notes: Notes
) -> None:
    """Check what the vehicles' starts and ends name: depots, rows of legs, or other places."""
    names = {
        key for depot in depots for use in depot.all("id", "name") for key in use.column.values
    }
    names |= {str(source.value) for depot in depots for source in depot.values.get("id", ())}
    if not view.get("start"):
        for use in view.uses:
            is_telling = use.column.holds == "text" or use.words.has("pickup")
            if use.field is None and is_telling and share(use, names) == 1:
                use.field = "start"
                break
    depot_names = {key for depot in depots for key in depot.picked} or names
    for use in view.all("start", "end"):
        if share(use, names | labels) == 1 and (share(use, depot_names | labels) == 1 or not sites):
            continue
        if _join_places(view, use, sites) or use.is_stated:
            continue
        if len(use.column.values) > 1:
            notes.doubt(
                f"Column {use.title} names places that no table has", use.option(IGNORE), use
            )
        else:
            notes.remark(f"Column {use.title} names no row, so it is taken to be the depot")
        use.field = IGNORE


def _join_places(view: View, use: Use, sites: Sequence[Draft]) -> bool:
    """Give a start or an end the coordinates of the row that it names, if a table has them all."""
    for site in sites:
        for key in site.all("id", "name"):
            if share(use, key.column.values) == 1 and key.column.is_unique and site.is_placed([""]):
                prefix = "end_" if use.field == "end" else ""
                use.field = None
                for joined in view.join(use, site, key):
                    joined.field = prefix + joined.field if joined.field in COORDINATES else IGNORE
                return True
    return False


def settle_restrictions(tasks: View, vehicles: View, notes: Notes) -> None:
    """Keep the skills, types and vehicles that tasks ask for only if the fleet speaks of those."""
    ids = {key for use in vehicles.all("id") for key in use.column.values}
    types = {key.lower() for use in vehicles.all("type") for key in use.column.values}
    for use in tasks.uses:
        if use.is_stated:
            continue
        is_about_vehicles = use.words.only("vehicle", "id") and use.words.has("vehicle")
        if use.field is None and is_about_vehicles and ids and share(use, ids) == 1:
            use.field = IGNORE if "skills" in notes.options.ignore else "vehicle"
        elif use.field == "vehicle_type" and types.isdisjoint(map(str.lower, use.column.values)):
            use.field = None
            if types:
                text = f"Column {use.title} asks for types of vehicle that the fleet does not have"
                notes.doubt(text, use.option(IGNORE), use)
        elif use.field == "skills" and not vehicles.get("skills") and _asks_for_something(use):
            text = f"Column {use.title} asks for skills, and no vehicle states any"
            notes.doubt(text, "--ignore skills", use)
        elif use.field == "priority" and not _is_understood_priority(use):
            use.field = None
            notes.remark(f"Column {use.title} is no priority that is understood, and is only text")


def _is_understood_priority(use: Use) -> bool:
    in_words = all(key.lower() in PRIORITY_OF_WORD for key in use.column.values)
    return in_words or use.column.holds == "numbers"


def _asks_for_something(use: Use) -> bool:
    return any(PRIORITY_OF_WORD.get(key.lower()) != 0 for key in use.column.values)
