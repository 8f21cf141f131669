"""Guess the sections of a shop."""

import re
from collections.abc import Sequence

from runtime.formats.tables.build.rows import listed
from runtime.formats.tables.build.vehicles import is_available
from runtime.formats.tables.find.square import labels_of
from runtime.formats.tables.find.table import Table
from runtime.formats.tables.guess import scales, unread, wide
from runtime.formats.tables.guess.draft import IGNORE, KEY, Draft, Notes, Use
from runtime.formats.tables.guess.links import MIN_SHARE, share
from runtime.formats.tables.guess.shop_roles import shop_draft
from runtime.formats.tables.guess.vehicles import value
from runtime.formats.tables.guess.view import View
from runtime.formats.tables.mapping import EVERY_CELL, Source

_PER_PIECE = re.compile(r"(per|/).?(unit|piece|pc|part|item)|unit.?time|cycle|st[uü]e?ck", re.I)
_TEMPLATE = '[operations]\nfrom = "TABLE"\njob = "COLUMN"\nmachine = "COLUMN"\ntime = "COLUMN"'


def _has_several_steps(draft: Draft) -> bool:
    """Whether a job is in rows that differ."""
    rows = set(zip(*(use.column.keys for use in draft.uses), strict=True))
    return len(draft.all("job")[0].column.values) < len(rows)


