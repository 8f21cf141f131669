"""Find the tables whose rows are the stops or orders, and join to them all that they name."""

import re
from collections.abc import Sequence

from runtime.formats.tables.database import literal, quoted
from runtime.formats.tables.fields import COORDINATES, ENDS
from runtime.formats.tables.guess.draft import IGNORE, KEY, Draft, Notes, Use
from runtime.formats.tables.guess.links import LINK_FIELDS, Link, links_of
from runtime.formats.tables.guess.view import View
from runtime.formats.tables.words import words

_CALL = re.compile(r"x|y|lat|lon|place|service|(window|hours).*")
_OF_AN_ORDER = ("order", "job", "delivery")
MAX_DEPTH = 3  # Of joins, as from an order to its customer to that one's postcode.


class Web:
    """The tables of places, orders and depots, with the links among them."""

    def __init__(self, drafts: Sequence[Draft]) -> None:
        self.drafts = list(drafts)
        self.links = {draft: links_of(draft, drafts) for draft in drafts if draft.role != "labels"}
        self._facts: dict[Draft, list[tuple[Draft, Link]]] = {}  # More columns for the same rows.
        self._lines: dict[Draft, list[tuple[Draft, Link]]] = {}  # Parts of an order.
        self._attached: set[Draft] = set()
        for draft in drafts:
            if not self.has_places(draft) and draft not in (*self._facts, *self._lines):
                self._attach(draft)

    @staticmethod
    def has_places(draft: Draft) -> bool:
        """Whether a table's own rows are places."""
        return draft.is_placed() or draft.role == "labels"

    def _attach(self, draft: Draft) -> None:
        for link in self.links[draft]:
            if link.target in self._attached or not self._reaches_places(link.target, {draft}):
                continue
            has_own_id = any(use is not link.use and _numbers_orders(use) for use in draft.uses)
            is_of_orders = link.key.words.has("order") or link.target.words.has("order")
            is_place = link.use.field not in ENDS and len(self._ends(draft)) < 2
            if link.use.column.is_unique and not has_own_id and is_place:
                self._facts.setdefault(link.target, []).append((draft, link))
            elif is_of_orders and draft.get("demand") and link.target.role == "places":
                self._lines.setdefault(link.target, []).append((draft, link))
            else:
                continue
            self._attached.add(draft)
            return

    def _ends(self, draft: Draft) -> list[Link]:
        return [link for link in self.links[draft] if link.use.words.has(*ENDS, "from", "to")]

    def _reaches_places(self, draft: Draft, seen: set[Draft]) -> bool:
        onward = [link.target for link in self.links.get(draft, ()) if link.target not in seen]
        return self.has_places(draft) or any(
            self._reaches_places(t, seen | {draft}) for t in onward
        )

    def sites(self) -> list[Draft]:
        """The tables whose rows are places."""
        return list(filter(self.has_places, self.drafts))

    def roots(self) -> list[Draft]:
        """The tables of tasks: those that lead to places, and that no other such table names."""
        candidates = [
            draft
            for draft in self.drafts
            if draft.role != "depots" and draft not in self._attached
            if self.has_places(draft) or (self._reaches_places(draft, set()) and _has_tasks(draft))
        ]
        named = {
            link.target
            for draft in candidates
            for link in self._followed(draft)
            if not (draft.is_placed() and link.use.field == "id" and not link.use.words.has(*ENDS))
            if not any(back.target is draft for back in self._followed(link.target))
            or link.target.is_placed()
        }
        return [draft for draft in candidates if draft not in named] or candidates[:1]

    def _followed(self, draft: Draft) -> list[Link]:
        return [link for link in self.links.get(draft, ()) if link.target not in self._attached]

    def with_facts(self, role: str, draft: Draft) -> View:
        """A table's rows with what other tables say of the same rows."""
        view = View(role, draft)
        self._add_facts(view, draft, view.uses)
        return view

    def _add_facts(self, view: View, draft: Draft, uses: Sequence[Use]) -> list[Use]:
        """Join the facts of a table whose columns in the view are `uses`."""
        added: list[Use] = []
        for facts, link in self._facts.get(draft, ()):
            taken = {use.field for use in (*uses, *added)} - {"demand", "collect", "skills", "keep"}
            joined = view.join(uses[draft.uses.index(link.key)], facts, link.use)
            for use, original in zip(joined, facts.uses, strict=True):
                if original is link.use:
                    use.field = "is_depot" if facts.role == "depots" else KEY
                elif use.field in taken and use.field and use.field.startswith("window"):
                    use.field = use.field.replace("window", "hours")
                elif use.field in taken or use.field == "id":
                    use.field = None
            added += joined
        return added

    def task_view(self, root: Draft, notes: Notes) -> View:
        """A table of tasks with its facts, the sums of its lines, and the places that it names."""
        view = self.with_facts("stops", root)
        own = view.uses[: len(root.uses)]
        for lines, link in self._lines.get(root, ()):
            _add_sums(view, own[root.uses.index(link.key)], lines, link, notes)
        self._follow_links(view, root, own, "", depth=1)
        if view.is_placed(["pickup_"]) or view.get("pickup"):
            _as_orders(view)
        return view

    def _follow_links(
        self, view: View, draft: Draft, uses: Sequence[Use], end: str, depth: int
    ) -> None:
        links = [link for link in self._followed(draft) if link.target not in view.drafts[:1]]
        links = [link for link in links if self._reaches_places(link.target, {draft})]
        num_places = sum(link.target.role != "depots" for link in links)
        for link in links:
            use = uses[draft.uses.index(link.use)]
            field = _link_field(link, draft, num_places) if depth == 1 else end or "location"
            if field == "depot" or (depth > 1 and link.target.role == "depots"):
                use.field = "depot" if depth == 1 else use.field
            elif link.target.role == "labels":
                if use.field is None:
                    use.field = field
                else:
                    view.compute(use, f"{use.name} as {field}", view.sql_of(use), field)
            elif depth == 1 or not draft.is_placed():
                self._join_place(view, use, link, "" if field == "location" else field, depth)

    def _join_place(self, view: View, use: Use, link: Link, end: str, depth: int) -> None:
        if use.field in LINK_FIELDS:
            use.field = None
        taken = {other.field for other in view.uses}
        joined = view.join(use, link.target, link.key)
        facts = self._add_facts(view, link.target, joined)
        for other in (*joined, *facts):
            other.field = _field_after_join(other, end, taken)
        if depth < MAX_DEPTH:
            self._follow_links(view, link.target, joined, end, depth + 1)


