"""The text of a VRPLIB or TSPLIB file. `vrplib.py` says what it means.

The `vrplib` library reads the header. Sections are read here: the library drops the node numbers,
so it misreads rows that are missing or out of order, and it knows only two matrix layouts.
"""

import math
import re
from collections.abc import Collection

import numpy as np

from runtime.arrays import F64
from runtime.errors import InputError
from runtime.formats.number_rows import parse_row

_SECTION_TITLE = re.compile(r"(?P<name>\w+)_SECTION\b\s*:?(?P<rest>.*)", re.I)
_END_OF_DEPOTS = -1


class VrplibFile:
    """The header's values and the sections' rows, by their names in lower case."""

    def __init__(self, text: str) -> None:
        self.header: dict[str, str | float] = {}
        self.sections: dict[str, list[F64]] = {}
        self.has_clean_end = text.endswith("\n")
        section = None
        for line_number, line in enumerate(map(str.strip, text.split("\n")), 1):
            if line.upper() == "EOF":
                self.has_clean_end = True
                break
            if title := _SECTION_TITLE.match(line):
                section = self._add_section(title["name"], line_number)
                line = title["rest"].strip()
            if not line or line.startswith("#"):
                continue
            if ":" in line:
                self._add_to_header(line, line_number)
            elif section is None:
                raise InputError(
                    f"line {line_number}: expected 'NAME : value', found {line[:40]!r}"
                )
            else:
                section.append(parse_row(line, line_number).values)

    def _add_section(self, name: str, line_number: int) -> list[F64]:
        if name.lower() in self.sections:
            raise InputError(f"line {line_number}: {name}_SECTION is repeated")
        return self.sections.setdefault(name.lower(), [])

    def _add_to_header(self, line: str, line_number: int) -> None:
        from vrplib.parse.parse_vrplib import parse_specification

        key, value = parse_specification(line)
        if self.header.setdefault(key, value) != value and key != "comment":
            raise InputError(f"line {line_number}: {key.upper()} is given twice")

    def has(self, *fields: str) -> bool:
        """Whether the header or a section states any of the fields."""
        return any(field in self.header or field in self.sections for field in fields)

    @property
    def has_loads(self) -> bool:
        """Whether the file states demands in any of the dialects. A plain TSP does not."""
        return self.has("demand", "linehaul", "pickup_and_delivery")

    @property
    def problem_type(self) -> str:
        """The header's TYPE in upper case, or "" if there is none."""
        return str(self.header.get("type", "")).upper()

    def count(self, field: str) -> int:
        """Read a whole number above 0 from the header."""
        value = self.header.get(field)
        if not isinstance(value, int | float) or not 1 <= value < math.inf or value % 1:
            raise InputError(f"{field.upper()} must be a whole number above 0, found {value!r}")
        return int(value)

    def node_ids(self, num_nodes: int) -> list[int]:
        """List the nodes' numbers in order. A few files count from 0."""
        rows = self.sections.get("node_coord") or self.sections.get("demand") or []
        first = 0 if any(row[0] == 0 for row in rows) else 1
        return list(range(first, first + num_nodes))

    def table(self, field: str, ids: list[int], width: int) -> F64:
        """Read a section's values [len(ids), width], ordered by the numbers that lead its rows."""
        title = _title(field)
        if field not in self.sections:
            raise InputError(f"{title} is missing; is the file cut off?")
        values = np.full((len(ids), width), np.nan)
        for row in self.sections[field]:
            index = row[0] - ids[0]
            if len(row) != width + 1:
                raise InputError(
                    f"{title}: row {row[0]:g} must have {width} value(s), found {len(row) - 1}"
                )
            if index % 1 or not 0 <= index < len(ids):
                raise InputError(f"{title}: row {row[0]:g} is outside {ids[0]} to {ids[-1]}")
            if not np.isnan(values[int(index), 0]):
                raise InputError(f"{title}: row {row[0]:g} is repeated")
            values[int(index)] = row[1:]
        is_missing = np.isnan(values[:, 0])
        if is_missing.any():
            first_missing = ids[is_missing.argmax()]
            raise InputError(f"{title}: row {first_missing} is missing; is the file cut off?")
        return values

    def column(self, field: str, ids: list[int], default: float = 0.0) -> list[float]:
        """Read a value for each id, from a section or from one number in the header."""
        if field in self.sections:
            return self.table(field, ids, 1)[:, 0].tolist()
        value = self.header.get(field)
        if value is None:
            value = default
        elif isinstance(value, str) or not math.isfinite(value):
            raise InputError(f"{field.upper()} must be a finite number, found {value!r}")
        return [float(value)] * len(ids)

    def amounts(self, field: str, ids: list[int]) -> list[float] | list[list[float]]:
        """Like `column`, but each value is a list where there are several kinds of load."""
        rows = self.sections.get(field)
        if field == "capacity" and len(str(self.header.get(field, "")).split()) > 1:
            raise InputError(
                "CAPACITY takes one number. For several kinds of load, use CAPACITY_SECTION"
            )
        if not rows or len(rows[0]) <= 2:
            return self.column(field, ids)
        return self.table(field, ids, len(rows[0]) - 1).tolist()

    def depot_indices(self, ids: list[int]) -> list[int]:
        """Find the depots' positions among the nodes. By default the first node is the depot."""
        if "depot" not in self.sections:
            if "demand" in self.sections and not self.has_clean_end:
                raise InputError("the file ends without DEPOT_SECTION or EOF; is it cut off?")
            return [0]
        numbers = self.flat_section("depot")
        depot_ids = numbers[numbers != _END_OF_DEPOTS].tolist()
        if not depot_ids or not set(depot_ids) <= set(ids):
            raise InputError(f"DEPOT_SECTION must name nodes from {ids[0]} to {ids[-1]}")
        return [int(id_) - ids[0] for id_ in dict.fromkeys(depot_ids)]

    def flat_section(self, field: str) -> F64:
        """Read all numbers of a section, however they are spread over its lines."""
        return np.concatenate([np.empty(0), *self.sections.get(field, [])])

    def nodes_by_vehicle(
        self, field: str, num_vehicles: int, valid_ids: Collection[int]
    ) -> list[list[int]]:
        """Read the nodes that a section lists for each vehicle."""
        title = _title(field)
        nodes_by_vehicle: list[list[int]] = [[] for _ in range(num_vehicles)]
        for row in self.sections.get(field, []):
            vehicle, *nodes = row.tolist()
            if vehicle % 1 or not 1 <= vehicle <= num_vehicles:
                raise InputError(f"{title}: row {vehicle:g} is outside 1 to {num_vehicles}")
            for node in nodes:
                if node not in valid_ids:
                    raise InputError(f"{title}: row {vehicle:g} cannot name node {node:g}")
                nodes_by_vehicle[int(vehicle) - 1].append(int(node))
        return nodes_by_vehicle


def _title(field: str) -> str:
    return f"{field.upper()}_SECTION"
