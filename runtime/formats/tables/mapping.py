"""A mapping says how tables are read: for each role, its rows and the column of each field.

Its file is TOML, which `docs/mappings.md` describes. This module reads and checks one.
"""

import tomllib
from collections.abc import Mapping as Dict
from dataclasses import dataclass, field

from runtime.errors import InputError, suggestion
from runtime.formats.tables import fields
from runtime.formats.tables.units import UNITS, Unit
from runtime.model.fleet import OBJECTIVES
from runtime.model.shop import SHOP_OBJECTIVES

FORMAT = 1
EVERY_CELL = "*"  # As a column: the cells of a square table, or all columns not otherwise named.

Value = str | float | bool


@dataclass(frozen=True)
class Source:
    """Where one field's values come from: a `column`, or one `value` for all rows.

    Attributes:
        stage: Of a column of times that is a machine, the stage.
        skill: Of a column of yes and no, the skill that a yes stands for.
        type: Of a column of service or setup times, the type of vehicle that they are for.
    """

    column: str | None = None
    value: Value | None = None
    unit: Unit | None = None
    stage: str | None = None
    skill: str | None = None
    type: str | None = None


@dataclass(frozen=True)
class Section:
    """The rows of one role. Without a table or a query, it is one row of values."""

    role: str
    rows: str | None  # The key `from`.
    sources: dict[str, tuple[Source, ...]] = field(default_factory=dict)  # By field.


@dataclass(frozen=True)
class Mapping:
    """How some tables make one instance."""

    sections: tuple[Section, ...]
    objective: str | None = None
    dates: str | None = None  # "day first" or "month first". By default, what makes all valid.

    @property
    def is_shop(self) -> bool:
        """Whether its roles are those of a shop."""
        return any(section.role in fields.SHOP_ROLES for section in self.sections)


def parse_mapping(text: str) -> Mapping:
    """Read a mapping's file. Raises `InputError` for any line that cannot be honoured."""
    try:
        document = tomllib.loads(text)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"the mapping is not valid TOML: {error}") from None
    return mapping_from_dict(document)


def mapping_from_dict(document: Dict[str, object]) -> Mapping:
    """Check a mapping that is given as its file would be parsed."""
    body = dict(document)
    version = body.pop("format", FORMAT)
    if version != FORMAT:
        raise InputError(f"the mapping has format {version!r}, and this version reads {FORMAT}")
    objective = _choice(body, "objective", [*OBJECTIVES, *SHOP_OBJECTIVES])
    dates = _choice(body, "dates", ["day first", "month first"])

    sections = []
    for role, content in body.items():
        if role not in fields.FIELDS_OF_ROLE:
            known = [*fields.FIELDS_OF_ROLE, "objective", "dates"]
            raise InputError(f"the mapping has no role {role!r}{suggestion(role, known)}")
        for table in content if isinstance(content, list) else [content]:
            sections.append(_section(role, table))
    roles = {section.role for section in sections}
    if roles & set(fields.FLEET_ROLES) and roles & set(fields.SHOP_ROLES):
        raise InputError("the mapping has roles of a fleet and of a shop; it can be only one")
    if not roles & {"stops", "orders", "operations"}:
        raise InputError("the mapping needs a section [stops], [orders] or [operations]")
    return Mapping(tuple(sections), objective, dates)


def _choice(body: dict[str, object], key: str, choices: list[str]) -> str | None:
    """Take a key out of the `body` that has one of some values, or none."""
    value = body.pop(key, None)
    if value is not None and value not in choices:
        raise InputError(f"the mapping has no {key} {value!r}{suggestion(str(value), choices)}")
    return None if value is None else str(value)


def _section(role: str, table: object) -> Section:
    if not isinstance(table, Dict):
        raise InputError(f"in the mapping, {role} must be a section: [{role}]")
    kinds = fields.FIELDS_OF_ROLE[role]
    rows = table.get("from")
    if not isinstance(rows, str | None):
        raise InputError(f"[{role}] from must be the name of a table, or a query")
    sources: dict[str, tuple[Source, ...]] = {}
    for key, content in table.items():
        name, where = fields.field_name(key), f"[{role}] {key}"
        if key == "from":
            continue
        if name not in kinds:
            raise InputError(f"[{role}] has no field {key!r}{suggestion(key, kinds)}")
        if name in sources:
            raise InputError(f"{where} says again what another line has said")
        entries = content if isinstance(content, list) else [content]
        if len(entries) > 1 and not fields.takes_several(name, kinds[name]):
            raise InputError(f"{where} takes one column. A query can combine several")
        sources[name] = tuple(_source(entry, name, kinds[name], where) for entry in entries)
        if rows is None and any(source.column for source in sources[name]):
            raise InputError(f"{where} names a column, but the section has no 'from'")
    return Section(role, rows, {name: listed for name, listed in sources.items() if listed})


def _source(entry: object, name: str, kind: str, where: str) -> Source:
    if isinstance(entry, str):
        return Source(column=entry)
    if not isinstance(entry, Dict) or ("column" in entry) == ("value" in entry):
        raise InputError(
            f'{where} must be "COLUMN", {{ column = "COLUMN", unit = "UNIT" }} or '
            "{ value = VALUE }"
        )
    allowed = ["column", "value", "unit", *{"time": ["stage"], "skills": ["skill"]}.get(name, [])]
    if name.endswith("_per_type"):
        allowed.append("type")
    for key, content in entry.items():
        if key not in allowed:
            raise InputError(f"{where} has no key {key!r}{suggestion(key, allowed)}")
        if key != "value" and not isinstance(content, str):
            raise InputError(f"{where}: the {key} must be text, found {content!r}")
    value = entry.get("value")
    if not isinstance(value, str | int | float | None):
        value = str(value)  # TOML's own dates and times.
    unit = checked_unit(entry["unit"], kind, where) if "unit" in entry else None
    labels = {key: entry.get(key) for key in ("stage", "skill", "type")}
    return Source(entry.get("column"), value, unit, **labels)


def checked_unit(name: str, kind: str, where: str) -> Unit:
    """The unit of that name, if a value of some kind can have it."""
    fitting = [unit.name for unit in UNITS.values() if unit.kind in fields.UNIT_KINDS[kind]]
    if name.lower() not in fitting:
        hint = suggestion(name, fitting) if fitting else ", and takes none"
        raise InputError(f"{where} cannot have the unit {name!r}{hint}")
    return UNITS[name.lower()]