def _numbers_orders(use: Use) -> bool:
    """Whether a column is the orders' own id, so that its table is no list of facts on places."""
    if not use.words.has(*_OF_AN_ORDER):
        return False
    is_bare = use.field in (None, "name") and use.words.only(*_OF_AN_ORDER)
    return use.field == "id" or (is_bare and use.column.is_unique)


def _has_tasks(draft: Draft) -> bool:
    id_ = draft.get("id")
    says_so = draft.words.has(*_OF_AN_ORDER, "stop") or (id_ and id_.words.has(*_OF_AN_ORDER))
    is_ruled = any(
        re.search("demand|collect|window|service", use.field or "") for use in draft.uses
    )
    return bool(says_so or is_ruled or draft.get(*LINK_FIELDS))


def _link_field(link: Link, draft: Draft, num_places: int) -> str:
    """What the row is to a task that one of its columns names."""
    said = link.use.words
    if link.use.field in LINK_FIELDS:
        return str(link.use.field)
    if link.target.role == "depots" or (said.has("depot") and not said.has(*ENDS)):
        return "depot"
    is_pickup = (
        said.has("pickup", "from")
        or link.target.words.has("pickup")
        or link.key.words.has("pickup")
    )
    if is_pickup and (num_places > 1 or draft.is_placed()):
        return "pickup"
    return "delivery" if num_places > 1 and said.has("delivery", "to") else "location"


def _field_after_join(use: Use, end: str, taken: set[str | None]) -> str | None:
    """The field of a place's column, for the task that names the place."""
    field = re.sub("^(pickup|delivery)_", "", use.field or "")
    prefix = f"{end}_" if end else ""
    if _CALL.fullmatch(field):
        field = prefix + field.replace("window", "hours")
        is_placed = any(prefix + axis in taken for axis in COORDINATES)
        is_second = field in taken or (field.endswith(COORDINATES) and is_placed)
        return IGNORE if is_second else field
    if field in ("id", "name"):
        return f"{end or 'place'}_{field}"  # One of them may be its label in the legs.
    if field in ("skills", "priority", "vehicle_type") and not end:
        return field if field == "skills" or field not in taken else IGNORE
    if field in ("type", "status", "is_depot", IGNORE):
        return IGNORE
    return KEY if field == KEY else None