class ShopGuess:
    """Works out the views of a shop. Its attributes are those of a `FleetGuess`."""

    objective = "makespan"

    def __init__(self, tables: Sequence[Table], notes: Notes) -> None:
        self._notes = notes
        self.drafts = [shop_draft(table, notes.options, len(tables) == 1) for table in tables]
        self.views: list[View] = []
        self._down: set[str] = set()  # Machines that are not available.
        timed = self._timed_tables()
        if len(timed) != 1:
            self._ask_for_times(timed)
            return
        self._operations = self._operations_view(timed[0])
        self.views.append(self._operations)
        self._add_jobs()
        self._add_machines()
        self._add_setups()
        self._add_downtime()
        self._settle()

    def _of(self, role: str) -> list[Draft]:
        return [draft for draft in self.drafts if draft.role == role]

    def _unused(self, *roles: str) -> list[Draft]:
        used = [draft for view in self.views for draft in view.drafts]
        return [draft for draft in self.drafts if draft.role in roles and draft not in used]

    def _timed_tables(self) -> list[Draft]:
        """The tables that could give the processing times. Those that plainly do come first."""
        if self._of("long") or self._of("one step"):
            for draft in self._of("wide"):
                if draft.uses[0].field == "machine" and draft.words.has("machine"):
                    draft.role = "machines"
                elif not any(wide.names_a_machine(use.column.title) for use in draft.uses[1:]):
                    draft.role = "jobs" if draft.get("job") else ""
        timed = self._of("long") + self._of("wide") or self._of("one step")
        plain = [
            draft
            for draft in timed
            if any(
                use.is_stated or use.words.has("processing", "stage") for use in draft.all("time")
            )
        ]
        if len(plain) == 1 and plain[0].role == "long":
            return plain
        return timed

    def _ask_for_times(self, timed: Sequence[Draft]) -> None:
        if timed:
            titles = ", ".join(draft.title for draft in timed)
            text = f"Several tables could give the processing times: {titles}"
        else:
            text = "No table gives the processing times of jobs"
        self._notes.doubt(text, lines=_TEMPLATE)
        self.views = [View("operations", draft) for draft in timed[:1]]

    def _operations_view(self, draft: Draft) -> View:
        if draft.role == "wide":
            return wide.wide_view(draft, self._notes)
        view = self._by_routing(draft) if draft.role == "long" else None
        view = view or View("operations", draft)
        if (kind := view.get("machine_type")) and not view.get("machine", "stage"):
            kind.field = "stage"
        if draft.role == "one step" and _has_several_steps(draft):
            self._notes.doubt(
                f"Jobs have several rows in {draft.title}, and no column is read as their stage",
                "--column stage=TITLE, or for a job a row: --column job=TITLE",
            )
        elif draft.role == "one step":
            self._on_any_machine(view)
        elif not view.get("job"):
            self._notes.doubt(
                f"No column of {draft.title} is read as the job", "--column job=TITLE"
            )
        return view

    def _by_routing(self, routings: Draft) -> View | None:
        """The orders joined to the steps of their product, if that is what a table has."""
        keys = [use for use in routings.uses if use.field in ("job", "family", None)]
        own_jobs = {key for use in routings.all("job") for key in use.column.values}
        if any(use.words.has("order") and use.column.is_unique for use in routings.all("job")):
            return None  # Its rows are the orders themselves.
        for orders in self._of("jobs") + self._of("one step"):
            job = orders.get("job")
            if job is None or share(job, own_jobs) >= MIN_SHARE:
                continue
            for number, use in enumerate(orders.uses):
                for key in keys if use.field in (None, "family") else ():
                    is_alike = use.column.holds == "text" or use.column.title == key.column.title
                    if is_alike and share(use, key.column.values) == 1:
                        return self._join_routings(orders, number, routings, key)
        return None

    def _join_routings(self, orders: Draft, number: int, routings: Draft, key: Use) -> View:
        """The routing says where and how long the work is, and the order says all else."""
        view = View("operations", orders)
        for own in view.all("time", "machine", "stage", "sequence"):
            if own.field == "machine" and routings.get("machine"):
                text = f"Column {own.title} is not read, and may limit a job's machines"
                self._notes.doubt(text, own.option(IGNORE), own)
            if routings.get(str(own.field)):
                own.field = None
        taken = {own.field for own in view.uses}
        joined = view.join(view.uses[number], routings, key, inner=True)
        for use, original in zip(joined, routings.uses, strict=True):
            if original is key:
                use.field = KEY
            elif use.field in taken:
                use.field = None
        return view

    def _on_any_machine(self, view: View) -> None:
        """Give jobs of one step the machines of a list: all, or those of their kind."""
        machines = next((draft for draft in self._of("machines") if draft.get("machine")), None)
        if machines is None:
            self._notes.remark("No machines are listed, so all jobs share one")
            view.values["machine"] = value(view.all("time")[0].column.name)
            return
        texts = [
            [use for use in side.uses if use.column.holds == "text" and use.field != "job"]
            for side in (view, machines)
        ]
        kinds = [
            (own, other)
            for own in texts[0]
            for other in texts[1]
            if own.words.has("type", "family", "skill") and share(own, other.column.values) == 1
        ]
        joined = (
            view.join(kinds[0][0], machines, kinds[0][1], inner=True)
            if kinds
            else view.cross_join(machines)
        )
        for use in joined:
            if use.field == "status":
                self._leave_out_machines(view, use)
            elif use.field != "machine":
                use.field = KEY if use.column.holds == "text" else None
        view.values["sequence"] = value(1)
        self._notes.remark(
            f"Each job runs on any one machine of {machines.title}" + " of its kind" * bool(kinds)
        )

    def _leave_out_machines(self, view: View, status: Use) -> None:
        down = sorted(key for key in status.column.values if not is_available(key))
        view.keep_rows(status, down, keep=False)
        status.field = KEY
        if down:
            self._notes.remark(
                f"Machines are left out whose {status.title} is {' or '.join(map(repr, down))}"
            )
        if status.column.values - set(down) and view.get("job") is None:
            self._down = {
                key
                for use in view.all("machine")
                for key, state in zip(use.column.keys, status.column.keys, strict=True)
                if state in down
            }

    def _add_jobs(self) -> None:
        jobs = {key for use in self._operations.all("job") for key in use.column.values}
        for draft in self._unused("jobs", "one step"):
            key = draft.get("job")
            if key and key.column.values & jobs:
                view = View("jobs", draft)
                for use in view.all("time", "family", "quantity", "weight"):
                    if self._operations.get(str(use.field)):
                        use.field = None if use.field == "time" else IGNORE
                self.views.append(view)

    def _add_machines(self) -> None:
        operations = self._operations
        cells = {key for use in operations.all("machine", "stage") for key in use.column.values}
        names = {name for cell in cells for name in listed(cell)}
        names |= {use.column.title for use in operations.all("time")}
        for draft in self._unused("machines"):
            view = View("machines", draft)
            if (kind := view.get("machine_type")) and not view.get("stage"):
                kind.field = None if operations.get("machine") else "stage"
            if not any(use.column.values & names for use in view.all("machine", "stage")):
                continue
            for status in view.all("status"):
                self._leave_out_machines(view, status)
            self.views.append(view)
        if stuck := sorted(self._down & names):
            self._notes.doubt(f"Machine {stuck[0]!r} is not available, but has operations")

    def _add_setups(self) -> None:
        if "setup-times" in self._notes.options.ignore:
            self.drafts = [draft for draft in self.drafts if draft.role not in ("setups", "square")]
        names = {
            key
            for view in self.views
            for use in view.all("machine", "stage")
            for key in use.column.values
        }
        names |= {
            part
            for use in self._operations.all("time")
            for part in (*use.column.title.split("/"), use.stage or "")
        }
        for draft in self._unused("setups", "square"):
            view = View("setups", draft)
            if draft.role == "square":
                families = set(labels_of(draft.table))
                view.uses, view.values["setup"] = [], (Source(EVERY_CELL),)
                parts = re.split(r"[\W_]+", draft.table.caption.lower())
                if stage := next(
                    (name for name in sorted(names) if name and name.lower() in parts), None
                ):
                    view.values["stage"] = value(stage)
            else:
                families = view.all("from")[0].column.values
                for use in view.all("time") if not view.get("setup") else ():
                    use.field = "setup"
                for use in view.all("machine_type") if not view.get("stage", "machine") else ():
                    use.field = "stage"
            is_other = draft.words.has("transfer", "distance", "travel") or not (
                view.get("setup") or view.values
            )
            if not is_other and self._find_families(families):
                self.views.append(view)

    def _find_families(self, families: set[str]) -> bool:
        """Whether changeovers are between the values of some column, which is then the family."""
        uses = [
            use for view in self.views if view.role in ("operations", "jobs") for use in view.uses
        ]
        if stated := [use for use in uses if use.field == "family"]:
            return any(use.column.values & families for use in stated)
        for field in ("job", None, KEY):
            for use in uses:
                is_label = (
                    field == "job" or use.column.holds == "text" or use.words.has("id", "type")
                )
                if use.field == field and is_label and share(use, families) >= MIN_SHARE:
                    use.field = "job" if field == "job" else "family"
                    return True
        return False

    def _add_downtime(self) -> None:
        for draft in self._unused("downtime"):
            self.views.append(View("downtime", draft))
            self._notes.remark(f"The spans in {draft.title} are read as downtime")

    def _settle(self) -> None:
        notes = self._notes
        for view in self.views:
            if view.role in ("operations", "jobs"):
                self._settle_quantity(view)
                scales.join_days_and_hours(view)
                unread.ask_about_status(view, notes)
        has_clock = scales.give_units(self.views, False, notes)
        times = self._operations.all("time")
        if has_clock and not any(use.unit or use.column.holds == "times" for use in times):
            notes.remark(
                "The jobs' times are read as minutes; for hours, title them as in 'time (h)'"
            )
        if not has_clock:
            scales.to_common_unit(self.views)
        for view in self.views:
            unread.ask_about_columns(view, notes)
        unread.ask_about_tables(self.drafts, self.views, notes)

    def _settle_quantity(self, view: View) -> None:
        titles = [use.column.title for use in self._operations.all("time")]
        for use in view.all("quantity"):
            if use.is_stated or (titles and all(map(_PER_PIECE.search, titles))):
                continue
            if titles and all(re.search("duration|total", title, re.I) for title in titles):
                use.field = IGNORE
                self._notes.remark(f"A job's duration is for its whole {use.title}")
            else:
                text = f"Times may be for the whole job, or for one of {use.title} pieces"
                self._notes.doubt(text, f"{use.option(IGNORE)} or {use.option('quantity')}", use)
