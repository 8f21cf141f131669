"""A fleet's plan as GeoJSON (RFC 7946), for a map."""

import math
from itertools import pairwise
from typing import Literal, TypedDict

import msgspec

from runtime.model.fleet import Fleet
from runtime.model.result import Result
from runtime.model.visits import Streets, route_locations
from runtime.output.visits import unassigned_locations

Position = list[float]  # Longitude and latitude.
Line = list[Position]


class _Geometry(TypedDict):
    type: Literal["Point", "LineString", "MultiLineString"]
    coordinates: Position | Line | list[Line]


class _Feature(TypedDict):
    type: Literal["Feature"]
    geometry: _Geometry
    properties: dict[str, object]


def plan_geojson(fleet: Fleet, result: Result, streets: Streets | None = None) -> bytes:
    """Write a line for each route, and a point for each visit and each unassigned task."""
    points = fleet.data.places.points
    routes = result.routes
    assert points is not None and routes is not None

    features = []
    for index, (route, path) in enumerate(zip(routes, route_locations(fleet, routes), strict=True)):
        if not route.stops:
            continue
        positions = points[path].tolist()
        line = _line(streets[index] if streets else positions)
        features.append(_feature(line, {"vehicle": route.vehicle, "distance": route.distance}))
        for sequence, visit in enumerate(route.stops, 1):
            properties: dict[str, object] = {"vehicle": route.vehicle, "sequence": sequence}
            properties |= msgspec.to_builtins(visit)
            features.append(_feature(_point(positions[sequence]), properties))

    locations = unassigned_locations(fleet, result)
    for task, location in zip(result.unassigned or (), locations, strict=True):
        point = _point(points[location].tolist())
        features.append(_feature(point, {"vehicle": None, **msgspec.to_builtins(task)}))
    return msgspec.json.encode({"type": "FeatureCollection", "features": features})


def _feature(geometry: _Geometry, properties: dict[str, object]) -> _Feature:
    return {"type": "Feature", "geometry": geometry, "properties": properties}


def _point(position: Position) -> _Geometry:
    return {"type": "Point", "coordinates": position}


def _line(line: Line) -> _Geometry:
    parts = _cut_at_antimeridian(line)
    if len(parts) == 1:
        return {"type": "LineString", "coordinates": parts[0]}
    return {"type": "MultiLineString", "coordinates": parts}


def _cut_at_antimeridian(line: Line) -> list[Line]:
    """Cut a line into the parts that RFC 7946 asks for, or a map would draw it around the world."""
    parts = [line[:1]]
    for (lon, lat), (next_lon, next_lat) in pairwise(line):
        if abs(next_lon - lon) > 180:
            edge = math.copysign(180, lon)
            lon_step = next_lon + 2 * edge - lon  # The short way, across the edge.
            lat_at_edge = lat + (next_lat - lat) * (edge - lon) / (lon_step or 1)
            parts[-1].append([edge, lat_at_edge])
            parts.append([[-edge, lat_at_edge]])
        parts[-1].append([next_lon, next_lat])
    return parts
