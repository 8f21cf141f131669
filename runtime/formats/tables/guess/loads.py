"""Pair the columns of demand with those of capacity, one pair for each kind of load."""

from collections.abc import Sequence

from runtime.formats.tables.guess.draft import IGNORE, Notes, Use
from runtime.formats.tables.guess.view import View
from runtime.formats.tables.mapping import Source

_KINDS = ("", "weight", "volume", "pieces")  # In order of preference. The first is unnamed.
_NO_AMOUNT = (
    *("prose", "id", "cost", "time", "duration"),
    *("distance", "priority", "date", "max", "min"),
)
_NO_AMOUNT_WORDS = {"pct", "percent", "rate", "flag", "index", "week", "weekend", "level", "factor"}


def _kind(use: Use) -> str:
    unit = use.unit or use.column.unit
    if unit is not None and unit.kind in _KINDS:
        return unit.kind
    return next((kind for kind in _KINDS[1:] if use.words.has(kind)), "")


def _ranked(uses: Sequence[Use]) -> list[Use]:
    """Stated ones in their order; else the plainest title first."""
    if any(use.is_stated for use in uses):
        return list(uses)
    return sorted(
        uses,
        key=lambda use: (
            len(use.words.unknown),
            not use.words.has("demand", "total"),
            _KINDS.index(_kind(use)),
        ),
    )


def settle_loads(tasks: View, vehicles: View, notes: Notes) -> int:
    """Leave a demand for each capacity, in the same order, and give their number."""
    if not tasks.get("demand"):  # Where there is only one amount, "pickup weight" is that amount.
        for use in tasks.all("collect"):
            use.field = "collect" if use.is_stated else "demand"
    if not tasks.get("demand", "collect") and _counts_tasks(tasks, vehicles):
        return 1
    _ask_about_namesakes(tasks, vehicles, notes)
    name = "demand" if tasks.get("demand") else "collect"
    amounts, capacities = _ranked(tasks.all(name)), _ranked(vehicles.all("capacity"))
    is_limited = bool(capacities) or notes.options.capacity is not None
    pairs = _pairs(amounts, capacities)
    if amounts and not pairs:
        pairs = [_best_single_pair(amounts, capacities, is_limited, notes)]
    if is_limited and not amounts:
        _ask_for_demand(tasks, notes)
    pairs.sort(key=lambda pair: pair[1].column.position if pair[1] else 0)
    if "extra-capacities" in notes.options.ignore:
        del pairs[1:]

    collects = _ranked(tasks.all("collect")) if name == "demand" else []
    matching = [
        next((c for c in collects if _kind(c) == _kind(a) or len(pairs) == 1), None)
        for a, _ in pairs
    ]
    if any(matching) and not all(matching):
        notes.doubt("Stops collect only some of the kinds of load that they are brought")
    _keep_in_order(tasks, amounts, [amount for amount, _ in pairs])
    _keep_in_order(tasks, collects, [use for use in matching if use and all(matching)])
    kept = [capacity for _, capacity in pairs if capacity] or capacities[:1]
    for capacity in capacities:
        if capacity not in kept and "extra-capacities" not in notes.options.ignore:
            _ask_about_capacity(capacity, kept, tasks, notes)
    _keep_in_order(vehicles, capacities, kept)
    for pair, collect in zip(pairs, matching, strict=True):
        _give_units([use for use in (*pair, collect) if use])
    return len(pairs)


def _counts_tasks(tasks: View, vehicles: View) -> bool:
    """With a capacity in shipments, each task is a load of 1."""
    limit = vehicles.get("max_tasks")
    if (
        limit is None
        or limit.is_stated
        or not limit.words.has("capacity")
        or vehicles.get("capacity")
    ):
        return False
    limit.field = "capacity"
    tasks.values["demand"] = (Source(value=1),)
    return True


def _ask_about_namesakes(tasks: View, vehicles: View, notes: Notes) -> None:
    """A title that both tasks and vehicles have, such as "area", may be a kind of load."""
    amounts = {use.column.title.lower(): use for use in _could_be_amounts(tasks)}
    for use in _could_be_amounts(vehicles):
        if amount := amounts.get(use.column.title.lower()):
            text = f"Both tasks and vehicles have a column {use.title}. Is it a kind of load?"
            notes.doubt(text, use.option(IGNORE), amount)


