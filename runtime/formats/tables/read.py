"""From tables to an instance: by the user's mapping, or by a guess that leaves no doubt."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

from runtime.errors import InputError
from runtime.formats import short_forms
from runtime.formats.errors import NotAnInstanceError
from runtime.formats.lazy import LazyInstance
from runtime.formats.options import ReadOptions
from runtime.formats.tables import for_waves
from runtime.formats.tables.addresses import with_coordinates
from runtime.formats.tables.build.instance import build
from runtime.formats.tables.find.table import Table
from runtime.formats.tables.guess.draft import Doubt
from runtime.formats.tables.guess.guess import Guess, guess
from runtime.formats.tables.guess.kinds import has_own_times, is_shop, kind_of
from runtime.formats.tables.mapping_text import mapping_text
from runtime.formats.tables.validate import doubts_about
from runtime.formats.tables.words import words
from runtime.model.display import ColumnUse
from runtime.model.fleet import Fleet
from runtime.model.instance import Instance
from runtime.model.rules import stated_rules
from runtime.notices import notice

MAX_DOUBTS = 8  # In one message. The mapping has them all.
_NO_TABLE = "this is in no format that is read here. A table needs places, or the times of jobs"
_LIMITS = ("windows", "shift", "breaks", "max_")


class DoubtError(InputError):
    """Tables that could be read in several ways. `columns` is how far the reading got."""

    columns: tuple[ColumnUse, ...] = ()


def entries(tables: list[Table], name: str, options: ReadOptions) -> Iterator[LazyInstance]:
    """The instances of one workbook: one, unless several sheets each are a shop."""
    groups = [tables] if options.mapping else _groups(tables, options)
    for group in groups:
        own_name = name if len(groups) == 1 else f"{name}-{group[0].sheet.name}"
        yield LazyInstance(own_name, partial(instance, group, own_name, options), len(groups))


def _groups(tables: list[Table], options: ReadOptions) -> list[list[Table]]:
    shops = [table for table in tables if has_own_times(table, options)]
    others = [table for table in tables if table not in shops]
    if any(words(table.caption).has("sequence", "setup") for table in shops):
        return [tables]
    is_beside_a_fleet = (
        bool(shops) and kind_of(others, options) == "whole" and not is_shop(others, options)
    )
    are_days = len({table.sheet.name for table in shops}) > 1 and kind_of(others, options) is None
    if not (is_beside_a_fleet or are_days):
        return [tables]
    return [others] * is_beside_a_fleet + [[table] for table in shops]


def instance(tables: list[Table], name: str, options: ReadOptions) -> Instance:
    """The one instance that some tables make together."""
    if options.find_address is not None:
        tables = with_coordinates(tables, options.find_address)
    options = for_waves.with_usual_options(tables, options)
    if options.mapping is not None:
        built = build(tables, for_waves.parts_that_matter(options.mapping, options), name, options)
        for remark in (*built.display.remarks, *doubts_about(built)):
            notice(f"{name}: {_sentence(remark)}")
        return built

    is_named = any(table.find(title) for table in tables for _, title in options.columns)
    is_about_something_else = kind_of(tables, options) is None and not is_named
    if is_about_something_else and not any(len(table.rows) > 1 for table in tables):
        raise NotAnInstanceError(_NO_TABLE)
    try:
        return _as_guessed(tables, name, options)
    except InputError as error:
        if is_about_something_else:  # In a folder, it is passed over.
            unrelated = NotAnInstanceError(str(error))
            unrelated.columns = getattr(error, "columns", ())
            raise unrelated from None
        raise


def _as_guessed(tables: list[Table], name: str, options: ReadOptions) -> Instance:
    guessed = guess(tables, options)
    if open_doubts := for_waves.doubts_that_matter(guessed.doubts, options):
        raise _doubt_error(guessed, open_doubts, options)
    built = build(tables, for_waves.parts_that_matter(guessed.mapping, options), name, options)
    if isinstance(built, Fleet) and options.objective is None and _must_serve_all(built):
        short_forms.check_all_fit(built)
    if options.purpose != "history" and (doubts := doubts_about(built)):
        raise _doubt_error(guessed, list(map(Doubt, doubts)), options)

    remarks = (*guessed.remarks, *built.display.remarks, *_advice_on_objective(built, options))
    if unused := [repr(use.title) for use in guessed.columns if use.field is None]:
        notice(f"{name}: columns not used: {', '.join(dict.fromkeys(unused))}.")
    for remark in remarks:
        notice(f"{name}: {_sentence(remark)}")
    return replace(built, display=built.display._replace(columns=guessed.columns, remarks=remarks))


def _must_serve_all(fleet: Fleet) -> bool:
    """Whether a fleet is as plain as the paper's, whose results cannot leave a task out."""
    has_limits = any(rule.name.startswith(_LIMITS) for rule in stated_rules(fleet.data))
    return fleet.data.num_load_dimensions == 1 and not has_limits


def _advice_on_objective(built: Instance, options: ReadOptions) -> list[str]:
    if options.objective is not None:
        return []
    if not isinstance(built, Fleet):
        better = "To be least late, add --objective tardiness" if built.rules.has_due_dates else ""
    else:
        is_priced = any(
            v.shift or v.fixed_cost or v.distance_cost or v.time_cost for v in built.vehicles
        )
        better = "For the cheapest one, add --objective cost" if is_priced and built.stops else ""
    return [f"The plan ends as early as it can. {better}"] if better else []


def _sentence(text: str) -> str:
    return text if text.endswith("?") else f"{text}."


def _doubt_error(guessed: Guess, doubts: Sequence[Doubt], options: ReadOptions) -> DoubtError:
    lines = ["the tables leave something open:"]
    for doubt in doubts[:MAX_DOUBTS]:
        lines.append(
            f"  - {_sentence(doubt.text)}" + (f" ({doubt.option})" if doubt.option else "")
        )
    if len(doubts) > MAX_DOUBTS:
        lines.append(f"  - And {len(doubts) - MAX_DOUBTS} more.")
    lines.append(
        f"  To see and correct the reading, run: {options.command} --write-mapping mapping.toml"
    )
    error = DoubtError("\n".join(lines))
    error.columns = guessed.columns
    return error


def written_mapping(tables: list[Table], name: str, options: ReadOptions) -> str:
    """The best reading of some tables as a mapping's file. Building it may add to its doubts."""
    if not tables:
        raise NotAnInstanceError(_NO_TABLE)
    if options.find_address is not None:
        tables = with_coordinates(tables, options.find_address)
    guessed = guess(tables, options)
    if not guessed.doubts:
        try:
            found = doubts_about(build(tables, guessed.mapping, name, options))
        except InputError as error:
            found = [str(error)]
        guessed.doubts.extend(map(Doubt, found))
    objective = options.objective or ("makespan" if is_shop(tables, options) else "cost")
    return mapping_text(guessed, objective, name)
