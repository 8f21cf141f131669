"""Guess the sections of a fleet."""

import re
from collections.abc import Sequence
from itertools import compress

from runtime.formats.tables.build.fleet import as_point
from runtime.formats.tables.build.rows import either
from runtime.formats.tables.find.table import Table
from runtime.formats.tables.guess import degrees, depots, parameters, scales, unread
from runtime.formats.tables.guess.depots import DepotRows
from runtime.formats.tables.guess.draft import IGNORE, KEY, Draft, Notes
from runtime.formats.tables.guess.legs import LegViews
from runtime.formats.tables.guess.links import share
from runtime.formats.tables.guess.loads import settle_loads
from runtime.formats.tables.guess.roles import fleet_drafts
from runtime.formats.tables.guess.tasks import Web, as_stops, split_pickups
from runtime.formats.tables.guess.vehicles import (
    find_bases,
    settle_restrictions,
    value,
    vehicle_view,
)
from runtime.formats.tables.guess.view import View

_PLACES_TEMPLATE = 'lat = "COLUMN"\nlon = "COLUMN"'
_DEPOT_TEMPLATE = "[depots]\nlat = { value = 52.52 }\nlon = { value = 13.40 }"


class FleetGuess:
    """Works out the views of a fleet.

    Attributes:
        views: One for each section.
        objective: What the command plans for where the user does not say.
    """

    def __init__(self, tables: Sequence[Table], notes: Notes) -> None:
        self._notes = notes
        settings = {table: parameters.settings_of(table) for table in tables}
        self.drafts = fleet_drafts([t for t in tables if settings[t] is None], notes.options)
        degrees.settle_planes(self.drafts, notes)
        self._legs = LegViews([d for d in self.drafts if d.role in ("square", "legs")], notes)
        self._web = self._weave()
        self._vehicles = vehicle_view(self.drafts, notes)
        self._tasks = self._task_views()
        self._has_stops = any(view.role == "stops" for view in self._tasks)
        self._is_geographic = any(
            (use.field or "").endswith(("lat", "place"))
            for view in self._tasks
            for use in view.uses
        )
        self._depots = self._depot_views() if self._tasks else []
        self.objective = "makespan" if self._has_stops or not self._tasks else "latency"
        self.views = [*self._tasks, *self._depots, self._vehicles, *self._legs.views]
        if self._tasks:
            listed = [setting for found in settings.values() for setting in found or ()]
            parameters.apply_settings(listed, self._tasks, self._vehicles, notes)
            self._settle()

    def _weave(self) -> Web:
        drafts = [draft for draft in self.drafts if draft.role in ("places", "depots")]
        if self._legs.views and not any(draft.is_placed() for draft in drafts):
            drafts.append(self._legs.label_draft())
            self._prefer_tables_to_labels(drafts)
        return Web(drafts)

    def _prefer_tables_to_labels(self, drafts: list[Draft]) -> None:
        """A table with a row for each stop says which of the legs' places are to be served."""
        labels = drafts[-1].uses[0].column.values
        for draft in drafts[:-1]:
            key = draft.get("id")
            is_of_places = key and not key.words.has("order", "job") and key.column.is_unique
            if key and is_of_places and draft.get("demand") and share(key, labels) >= 0.6:
                draft.role = "labels"
                drafts.pop()
                return

    def _task_views(self) -> list[View]:
        notes, views = self._notes, []
        for root in self._web.roots():
            views += split_pickups(self._web.task_view(root, notes), notes)
        for view in views:
            if view.role == "stops":
                as_stops(view, notes)
        if views:
            self._ask_about_unlike_tasks(views)
            return views
        largest = max(
            (d for d in self.drafts if d.role == "places"),
            key=lambda d: len(d.table.rows),
            default=None,
        )
        if largest is None:
            notes.doubt(
                "There are no stops or orders. Give their table too: in the same folder",
                "--together",
            )
            return []
        what = "The table has no titles, so no" if not largest.table.header.cells else "No"
        view = View("stops", largest)
        if self._vehicles.root is None and not largest.get("demand", "window", "window_start"):
            notes.doubts = [doubt for doubt in notes.doubts if doubt.option != "--vehicles M"]
            notes.doubt(
                "If these are the jobs of a shop, say which column names them", "--column job=TITLE"
            )
        notes.doubt(
            f"{what} columns are read as places: x and y, or lat and lon. "
            "Addresses are looked up only with --geocoder",
            "--column lat=TITLE --column lon=TITLE",
            lines=_PLACES_TEMPLATE,
        )
        return [view]

    def _ask_about_unlike_tasks(self, views: Sequence[View]) -> None:
        """Beside a table with loads, one of bare places is more likely depots than stops."""
        if not any(view.get("demand", "collect") for view in views):
            return
        for view in views:
            is_bare = not view.get("demand", "collect", "service", "type")
            if is_bare and view.root and view.role == "stops" and not depots.named_rows(view):
                self._notes.doubt(
                    f"The rows of {view.root.title} have no demand. Are they stops, or depots?"
                )

    def _depot_views(self) -> list[View]:
        """By the option, or else a table or a type, or else a name, or else the first row."""
        given = self._notes.options.depot
        sites = [self._web.with_facts("depots", draft) for draft in self._web.sites()]
        sites = [view for view in sites if not view.is_placed(["pickup_"])]
        tables = [view for view in sites if view.root and view.root.role == "depots"]
        others = [view for view in sites if view not in tables]
        found = [(view, rows) for view in others if (rows := depots.marked_rows(view))]
        if not (tables or found):
            found = [(view, rows) for view in others if (rows := depots.named_rows(view))]
        if given is not None:
            return self._chosen_depot(given, tables, others, found)
        if not (tables or found):
            if label := self._spare_label():
                return [_values_view(id=label)]
            has_starts = self._vehicles.is_placed([""])
            if (
                len(others) == 1
                and self._has_stops
                and not has_starts
                and not self._is_served(others[0])
            ):
                rows = depots.first_row(others[0], bool(self._legs.views), self._notes)
                found = [(others[0], rows)] if rows else []
        for view, rows in found:
            view.keep_rows(rows.use, rows.keys)
            self._exclude(view, rows)
        return [*tables, *(view for view, _ in found)]

    def _chosen_depot(
        self,
        given: str,
        tables: list[View],
        others: list[View],
        found: list[tuple[View, DepotRows]],
    ) -> list[View]:
        for view, rows in found:
            if rows.use.field in ("type", "is_depot"):
                self._exclude(view, rows)  # A depot that is not chosen is still no stop.
        if chosen := depots.chosen_row([*tables, *others], given):
            view, rows = chosen
            view.keep_rows(rows.use, rows.keys)
            self._exclude(view, rows)
            return [view]
        point = as_point(given, self._is_geographic)
        if point and given not in self._legs.labels:
            for view, rows in found:
                self._exclude(view, rows)
            depot = _values_view(id="depot", **point)
        else:
            depot = _values_view(id=given)
        depot.drafts = [view.root for view in tables if view.root]
        return [depot] if point or given in self._legs.labels else []

    def _spare_label(self) -> str | None:
        """A place of the legs that no table has, if it is called a depot or is the first."""
        if not self._legs.labels:
            return None
        known = {key for view in self._tasks for use in view.uses for key in use.column.values}
        spare = [label for label in self._legs.labels if label not in known]
        named = [label for label in spare if depots.is_just_depot(label)]
        sites = self._web.sites()[0]
        has_all_ids = any(use.column.values <= set(self._legs.labels) for use in sites.all("id"))
        is_position = bool(spare) and spare[0].isdigit() and sites.is_placed() and not has_all_ids
        is_first = spare[:1] == self._legs.labels[:1] and not is_position
        return next(iter(named or spare[:is_first]), None)

    def _is_served(self, sites: View) -> bool:
        """Whether a task that has work names the first row of a table of places."""
        first = next((use.column.keys[0] for use in sites.all("id")), None)
        for view in self._tasks:
            for use in view.all("place_id"):
                if not view.get("demand"):
                    return first in use.column.values
                loads = view.all("demand")[0].column.keys
                if any(
                    key == first and load.strip("0.")
                    for key, load in zip(use.column.keys, loads, strict=True)
                ):
                    return True
        return False

    def _exclude(self, sites: View, rows: DepotRows) -> None:
        """Take the depots' rows out of the tasks, and the orders for them that have no load."""
        for view in self._tasks:
            if view.role != "stops" or sites.root not in view.drafts:
                continue
            if (
                view.root
                and view.root.role == "labels"
                and not view.get("demand")
                and len(view.drafts) == 1
            ):
                continue  # The builder knows a depot by its row, and so needs no query of a matrix.
            if rows.use.name == "row" and view.root is sites.root:
                view.keep_rows(depots.row_numbers(view), rows.keys, keep=False)
                continue
            for use in view.uses:
                if use.table is rows.use.table and use.column.name == rows.use.column.name:
                    is_depot = [key in rows.keys for key in use.column.keys]
                    loads = depots.has_amount(view, "demand")
                    has_load = any(a and b for a, b in zip(is_depot, loads, strict=True))
                    if any(is_depot) and (view.root is sites.root or not has_load):
                        view.keep_rows(use, rows.keys, keep=False)
                        use.field = KEY if use.field in (None, "type", "is_depot") else use.field
                        if has_load:
                            self._notes.remark("The demand of the depot is not delivered")
                    break

    def _settle(self) -> None:
        notes, vehicles = self._notes, self._vehicles
        for view in self._tasks:
            unread.ask_about_status(view, notes)
            num_kinds = settle_loads(view, vehicles, notes)
            settle_restrictions(view, vehicles, notes)
            self._check_ids(view)
            self._ask_about_lines(view)
            self._ask_about_idle_types(view)
            degrees.check(view, notes)
        for view in self._depots:
            for use in view.uses:
                use.field = re.sub("^(pickup|delivery)_", "", use.field) if use.field else None
                is_also_of_tasks = any(
                    use.table is other.table for task in self._tasks for other in task.uses
                )
                if use.field is None and is_also_of_tasks:
                    use.field = KEY
        if self._legs.views:
            self._legs.find_rows([*self._tasks, *self._depots], self._web.sites())
        for view in self._tasks:
            if (name := view.get("place_name")) and not view.get("name"):
                name.field = "name"
        find_bases(vehicles, self._depots, self._web.sites(), set(self._legs.labels), notes)
        in_minutes = scales.give_units(
            [*self._tasks, *self._depots, vehicles], self._is_geographic, notes
        )
        self._legs.give_units(self._tasks[0] if self._is_geographic else None, in_minutes)
        self._complete_vehicles(num_kinds, in_minutes)
        self._ask_about_prices()
        for view in self.views:
            unread.ask_about_columns(view, notes)
        unread.ask_about_tables(self.drafts, self.views, notes)

    def _check_ids(self, view: View) -> None:
        """An id that repeats in rows that differ is only a name, or that of an order's lines."""
        id_ = view.get("id")
        if (
            id_ is None
            or id_.column.is_unique
            or id_.is_stated
            or len(view.drafts) > len(set(view.drafts))
        ):
            return
        rows = set(
            zip(id_.column.keys, *(use.column.keys for use in view.uses if use.field), strict=True)
        )
        ids = [row[0] for row in rows if row[0]]
        if len(set(ids)) < len(ids):
            repeated = min(key for key in ids if ids.count(key) > 1) if len(ids) < 2000 else ids[0]
            self._notes.doubt(
                f"The {view.role[:-1]} id {repeated!r} is repeated, in rows that differ. As a name "
                "it may be, and each row is then a task",
                id_.option("name"),
                id_,
            )

    def _ask_about_idle_types(self, view: View) -> None:
        """Among stops with loads, a type of row that never has work may be a junction."""
        has_work = depots.has_amount(view, "demand", "collect", "service")
        types = [use for use in view.uses if use.words.only("type", "place", "stop")]
        for use in types if view.role == "stops" and any(has_work) else ():
            if use.is_stated or use.field == IGNORE or not use.words.has("type"):
                continue
            keys = use.column.keys
            idle = set(compress(keys, view.kept_rows())) - set(compress(keys, has_work)) - {""}
            if idle:
                what = either(sorted(idle))
                text = f"Rows whose {use.title} is {what} have no demand. Are they stops?"
                self._notes.doubt(text, f"if so: {use.option('type')}", use)

    def _ask_about_lines(self, view: View) -> None:
        """Rows of one order that repeat its total would each deliver all of it."""
        order = next(
            (use for use in view.uses if use.words.only("order", "id") and use.words.has("order")),
            None,
        )
        totals = [use for use in view.all("demand") if use.words.has("total")]
        if order and totals and not (order.column.is_unique or order.is_stated or order.field):
            self._notes.doubt(
                f"Rows with the same {order.title} may be lines of one order, which repeat its "
                f"{totals[0].title}",
                f"if so: {order.option('id')}",
                order,
            )

    def _ask_about_prices(self) -> None:
        """A title such as "cost" does not say what it is the price of."""
        for use in self._vehicles.all("fixed_cost"):
            prices = list(filter(None, use.table.numbers_or_none(use.column)))
            if prices and max(prices) < 1 and not (use.is_stated or use.words.has("fixed")):
                self._notes.doubt(
                    f"Column {use.title} could be a price by distance, or for using the vehicle",
                    f"{use.option('distance_cost')} or {use.option('fixed_cost')}",
                    use,
                )

    def _complete_vehicles(self, num_kinds: int, in_minutes: bool) -> None:
        """Add what the options say of the fleet, and what the command does by default."""
        notes, view, options = self._notes, self._vehicles, self._notes.options
        if not (self._depots or view.is_placed([""]) or view.get("start") or options.depot):
            what = (
                "no row is the depot"
                if self._has_stops
                else "orders need vehicles with places, or a depot"
            )
            notes.doubt(
                f"Vehicles have nowhere to start: {what}",
                "--depot ID_OR_LAT,LON",
                lines=_DEPOT_TEMPLATE,
            )
        if options.capacity is not None and not view.get("capacity"):
            view.values["capacity"] = value(options.capacity) * max(1, num_kinds)

        speed = view.get("speed")
        needs_speed = self._is_geographic or (in_minutes and self._legs.has("distance"))
        if self._legs.has("duration"):
            view.values.pop("speed", None)
            if speed and not speed.is_stated:
                speed.field = IGNORE
        elif speed is None and options.speed is not None:
            view.values["speed"] = value(options.speed)
        elif speed is None and needs_speed and "speed" not in view.values:
            notes.doubt(
                "The tables give no speed, which is needed in km/h",
                "--speed KMH",
                lines="speed = { value = 30 }",
            )

        if not view.get("reload"):
            view.values["reload"] = value(self._has_stops and "reloads" not in options.ignore)
        if not self._has_stops and not (view.get("end") or view.is_placed(["end_"])):
            view.values["end"] = value(False)
            if options.objective == "cost":
                notes.remark("Routes end at their last delivery. A mapping can give them an end")


def _values_view(**values: str | float) -> View:
    view = View("depots", None)
    view.values = {field: value(stated) for field, stated in values.items()}
    return view
