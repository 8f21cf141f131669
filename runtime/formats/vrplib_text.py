"""The text of a VRPLIB or TSPLIB file. `vrp.py` says what it means.

The `vrplib` library reads the header. Sections are read here: the library drops the node numbers,
so it misreads rows that are missing or out of order, and it knows only two matrix layouts.
"""

import math
import re
from collections.abc import Collection
from typing import Any

import numpy as np

from runtime.arrays import F64
from runtime.errors import InputError
from runtime.formats.numbers import number_row
from runtime.model.places import Places
from runtime.model.validation import check_numbers, item_labels

_SIGN = re.compile(r"^\s*(DIMENSION\s*:|NODE_COORD_SECTION|EDGE_WEIGHT_SECTION)", re.M | re.I)
_SECTION = re.compile(r"(\w+)_SECTION\b\s*:?(.*)", re.I)
_TRIANGLES = {  # Whether the entries fill the upper triangle row by row, and include the diagonal.
    "UPPER_ROW": (True, False),
    "LOWER_COL": (True, False),
    "UPPER_DIAG_ROW": (True, True),
    "LOWER_DIAG_COL": (True, True),
    "LOWER_ROW": (False, False),
    "UPPER_COL": (False, False),
    "LOWER_DIAG_ROW": (False, True),
    "UPPER_DIAG_COL": (False, True),
}


def is_vrplib(text: str) -> bool:
    """Whether a text has the keywords of VRPLIB or TSPLIB."""
    return _SIGN.search(text, 0, 20_000) is not None


