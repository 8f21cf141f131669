"""Distances and durations, from square tables and from lists of legs."""

from collections.abc import Sequence

import numpy as np

from runtime.arrays import F64
from runtime.errors import InputError
from runtime.formats.tables.build.calls import Site
from runtime.formats.tables.build.rows import Reading, Rows
from runtime.formats.tables.find.square import Square, is_square, read_square
from runtime.formats.tables.mapping import EVERY_CELL
from runtime.limits import check_count

CLOSED = 1e9  # A leg that is given in neither direction.
_NAME_OF_MATRIX = {"distance": "distances", "duration": "durations", "cost": "costs"}


class Legs:
    """The matrices of a mapping, with one row for each label that any of them has."""

    def __init__(self, reading: Reading) -> None:
        self._reading = reading
        # By profile and field, with the table's name. The fleet's own have the profile "".
        self._squares: dict[tuple[str, str], tuple[str, Square]] = {}
        for section in reading.of("legs"):
            if not section.has(*_NAME_OF_MATRIX):
                raise section.error("needs a distance or a duration")
            for profile, rows in _by_profile(section).items():
                self._add(profile, rows)
        labels = (label for _, square in self._squares.values() for label in square.labels)
        self.row_of = {label: row for row, label in enumerate(dict.fromkeys(labels))}

    def _add(self, profile: str, rows: Rows) -> None:
        if rows.has("cost") and not profile:
            raise rows.error("has a cost, which needs a profile that the vehicles name too")
        for field in filter(rows.has, _NAME_OF_MATRIX):
            if (profile, field) in self._squares:
                raise rows.error(
                    f"gives the {field} twice. If vehicles differ, give each a profile"
                )
            self._squares[profile, field] = rows.table.name, _square(rows, field)

    def __bool__(self) -> bool:
        return bool(self._squares)

    def has(self, field: str, profile: str | None = None) -> bool:
        """Whether the "distance" or the "duration" is given: for one profile, or else for any."""
        return any(field == given and profile in (None, name) for name, given in self._squares)

    def place(self, site: Site) -> None:
        """Give a site its row, if the legs know it."""
        site.row = next((self.row_of[key] for key in site.keys if key in self.row_of), None)

    def matrices(self, sites: Sequence[Site]) -> dict[str, object]:
        """The `distances`, `durations` and `profiles` that are given, for the sites in use."""
        used = np.unique([site.row for site in sites if site.row is not None])
        profiles: dict[str, dict[str, F64]] = {"": {}}
        for (profile, field), (name, square) in self._squares.items():
            rows = [self.row_of[label] for label in square.labels]
            values = np.full((len(self.row_of), len(self.row_of)), np.nan)
            values[np.ix_(rows, rows)] = square.values
            values = np.where(np.isnan(values), values.T, values)
            np.fill_diagonal(values, 0)
            is_missing = np.isnan(values[np.ix_(used, used)])
            if is_missing.mean() > 0.5:
                raise InputError(f"{name} lacks most legs; a network of roads is not read")
            if is_missing.any():
                self._reading.remark(
                    f"{name} lacks {is_missing.sum()} legs, which count as closed roads"
                )
            matrix = np.where(np.isnan(values), CLOSED, values)
            profiles.setdefault(profile, {})[_NAME_OF_MATRIX[field]] = matrix
        own = profiles.pop("")
        return {**own, "profiles": profiles}


def _by_profile(rows: Rows) -> dict[str, Rows]:
    """A section's rows, sorted by their profile."""
    indices: dict[str, list[int]] = {}
    for index, profile in enumerate(rows.keys("profile")):
        indices.setdefault(profile.lower(), []).append(index)
    if len(indices) < 2:
        return {next(iter(indices), ""): rows}
    return {
        profile: Rows(rows.reading, rows.section, rows.table.part(chosen))
        for profile, chosen in indices.items()
    }


def _square(rows: Rows, field: str) -> Square:
    (source,) = rows.section.sources[field]
    if source.column == EVERY_CELL:
        square = square_of(rows)
        return square._replace(values=square.values * (source.unit.size if source.unit else 1))

    origins, targets = pairs(rows)
    row_of = {key: row for row, key in enumerate(dict.fromkeys([*origins, *targets]))}
    check_count("places in a matrix", len(row_of))
    known: dict[tuple[str, str], float] = {}
    for origin, target, value in zip(origins, targets, rows.measures(field), strict=True):
        if value is not None and known.setdefault((origin, target), value) != value:
            raise InputError(
                f"{rows.table.name} gives the leg from {origin!r} to {target!r} two values of its "
                f"{field}; keep one row for each"
            )
    values = np.full((len(row_of), len(row_of)), np.nan)
    values[[row_of[a] for a, _ in known], [row_of[b] for _, b in known]] = list(known.values())
    return Square(list(row_of), values)


def square_of(rows: Rows) -> Square:
    """The cells of a section whose table must be square."""
    if not is_square(rows.table):
        raise rows.error(f'"*" needs a square table, and {rows.table.name} is none')
    return read_square(rows.table)


def pairs(rows: Rows) -> tuple[list[str], list[str]]:
    """Where each row is from and to. By default those are the columns called so."""
    ends = []
    for field, default in (("origin", "from"), ("to", "to")):
        column = None if rows.has(field) else rows.table.find(default)
        if not (rows.has(field) or column):
            raise rows.error("needs the fields origin and to")
        ends.append(column.keys if column else rows.keys(field))
    return ends[0], ends[1]
