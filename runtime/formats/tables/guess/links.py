"""Find the columns in which one table names the rows of another. Values decide, and titles help."""

from collections.abc import Sequence
from typing import NamedTuple

from runtime.formats.tables.fields import ENDS
from runtime.formats.tables.guess.draft import Draft, Use

MIN_SHARE = 0.6  # Of a column's values, that must be in the other table.
LINK_FIELDS = ("location", "depot", *ENDS)
_OF_PLACES = ("place", "stop", "depot", "pickup", "delivery", "from", "to")


class Link(NamedTuple):
    """A column that names rows of another table by their `key`."""

    use: Use
    target: Draft
    key: Use


def share(use: Use, values: set[str]) -> float:
    """The share of a column's different values that are among some others."""
    own = set(use.column.references) - {""}
    return len(own & values) / len(own) if own else 0.0


def links_of(draft: Draft, targets: Sequence[Draft]) -> list[Link]:
    """A table's best link to each target. An order may have two, one for each end."""
    scored = [
        (score, Link(use, target, key))
        for use in filter(_may_name_rows, draft.uses)
        for target in targets
        if target.table is not draft.table
        for key in filter(_may_be_key, target.uses)
        if (score := _score(draft, use, target, key))
    ]
    found: list[Link] = []
    for _, link in sorted(scored, key=lambda pair: pair[0], reverse=True):
        rivals = [other for other in found if other.target is link.target]
        is_an_end = link.use.field in LINK_FIELDS or link.use.words.has(
            *ENDS, "from", "to", "depot"
        )
        is_free = all(other.use is not link.use for other in found)
        if is_free and (not rivals or (is_an_end and all(o.key is link.key for o in rivals))):
            found.append(link)
    return sorted(found, key=lambda link: link.use.column.position)


def _may_name_rows(use: Use) -> bool:
    is_named = (
        use.words.has("id", "name", "order", "job", *_OF_PLACES) or use.column.holds == "text"
    )
    return use.field in LINK_FIELDS or (use.field in (None, "id", "name") and is_named)


def _may_be_key(use: Use) -> bool:
    is_label = use.field in ("id", "name") or (use.field is None and use.words.has("id"))
    return is_label and use.column.is_unique


def _score(draft: Draft, use: Use, target: Draft, key: Use) -> tuple[float, ...]:
    """How surely a column names a key's rows. Empty if it does not."""
    found = share(use, set(key.column.references))
    own = set(use.words.concepts) - {"id", "name", "start", "end"}
    if found < MIN_SHARE or "vehicle" in own:
        return ()
    theirs = {*key.words.concepts, *target.words.concepts, *(["depot"] * (target.role == "depots"))}
    has_same_title = use.column.title.lower() == key.column.title.lower()
    is_alike = has_same_title or bool(own & theirs)
    if draft.is_placed() and target.is_placed() and use.field in ("id", "name") and not own:
        return ()  # Two lists of places may well both count from 1.
    # Small numbers match by chance, so there the titles must agree too.
    is_telling = is_alike or use.column.holds == "text" or use.field in LINK_FIELDS
    if key.field is not None and (target.is_placed() or target.role == "labels"):
        is_telling |= bool(own & set(_OF_PLACES)) and use.field != "id"
        is_telling |= (
            not draft.is_placed() and draft.role == "places" and not own & {"order", "job"}
        )
    return (use.is_stated, has_same_title, is_alike, found) if is_telling else ()
