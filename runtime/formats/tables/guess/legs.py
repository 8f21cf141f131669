"""The sections of distances and durations, and how the places find their rows there."""

from collections.abc import Sequence

import numpy as np

from runtime.formats.tables.database import literal, quoted
from runtime.formats.tables.fields import ENDS
from runtime.formats.tables.find.cells import Row
from runtime.formats.tables.find.square import labels_of, read_square
from runtime.formats.tables.find.table import Table
from runtime.formats.tables.guess.draft import KEY, Draft, Notes, Use
from runtime.formats.tables.guess.links import MIN_SHARE, share
from runtime.formats.tables.guess.view import View
from runtime.formats.tables.mapping import EVERY_CELL, Source
from runtime.formats.tables.units import UNITS, Unit
from runtime.model.geometry import haversine

_SAMPLE_SIZE = 60
# A leg that is so many times its straight kilometres counts seconds, or metres.
_SMALL_UNIT = {"duration": (25, "s"), "distance": (200, "m")}


class LegViews:
    """A view for each table of legs.

    Attributes:
        labels: The places that they know, in order.
    """

    def __init__(self, drafts: Sequence[Draft], notes: Notes) -> None:
        self._notes = notes
        self.views: list[View] = []
        self.labels: list[str] = []
        for draft in drafts:
            view = _square_view(draft) if draft.role == "square" else View("legs", draft)
            repeated = [field for field in _SMALL_UNIT if _gives(view, field) and self.has(field)]
            if repeated or not any(_gives(view, field) for field in _SMALL_UNIT):
                what = (
                    f"a second table of {repeated[0]}s"
                    if repeated
                    else "a table of legs without values"
                )
                notes.doubt(
                    f"{draft.title} is {what}. A name with 'time' tells times from distances"
                )
                view.drafts = []
                continue
            self.views.append(view)
            self.labels = list(dict.fromkeys([*self.labels, *_labels(view)]))

    def has(self, field: str) -> bool:
        """Whether the "distance" or the "duration" is given."""
        return any(_gives(view, field) for view in self.views)

    def label_draft(self) -> Draft:
        """The labels as a table of places, for a fleet that has no other."""
        view = self.views[0]
        assert view.root is not None
        table, origin, target = view.root.table, view.get("from"), view.get("to")
        if origin and target:
            both = " UNION ALL ".join(
                f"SELECT {quoted(use.name)} AS id FROM {quoted(table.name)}"
                for use in (origin, target)
            )
            query = f"SELECT DISTINCT id FROM ({both})"
        elif len(table.columns) > len(table.rows):
            first = table.columns[0]
            return Draft(table, "labels", uses=[Use(table, first, first.name, "id")])
        else:
            listed = ", ".join(f"({literal(key)})" for key in self.labels)
            query = f"SELECT column1 AS id FROM (VALUES {listed})"
        rows = [Row(f"place {label!r}", [label]) for label in self.labels]
        draft = Draft(
            Table("places", table.sheet, Row("", ["id"]), rows).fill(), "labels", query=query
        )
        draft.uses[0].field = "id"
        return draft

    def find_rows(self, views: Sequence[View], sites: Sequence[Draft]) -> None:
        """Tell each view of places which of its columns has the labels."""
        for view in views:
            for end in ENDS if view.role == "orders" else ("location",):
                if view.root and not view.get(end) and not self._by_label(view, end):
                    self._by_position(view, end, sites)

    def _by_label(self, view: View, end: str) -> bool:
        own = ("id", "name", "place_id", "place_name", KEY, None)
        fields = own if end == "location" else (f"{end}_id", f"{end}_name")
        uses = [
            use
            for use in view.uses
            if use.field in fields and (use.field or use.words.has("id", "place"))
        ]
        named_by_join = any(use.field in ("place_id", "place_name") for use in uses)
        uses = [use for use in uses if not (named_by_join and use.field == "id")]
        best = max(uses, key=lambda use: share(use, set(self.labels)), default=None)
        if best is None or share(best, set(self.labels)) < MIN_SHARE:
            return False
        if self._is_numbered() and share(best, set(self.labels)) < 1:
            return False
        if best.field not in ("id", "name"):
            best.field = end
        return True

    def _is_numbered(self) -> bool:
        numbers = [[str(first + n) for n in range(len(self.labels))] for first in (0, 1)]
        return self.labels in numbers

    def _by_position(self, view: View, end: str, sites: Sequence[Draft]) -> None:
        """Rows that have only numbers follow the tables of places, the depots' first."""
        ordered = sorted(sites, key=lambda draft: draft.role != "depots")
        is_whole = sum(len(draft.table.rows) for draft in ordered) == len(self.labels)
        if not (self._is_numbered() and is_whole and view.root in ordered) or view.root.condition:
            self._notes.doubt(
                f"No column of the {view.role} has the labels of the legs",
                "--column location=TITLE",
            )
            return
        offset = int(self.labels[0]) - 1
        offset += sum(len(draft.table.rows) for draft in ordered[: ordered.index(view.root)])
        view.compute(
            view.uses[0], "row in the legs", f"{quoted(view.root.table.name)}.rowid + {offset}", end
        )
        self._notes.remark(
            "The rows of the legs are taken in the order of the places, depots first"
        )

    def give_units(self, places: View | None, in_minutes: bool) -> None:
        """State the units: those of the titles, or else what the degrees of `places` suggest."""
        for view in self.views:
            for field in filter(lambda name: _gives(view, name), _SMALL_UNIT):
                use = view.get(field)
                unit = (use.unit or use.column.unit) if use else view.values[field][0].unit
                if not (in_minutes or (use and use.unit)):
                    unit = None
                elif unit is None and places and not (use and use.is_stated):
                    unit = self._unit_by_geometry(view, field, places)
                if unit and unit.kind != ("time" if field == "duration" else "distance"):
                    unit = None
                if use:
                    use.unit = unit
                else:
                    view.values[field] = (Source(EVERY_CELL, unit=unit),)

    def _unit_by_geometry(self, view: View, field: str, places: View) -> Unit | None:
        keys = [
            use
            for use in places.all("location", "id", "name")
            if share(use, set(self.labels)) >= MIN_SHARE
        ]
        lat, lon = places.get("lat"), places.get("lon")
        if not (lat and lon):
            return None
        labels = keys[0].column.keys if keys else self.labels
        degrees = [use.table.numbers_or_none(use.column, small=True) for use in (lon, lat)]
        point_of = {k: p for k, *p in zip(labels, *degrees, strict=False) if None not in p}
        legs = [(a, b, v) for a, b, v in _some_legs(view, field) if a in point_of and b in point_of]
        if not legs:
            return None
        points = np.array([point_of[label] for a, b, _ in legs for label in (a, b)], float)
        straight = haversine(points, np.arange(0, len(points), 2), np.arange(1, len(points), 2))
        values = np.array([value for *_, value in legs], float)
        is_known = (straight > 0) & (values > 0)
        least_ratio, name = _SMALL_UNIT[field]
        if not is_known.any() or np.median(values[is_known] / straight[is_known]) <= least_ratio:
            return None
        assert view.root is not None
        self._notes.remark(f"{view.root.title} is read as {'seconds' if name == 's' else 'metres'}")
        return UNITS[name]


