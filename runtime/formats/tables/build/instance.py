"""Build the instance that a mapping describes."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from runtime.formats import short_forms
from runtime.formats.fleet_builder import build_fleet
from runtime.formats.options import ReadOptions
from runtime.formats.tables.build.fleet import FleetBuilder
from runtime.formats.tables.build.rows import Reading
from runtime.formats.tables.build.shop import shop_document
from runtime.formats.tables.find.table import Table
from runtime.formats.tables.mapping import Mapping
from runtime.model.display import DisplayMetadata
from runtime.model.instance import Instance
from runtime.model.shop import Shop


def build(tables: Sequence[Table], mapping: Mapping, name: str, options: ReadOptions) -> Instance:
    """The instance has the remarks on its reading in its `display`."""
    reading = Reading(tables, mapping, options.is_of_the_past)
    display = DisplayMetadata(
        reading.has_clock, reading.calendar.first_day, work_day=reading.work_day
    )
    if mapping.is_shop:
        # `Shop` checks the types of its arguments.
        arguments: dict[str, Any] = shop_document(reading) | {
            "objective": mapping.objective or "makespan"
        }
        return Shop(
            **arguments, name=name, display=display._replace(remarks=tuple(reading.remarks))
        )

    builder = FleetBuilder(reading, options)
    document = builder.document()
    first_unit = builder.load_units[0] if builder.load_units else None
    document["objective"] = mapping.objective or "cost"
    document["display"] = display._replace(
        load_unit=first_unit.name if first_unit else "",
        names=tuple(builder.names.items()),
        remarks=tuple(reading.remarks),
    )
    problem = short_forms.form_for_objective(document["objective"])
    return build_fleet(document, name, replace(options, speed=None), problem=problem)
