"""Pair the columns of demand with those of capacity, one pair for each kind of load."""

from typing import NamedTuple

from runtime.formats.tables.reading import Reading, option
from runtime.formats.tables.table import Column, Table

_KINDS = ("", "weight", "volume", "pieces")  # In order of preference. The first is unnamed.


class Kind(NamedTuple):
    """One kind of load. Its unit is that of the demand."""

    demand: Column
    collect: Column | None
    capacity: Column | None

    @property
    def factor(self) -> float:
        """From the capacity's unit."""
        own, theirs = self.demand.unit, self.capacity.unit if self.capacity else None
        return theirs.size / own.size if own and theirs and own.kind == theirs.kind else 1.0


def _kind(column: Column) -> str:
    if column.unit is not None and column.unit.kind in _KINDS:
        return column.unit.kind
    return next((kind for kind in _KINDS[1:] if column.words.has(kind)), "")


def _ranked(columns: list[Column]) -> list[Column]:
    """Stated ones in their order; else the plainest title first."""
    if any(column.is_stated for column in columns):
        return columns
    return sorted(
        columns,
        key=lambda c: (
            len(c.words.unknown),
            not c.words.has("demand", "total"),
            _KINDS.index(_kind(c)),
        ),
    )


def kinds_of_load(reading: Reading, tasks: list[Table], vehicles: Table | None) -> list[Kind]:
    """Columns that are left over lose their field, or become a doubt."""
    demands, collects = (
        _ranked([c for t in tasks for c in t.all(f)]) for f in ("demand", "collect")
    )
    if not demands:  # Where there is only one amount, "pickup weight" is that amount.
        demands, collects = collects, []
        for column in demands:
            column.field = "demand"
    capacities = _ranked(vehicles.all("capacity")) if vehicles else []
    limited = bool(capacities) or reading.settings.capacity is not None
    stated = any(column.is_stated for column in demands)
    pairs: list[tuple[Column, Column | None]] = []
    for capacity in capacities:
        free = [d for d in demands if all(d is not taken for taken, _ in pairs)]
        alike = [
            d
            for d in free
            if _kind(d) == _kind(capacity)
            and (stated or all(_kind(d) != _kind(t) for t, _ in pairs))
        ]
        if match := alike or (free if stated and len(demands) > 1 else []):
            pairs.append((match[0], capacity))
    if not pairs and demands:
        first = capacities[0] if capacities else None
        fitting = [d for d in demands if first is None or "" in (_kind(d), _kind(first))]
        rivals = {_kind(d) for d in fitting}
        clear = (
            len(rivals) == 1
            or (fitting and fitting[0].words.has("demand"))
            or (rivals == {"weight", "pieces"} and first is not None and first.unit is not None)
        )
        if (
            limited
            and not stated
            and not clear
            and "extra-capacities" not in reading.settings.ignore
        ):
            titles = ", ".join(repr(column.option) for column in demands)
            reading.doubt(f"It is unclear which of {titles} the capacity limits", option("demand"))
        pairs.append(((fitting or demands)[0], first))
    if not demands and limited:
        _ask_for_demand(reading, tasks, vehicles, capacities)
    pairs.sort(key=lambda each: each[1].position if each[1] else 0)
    pairs = pairs[: 1 if "extra-capacities" in reading.settings.ignore else None]
    kinds = [
        Kind(
            d,
            next((c for c in collects if _kind(c) == _kind(d) or len(pairs) == 1), None),
            capacity,
        )
        for d, capacity in pairs
    ]
    used = [column for kind in kinds for column in kind] or capacities[:1]
    for column in (*demands, *collects, *capacities):
        column.field = column.field if any(column is each for each in used) else "ignore"
    reading.load_unit = kinds[0].demand.unit.name if kinds and kinds[0].demand.unit else ""
    return kinds


def _ask_for_demand(
    reading: Reading, tasks: list[Table], vehicles: Table | None, capacities: list[Column]
) -> None:
    """A capacity with nothing to carry: is one of the unread numbers the demand?"""
    for table in tasks:
        for column in table.columns:
            unread = column.field is None and column.holds == "numbers" and column.title
            said = column.words
            if not unread or said.has(
                "prose", "id", "cost", "time", "distance", "priority", "date"
            ):
                continue
            if len(set(column.filled)) > 1 or column.filled[0] not in (1, "1"):
                reading.doubt(
                    "Vehicles have a capacity, but no column is read as the demand. It could be "
                    f"{column.option!r}; if not, give that the field 'ignore'",
                    option("demand", column),
                )
    reading.remark("No column is read as the demand")
