"""Tell which rows are depots."""

import re
from collections.abc import Sequence
from itertools import product
from typing import NamedTuple

from runtime.formats.tables.build.rows import NO
from runtime.formats.tables.guess.draft import Notes, Use
from runtime.formats.tables.guess.view import View
from runtime.formats.tables.words import spellings, words

# What may stand beside "depot" in the name of one. With other words it may be a customer.
_QUALIFIERS = re.compile(
    r"main|central|centre|center|city|our|company|regional|principal|haupt|zentral\w*|centrale"
    r"|(north|south|east|west)\w*|norte|sur|sul|nord|sud|ost|[a-z]"
)
_DEPOT_WORD = re.compile("|".join(spellings("depot")))
_CUSTOMERS = re.compile(r"['\u2019]s\b|\b(home|office|food|auto|pet) ?depot\b", re.I)


class DepotRows(NamedTuple):
    """The rows of a view in which a column has one of some values."""

    use: Use
    keys: list[str]


def marked_rows(view: View) -> DepotRows | None:
    """The rows that a type, a flag or a table of depots marks as such."""
    if listed := view.get("is_depot"):
        return DepotRows(listed, sorted(listed.column.values))
    column = view.get("type")
    if column is None:
        return None
    if column.words.has("depot"):
        keys = [value for value in column.column.values if value.lower() not in NO]
    else:
        is_loaded = has_amount(view, "demand")
        loaded = {
            key for key, has_load in zip(column.column.keys, is_loaded, strict=True) if has_load
        }
        keys = [value for value in column.column.values if _is_depot_type(value, value in loaded)]
    return DepotRows(column, sorted(keys)) if keys else None


def _is_depot_type(value: str, has_demand: bool) -> bool:
    """A customer's type may well be "retail hub"."""
    said = words(value)
    is_loose = said.has("depot") or value.lower().startswith("distribution cent")
    return said.only("depot") or (is_loose and not has_demand)


def has_amount(view: View, *fields: str) -> list[bool]:
    """Which rows have something other than 0 in one of some fields."""
    num_rows = len(view.uses[0].column.cells)
    columns = [use.column.keys for use in view.all(*fields)]
    return [any(keys[row].strip("0.,: ") for keys in columns) for row in range(num_rows)]


def named_rows(view: View) -> DepotRows | None:
    """The rows without demand whose name says that they are a depot."""
    is_loaded = has_amount(view, "demand", "collect")
    free = [row for row, has_load in enumerate(is_loaded) if not has_load]
    is_only_one = len(free) == 1 < len(is_loaded)
    tests = [is_just_depot, _is_qualified_depot]
    if is_only_one:
        tests.append(_mentions_depot)
    for test, use in product(tests, _columns_of_names(view)):
        keys = use.column.keys
        found = [keys[row] for row in free if _may_mention_depot(keys[row]) and test(keys[row])]
        if not 0 < len(found) < len(keys):
            continue
        if sum(map(set(found).__contains__, keys)) == len(found):  # No namesake has a load.
            return DepotRows(use, list(dict.fromkeys(found)))
    return None


def _may_mention_depot(name: str) -> bool:
    """A quick test, which spares splitting thousands of names into words."""
    return not name.isascii() or _DEPOT_WORD.search(name.lower()) is not None


def _columns_of_names(view: View) -> list[Use]:
    texts = [
        use
        for use in view.uses
        if use.field in (None, "id", "name") and use.column.holds != "times"
    ]
    return [
        use
        for use in texts
        if not use.words.has("depot", "prose") or (use.column.is_unique and not view.get("name"))
    ]


def is_just_depot(name: str) -> bool:
    """Whether a name is a word for a depot, with at most a number."""
    return words(name).has("depot") and words(name).only("depot", "id")


def _is_qualified_depot(name: str) -> bool:
    said = words(name)
    is_plain = set(said.concepts) <= {"depot", "id", "place"}
    return said.has("depot") and is_plain and all(map(_QUALIFIERS.fullmatch, said.unknown))


def _mentions_depot(name: str) -> bool:
    return words(name).has("depot") and not _CUSTOMERS.search(name)


def first_row(view: View, is_in_legs: bool, notes: Notes) -> DepotRows | None:
    """The first row, if it alone has no work, or is number 0, or heads a matrix."""
    key = next((use for use in view.all("id", "name") if use.column.is_unique), None)
    loads, services = has_amount(view, "demand", "collect"), has_amount(view, "service")
    is_idle = not loads[0] and (
        any(loads) or (not services[0] and len(services) > 1 and all(services[1:]))
    )
    is_first = not loads[0] and (is_in_legs or (key is not None and key.column.keys[0] == "0"))
    if not (is_idle or is_first) or view.role == "orders":
        return None
    notes.remark("The first place is taken for the depot; --depot names another")
    if key is None or not key.column.keys[0]:
        return DepotRows(row_numbers(view), ["1"])
    return DepotRows(key, key.column.keys[:1])


def row_numbers(view: View) -> Use:
    """A column with the number of each row, for a table that has no ids."""
    own = view.uses[0]
    return view.compute(own, "row", view.sql_of(own).rpartition(".")[0] + ".rowid", "key")


def chosen_row(views: Sequence[View], given: str) -> tuple[View, DepotRows] | None:
    """The row whose id or name the user gave."""
    for view in views:
        for use in view.all("id", "name"):
            if given in use.column.values:
                return view, DepotRows(use, [given])
    return None
