"""A plan as CSV for a spreadsheet, and as GeoJSON for a map."""

import csv
import io
import math
from collections.abc import Iterable, Iterator
from itertools import pairwise
from typing import Any

import msgspec

from runtime.model.fleet import Fleet
from runtime.model.instance import Instance
from runtime.model.result import Result, Route
from runtime.model.shop import Shop
from runtime.output.visits import Streets, by_machine, left_out_sites, paths, waiting

_VISIT = ("vehicle", "sequence", "kind", "id", "arrival", "load")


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


def plan_csv(instance: Instance, result: Result) -> bytes:
    """A row for each operation or visit. In `vrp`, also for each departure and task left out."""
    rows: list[tuple[object, ...]]
    if isinstance(instance, Shop) and not instance.is_plain:
        rows = _shop_rows(instance, result)
    elif result.routes is None:
        rows = [("job", "machine", "start", "end")]
        rows += [(each.job, each.machine, each.start, each.end) for each in result.schedule or ()]
    elif result.problem == "vrp":
        rows = [(*_VISIT, "start", "departure", "waiting", "vehicle_cost", "note")]
        rows += [
            ("", "", e.kind, e.id, *[""] * 6, f"left out: {e.reason}")
            for e in result.unassigned or ()
        ]
        rows += [row for route in result.routes if route.stops for row in _timed_rows(route)]
    else:
        rows = [_VISIT]
        rows += [
            (route.vehicle, number, visit.kind, visit.id, visit.arrival, visit.load)
            for route in result.routes
            for number, visit in enumerate(route.stops, 1)
        ]
    return csv_bytes("".join(map(csv_line, _in_their_words(instance, rows))))


def _shop_rows(shop: Shop, result: Result) -> list[tuple[object, ...]]:
    """Late jobs, then each machine's busy share, then the operations."""
    rows: list[tuple[object, ...]] = [
        ("job", "machine", "start", "end", "setup", "late_by", "busy_share")
    ]
    rows += [
        (each.job, "", "", each.end, "", each.end - each.due, "") for each in result.late or ()
    ]
    rows += [
        ("", machine, "", "", "", "", round(busy, 4))
        for machine, _, busy in by_machine(shop, result)
    ]
    return rows + [
        (e.job, e.machine, e.start, e.end, e.setup, "", "") for e in result.schedule or ()
    ]


def _in_their_words(instance: Instance, rows: list[tuple[object, ...]]) -> list[tuple[object, ...]]:
    """With further columns for clock times and names, where the user's tables gave those."""
    legend, (header, *body) = instance.display, rows
    times = [
        i for i, title in enumerate(header) if title in ("arrival", "start", "departure", "end")
    ]
    times *= legend.clock
    names = dict(legend.names) if "id" in header and "note" in header else {}
    return [(*header, *(f"{header[i]}_clock" for i in times), *["name"] * bool(names))] + [
        (
            *row,
            *(
                legend.moment(time) if isinstance(time := row[i], int | float) else ""
                for i in times
            ),
            *(
                [names.get(str(row[3]), "") if row[2] not in ("depot", "end") else ""]
                if names
                else []
            ),
        )
        for row in body
    ]


def _timed_rows(route: Route) -> Iterator[tuple[object, ...]]:
    yield route.vehicle, 0, "start", "", "", "", "", route.departure, "", route.cost, ""
    for number, visit in enumerate(route.stops, 1):
        head = route.vehicle, number, visit.kind, visit.id, visit.arrival, visit.load
        yield *head, visit.start, visit.departure, waiting(visit), "", "late" * visit.late


def geojson(fleet: Fleet, result: Result, streets: Streets | None = None) -> bytes:
    """A line for each route and a point for each call, longitude first."""
    data, features = fleet.data, []
    assert data.places.points is not None and result.routes is not None
    for index, (route, path) in enumerate(
        zip(result.routes, paths(fleet, result.routes), strict=True)
    ):
        if not route.stops:
            continue
        points = data.places.points[path].tolist()
        lines = _cut_at_antimeridian(streets[index] if streets else points)
        geometry = ("LineString", lines[0]) if len(lines) == 1 else ("MultiLineString", lines)
        features.append(_feature(*geometry, vehicle=route.vehicle, distance=route.distance))
        for number, (visit, point) in enumerate(zip(route.stops, points[1:], strict=True), 1):
            details = msgspec.to_builtins(visit)
            features.append(
                _feature("Point", point, vehicle=route.vehicle, sequence=number, **details)
            )
    for each, site in zip(result.unassigned or (), left_out_sites(fleet, result), strict=True):
        point = data.places.points[site].tolist()
        features.append(_feature("Point", point, vehicle=None, **msgspec.to_builtins(each)))
    return msgspec.json.encode({"type": "FeatureCollection", "features": features})


def _cut_at_antimeridian(points: list[list[float]]) -> list[list[list[float]]]:
    """A line as the parts that RFC 7946 asks for, or a map would draw it around the world."""
    lines = [points[:1]]
    for (lon, lat), (next_lon, next_lat) in pairwise(points):
        if abs(next_lon - lon) > 180:
            edge = math.copysign(180, lon)
            crossing = lat + (next_lat - lat) * (edge - lon) / (next_lon + 2 * edge - lon or 1)
            lines[-1].append([edge, crossing])
            lines.append([[-edge, crossing]])
        lines[-1].append([next_lon, next_lat])
    return lines


def _feature(kind: str, coordinates: Any, /, **properties: Any) -> dict[str, Any]:
    geometry = {"type": kind, "coordinates": coordinates}
    return {"type": "Feature", "geometry": geometry, "properties": properties}