def _square_view(draft: Draft) -> View:
    corner = draft.table.columns[0].words
    said = corner if corner.has("time", "duration", "distance") else draft.words
    is_time = said.has("time", "duration") or (said.unit is not None and said.unit.kind == "time")
    view = View("legs", draft)
    view.uses = []
    field = "duration" if is_time and not said.has("distance") else "distance"
    view.values[field] = (Source(EVERY_CELL, unit=said.unit),)
    return view


def _gives(view: View, field: str) -> bool:
    return field in view.values or view.get(field) is not None


def _labels(view: View) -> list[str]:
    assert view.root is not None
    if view.values:
        return labels_of(view.root.table)
    return [key for use in (*view.all("from"), *view.all("to")) for key in use.column.keys]


def _some_legs(view: View, field: str) -> list[tuple[str, str, float | None]]:
    assert view.root is not None
    if view.values:
        labels, values = read_square(view.root.table)
        count = min(len(labels), _SAMPLE_SIZE)
        return [(labels[a], labels[b], values[a, b]) for a in range(count) for b in range(count)]
    origin, target, use = view.get("from"), view.get("to"), view.get(field)
    if not (origin and target and use) or use.column.holds != "numbers":
        return []
    numbers = use.table.numbers_or_none(use.column)
    return list(zip(origin.column.keys, target.column.keys, numbers, strict=True))
