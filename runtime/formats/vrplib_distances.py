"""The kinds of distance and the layouts of matrices that TSPLIB defines."""

import math
from typing import NamedTuple

import numpy as np

from runtime.arrays import F64
from runtime.errors import InputError
from runtime.formats.vrplib_text import VrplibFile
from runtime.limits import check_count
from runtime.model.places import Places
from runtime.model.validation import check_numbers, item_labels


class _Triangle(NamedTuple):
    """The half of a symmetric matrix that a layout's entries fill, row by row."""

    is_upper: bool
    has_diagonal: bool


_TRIANGLES = {
    "UPPER_ROW": _Triangle(is_upper=True, has_diagonal=False),
    "LOWER_COL": _Triangle(is_upper=True, has_diagonal=False),
    "UPPER_DIAG_ROW": _Triangle(is_upper=True, has_diagonal=True),
    "LOWER_DIAG_COL": _Triangle(is_upper=True, has_diagonal=True),
    "LOWER_ROW": _Triangle(is_upper=False, has_diagonal=False),
    "UPPER_COL": _Triangle(is_upper=False, has_diagonal=False),
    "LOWER_DIAG_ROW": _Triangle(is_upper=False, has_diagonal=True),
    "UPPER_DIAG_COL": _Triangle(is_upper=False, has_diagonal=True),
}
_PLANE_TYPES = ("EUC_2D", "CEIL_2D", "FLOOR_2D", "EXACT_2D")  # Their rounding is not applied.
_NORM_ORDERS = {"MAN_2D": 1, "MAN_3D": 1, "EUC_3D": 2, "MAX_2D": np.inf, "MAX_3D": np.inf}
_TSPLIB_PI = 3.141592
_TSPLIB_EARTH_RADIUS_KM = 6378.388


def read_places(file: VrplibFile, ids: list[int]) -> Places:
    """Read the nodes' places, by the file's kind of distance. Only `GEO` is rounded."""
    default_type = "EXPLICIT" if "edge_weight" in file.sections else "EUC_2D"
    weight_type = str(file.header.get("edge_weight_type", default_type)).upper()
    if weight_type == "EXPLICIT":
        return Places(_points_to_draw(file, ids), distances=_explicit_matrix(file, len(ids)))

    points = file.table("node_coord", ids, 3 if weight_type.endswith("3D") else 2)
    if weight_type in _PLANE_TYPES:
        return Places(points)
    if weight_type == "ATT":  # Pseudo-Euclidean.
        return Places(points / math.sqrt(10))
    if weight_type != "GEO" and weight_type not in _NORM_ORDERS:
        raise InputError(f"EDGE_WEIGHT_TYPE {weight_type} is not supported")
    check_count("places in a matrix", len(ids))
    check_numbers(item_labels("node", ids), "a coordinate", np.abs(points))
    if weight_type == "GEO":
        return _geo_places(points)
    order = _NORM_ORDERS[weight_type]
    matrix = np.array([np.linalg.norm(points - point, order, axis=1) for point in points])
    return Places(points[:, :2], distances=matrix)


def _points_to_draw(file: VrplibFile, ids: list[int]) -> F64 | None:
    for field in ("node_coord", "display_data"):
        if field in file.sections:
            return file.table(field, ids, 2)
    return None


def _explicit_matrix(file: VrplibFile, size: int) -> F64:
    layout = str(file.header.get("edge_weight_format")).upper()
    triangle = _TRIANGLES.get(layout)
    if triangle is not None:
        side = size if triangle.has_diagonal else size - 1
        num_expected = side * (side + 1) // 2
    elif layout == "FULL_MATRIX":
        num_expected = size**2
    else:
        raise InputError(
            "EDGE_WEIGHT_FORMAT must be FULL_MATRIX or a triangle such as LOWER_ROW, found "
            f"{layout}"
        )
    values = file.flat_section("edge_weight")
    if len(values) != num_expected:
        raise InputError(
            f"EDGE_WEIGHT_SECTION must have {num_expected} entries for {size} nodes as {layout}, "
            f"found {len(values)}"
        )
    if triangle is None:
        return values.reshape(size, size)
    lower = np.tri(size, k=0 if triangle.has_diagonal else -1, dtype=bool)
    matrix = np.zeros((size, size))
    matrix[lower.T if triangle.is_upper else lower] = values
    return matrix + matrix.T


def _geo_places(points: F64) -> Places:
    """From points [P, 2], latitude first, that are degrees and after the point minutes."""
    degrees = np.trunc(points)
    degrees += (points - degrees) * 100 / 60
    return Places(degrees[:, ::-1], geographic=True, distances=_geo_distances(degrees))


def _geo_distances(degrees: F64) -> F64:
    """TSPLIB's own kilometres [P, P] between places [P, 2]: its sphere, its pi, and rounded up."""
    lat, lon = degrees.T * _TSPLIB_PI / 180
    cos_lon_gap = np.cos(lon[:, None] - lon)
    cos_lat_gap = np.cos(lat[:, None] - lat)
    cos_lat_sum = np.cos(lat[:, None] + lat)
    cosine = ((1 + cos_lon_gap) * cos_lat_gap - (1 - cos_lon_gap) * cos_lat_sum) / 2
    matrix = np.floor(_TSPLIB_EARTH_RADIUS_KM * np.arccos(cosine.clip(-1, 1)) + 1)
    np.fill_diagonal(matrix, 0)
    return matrix
