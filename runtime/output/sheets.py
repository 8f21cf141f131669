"""A plan as CSV for a spreadsheet, and as GeoJSON for a map."""

import csv
import io
from collections.abc import Iterable
from typing import Any

import msgspec

from runtime.model.result import Result
from runtime.problems import RoutingInstance


def csv_line(cells: Iterable[object]) -> str:
    line = io.StringIO()
    csv.writer(line).writerow(map(_inert, cells))
    return line.getvalue()


def _inert(cell: object) -> object:
    """Text that a spreadsheet would run as a formula gets the apostrophe that marks it as text."""
    risky = isinstance(cell, str) and (
        cell[:1] in ("\t", "\r") or cell.lstrip()[:1] in tuple("=+-@")
    )
    return f"'{cell}" if risky else cell


def csv_bytes(text: str) -> bytes:
    # Excel takes a file for UTF-8 only if it is marked so; other readers prefer no mark.
    return text.encode("utf-8" if text.isascii() else "utf-8-sig")


def plan_csv(result: Result) -> bytes:
    rows: list[tuple[object, ...]]
    if result.routes is None:
        rows = [("job", "machine", "start", "end")]
        rows += [(each.job, each.machine, each.start, each.end) for each in result.schedule or ()]
    else:
        rows = [("vehicle", "sequence", "kind", "id", "arrival", "load")]
        rows += [
            (route.vehicle, number, visit.kind, visit.id, visit.arrival, visit.load)
            for route in result.routes
            for number, visit in enumerate(route.stops, 1)
        ]
    return csv_bytes("".join(map(csv_line, rows)))


def geojson(instance: RoutingInstance, result: Result) -> bytes:
    """A line for each route and a point for each call, longitude first."""
    assert instance.places.points is not None and result.routes is not None
    features = []
    for route, path in zip(result.routes, instance.paths(result.routes), strict=True):
        points = instance.places.points[path].tolist()
        if route.stops:
            features.append(
                _feature("LineString", points, vehicle=route.vehicle, distance=route.distance)
            )
        for number, (visit, point) in enumerate(zip(route.stops, points[1:], strict=True), 1):
            details = msgspec.to_builtins(visit)
            features.append(
                _feature("Point", point, vehicle=route.vehicle, sequence=number, **details)
            )
    return msgspec.json.encode({"type": "FeatureCollection", "features": features})


def _feature(kind: str, coordinates: Any, /, **properties: Any) -> dict[str, Any]:
    geometry = {"type": kind, "coordinates": coordinates}
    return {"type": "Feature", "geometry": geometry, "properties": properties}