def _add_sums(view: View, key: Use, lines: Draft, link: Link, notes: Notes) -> None:
    """Give each order the sums of its lines, unless it has amounts of its own."""
    view.drafts.append(lines)
    if view.get("demand"):
        return
    table, own_key = quoted(lines.table.name), quoted(link.use.name)
    amounts = lines.all("demand")
    if len(amounts) > 1 and any(use.words.has("pieces") for use in amounts):
        notes.doubt(
            f"In {lines.title}, it is not clear whether an amount is of a piece or of the line"
        )
    sums = ", ".join(f"sum({quoted(use.name)}) AS {quoted(use.name)}" for use in amounts)
    summed = Draft(lines.table, uses=[link.use, *amounts])
    summed.query = f"SELECT {own_key}, {sums} FROM {table} GROUP BY {own_key}"
    view.drafts.remove(lines)
    joined_key, *_ = view.join(key, summed, link.use)
    joined_key.field = KEY
    view.drafts.append(lines)
    notes.remark(f"Each order's demand is the sum of its rows in {lines.title}")


def _as_orders(view: View) -> None:
    """With a pickup, a row's own place is its delivery."""
    view.role = "orders"
    has_delivery = view.is_placed(["delivery_"]) or view.get("delivery")
    has_deadline = view.get("window", "window_end")
    for use in view.uses:
        field = use.field or ""
        if (field in COORDINATES or field.startswith("hours")) and not has_delivery:
            use.field = f"delivery_{field}"
        elif field in ("location", "place_id", "place_name") and not has_delivery:
            use.field = field.replace("location", "delivery").replace("place", "delivery")
        elif field == "window_start" and not view.get("release"):
            # The goods are ready then, unless it is plainly the start of the delivery's window.
            if not has_deadline or use.words.has("ready"):
                use.field = "release"
        elif field == "collect" and not view.get("demand"):
            use.field = "demand"


def as_stops(view: View, notes: Notes) -> None:
    """Without a pickup, "delivery start" is the stop's own window."""
    for use in view.uses:
        end, _, field = (use.field or "").partition("_")
        if end not in ENDS or not _CALL.fullmatch(field):
            continue
        if view.get(field) and not use.words.has("window") and field.startswith("window"):
            notes.doubt(
                f"Column {use.title} could be of another window, or of a second visit, "
                "which a second [[stops]] in a mapping gives",
                f"if of a window: {use.option(field)}",
                use,
            )
            use.field = IGNORE
        else:
            use.field = field if field.startswith("window") or not view.get(field) else None


def split_pickups(view: View, notes: Notes) -> list[View]:
    """Where a row's type says pickup or delivery, pair them as orders or let pickups collect."""
    column, root = view.get("type"), view.root
    kinds = {value: words(value) for value in column.column.values} if column else {}
    pickups = sorted(value for value, said in kinds.items() if said.only("pickup"))
    deliveries = sorted(value for value, said in kinds.items() if said.only("delivery"))
    others = [said for said in kinds.values() if not said.only(*ENDS, "depot")]
    if column is None or root is None or not pickups or others or view.role != "stops":
        return [view]
    firsts, seconds = (
        [row for row, value in enumerate(column.column.keys) if value in values]
        for values in (pickups, deliveries)
    )
    for key in view.uses[: len(root.uses)]:
        ids = [sorted(key.column.keys[row] for row in rows) for rows in (firsts, seconds)]
        is_paired = ids[0] == ids[1] and len(set(ids[0])) == len(firsts)
        if key.words.has("order", "job", "id") and is_paired and len(view.drafts) == 1:
            return [_paired(root, key, column, pickups, deliveries)]

    if len(firsts) == len(seconds):
        notes.doubt(
            "Pickups and deliveries may be pairs, but no column gives both rows one order's id",
            column.option(IGNORE),
            column,
        )
    notes.remark("Rows of the type pickup collect their amount for the depot")
    is_pickup = f"{view.sql_of(column)} IN ({', '.join(map(literal, pickups))})"
    for use in view.all("demand"):
        amount = view.sql_of(use)
        view.compute(use, f"{use.name} delivered", f"iif({is_pickup}, NULL, {amount})", "demand")
        view.compute(use, f"{use.name} collected", f"iif({is_pickup}, {amount}, NULL)", "collect")
        use.field = KEY
    return [view]


def _paired(root: Draft, key: Use, kind: Use, pickups: list[str], deliveries: list[str]) -> View:
    view = View("orders", root)
    own = list(view.uses)
    by_name = {use.name: number for number, use in enumerate(own)}
    joined = view.join(own[by_name[key.name]], root, key)
    view.keep_rows(own[by_name[kind.name]], pickups)
    view.keep_rows(joined[by_name[kind.name]], deliveries)
    for pickup, delivery in zip(own, joined, strict=True):
        field = pickup.field or ""
        if _CALL.fullmatch(field):
            pickup.field, delivery.field = f"pickup_{field}", f"delivery_{field}"
            continue
        delivery.field = KEY
        if pickup.name == key.name:
            pickup.field = "id"
        elif field in ("id", "type"):
            pickup.field = KEY
    return view