class File:
    """The header's values and the sections' rows, by their names in lower case."""

    def __init__(self, text: str) -> None:
        from vrplib.parse.parse_vrplib import parse_specification

        self.header: dict[str, Any] = {}
        self.sections: dict[str, list[F64]] = {}
        rows, self.complete = None, text.endswith("\n")
        for number, raw in enumerate(text.split("\n"), 1):
            line = raw.strip()
            if line.upper() == "EOF":
                self.complete = True
                break
            if section := _SECTION.match(line):
                if section[1].lower() in self.sections:
                    raise InputError(f"line {number}: {section[1]}_SECTION is repeated")
                rows = self.sections[section[1].lower()] = []
                line = section[2].strip()
            if not line or line.startswith("#"):
                continue
            if ":" in line:
                key, value = parse_specification(line)
                if self.header.setdefault(key, value) != value and key != "comment":
                    raise InputError(f"line {number}: {key.upper()} is given twice")
            elif rows is None:
                raise InputError(f"line {number}: expected 'NAME : value', found {line[:40]!r}")
            else:
                rows.append(number_row(line, number))

    def count(self, field: str) -> int:
        """A whole number from the header."""
        value = self.header.get(field)
        if not isinstance(value, int | float) or not 1 <= value < math.inf or value % 1:
            raise InputError(f"{field.upper()} must be a whole number above 0, found {value!r}")
        return int(value)

    def node_ids(self, size: int) -> list[int]:
        """The nodes' numbers in order. A few files count from 0."""
        listed = self.sections.get("node_coord") or self.sections.get("demand") or []
        first = 0 if any(row[0] == 0 for row in listed) else 1
        return list(range(first, first + size))

    def table(self, field: str, ids: list[int], width: int) -> F64:
        """A section's values [len(ids), width], in the order of the numbers that lead its rows."""
        title, values = f"{field.upper()}_SECTION", np.full((len(ids), width), np.nan)
        if field not in self.sections:
            raise InputError(f"{title} is missing; is the file cut off?")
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
        if (missing := np.isnan(values[:, 0])).any():
            raise InputError(
                f"{title}: row {ids[missing.argmax()]} is missing; is the file cut off?"
            )
        return values

    def column(self, field: str, ids: list[int], default: float = 0.0) -> F64:
        """A value for each id, from a section or from one number in the header."""
        if field in self.sections:
            return self.table(field, ids, 1)[:, 0]
        value = self.header.get(field)
        if value is not None and (isinstance(value, str) or not math.isfinite(value)):
            raise InputError(f"{field.upper()} must be a finite number, found {value!r}")
        return np.full(len(ids), default if value is None else value, float)

    def depots(self, ids: list[int]) -> list[int]:
        """The depots' positions among the nodes."""
        rows = self.sections.get("depot", [])
        listed = [node for row in rows for node in row.tolist() if node != -1]
        if "depot" in self.sections and (not listed or not set(listed) <= set(ids)):
            raise InputError(f"DEPOT_SECTION must name nodes from {ids[0]} to {ids[-1]}")
        if not listed and "demand" in self.sections and not self.complete:
            raise InputError("the file ends without DEPOT_SECTION or EOF; is it cut off?")
        return [int(node) - ids[0] for node in dict.fromkeys(listed)] or [0]

    def lists(self, field: str, vehicles: int, among: Collection[int]) -> list[list[int]]:
        """The nodes that a section lists for each vehicle."""
        title, found = f"{field.upper()}_SECTION", [list[int]() for _ in range(vehicles)]
        for vehicle, *nodes in (row.tolist() for row in self.sections.get(field, [])):
            if vehicle % 1 or not 1 <= vehicle <= vehicles:
                raise InputError(f"{title}: row {vehicle:g} is outside 1 to {vehicles}")
            for node in nodes:
                if node not in among:
                    raise InputError(f"{title}: row {vehicle:g} cannot name node {node:g}")
                found[int(vehicle) - 1].append(int(node))
        return found

    def has(self, field: str) -> bool:
        """Whether the header or a section states it."""
        return field in self.header or field in self.sections

    def places(self, ids: list[int]) -> Places:
        """The nodes' places, by the file's kind of distance but unrounded."""
        kind = str(
            self.header.get(
                "edge_weight_type", "EXPLICIT" if "edge_weight" in self.sections else "EUC_2D"
            )
        ).upper()
        if kind == "EXPLICIT":
            drawn = next((f for f in ("node_coord", "display_data") if f in self.sections), None)
            points = self.table(drawn, ids, 2) if drawn else None
            return Places(points, distances=self._matrix(len(ids)))
        points = self.table("node_coord", ids, 3 if kind.endswith("3D") else 2)
        if kind in ("EUC_2D", "CEIL_2D", "FLOOR_2D", "EXACT_2D"):
            return Places(points)
        if kind == "ATT":
            return Places(points / math.sqrt(10))
        if kind == "GEO":  # Degrees, then minutes after the point; latitude first.
            degrees = np.trunc(points)
            check_numbers(item_labels("node", ids), "a coordinate", np.abs(points))
            degrees += (points - degrees) * 100 / 60
            return Places(degrees[:, ::-1], geographic=True, distances=_geo(degrees))
        norm = (
            {"MAN": 1, "EUC": 2, "MAX": np.inf}.get(kind[:3])
            if kind[3:] in ("_2D", "_3D")
            else None
        )
        if norm is None:
            raise InputError(f"EDGE_WEIGHT_TYPE {kind} is not supported")
        check_numbers(item_labels("node", ids), "a coordinate", np.abs(points))
        matrix = np.array([np.linalg.norm(points - point, norm, axis=1) for point in points])
        return Places(points[:, :2], distances=matrix)

    def _matrix(self, size: int) -> F64:
        layout = str(self.header.get("edge_weight_format")).upper()
        if layout != "FULL_MATRIX" and layout not in _TRIANGLES:
            raise InputError(
                "EDGE_WEIGHT_FORMAT must be FULL_MATRIX or a triangle such as LOWER_ROW, found "
                f"{layout}"
            )
        values = np.concatenate([np.empty(0), *self.sections.get("edge_weight", [])])
        upper, diagonal = _TRIANGLES.get(layout, (False, False))
        expected = size**2 if layout == "FULL_MATRIX" else size * (size - 1) // 2 + size * diagonal
        if len(values) != expected:
            raise InputError(
                f"EDGE_WEIGHT_SECTION must have {expected} entries for {size} nodes as {layout}, "
                f"found {len(values)}"
            )
        if layout == "FULL_MATRIX":
            return values.reshape(size, size)
        matrix, triangle = np.zeros((size, size)), np.tri(size, k=diagonal - 1, dtype=bool)
        matrix[triangle.T if upper else triangle] = values
        return matrix + matrix.T


def _geo(degrees: F64) -> F64:
    """TSPLIB's own kilometres [P, P] between places [P, 2]: its sphere, its pi, and rounded up."""
    lat, lon = degrees.T * 3.141592 / 180
    across, along = np.cos(lon[:, None] - lon), np.cos(lat[:, None] - lat)
    cosine = ((1 + across) * along - (1 - across) * np.cos(lat[:, None] + lat)) / 2
    matrix = np.floor(6378.388 * np.arccos(cosine.clip(-1, 1)) + 1)
    np.fill_diagonal(matrix, 0)
    return matrix
