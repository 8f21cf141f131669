"""The rows of one section: a table with its filters and joins, as SQL and as columns."""

import re
from collections.abc import Sequence
from dataclasses import replace

from runtime.formats.tables.database import quoted
from runtime.formats.tables.fields import FIELDS_OF_ROLE
from runtime.formats.tables.find.cells import Cell
from runtime.formats.tables.find.table import Column
from runtime.formats.tables.guess.clues import is_flag
from runtime.formats.tables.guess.draft import KEY, Draft, HasUses, Use
from runtime.formats.tables.guess.roles import none_of, one_of
from runtime.formats.tables.mapping import Section, Source


class View(HasUses):
    """Its `uses` are copies, and each has a cell for every row of the `root`.

    Attributes:
        values: The fields that have one value for all rows.
        drafts: The tables that it reads.
    """

    def __init__(self, role: str, root: Draft | None) -> None:
        self.role = role
        self.root = root
        self.uses = [replace(use) for use in root.uses] if root else []
        self.values: dict[str, tuple[Source, ...]] = {}
        self.drafts = [root] if root else []
        self._alias = quoted(root.table.name) if root else ""
        self._joins: list[str] = []
        self._sql_of: dict[Use, str] = {}  # Of the columns that are not the root's own.
        self._filters: list[tuple[Use, list[str], bool]] = []

    def sql_of(self, use: Use) -> str:
        """A column in the view's query."""
        return self._sql_of.get(use, f"{self._alias}.{quoted(use.name)}")

    def join(self, use: Use, target: Draft, key: Use, inner: bool = False) -> list[Use]:
        """Add the columns of the rows that one column names, and give them, without fields yet."""
        alias = self._add_table(target, "JOIN" if inner else "LEFT JOIN", (use, key))
        row_of = {value: row for row, value in enumerate(key.column.references) if value}
        rows = [row_of.get(value) for value in use.column.references]
        added = []
        for other in target.uses:
            cells = ["" if row is None else other.column.cells[row] for row in rows]
            sql = f"{alias}.{quoted(other.name)}"
            added.append(self._add(other, other.column.cells if inner else cells, sql, alias))
        if use.field is None:
            use.field = KEY
        return added

    def cross_join(self, target: Draft) -> list[Use]:
        """Pair each row with each of another table, and give that table's columns."""
        alias = self._add_table(target, "CROSS JOIN", None)
        return [
            self._add(u, u.column.cells, f"{alias}.{quoted(u.name)}", alias) for u in target.uses
        ]

    def _add_table(self, target: Draft, how: str, on: tuple[Use, Use] | None) -> str:
        count = sum(draft.table.name == target.table.name for draft in self.drafts)
        alias = quoted(f"{target.table.name} {count + 1}" if count else target.table.name)
        source = f"({target.query})" if target.query else quoted(target.table.name)
        clause = f"{how} {source}" if source == alias else f"{how} {source} AS {alias}"
        if on:
            clause += f" ON {alias}.{quoted(on[1].name)} = {self.sql_of(on[0])}"
        self._joins.append(clause)
        self.drafts.append(target)
        return alias

    def _add(self, like: Use, cells: list[Cell], sql: str, alias: str) -> Use:
        name = like.name
        if any(use.name.lower() == name.lower() for use in self.uses):
            name = f"{alias.strip(chr(34))}.{name}"
        old = like.column
        column = Column(old.title, old.name, old.position, cells, old.unit)
        use = replace(like, column=column, name=name)
        self._sql_of[use] = sql
        self.uses.append(use)
        return use

    def compute(self, like: Use, name: str, sql: str, field: str) -> Use:
        """Add a column that SQL works out, and that is otherwise `like` another."""
        return self._add(replace(like, name=name, field=field), like.column.cells, sql, "computed")

    def keep_rows(self, use: Use, keys: Sequence[str], keep: bool = True) -> None:
        """Keep only the rows in which a column has one of some values, or only the others."""
        if keys:
            self._filters.append((use, list(keys), keep))

    @property
    def picked(self) -> list[str]:
        """The values by which its rows are kept."""
        return [key for _, keys, keep in self._filters if keep for key in keys]

    def kept_rows(self) -> list[bool]:
        """Which of the root's rows pass its filters."""
        return [
            all((use.column.keys[row] in keys) == keep for use, keys, keep in self._filters)
            for row in range(len(self.uses[0].column.cells))
        ]

    def has_own(self, use: Use) -> bool:
        """Whether a column is among those that its query gives without being asked."""
        return use not in self._sql_of

    def rows(self, with_unread: bool = False) -> str | None:
        """The section's `from`. Of joined tables it has only the columns that are read, or all."""
        if self.root is None:
            return None
        conditions = [self._qualified(self.root.condition)] if self.root.condition else []
        for use, keys, keep in self._filters:
            condition = (one_of if keep else none_of)("column", keys)
            conditions.append(condition.replace(quoted("column"), self._column_sql(use), 1))
        added = [use for use in self._sql_of if with_unread or self.reads(use)]
        if not (conditions or added or self._joins):
            return self.root.query or self.root.table.name

        selected = [f"{self._alias}.*" if self._joins else "*"]
        for use in added:
            sql = self._sql_of[use]
            is_own_name = re.fullmatch(rf'("[^"]*"|\w+)\.{re.escape(quoted(use.name))}', sql)
            selected.append(sql if is_own_name else f"{sql} AS {quoted(use.name)}")
        source = f"({self.root.query}) AS {self._alias}" if self.root.query else self._alias
        separator = ",\n    " if self._joins else ", "
        lines = [f"SELECT {separator.join(selected)}", f"FROM {source}", *self._joins]
        lines += [f"WHERE {' AND '.join(conditions)}"] if conditions else []
        return "\n".join(lines) if self._joins else " ".join(lines)

    def _qualified(self, condition: str) -> str:
        """The root's own condition, which a join could make ambiguous."""
        if not self._joins:
            return condition
        return f"{self._alias}.rowid IN (SELECT rowid FROM {self._alias} WHERE {condition})"

    def _column_sql(self, use: Use) -> str:
        return self.sql_of(use) if self._joins or use in self._sql_of else quoted(use.name)

    def reads(self, use: Use) -> bool:
        """Whether its section names a column."""
        return _in_a_mapping(use.field) in FIELDS_OF_ROLE[self.role]

    def section(self) -> Section:
        """The section that reads its rows."""
        sources: dict[str, tuple[Source, ...]] = {}
        for use in filter(self.reads, self.uses):
            field = _in_a_mapping(use.field)
            source = Source(use.name, unit=use.unit, stage=use.stage, skill=_skill_of(use))
            sources[field] = (*sources.get(field, ()), source)
        order = list(FIELDS_OF_ROLE[self.role])
        fields = sorted(
            sources | self.values, key=lambda name: (name == "keep", order.index(name) > 1)
        )
        return Section(
            self.role, self.rows(), {name: (sources | self.values)[name] for name in fields}
        )


def _in_a_mapping(field: str | None) -> str:
    return "origin" if field == "from" else field or ""


def _skill_of(use: Use) -> str | None:
    """The skill that a yes stands for, under a title such as "refrigerated"."""
    if use.field != "skills" or use.words.has("skill") or not is_flag(use.column):
        return None
    return next(
        (word for word in ("cold", "hazard") if use.words.has(word)), use.column.title.lower()
    )