def _pairs(amounts: Sequence[Use], capacities: Sequence[Use]) -> list[tuple[Use, Use | None]]:
    is_stated = any(use.is_stated for use in amounts)
    pairs: list[tuple[Use, Use | None]] = []
    for capacity in capacities:
        free = [use for use in amounts if all(use is not taken for taken, _ in pairs)]
        is_new_kind = is_stated or all(_kind(taken) != _kind(capacity) for taken, _ in pairs)
        alike = [use for use in free if _kind(use) == _kind(capacity) and is_new_kind]
        if match := alike or (free if is_stated and len(amounts) > 1 else []):
            pairs.append((match[0], capacity))
    return pairs


def _best_single_pair(
    amounts: Sequence[Use], capacities: Sequence[Use], is_limited: bool, notes: Notes
) -> tuple[Use, Use | None]:
    capacity = capacities[0] if capacities else None
    fitting = [use for use in amounts if capacity is None or "" in (_kind(use), _kind(capacity))]
    kinds = {_kind(use) for use in fitting}
    is_clear = len(kinds) == 1 or any(use.words.has("demand") for use in fitting[:1])
    is_clear |= any(use.is_stated for use in amounts) or "extra-capacities" in notes.options.ignore
    if is_limited and not is_clear:
        titles = ", ".join(use.title for use in amounts)
        notes.doubt(
            f"It is unclear which of {titles} the capacity limits",
            "--column demand=TITLE",
            amounts[0],
        )
    return (fitting or amounts)[0], capacity


def _keep_in_order(view: View, uses: Sequence[Use], kept: Sequence[Use]) -> None:
    """Drop the fields of the `uses` that are not `kept`, and put those that are in their order."""
    for use in uses:
        if use not in kept:
            use.field = IGNORE
    slots = [number for number, use in enumerate(view.uses) if use in kept]
    for slot, use in zip(slots, kept, strict=True):
        view.uses[slot] = use


def _give_units(uses: Sequence[Use]) -> None:
    units = [use.unit or use.column.unit for use in uses]
    kinds = {unit.kind for unit in units if unit}
    for use, unit in zip(uses, units, strict=True):
        if len(kinds) == 1 and kinds <= set(_KINDS):
            use.unit = unit


def _could_be_amounts(tasks: View) -> list[Use]:
    """The unread columns of numbers that say nothing else, those with a unit of load first."""
    found = [
        use
        for use in tasks.uses
        if use.field is None and use.column.holds == "numbers" and use.column.title
        if not use.words.has(*_NO_AMOUNT) and _NO_AMOUNT_WORDS.isdisjoint(use.words.unknown)
        if not use.column.values <= {"0", "1"} and (use.column.unit is None or _kind(use))
    ]
    return [use for use in found if _kind(use) or use.words.has("capacity")] or found


def _ask_for_demand(tasks: View, notes: Notes) -> None:
    """A capacity with nothing to carry: is one of the unread numbers the demand?"""
    candidates = _could_be_amounts(tasks)
    if not candidates:
        table = f" of {tasks.root.title}" if tasks.root else ""
        notes.remark(f"No column{table} is read as the demand")
        return
    first = candidates[0]
    is_collected = first.words.has("capacity") or any(use.words.has("pickup") for use in tasks.uses)
    notes.doubt(
        "Vehicles have a capacity, but no column is read as the demand. It could be "
        + " or ".join(use.title for use in candidates[:3]),
        first.option("collect" if is_collected and tasks.role == "stops" else "demand"),
        first,
    )


def _ask_about_capacity(capacity: Use, kept: Sequence[Use], tasks: View, notes: Notes) -> None:
    """A capacity that limits nothing may be a variant of another, or lack its demand."""
    is_same_kind = any(_kind(capacity) == _kind(use) for use in kept)
    has_plain_rival = is_same_kind and all(use.words.only("capacity", "vehicle") for use in kept)
    has_other_amounts = any(
        use.field == IGNORE and not use.is_stated and _kind(use) for use in tasks.uses
    )
    if (
        _could_be_amounts(tasks)
        or (is_same_kind and not has_plain_rival)
        or (has_other_amounts and not _kind(capacity))
    ):
        notes.doubt(
            f"Column {capacity.title} is a second capacity, and no demand is read for it",
            capacity.option(IGNORE),
            capacity,
        )
    else:
        notes.remark(f"Column {capacity.title} is not kept, since no demand goes with it")
