"""Read tables for waves: today's, days to replay, and a history, of which only stops count."""

import re
from collections.abc import Sequence
from dataclasses import replace

from runtime.formats.options import ReadOptions
from runtime.formats.tables.find.table import Table
from runtime.formats.tables.guess.draft import IGNORE, Doubt
from runtime.formats.tables.guess.kinds import is_shop
from runtime.formats.tables.mapping import Mapping
from runtime.roads import NOMINAL_SPEED

_WHEN_ORDERED = re.compile(
    r"order.?(e?d|date|time|stamp)|time.?order|placed|creat|receiv|booked|submit"
    r"|bestell|erstellt|eingang|pedido|command",
    re.IGNORECASE,
)
_WHAT_HAPPENED = re.compile(
    r"delivered|complet|finish|actual|arrived|dispatched|shipped|picked|updated|geliefert",
    re.IGNORECASE,
)
# How the options begin that settle doubts about vehicles, and about rules that they must keep.
_OF_NO_WEIGHT_IN_A_HISTORY = ("--vehicles", "--speed", "--depot", "--ignore", "to plan without")
_ROLES_IN_A_HISTORY = ("stops", "orders", "legs")
_FIELDS_THAT_NAME_VEHICLES = ("depot", "vehicle", "vehicle_type", "skills", "group", "rank")


def with_usual_options(tables: Sequence[Table], options: ReadOptions) -> ReadOptions:
    """Add what goes without saying: the objective, and the meaning of columns of timestamps."""
    if options.purpose == "plan":
        return options
    if options.purpose == "history":  # The options were given for today's tables.
        columns = [
            (field, title)
            for field, title in options.columns
            if any(table.find(title) for table in tables)
        ]
        any_fleet = replace(options, vehicles=1, speed=NOMINAL_SPEED, depot=None, capacity=None)
        options = replace(any_fleet, columns=tuple(columns))
    if options.mapping is not None or is_shop(tables, options):
        return options

    stated = {title for _, title in options.columns}
    titles = dict.fromkeys(
        column.title
        for table in tables
        for column in table.columns
        if column.holds == "times" and column.title not in stated
    )
    columns = list(options.columns)
    releases = list(filter(_WHEN_ORDERED.search, titles))
    has_release = any(field == "release" for field, _ in columns)
    has_release |= any("release" in title.lower() for title in titles)
    if len(releases) == 1 and not has_release:
        columns.append(("release", releases[0]))
    if options.is_of_the_past:
        outcomes = [title for title in titles if _WHAT_HAPPENED.search(title)]
        columns += [(IGNORE, title) for title in outcomes if title not in releases]
    return replace(options, columns=tuple(columns), objective=options.objective or "cost")


def doubts_that_matter(doubts: Sequence[Doubt], options: ReadOptions) -> list[Doubt]:
    """In a history, only those about the stops themselves."""
    if options.purpose != "history":
        return list(doubts)
    return [
        doubt
        for doubt in doubts
        if not doubt.option.startswith(_OF_NO_WEIGHT_IN_A_HISTORY)
        and not (doubt.use and doubt.use.field == "id")
    ]


def parts_that_matter(mapping: Mapping, options: ReadOptions) -> Mapping:
    """In a history, the stops without all that ties them to vehicles."""
    if options.purpose != "history" or mapping.is_shop:
        return mapping
    unused = set(_FIELDS_THAT_NAME_VEHICLES)
    if all(section.role != "legs" for section in mapping.sections):
        unused.add("id")  # Many firms number each day's orders from 1.
    sections = []
    for section in mapping.sections:
        sources = {
            field: sources
            for field, sources in section.sources.items()
            if field not in unused and not field.endswith("_per_type")
        }
        if section.role in _ROLES_IN_A_HISTORY:
            sections.append(replace(section, sources=sources))
    return replace(mapping, sections=tuple(sections))
