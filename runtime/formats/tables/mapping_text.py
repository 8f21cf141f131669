"""Write a guess as a mapping's file, with sample values and each doubt as comments."""

import json
import textwrap
from collections.abc import Iterator, Sequence
from itertools import groupby

from runtime.formats.tables.guess.draft import KEY, Doubt, Use
from runtime.formats.tables.guess.guess import Guess
from runtime.formats.tables.guess.view import View
from runtime.formats.tables.mapping import FORMAT, Mapping, Section, Source

_COMMENT_COLUMN = 44
_NUM_SAMPLES = 3
_SAMPLE_WIDTH = 20
_WIDTH = 100
_WHY_COST = '  # The cheapest plan. For the one that ends soonest, write "makespan".'


def mapping_text(guess: Guess, objective: str, name: str) -> str:
    """The text of the file."""
    lines = [
        *_comment(f"How the tables of {name} are read, for --mapping. See docs/mappings.md."),
        f"format = {FORMAT}",
        f"objective = {_toml(objective)}" + (_WHY_COST if objective == "cost" else ""),
    ]
    shown = {use for view in guess.views for use in view.uses}
    for doubt in guess.doubts:
        if doubt.use not in shown:
            lines += ["", *_doubt_lines(doubt)]
    roles = [section.role for section in guess.mapping.sections]
    for section, view in zip(guess.mapping.sections, guess.views, strict=True):
        title = f"[[{section.role}]]" if roles.count(section.role) > 1 else f"[{section.role}]"
        lines += ["", title, *_section_lines(section, view, guess.doubts)]
    lines += _unread_tables(guess)
    if guess.remarks:
        lines += ["", *(line for remark in guess.remarks for line in _comment(f"{remark}."))]
    return "\n".join(lines) + "\n"


def plain_text(mapping: Mapping) -> str:
    """The text of a mapping that is settled, and so needs no comments."""
    lines = [f"format = {FORMAT}"]
    for key, value in (("objective", mapping.objective), ("dates", mapping.dates)):
        if value is not None:
            lines.append(f"{key} = {_toml(value)}")
    roles = [section.role for section in mapping.sections]
    for section in mapping.sections:
        title = f"[[{section.role}]]" if roles.count(section.role) > 1 else f"[{section.role}]"
        lines += ["", title]
        if section.rows is not None:
            lines.append(_from_line(section.rows))
        for field, sources in section.sources.items():
            lines += _field_lines(field, sources, [])
    return "\n".join(lines) + "\n"


def _unread_tables(guess: Guess) -> Iterator[str]:
    read = {draft.table.name for view in guess.views for draft in view.drafts}
    for table, columns in groupby(guess.columns, lambda column: column.table):
        if table not in read:
            titles = ", ".join(_toml(column.title) for column in columns)
            yield ""
            yield from _comment(f"not read: table {_toml(table)}, with {titles}")


def _section_lines(section: Section, view: View, doubts: Sequence[Doubt]) -> Iterator[str]:
    if section.rows is not None:
        yield _from_line(section.rows)
    use_of = {use.name: use for use in view.uses}
    for field, sources in section.sources.items():
        uses = [use_of[source.column] for source in sources if source.column in use_of]
        for doubt in doubts:
            if doubt.use in uses:
                yield from _doubt_lines(doubt)
        yield from _field_lines(field, sources, uses)
    yield from _unread_lines(view, doubts)


def _from_line(rows: str) -> str:
    is_query = rows.startswith("SELECT ") and "'''" not in rows
    if is_query and ("\n" in rows or '"' in rows):
        return f"from = '''\n{rows}\n'''"
    return f"from = {_toml(rows)}"


def _field_lines(field: str, sources: Sequence[Source], uses: Sequence[Use]) -> list[str]:
    entries = list(map(_source_text, sources))
    value = entries[0] if len(entries) == 1 else f"[{', '.join(entries)}]"
    line = f"{field} = {value}"
    if len(line) > _WIDTH and len(entries) > 1:
        return [f"{field} = [", *(f"    {entry}," for entry in entries), "]"]
    return [_with_samples(line, uses[0]) if len(uses) == 1 else line]


def _unread_lines(view: View, doubts: Sequence[Doubt]) -> Iterator[str]:
    unread = [use for use in view.uses if use.column.filled and not view.reads(use)]
    for use in unread:
        own_doubts = [doubt for doubt in doubts if doubt.use is use]
        for doubt in own_doubts:
            yield from _doubt_lines(doubt)
        if use.field != KEY and (own_doubts or view.has_own(use)):
            yield _with_samples(f"# not read: {_toml(use.name)}", use)


def _doubt_lines(doubt: Doubt) -> list[str]:
    text = doubt.text if doubt.text.endswith("?") else f"{doubt.text}."
    return _comment(f"DOUBT: {text}") + [f"#   {line}" for line in doubt.lines.splitlines()]


def _comment(text: str) -> list[str]:
    return [f"# {line}" for line in textwrap.wrap(_printable(text), _WIDTH - 2)]


def _printable(text: str) -> str:
    return "".join(char if char.isprintable() else " " for char in text)


def _with_samples(line: str, use: Use) -> str:
    keys = [key for key in dict.fromkeys(use.column.keys[:200]) if key][:_NUM_SAMPLES]
    samples = " | ".join(
        key if len(key) <= _SAMPLE_WIDTH else f"{key[:_SAMPLE_WIDTH]}..." for key in keys
    )
    return f"{line:<{_COMMENT_COLUMN}}  # {_printable(samples)}" if samples else line


def _source_text(source: Source) -> str:
    parts = {
        "column": source.column,
        "value": source.value,
        "unit": source.unit and source.unit.name,
        "stage": source.stage,
        "skill": source.skill,
        "type": source.type,
    }
    stated = {key: value for key, value in parts.items() if value is not None}
    if list(stated) == ["column"]:
        return _toml(source.column)
    return "{ " + ", ".join(f"{key} = {_toml(value)}" for key, value in stated.items()) + " }"


def _toml(value: object) -> str:
    """JSON's text, numbers and truth values are TOML's too."""
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
