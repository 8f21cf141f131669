"""Check the coordinates and matrix rows that a fleet states, and gather them as `Places`."""

from collections.abc import Sequence

import numpy as np

from runtime.arrays import F64, Ints
from runtime.errors import InputError
from runtime.limits import MAX_NUMBER
from runtime.model.items import Place
from runtime.model.places import Places
from runtime.model.profiles import Matrices
from runtime.model.validation import Label, check_numbers

_MAX_DEGREES = {"lon": 180, "lat": 90}


def build_places(
    stated: Sequence[Place], label: Label, matrices: Matrices, owner: str = ""
) -> Places:
    """Gather the places. Raises `InputError` for the first that cannot be used.

    `owner` follows the name of a matrix in messages.
    """
    geographic = any(place.lat is not None or place.lon is not None for place in stated)
    if geographic:
        _refuse_plane_coordinates(stated, label)
    # Latitude and longitude change the unit of time, so there it is all places or none.
    needs_points = not matrices.size or (geographic and matrices.durations is None)
    points = _points(stated, label, geographic, needs_points)
    if points is not None:
        _check_coordinates(points, label, geographic)

    rows = None
    if matrices.size:
        rows = _rows(stated, label, matrices.size, owner)
        for field, matrix in matrices.stated().items():
            _check_matrix(field + owner, matrix, rows, label)
    return Places(points, geographic and points is not None, rows=rows, **matrices._asdict())


def refuse_rows(stated: Sequence[Place], label: Label) -> None:
    """Refuse places that name their rows, in a fleet that has no matrix."""
    for index, place in enumerate(stated):
        if place.at is not None:
            raise InputError(f"{label(index)} has 'at', but there are no distances or durations")


def _axes(geographic: bool) -> tuple[str, str]:
    return ("lon", "lat") if geographic else ("x", "y")


def _refuse_plane_coordinates(stated: Sequence[Place], label: Label) -> None:
    for index, place in enumerate(stated):
        if place.x is not None or place.y is not None:
            raise InputError(
                f"{label(index)} has x or y, but lat and lon are used too. Keep to one kind"
            )


def _points(stated: Sequence[Place], label: Label, geographic: bool, required: bool) -> F64 | None:
    """The coordinates [P, 2], or None if some are missing and they are not `required`."""
    if geographic:
        points = [(place.lon, place.lat) for place in stated]
    else:
        points = [(place.x, place.y) for place in stated]
    for index, point in enumerate(points):
        if None not in point:
            continue
        if not required:
            return None
        axis = _axes(geographic)[point.index(None)]
        hint = "" if geographic else ". Give x and y, lat and lon, or a matrix of distances"
        raise InputError(f"{label(index)}: {axis} is missing{hint}")
    return np.array(points, float).reshape(-1, 2)


def _rows(stated: Sequence[Place], label: Label, size: int, owner: str) -> Ints:
    """Each place's row [P] in matrices of some size."""
    for index, place in enumerate(stated):
        if place.at is None or not 0 <= place.at < size:
            raise InputError(
                f"{label(index)}: 'at' must be its row in the matrix{owner}, from 0 to {size - 1}; "
                f"found {'none' if place.at is None else place.at}"
            )
    return np.array([place.at for place in stated], np.int64)


def _check_coordinates(points: F64, label: Label, geographic: bool) -> None:
    for axis, values in zip(_axes(geographic), points.T, strict=True):
        check_numbers(label, axis, values, least=-MAX_NUMBER)
        if geographic and np.abs(values).max() > _MAX_DEGREES[axis]:
            index = int(np.abs(values).argmax())
            bound = _MAX_DEGREES[axis]
            raise InputError(
                f"{label(index)}: {axis} must lie between -{bound} and {bound}, "
                f"found {values[index]:g}"
            )


def _check_matrix(field: str, matrix: F64, rows: Ints, label: Label) -> None:
    """Refuse an entry that is out of range, and name it by the places that use its row."""

    def name_row(row: int) -> str:
        users = np.flatnonzero(rows == row).tolist()
        return label(users[0]) if users else f"row {row}"

    def name_entry(origin: int, target: int) -> str:
        return f"from {name_row(origin)} to {name_row(target)}"

    check_numbers(name_entry, field, matrix)
